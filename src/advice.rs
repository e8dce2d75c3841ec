//! Why a question stays open, and what a user can try then.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::input::Input;
use crate::quotes::{Position, Quotes};
use crate::report::count;
use chora_explore::Doubt;
use chora_program::structure::Structure;
use chora_program::{CallGraph, Nature, Scalar, StatementKind, Storage};

const MAX_NAMED: usize = 5;

#[derive(Clone, Serialize)]
pub struct Reason {
    #[serde(flatten)]
    pub at: Option<Position>,
    pub message: String,
}

impl Reason {
    pub fn of(doubts: &[Doubt], quotes: &Quotes) -> Vec<Self> {
        let reason =
            |Doubt { at, reason }: &Doubt| Self { at: at.map(|at| quotes.position(at)), message: reason.clone() };
        doubts.iter().map(reason).collect()
    }
}

/// Each reason is said once, at its first place.
pub fn lines(reasons: &[Reason], advice: &[String]) -> Vec<String> {
    let mut places = BTreeMap::<&str, usize>::new();
    reasons.iter().for_each(|reason| *places.entry(&reason.message).or_default() += 1);
    let line = |Reason { at, message }: &Reason| {
        let others = match places.remove(message.as_str())? - 1 {
            0 => String::new(),
            more => format!(" (and at {})", count(more, "more place")),
        };
        Some(format!("Undecided: {}{message}{others}.", at.as_ref().map(|at| format!("{at}: ")).unwrap_or_default()))
    };
    reasons.iter().filter_map(line).chain(advice.iter().map(|step| format!("Next: {step}."))).collect()
}

/// Each follows "Next:".
pub fn of(input: &Input) -> Vec<String> {
    let (program, mut advice) = (input.program(), Vec::new());
    let calls = CallGraph::of(program);
    let reached = calls.reachable_from(program.start);
    let functions = || reached.iter().map(|id| program.function(*id));
    let bodiless = functions().filter(|function| !function.has_body() && function.nature != Nature::Library);
    let names: Vec<_> = bodiless.map(|function| function.name.as_str()).take(MAX_NAMED).collect();
    if !names.is_empty() {
        advice.push(format!("give {} a body: add the file that defines it, or write a stub", names.join(", ")));
    }
    let pointer = program.function(program.start).statements().find_map(|statement| match &statement.kind {
        StatementKind::Input { target, source, .. }
            if program.variable(*target).storage == Storage::Register(Scalar::Pointer) =>
        {
            Some((source, Structure::guess(&program.types, &program.types[program.variable(*target).ty])))
        }
        _ => None,
    });
    if let Some((name, structure)) = pointer.filter(|_| input.options.entry != "main") {
        let example =
            structure.map_or_else(|| format!("\\valid({name})"), |structure| structure.text(&program.types, name));
        advice.push(format!(
            "say what {name} points to, as in --assume '{example}', or call {} from a harness",
            input.options.entry
        ));
    }
    if functions().any(|function| !function.back_edges().is_empty()) || reached.iter().any(|id| calls.is_recursive(*id))
    {
        advice.push("bound the inputs, state a loop invariant or a contract in ACSL, or raise --timeout".to_owned());
    }
    advice
}
