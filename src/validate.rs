//! `chora validate`.

use std::path::PathBuf;

use serde::Serialize;

use super::arguments::InputArguments;
use super::input::{Input, supervised};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::Supervisor;
use chora_frontend::Options;
use chora_program::Property;
use chora_svcomp::witness::validation::{self, Judgement, Refutation};
use chora_svcomp::witness::{Content, Document, Subject};
use chora_svcomp::{Error, Goal, Specification, Task};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// A correctness or violation witness, in YAML or GraphML
    #[arg(long, value_name = "FILE")]
    witness: PathBuf,
    /// A property file, or unreach-call, no-overflow or termination [default: the witness's]
    #[arg(long, value_name = "FILE|NAME")]
    property: Option<PathBuf>,
}

/// The fields are the keys of the JSON, as `docs/witnesses.md` describes them.
#[derive(Default, Serialize)]
struct Validation {
    verdict: Answer,
    witness_type: Option<&'static str>,
    property: Option<&'static str>,
    reasons: Vec<String>,
    refutation: Option<Refutation>,
    /// Filled in by the supervisor.
    stopped: (),
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "UPPERCASE")]
enum Answer {
    Confirmed,
    Rejected,
    #[default]
    Unknown,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let work = |input: &Input, supervisor: &Supervisor| Ok(validate(arguments, input, supervisor)?.report());
    supervised(&arguments.input, arguments.property.as_deref(), Validation::default().report(), work)
}

fn validate(arguments: &Arguments, input: &Input, supervisor: &Supervisor) -> Result<Validation, BadInput> {
    supervisor.doing("reading the witness");
    let document = Document::read(&arguments.witness)?;
    let (goal, options) = question(arguments, input, &document)?;
    let witness_type = match document.content {
        Content::Correctness(_) => Some("correctness"),
        Content::Violation(_) => Some("violation"),
        Content::Unsupported(_) => None,
    };
    let validation = Validation { witness_type, property: Some(goal.name()), ..Validation::default() };
    let Goal::Supported(property) = goal else {
        return Ok(Validation {
            reasons: vec![format!("the property {} is not supported", goal.name())],
            ..validation
        });
    };
    let options = Options { property, ..options };
    let unit = chora_frontend::read(&input.path, &options).map_err(|error| BadInput(error.to_string()))?;
    let subject = Subject::read(&input.path, &unit, &options, property)?;
    let hash = subject.hash();
    if !document.hashes.iter().any(|stated| stated.eq_ignore_ascii_case(&hash)) {
        let cause =
            format!("the witness is for another program: it lacks the SHA-256 of {}, {hash}", input.path.display());
        return Err(Error::new(&arguments.witness, cause).into());
    }
    supervisor.provisionally(validation.report());
    Ok(match validation::validate(&subject, &document, &|activity| supervisor.doing(activity)) {
        Judgement::Confirmed(reason) => Validation { verdict: Answer::Confirmed, reasons: vec![reason], ..validation },
        Judgement::Rejected(run) => Validation { verdict: Answer::Rejected, refutation: Some(run), ..validation },
        Judgement::Unknown(reasons) => Validation { reasons, ..validation },
    })
}

/// The witness supplies the property and the data model that the user leaves open, and must agree with the rest.
fn question(arguments: &Arguments, input: &Input, document: &Document) -> Result<(Goal, Options), Error> {
    let mismatch =
        |stated, asked| Error::new(&arguments.witness, format!("the witness is for {stated}, not for {asked}"));
    let stated = Specification::parse(&arguments.witness, &document.specification).ok();
    let mut options = Options { marked_lines: validation::lines_to_mark(document), ..input.options.clone() };
    let goal = stated.as_ref().map_or_else(|| informal_goal(&document.specification), |stated| Some(stated.goal));
    let goal = match goal {
        Some(goal) if arguments.property.is_none() => goal,
        Some(goal) if goal != input.specification.goal => {
            return Err(mismatch(goal.name(), input.specification.goal.name()));
        }
        _ => input.specification.goal,
    };
    if options.error_function.is_none() {
        options.error_function = stated.and_then(|stated| stated.error_function).filter(|name| name != "reach_error");
    }
    let is_chosen = arguments.input.data_model.is_some() || Task::is_task_file(&arguments.input.path);
    match document.data_model {
        Some(model) if !is_chosen => options.data_model = model,
        Some(model) if model != options.data_model => return Err(mismatch(model.name(), options.data_model.name())),
        _ => {}
    }
    Ok((goal, options))
}

/// Some tools state only the formula.
fn informal_goal(specification: &str) -> Option<Goal> {
    let words =
        [("call(", Property::UnreachCall), ("overflow", Property::NoOverflow), ("F end", Property::Termination)];
    words.into_iter().find(|(word, _)| specification.contains(word)).map(|(_, property)| Goal::Supported(property))
}

impl Validation {
    fn report(&self) -> Report {
        let (status, conclusion, label) = match self.verdict {
            Answer::Confirmed => (Status::Success, "CONFIRMED", "Confirmed"),
            Answer::Rejected => (Status::Failure, "REJECTED", "Rejected"),
            Answer::Unknown => (Status::Unknown, "UNKNOWN", "Not confirmed"),
        };
        let heading = self.witness_type.zip(self.property).map(|(kind, name)| format!("A {kind} witness for {name}."));
        let mut lines: Vec<_> =
            heading.into_iter().chain(self.reasons.iter().map(|reason| format!("{label}: {reason}."))).collect();
        if let Some(Refutation { message, line, inputs, state }) = &self.refutation {
            lines.push(format!("{label}: {message}."));
            lines.extend((!inputs.is_empty()).then(|| format!("  inputs: {}", inputs.join(", "))));
            lines.push(format!("  at line {line}{}{}", if state.is_empty() { "" } else { ": " }, state.join(", ")));
        }
        Report::new(status, lines.iter().map(|line| printable(line)).collect(), self).concluding(conclusion)
    }
}
