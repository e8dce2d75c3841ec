//! SV-COMP's points, given for the verdict alone: no witness is confirmed here.

use serde::Serialize;

use super::results::Run;

/// How a run's answer stands to the expected verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Correct(bool),
    /// Holds the verdict that was given.
    Wrong(bool),
    /// A verdict on a task that has no expected one.
    Unlabelled,
    Unknown,
    /// A timeout, a crash or another way to give no answer.
    Error,
}

impl Outcome {
    pub fn of(run: &Run, expected: Option<bool>) -> Self {
        match (run.verdict(), expected) {
            (Some(verdict), Some(expected)) if verdict == expected => Self::Correct(verdict),
            (Some(verdict), Some(_)) => Self::Wrong(verdict),
            (Some(_), None) => Self::Unlabelled,
            (None, _) if run.status.eq_ignore_ascii_case("unknown") => Self::Unknown,
            (None, _) => Self::Error,
        }
    }

    pub fn points(self) -> i64 {
        match self {
            Self::Correct(true) => 2,
            Self::Correct(false) => 1,
            Self::Wrong(true) => -32,
            Self::Wrong(false) => -16,
            Self::Unlabelled | Self::Unknown | Self::Error => 0,
        }
    }

    pub fn is_correct(self) -> bool {
        matches!(self, Self::Correct(_))
    }

    pub fn is_wrong(self) -> bool {
        matches!(self, Self::Wrong(_))
    }

    /// BenchExec's name for it.
    pub fn category(self) -> &'static str {
        match self {
            Self::Correct(_) => "correct",
            Self::Wrong(_) => "wrong",
            Self::Unlabelled => "missing",
            Self::Unknown => "unknown",
            Self::Error => "error",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Score {
    pub score: i64,
    pub max_score: i64,
    pub correct_true: usize,
    pub correct_false: usize,
    pub wrong: usize,
    /// Runs without a verdict, for whatever reason.
    pub unknown: usize,
    pub unlabelled: usize,
    pub expected_true: usize,
    pub expected_false: usize,
}

impl Score {
    /// The score of runs, each with the verdict that is expected of it.
    pub fn of<'a>(runs: impl IntoIterator<Item = (&'a Run, Option<bool>)>) -> Self {
        let mut total = Self::default();
        for (run, expected) in runs {
            let outcome = Outcome::of(run, expected);
            total.score += outcome.points();
            total.max_score += expected.map_or(0, |verdict| Outcome::Correct(verdict).points());
            total.expected_true += usize::from(expected == Some(true));
            total.expected_false += usize::from(expected == Some(false));
            *match outcome {
                Outcome::Correct(true) => &mut total.correct_true,
                Outcome::Correct(false) => &mut total.correct_false,
                Outcome::Wrong(_) => &mut total.wrong,
                Outcome::Unlabelled => &mut total.unlabelled,
                Outcome::Unknown | Outcome::Error => &mut total.unknown,
            } += 1;
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_follow_the_rules_of_the_competition() {
        for (status, expected, points) in [
            ("true", Some(true), 2),
            ("false(no-overflow)", Some(false), 1),
            ("TRUE", Some(false), -32),
            ("false", Some(true), -16),
            ("TIMEOUT (true)", Some(true), 0),
            ("true", None, 0),
        ] {
            let run = Run { status: status.into(), ..Run::default() };
            assert_eq!(Score::of([(&run, expected)]).score, points, "{status}");
        }
    }
}
