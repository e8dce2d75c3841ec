//! What `check` has found of one entry function, as JSON and as text.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::TERMINATION;
use crate::advice::{self, Reason};
use crate::assumptions;
use crate::counterexample::Run;
use crate::input::Input;
use crate::quotes::{Position, Quotes};
use crate::report::{Report, Status as Exit, count, printable};
use chora_checker::{Assertion, Status, Verdict};
use chora_engine::Outcome;
use chora_program::{Category, Check, Location, Program, Property};

/// The text lists this many proved checks, and as many open ones; the JSON lists all.
const MAX_LISTED: usize = 25;

/// The fields are the keys of the JSON, as `docs/check.md` describes them.
#[derive(Default, Serialize)]
pub struct Findings {
    function: String,
    data_model: Option<&'static str>,
    assumes: Vec<String>,
    warnings: Vec<String>,
    /// By place and category.
    #[serde(serialize_with = "in_order")]
    checks: BTreeMap<(Location, &'static str), Finding>,
    reasons: Vec<Reason>,
    advice: Vec<String>,
    /// Filled in by the supervisor.
    stopped: (),
    /// Whether the checker has accepted a proof of all that has not failed.
    #[serde(skip)]
    is_complete: bool,
}

#[derive(Serialize)]
struct Finding {
    #[serde(flatten)]
    at: Position,
    category: &'static str,
    #[serde(serialize_with = "by_name")]
    status: Status,
    source: String,
    counterexample: Option<Run>,
    #[serde(skip)]
    quote: [String; 2],
}

fn in_order<K, S: Serializer>(checks: &BTreeMap<K, Finding>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(checks.values())
}

fn by_name<S: Serializer>(status: &Status, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(status.name())
}

impl Findings {
    pub fn of_entry(function: &str) -> Self {
        Self { function: function.to_owned(), ..Self::default() }
    }

    pub fn with_reason(self, message: String) -> Self {
        Self { reasons: vec![Reason { at: None, message }], ..self }
    }

    /// All checks, still open.
    pub fn about(input: &Input, property: Property, quotes: &Quotes) -> Self {
        let mut findings = Self {
            data_model: Some(input.options.data_model.name()),
            assumes: assumptions::of_verdict(input, property),
            warnings: input.warnings(),
            advice: advice::of(input),
            ..Self::of_entry(&input.options.entry)
        };
        let left_out = Category::ALL.into_iter().filter(|category| !property.covers(*category));
        let left_out: Vec<_> = left_out
            .filter(|category| !matches!(category, Category::Leak | Category::Annotation))
            .map(Category::name)
            .collect();
        if !left_out.is_empty() {
            findings.assumes.push(format!("no run fails a check that --checks leaves out: {}", left_out.join(", ")));
        }
        for Check { at, category } in input.program().checks(property) {
            findings.finding(at, category.name(), quotes);
        }
        findings
    }

    fn finding(&mut self, at: Location, category: &'static str, quotes: &Quotes) -> &mut Finding {
        self.checks.entry((at, category)).or_insert_with(|| Finding {
            at: quotes.position(at),
            category,
            status: Status::Open,
            source: quotes.line(at),
            counterexample: None,
            quote: quotes.with_caret(at),
        })
    }

    /// What earlier outcomes have settled stays so.
    pub fn note(&mut self, outcome: &Outcome, program: &Program, quotes: &Quotes) {
        for &Assertion { at, category, status } in &outcome.assertions {
            let is_listed = self.checks.contains_key(&(at, category.name()));
            match (status, &outcome.verdict) {
                (Status::Failed, Verdict::False(run)) => {
                    let finding = self.finding(at, category.name(), quotes);
                    if finding.counterexample.is_none() {
                        (finding.status, finding.counterexample) =
                            (status, Some(Run::of(run, Some(at), program, quotes)));
                    }
                }
                (Status::Proved, _) if is_listed => self.finding(at, category.name(), quotes).status = status,
                _ => {}
            }
        }
        self.is_complete = matches!(outcome.verdict, Verdict::True(_));
        self.reasons =
            if let Verdict::Unknown(doubts) = &outcome.verdict { Reason::of(doubts, quotes) } else { Vec::new() };
    }

