//! `chora validate`.

use std::path::PathBuf;

use serde::Serialize;

use super::arguments::InputArguments;
use super::assumptions;
use super::input::{Input, as_in_task, may_have_stubs, options_for, specification_from, task_of};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::{Supervisor, supervise};
use chora_frontend::Options;
use chora_program::{Property, Terminator};
use chora_svcomp::witness::validation::{self, Judgement, Means, Refutation};
use chora_svcomp::witness::{Content, DEFAULT_ERROR_FUNCTION, Document, Subject};
use chora_svcomp::{Error, Goal, Specification, Task};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// A correctness or violation witness, in YAML or GraphML
    #[arg(long, value_name = "FILE")]
    witness: PathBuf,
    /// A property file, or the name of a property [default: the witness's]
    #[arg(long, value_name = "FILE|NAME")]
    property: Option<PathBuf>,
    /// Let the engines infer what a true but weak witness lacks
    #[arg(long)]
    infer: bool,
    /// Go on, with a warning, if the witness states the hash of another file
    #[arg(long)]
    ignore_hash: bool,
}

/// The fields are the keys of the JSON, as `docs/witnesses.md` describes them.
#[derive(Default, Serialize)]
struct Validation {
    verdict: Answer,
    witness_type: Option<&'static str>,
    property: Option<&'static str>,
    function: Option<String>,
    error_function: Option<String>,
    data_model: Option<&'static str>,
    assumes: Vec<String>,
    warnings: Vec<String>,
    reasons: Vec<String>,
    inferred: bool,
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
    let work = |supervisor: &Supervisor| Ok(validate(arguments, supervisor)?.report());
    supervise((&arguments.input.limits).into(), Validation::default().report(), work)?.deliver(arguments.input.json)
}

fn validate(arguments: &Arguments, supervisor: &Supervisor) -> Result<Validation, BadInput> {
    supervisor.doing("reading the witness");
    let task = task_of(&arguments.input)?;
    let chosen = arguments.property.as_deref().map(specification_from).transpose()?;
    let document = Document::read(&arguments.witness)?;
    let stated = match document.specification.trim() {
        "" => Some(match (&chosen, &task) {
            (Some(chosen), _) => chosen.goal.into(),
            (None, Some(task)) => task.default_property()?.specification.goal.into(),
            (None, None) => Goal::Supported(Property::UnreachCall).into(),
        }),
        text => Specification::stated(text),
    };
    let Some(stated) = stated else {
        return Ok(Validation::default().unknown("the witness does not state a property that we know".into()));
    };
    let (specification, options) = question(arguments, task.as_ref(), chosen, &stated, &document)?;
    supervisor.doing("reading the program");
    let input = Input::read(&arguments.input, task, specification, options, supervisor)?;
    let mut validation = Validation::about(&input, &document);
    let property = match input.property() {
        Ok(property) => property,
        Err(reason) => return Ok(validation.unknown(reason)),
    };
    let subject = Subject::read(&input.path, &input.unit, &input.options, property)?;
    if document.is_for_another_file(&subject) {
        let mismatch = format!("it lacks the SHA-256 of {}, {}", subject.file_name(), subject.hash());
        if !arguments.ignore_hash {
            let cause = format!("the witness is for another program: {mismatch}; --ignore-hash validates it anyway");
            return Err(Error::new(&arguments.witness, cause).into());
        }
        validation.warnings.push(format!("the witness was made for another file: {mismatch}"));
    } else if document.hashes.is_empty() {
        validation.warnings.push("the witness states no hash of its program".to_owned());
    }
    if let Some(file) = document.foreign_file(&subject) {
        return Ok(
            validation.unknown(format!("the witness points into {file}, and we follow only the program's own file"))
        );
    }
    supervisor.provisionally(validation.report());
    input.check_assumptions(supervisor)?;
    let means = Means { infers: arguments.infer, doing: &|activity| supervisor.doing(activity) };
    let judgement = validation::validate(&subject, &document, means);
    validation.inferred = matches!(judgement, Judgement::Strengthened(_));
    Ok(match judgement {
        Judgement::Confirmed(reason) | Judgement::Strengthened(reason) => {
            let is_proof = matches!(document.content, Content::Correctness(_));
            let assumes = if is_proof { assumptions::of_verdict(&input, property) } else { input.assumed() };
            Validation { verdict: Answer::Confirmed, reasons: vec![reason], assumes, ..validation }
        }
        Judgement::Rejected(run) => Validation { verdict: Answer::Rejected, refutation: Some(run), ..validation },
        Judgement::Unknown(reasons) => Validation { reasons, ..validation },
    })
}

