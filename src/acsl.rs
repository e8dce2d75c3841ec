//! `chora summarize --acsl`.

use serde::Serialize;

use super::arguments::InputArguments;
use super::assumptions;
use super::input::{Input, supervised};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::Supervisor;
use chora_program::Property;
use chora_svcomp::witness::{Subject, acsl};

/// The fields are the keys of the JSON, as `docs/witnesses.md` describes them.
#[derive(Default, Serialize)]
struct Annotated {
    program: Option<String>,
    excludes_errors: bool,
    assumes: Vec<String>,
}

pub fn run(arguments: &InputArguments) -> Result<Status, BadInput> {
    if !arguments.assumptions.is_empty() {
        return Err(BadInput("--acsl does not take --assume: the contracts would rest on something unstated".into()));
    }
    supervised(arguments, None, Report::new(Status::Unknown, vec![], Annotated::default()), annotate)
}

fn annotate(input: &Input, supervisor: &Supervisor) -> Result<Report, BadInput> {
    supervisor.doing("looking for contracts");
    let acsl::Annotated { text, is_proof } =
        acsl::annotate(&Subject::read(&input.path, &input.unit, &input.options, Property::UnreachCall)?);
    let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
    let assumes = assumptions::of_verdict(input, Property::UnreachCall);
    // A file name may hold what would end the comment.
    lines.extend(assumes.iter().map(|text| format!("/* Assumed: {}. */", printable(text).replace("*/", "* /"))));
    if !is_proof {
        lines.push("/* chora: these contracts hold, but do not exclude every error. */".to_owned());
    }
    Ok(Report::new(Status::Success, lines, Annotated { program: Some(text), excludes_errors: is_proof, assumes }))
}
