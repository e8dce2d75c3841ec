//! Judges a witness with the checker and the searches behind `verify`.

mod claims;
mod correctness;
mod guidance;
mod induction;

mod operands;
mod ranking;
mod violation;
mod waypoints;

use std::collections::BTreeSet;

use serde::Serialize;

use super::document::{Content, Site};
use super::{Document, Subject};
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_explore::Doubt;
use chora_program::interpreter::{Number, State};
use chora_program::{Program, Property, VariableId};

/// The most inputs that an explanation lists.
const MAX_SHOWN_INPUTS: usize = 20;

#[derive(Debug)]
pub enum Judgement {
    /// With the reason.
    Confirmed(String),
    /// The witness is true but no proof, and the engines have found the rest. With the reason.
    Strengthened(String),
    Rejected(Refutation),
    /// With what stands in the way.
    Unknown(Vec<String>),
}

/// A real run, at the point where it contradicts the witness.
#[derive(Debug, Serialize)]
pub struct Refutation {
    pub message: String,
    pub line: u32,
    /// The first inputs of the run.
    pub inputs: Vec<String>,
    /// Each as `name = value`.
    pub state: Vec<String>,
}

/// The lines that the front end must mark, for [`validate`] to find the witness's statements.
pub fn lines_to_mark(document: &Document) -> BTreeSet<u32> {
    let sites: Vec<&Site> = match &document.content {
        Content::Correctness(claims) => claims
            .iter()
            .filter(|claim| claim.kind.is_at_statement() || claim.may_lack_loop)
            .map(|claim| &claim.site)
            .collect(),
        Content::Violation(automaton) => automaton.transitions.iter().map(|step| &step.waypoint.site).collect(),
        Content::Unsupported(_) => vec![],
    };
    sites.into_iter().map(|site| site.line).collect()
}

/// How far a validator may go.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    /// Whether all engines may search, until the caller's deadline, for what the witness leaves out.
    pub infers: bool,
    /// Hears of each stage, in words that follow "while".
    pub doing: &'a dyn Fn(&str),
}

impl Means<'_> {
    fn verify(&self, program: &Program, property: Property, engines: &[EngineName]) -> Verdict {
        match self.infers {
            true => chora_engine::verify_until_stopped(program, property, engines, &(), &mut |_| ()).verdict,
            false => chora_engine::verify(program, property, engines, &mut |_| ()).verdict,
        }
    }
}

pub fn validate(subject: &Subject, document: &Document, means: Means) -> Judgement {
    match &document.content {
        Content::Correctness(claims) => correctness::validate(subject, claims, means),
        Content::Violation(automaton) => violation::validate(subject, automaton, means),
        Content::Unsupported(what) => {
            Judgement::Unknown(vec![format!("the witness uses {what}, which we do not read")])
        }
    }
}

fn shown(inputs: impl Iterator<Item = Number>) -> Vec<String> {
    inputs.take(MAX_SHOWN_INPUTS).map(|value| value.to_string()).collect()
}

/// `name = value` for those of the variables that have both.
fn values(state: &State, variables: impl IntoIterator<Item = VariableId>) -> Vec<String> {
    let value = |id| Some(format!("{} = {}", state.program().variable(id).name.as_ref()?, state.number(id)?));
    variables.into_iter().filter_map(value).collect()
}

fn described(program: &Program, doubts: &[Doubt]) -> Vec<String> {
    let describe = |doubt: &Doubt| match doubt.at {
        Some(at) => format!("{}: {}", program.sources.describe(at), doubt.reason),
        None => doubt.reason.clone(),
    };
    doubts.iter().map(describe).collect()
}
