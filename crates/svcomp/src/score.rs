//! SV-COMP's points: for the verdicts alone, and for those whose witness a validator has confirmed.

use serde::Serialize;

use super::results::{Confirmation, Run};
use super::{Goal, Label};

/// How a run's answer stands to the expected verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Correct(bool),
    /// Holds the verdict that was given.
    Wrong(bool),
    /// A verdict on a task that has no expected one.
    Unlabelled,
    /// Also a FALSE that is not for the expected part of the property, as BenchExec has it.
    Unknown,
    /// A timeout, a crash or another way to give no answer.
    Error,
}

impl Outcome {
    pub fn of(run: &Run, expected: Option<&Label>) -> Self {
        match (run.verdict(), expected) {
            (Some(verdict), Some(expected)) if !answers(&verdict, &run.property, expected) => Self::Unknown,
            (Some(verdict), Some(expected)) if verdict.holds == expected.holds => Self::Correct(verdict.holds),
            (Some(verdict), Some(_)) => Self::Wrong(verdict.holds),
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

/// Of the verdicts on memory, the competition asks a witness only for an invalid access or `free`.
fn needs_witness(run: &Run) -> bool {
    let is_about_memory =
        matches!(Goal::named(&run.property), Some(Goal::Supported(property)) if property.concerns_memory());
    let part = run.verdict().and_then(|verdict| verdict.part);
    !is_about_memory || matches!(part.as_deref(), Some("valid-deref" | "valid-free"))
}

/// Whether the verdict is about the property, and names the part that the label names.
fn answers(verdict: &Label, property: &str, expected: &Label) -> bool {
    let (named, asked) = (verdict.part.as_deref().and_then(Goal::with_part), Goal::named(property));
    let is_for_another_property = named.zip(asked).is_some_and(|(named, asked)| named != asked);
    let needs_part = expected.part.as_deref().is_some_and(|part| part != property);
    verdict.holds || !is_for_another_property && (!needs_part || verdict.part == expected.part)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Score {
    pub score: i64,
    /// Without the correct verdicts that are not confirmed. `None` if no witness was validated.
    pub confirmed_score: Option<i64>,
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
    pub fn of<'a>(runs: impl IntoIterator<Item = (&'a Run, Option<&'a Label>)>) -> Self {
        let (mut total, mut confirmed, mut is_validated) = (Self::default(), 0, false);
        for (run, expected) in runs {
            let outcome = Outcome::of(run, expected);
            let expected = expected.map(|label| label.holds);
            total.score += outcome.points();
            is_validated |= run.witness.is_some();
            if !outcome.is_correct() || !needs_witness(run) || run.witness == Some(Confirmation::Confirmed) {
                confirmed += outcome.points();
            }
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
        Self { confirmed_score: is_validated.then_some(confirmed), ..total }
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
            assert_eq!(Score::of([(&run, expected.map(Label::from).as_ref())]).score, points, "{status}");
        }
    }

    #[test]
    fn false_counts_only_for_the_right_part_of_the_right_property() {
        for (property, status, expected, outcome) in [
            ("valid-memsafety", "false(valid-free)", "false(valid-free)", Outcome::Correct(false)),
            ("valid-memsafety", "false(valid-deref)", "false(valid-free)", Outcome::Unknown),
            ("valid-memsafety", "false", "false(valid-free)", Outcome::Unknown),
            ("valid-memsafety", "false(valid-deref)", "false", Outcome::Correct(false)),
            ("valid-memsafety", "false(valid-deref)", "true", Outcome::Wrong(false)),
            ("valid-memsafety", "true", "false(valid-free)", Outcome::Wrong(true)),
            ("unreach-call", "false(no-overflow)", "false", Outcome::Unknown),
            ("unreach-call", "false(valid-deref)", "false", Outcome::Unknown),
            ("unreach-call", "false(reach)", "false", Outcome::Correct(false)),
            ("unreach-call", "false", "false(unreach-call)", Outcome::Correct(false)),
        ] {
            let run = Run { property: property.into(), status: status.into(), ..Run::default() };
            assert_eq!(Outcome::of(&run, Label::parse(expected).as_ref()), outcome, "{status} for {expected}");
        }
    }
}