    /// As [`Self::note`], for an outcome about some of the categories.
    pub fn note_part(&mut self, outcome: &Outcome, program: &Program, quotes: &Quotes) {
        self.note(outcome, program, quotes);
        self.is_complete = false;
    }

    pub fn has_open(&self, categories: &[Category]) -> bool {
        let is_wanted = |finding: &Finding| categories.iter().any(|category| category.name() == finding.category);
        self.checks.values().any(|finding| finding.status == Status::Open && is_wanted(finding))
    }

    /// Termination is one check, at the entry function.
    pub fn note_termination(&mut self, input: &Input, verdict: &Verdict) {
        let (program, quotes) = (input.program(), Quotes::of(&input.program().sources));
        let finding = self.finding(program.function(program.entry).at, TERMINATION, &quotes);
        (finding.status, finding.counterexample) = match verdict {
            Verdict::True(_) => (Status::Proved, None),
            Verdict::False(run) => (Status::Failed, Some(Run::of(run, None, program, &quotes))),
            Verdict::Unknown(_) => (Status::Open, None),
        };
    }

    pub fn is_termination_open(&self) -> bool {
        self.checks.values().any(|finding| finding.category == TERMINATION && finding.status == Status::Open)
    }

    fn count(&self, status: Status) -> usize {
        self.checks.values().filter(|finding| finding.status == status).count()
    }

    pub fn report(&self) -> Report {
        let is_settled = self.is_complete && self.count(Status::Open) == 0;
        let exit = match self.count(Status::Failed) {
            1.. => Exit::Failure,
            0 if is_settled && !self.checks.is_empty() => Exit::Success,
            0 => Exit::Unknown,
        };
        let mut report = Report::new(exit, self.lines(is_settled).iter().map(|line| printable(line)).collect(), self);
        if is_settled {
            report.json["advice"] = serde_json::json!([]);
        }
        report
    }

    fn lines(&self, is_settled: bool) -> Vec<String> {
        let mut lines = vec![format!(
            "Checking {}{}.",
            self.function,
            self.data_model.map(|model| format!(", in {model}")).unwrap_or_default()
        )];
        lines.extend(self.assumes.iter().map(|assumption| format!("Assumed: {assumption}.")));
        let mut listed = BTreeMap::<_, usize>::new();
        for Finding { at: Position { file, line, column }, category, status, source, counterexample, quote } in
            self.checks.values()
        {
            let head = format!("{file}:{line}:{column}: {}: {category}", status.name());
            let earlier = *listed.entry(status.name()).and_modify(|count| *count += 1).or_default();
            match counterexample {
                Some(run) => {
                    lines.push(format!("{head}: {}", run.message()));
                    lines.extend(
                        quote
                            .iter()
                            .cloned()
                            .chain(run.lines_before_violation().iter().map(|line| format!("  {line}"))),
                    );
                }
                None if earlier >= MAX_LISTED => {}
                None if *status == Status::Open => lines.extend([head].into_iter().chain(quote.iter().cloned())),
                None => lines.push(format!("{head}  {source}")),
            }
        }
        if !is_settled {
            lines.extend(advice::lines(&self.reasons, &self.advice));
        }
        lines.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        let [failed, open, proved] = [Status::Failed, Status::Open, Status::Proved].map(|status| self.count(status));
        let rest = if open.max(proved) > MAX_LISTED { " (--json lists all)" } else { "" };
        lines.push(match self.checks.len() {
            0 if self.is_complete => format!("{} leads to nothing that could be checked.", self.function),
            total => format!("{}: {failed} failed, {open} open, {proved} proved{rest}.", count(total, "check")),
        });
        lines
    }
}
