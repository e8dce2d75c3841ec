//! What `verify` has found, as JSON and as text.

use std::collections::BTreeSet;

use serde::Serialize;

use super::proof::Explanation;
use super::warnings;
use crate::advice::{self, Reason};
use crate::counterexample::Run;
use crate::input::Input;
use crate::quotes::{Position, Quotes};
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
    /// For FALSE: the property, or the part of it, that is violated.
    violated: Option<&'static str>,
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
    /// For UNKNOWN under `--unwind`: the bound, if no run fails within it.
    no_violation_up_to: Option<u32>,
    advice: Vec<String>,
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

impl Findings {
    /// The question, with no answer yet.
    pub fn about(input: &Input) -> Self {
        Self {
            property: Some(input.specification.goal.name()),
            program: Some(input.path.display().to_string()),
            function: Some(input.options.entry.clone()),
            data_model: Some(input.options.data_model.name()),
            warnings: input.warnings(),
            ..Self::default()
        }
    }

    pub fn with_reason(mut self, message: String) -> Self {
        self.reasons.push(Reason { at: None, message });
        self
    }

    /// The advice is for an UNKNOWN only.
    pub fn assuming(self, assumes: &[String], advice: &[String]) -> Self {
        let advice = if matches!(self.verdict, Answer::Unknown) { advice.to_vec() } else { Vec::new() };
        Self { assumes: assumes.to_vec(), advice, ..self }
    }

    pub fn of(input: &Input, property: Property, outcome: &Outcome, quotes: &Quotes) -> Self {
        let assertion = |&chora_checker::Assertion { at, status, .. }: &chora_checker::Assertion| Assertion {
            at: quotes.position(at),
            status: status.name(),
            source: quotes.line(at),
        };
        let mut findings = Self {
            engine: outcome.engine.map(chora_engine::EngineName::name),
            no_violation_up_to: outcome.cleared_depth,
            assertions: outcome.assertions.iter().map(assertion).collect(),
            ..Self::about(input)
        };
        match &outcome.verdict {
            Verdict::True(proof) => {
                findings.verdict = Answer::True;
                findings.proof = Some(Explanation::of(proof, input.program(), quotes));
                findings.warnings.extend(warnings::about_true(input, property, outcome, quotes));
            }
            Verdict::False(counterexample) => {
                (findings.verdict, findings.violated) = (Answer::False, Some(counterexample.violated_part()));
                let failed =
                    outcome.assertions.iter().find(|assertion| assertion.status == chora_checker::Status::Failed);
                findings.counterexample =
                    Some(Run::of(counterexample, failed.map(|assertion| assertion.at), input.program(), quotes));
            }
            Verdict::Unknown(doubts) => findings.reasons = Reason::of(doubts, quotes),
        }
        findings
    }

    pub fn report(&self) -> Report {
        let (status, conclusion) = match self.verdict {
            Answer::True => (Status::Success, "TRUE".to_owned()),
            Answer::False => (Status::Failure, format!("FALSE({})", self.violated.unwrap_or_default())),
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
        lines.extend(advice::lines(&self.reasons, &self.advice));
        lines.extend(self.engine.map(|engine| format!("Engine: {engine}.")));
        lines.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        lines
    }

    fn assertion_lines(&self, status: &str) -> Vec<String> {
        let chosen = self.assertions.iter().filter(|assertion| assertion.status == status);
        // A line may hold several, which only the column tells apart.
        let others = self.assertions.iter().filter(|other| other.status != status);
        let mixed: BTreeSet<_> = others.map(|other| (&other.at.file, other.at.line)).collect();
        let line = |Assertion { at, source, .. }: &Assertion| {
            let column = if mixed.contains(&(&at.file, at.line)) { format!(":{}", at.column) } else { String::new() };
            format!("{at}{column}: {status}  {source}").trim_end().to_owned()
        };
        let mut lines: Vec<_> = chosen.map(line).collect();
        lines.dedup();
        if lines.len() > MAX_LISTED {
            let rest = lines.split_off(MAX_LISTED).len();
            lines.push(format!("… and {rest} more {status} (--json lists all)"));
        }
        lines
    }
}
