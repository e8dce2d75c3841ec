//! What `verify` has found, as JSON and as text.

use serde::Serialize;

use super::counterexample::Run;
use super::proof::Explanation;
use super::quotes::{Position, Quotes};
use super::warnings;
use crate::input::Input;
use crate::report::{Report, Status, printable};
use chora_checker::Verdict;
use chora_engine::Outcome;
use chora_program::Property;

/// The text lists this many assertions of each status; the JSON lists all.
const MAX_LISTED: usize = 200;

/// The fields are the keys of the JSON, as `docs/usage.md` describes them.
#[derive(Default, Serialize)]
pub struct Findings {
    verdict: Answer,
    property: Option<&'static str>,
    program: Option<String>,
    function: Option<String>,
    data_model: Option<&'static str>,
    engine: Option<&'static str>,
    assumes: Vec<String>,
    warnings: Vec<String>,
    assertions: Vec<Assertion>,
    proof: Option<Explanation>,
    counterexample: Option<Run>,
    reasons: Vec<Reason>,
    /// Filled in by `--certificate`.
    certificate: (),
    /// Filled in by the supervisor.
    stopped: (),
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "UPPERCASE")]
enum Answer {
    True,
    False,
    #[default]
    Unknown,
}

#[derive(Serialize)]
struct Assertion {
    #[serde(flatten)]
    at: Position,
    status: &'static str,
    source: String,
}

#[derive(Serialize)]
struct Reason {
    #[serde(flatten)]
    at: Option<Position>,
    message: String,
}

impl Findings {
    /// The question, with no answer yet.
    pub fn about(input: &Input) -> Self {
        Self {
            property: Some(input.specification.goal.name()),
            program: Some(input.path.display().to_string()),
            function: Some(input.options.entry.clone()),
            data_model: Some(input.options.data_model.name()),
            ..Self::default()
        }
    }

    pub fn with_reason(mut self, message: String) -> Self {
        self.reasons.push(Reason { at: None, message });
        self
    }

    pub fn assuming(self, assumes: &[String]) -> Self {
        Self { assumes: assumes.to_vec(), ..self }
    }

    pub fn of(input: &Input, property: Property, outcome: &Outcome, quotes: &Quotes) -> Self {
        let assertion = |&chora_checker::Assertion { at, status }: &chora_checker::Assertion| {
            let status = match status {
                chora_checker::Status::Proved => "proved",
                chora_checker::Status::Failed => "failed",
                chora_checker::Status::Open => "open",
            };
            Assertion { at: quotes.position(at), status, source: quotes.line(at) }
        };
        let mut findings = Self {
            engine: outcome.engine.map(chora_engine::EngineName::name),

            assertions: outcome.assertions.iter().map(assertion).collect(),
            ..Self::about(input)
        };
        match &outcome.verdict {
            Verdict::True(proof) => {
                findings.verdict = Answer::True;
                findings.proof = Some(Explanation::of(proof, input.program(), quotes));
                findings.warnings = warnings::about_true(input, property, outcome, quotes);
            }
            Verdict::False(counterexample) => {
                findings.verdict = Answer::False;
                let failed =
                    outcome.assertions.iter().find(|assertion| assertion.status == chora_checker::Status::Failed);
                findings.counterexample =
                    Some(Run::of(counterexample, failed.map(|assertion| assertion.at), input.program(), quotes));
            }
            Verdict::Unknown(doubts) => findings.reasons.extend(
                doubts.iter().map(|d| Reason { at: d.at.map(|at| quotes.position(at)), message: d.reason.clone() }),
            ),
        }
        findings
    }

    pub fn report(&self) -> Report {
        let (status, conclusion) = match self.verdict {
            Answer::True => (Status::Success, "TRUE".to_owned()),
            Answer::False => (Status::Failure, format!("FALSE({})", self.property.unwrap_or_default())),
            Answer::Unknown => (Status::Unknown, "UNKNOWN".to_owned()),
        };
        Report::new(status, self.lines().iter().map(|line| printable(line)).collect(), self).concluding(conclusion)
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Self { property: Some(property), program: Some(file), function: Some(entry), .. } = self {
            lines.push(format!(
                "Checking {property} of {file}, from {entry}, in {}.",
                self.data_model.unwrap_or_default()
            ));
        }
        lines.extend(self.assumes.iter().map(|assumption| format!("Assumed: {assumption}.")));
        lines.extend(["proved", "open", "failed"].into_iter().flat_map(|status| self.assertion_lines(status)));
        lines.extend(self.proof.iter().flat_map(Explanation::lines));
        lines.extend(self.counterexample.iter().flat_map(Run::lines));
        lines.extend(self.reasons.iter().map(|Reason { at, message }| match at {
            Some(at) => format!("Undecided: {at}: {message}."),
            None => format!("Undecided: {message}."),
        }));
        lines.extend(self.engine.map(|engine| format!("Engine: {engine}.")));
        lines.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        lines
    }

    fn assertion_lines(&self, status: &str) -> Vec<String> {
        let chosen = self.assertions.iter().filter(|assertion| assertion.status == status);
        let line = |Assertion { at, source, .. }: &Assertion| format!("{at}: {status}  {source}").trim_end().to_owned();
        let mut lines: Vec<_> = chosen.map(line).collect();
        lines.dedup();
        if lines.len() > MAX_LISTED {
            let rest = lines.split_off(MAX_LISTED).len();
            lines.push(format!("… and {rest} more {status} (--json lists all)"));
        }
        lines
    }
}
