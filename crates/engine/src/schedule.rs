//! Runs the engines in turns, cheapest first, until one decides or all have given up.

use std::collections::BTreeSet;

use super::contracts::Contracts;
use super::execution::{Execution, UndefinedBehaviour, survey};
use super::termination::Termination;
use super::{Attempt, Context, Engine, EngineName, essentials};
use chora_checker::{Assertion, Decision, Evidence, PartialProof, Verdict, decide};
use chora_explore::Doubt;
use chora_model::CheckId;
use chora_program::{Program, Property};

#[derive(Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The engine that decided.
    pub engine: Option<EngineName>,
    pub assertions: Vec<Assertion>,
    /// For TRUE: real runs that the property says nothing of.
    pub undefined: UndefinedBehaviour,
}

/// Reported before each turn.
pub struct Progress {
    pub working: EngineName,
    /// What to report if the run is stopped during this turn.
    pub so_far: Outcome,
}

/// The order within a round.
const TURNS: [EngineName; 4] =
    [EngineName::Execution, EngineName::Contracts, EngineName::Unrolling, EngineName::Recurrences];

fn start(name: EngineName, property: Property) -> Option<Box<dyn Engine>> {
    match name {
        EngineName::Execution => Some(Box::new(Execution::new(property))),

        EngineName::Contracts if property == Property::Termination => Some(Box::<Termination>::default()),
        EngineName::Contracts => Some(Box::new(Contracts::default())),

        EngineName::Unrolling => Some(Box::<super::unrolling::Unrolling>::default()),

        EngineName::Recurrences => Some(Box::new(super::recurrences::Recurrences::new())),
    }
}

struct Turn {
    name: EngineName,
    /// `None` once it has given up.
    engine: Option<Box<dyn Engine>>,
    rounds: u32,
    doubts: Vec<Doubt>,
}

pub fn verify(
    program: &Program,
    property: Property,
    engines: &[EngineName],
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    verify_within(program, property, engines, 5, report)
}

/// As [`verify`], but gives up after so many rounds.
pub fn verify_within(
    program: &Program,
    property: Property,
    engines: &[EngineName],
    rounds: u32,
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    let mut context = Context::new(program, property);
    let chosen = TURNS.into_iter().filter(|name| engines.contains(name));
    let mut turns: Vec<_> =
        chosen.map(|name| Turn { name, engine: start(name, property), rounds: 0, doubts: vec![] }).collect();
    // Execution's first two rounds cost less than starting Z3, so it stays one round ahead.
    let mut head_start = turns.iter().position(|turn| turn.name == EngineName::Execution);
    let mut partial = PartialProof::default();
    for _ in 0..rounds {
        if turns.iter().all(|turn| turn.engine.is_none()) {
            break;
        }
        for index in head_start.take().into_iter().chain(0..turns.len()) {
            let Some(mut engine) = turns[index].engine.take() else { continue };
            let working = turns[index].name;
            report(Progress { working, so_far: conclude(&context, doubts_of(&turns), &partial, None) });
            let turn = &mut turns[index];
            turn.rounds += 1;
            match engine.attempt(&mut context, turn.rounds - 1) {
                Attempt::Decided(evidence) => {
                    if matches!(evidence, Evidence::Counterexample(_)) && !unchecked(&context, &partial).is_empty() {
                        // The verdict stands if time runs out while the other assertions are checked.
                        let so_far = conclude(&context, evidence.clone(), &partial, Some(working));
                        report(Progress { working, so_far });
                        extend_partial_proof(&context, &mut partial);
                    }
                    match conclude(&context, evidence, &partial, Some(working)) {
                        Outcome { verdict: Verdict::Unknown(doubts), .. } => turn.doubts = doubts,
                        outcome => return outcome,
                    }
                }
                Attempt::Retry(doubts) => (turn.engine, turn.doubts) = (Some(engine), doubts),
                Attempt::GaveUp(doubts) => turn.doubts = doubts,
            }
        }
        extend_partial_proof(&context, &mut partial);
    }
    conclude(&context, doubts_of(&turns), &partial, None)
}

fn doubts_of(turns: &[Turn]) -> Evidence {
    let mut doubts = Vec::new();
    for doubt in turns.iter().flat_map(|turn| &turn.doubts) {
        if !doubts.contains(doubt) {
            doubts.push(doubt.clone());
        }
    }
    Evidence::Doubts(doubts)
}

/// The checks that the engines hold to be proved and the checker has not seen. There are none until they hold
/// an assertion to be proved, as the others alone would not show in a report.
fn unchecked(context: &Context, partial: &PartialProof) -> BTreeSet<CheckId> {
    let checks = &context.proved - partial.excluded();
    let model = context.model();
    let is_news = context.proved.iter().any(|check| model.checks[check.index()].kind.is_assertion());
    if is_news { checks } else { BTreeSet::new() }
}

/// Shows the checker why the unchecked checks hold. If it refuses, they stay open.
fn extend_partial_proof(context: &Context, partial: &mut PartialProof) {
    let checks = unchecked(context, partial);
    if !checks.is_empty() {
        let used = essentials::used(&context.clauses(), &context.invariants, |check| checks.contains(&check));
        _ = partial.extend(&context.question, used.as_ref().unwrap_or(&context.invariants), &checks);
    }
}

fn conclude(context: &Context, evidence: Evidence, partial: &PartialProof, engine: Option<EngineName>) -> Outcome {
    let Decision { verdict, assertions } = decide(&context.question, evidence, partial);
    let undefined = match verdict {
        Verdict::True(_) => survey(context, &assertions),
        Verdict::False(_) | Verdict::Unknown(_) => UndefinedBehaviour::default(),
    };
    Outcome { verdict, engine, assertions, undefined }
}