/// The user's flags and task ask the question, as they do for `verify`, and the witness must be an answer to it.
/// It supplies only what they leave open: which of a task's properties, and for a C file the data model and,
/// without `--property`, the whole property.
fn question(
    arguments: &Arguments,
    task: Option<&Task>,
    chosen: Option<Specification>,
    stated: &Specification,
    document: &Document,
) -> Result<(Specification, Options), BadInput> {
    let specification = match (chosen, task) {
        (Some(chosen), _) => as_in_task(chosen, task)?,
        (None, Some(task)) => task.property(&stated.goal.into())?.ok_or_else(|| task.lacks(stated.goal))?.specification,
        // Our own witnesses name `reach_error` also where a failing `assert` is an error too.
        (None, None) => {
            let error_function = stated.error_function.clone().filter(|name| name != DEFAULT_ERROR_FUNCTION);
            Specification { error_function, ..stated.clone() }
        }
    };
    let mut options = options_for(&arguments.input, task, &specification);
    options.has_stubs = may_have_stubs(task, &specification);
    options.marked_lines = validation::lines_to_mark(document);
    if arguments.input.data_model.is_none() && task.is_none() {
        options.data_model = document.data_model.unwrap_or(options.data_model);
    }
    let error_function = options.error_function.as_deref().unwrap_or(DEFAULT_ERROR_FUNCTION);
    let parts = [
        ("", Some(stated.goal.name()), specification.goal.name()),
        ("calls of ", stated.error_function.as_deref(), error_function),
        ("runs from ", stated.entry.as_deref(), &options.entry),
        ("", document.data_model.map(|model| model.name()), options.data_model.name()),
    ];
    for (noun, stated, asked) in parts {
        if let Some(stated) = stated.filter(|stated| *stated != asked) {
            let cause = format!("the witness is for {noun}{stated}, not for {noun}{asked}");
            return Err(Error::new(&arguments.witness, cause).into());
        }
    }
    Ok((specification, options))
}

impl Validation {
    /// The question, with no answer yet.
    fn about(input @ Input { options, specification, .. }: &Input, document: &Document) -> Self {
        let mut validation = Self {
            witness_type: match document.content {
                Content::Correctness(_) => Some("correctness"),
                Content::Violation(_) => Some("violation"),
                Content::Unsupported(_) => None,
            },
            property: Some(specification.goal.name()),
            function: Some(options.entry.clone()),
            data_model: Some(options.data_model.name()),
            ..Self::default()
        };
        if specification.goal == Goal::Supported(Property::UnreachCall) {
            let name = options.error_function.as_deref().unwrap_or(DEFAULT_ERROR_FUNCTION);
            let mut blocks = input.program().functions.iter().flat_map(|function| &function.blocks);
            if !blocks.any(|block| matches!(block.terminator, Terminator::Error { .. })) {
                validation.warnings.push(format!("nothing to check: {} leads to no call of {name}", options.entry));
            }
            validation.error_function = Some(name.to_owned());
        }
        validation
    }

    fn unknown(self, reason: String) -> Self {
        Self { reasons: vec![reason], ..self }
    }

    fn report(&self) -> Report {
        let (status, conclusion, label) = match self.verdict {
            Answer::Confirmed if self.inferred => (Status::Success, "CONFIRMED", "Confirmed by inference"),
            Answer::Confirmed => (Status::Success, "CONFIRMED", "Confirmed"),
            Answer::Rejected => (Status::Failure, "REJECTED", "Rejected"),
            Answer::Unknown => (Status::Unknown, "UNKNOWN", "Not confirmed"),
        };
        let mut lines = Vec::new();
        if let Self {
            witness_type: Some(kind),
            property: Some(name),
            function: Some(entry),
            data_model: Some(model),
            ..
        } = self
        {
            let error = self.error_function.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
            lines.push(format!("A {kind} witness for {name}{error}, from {entry}, in {model}."));
        }
        lines.extend(self.assumes.iter().map(|assumption| format!("Assumed: {assumption}.")));
        lines.extend(self.reasons.iter().map(|reason| format!("{label}: {reason}.")));
        if let Some(Refutation { message, line, inputs, state }) = &self.refutation {
            lines.push(format!("{label}: {message}."));
            if !inputs.is_empty() {
                lines.push(format!("  inputs: {}", inputs.join(", ")));
            }
            lines.push(format!("  at line {line}{}{}", if state.is_empty() { "" } else { ": " }, state.join(", ")));
        }
        lines.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        Report::new(status, lines.iter().map(|line| printable(line)).collect(), self).concluding(conclusion)
    }
}
