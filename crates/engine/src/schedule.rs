//! Runs the engines in turns, cheapest first, until one decides or all have given up.

use super::contracts::Contracts;
use super::execution::Execution;
use super::termination::Termination;
use super::{Assertion, Attempt, Context, Engine, EngineName, Status};
use chora_checker::{Proof, Verdict};
use chora_explore::Doubt;
use chora_program::{FunctionId, Program, Property};

#[derive(Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The engine that decided.
    pub engine: Option<EngineName>,
    pub assertions: Vec<Assertion>,
    /// The functions without a body that the program may call.
    pub externals: Vec<FunctionId>,
}

/// Reported before each turn.
pub struct Progress {
    pub working: EngineName,
    /// The UNKNOWN to report if the run is stopped during this turn.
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
    verify_within(program, property, engines, u32::MAX, report)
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
    for _ in 0..rounds {
        if turns.iter().all(|turn| turn.engine.is_none()) {
            break;
        }
        for index in head_start.take().into_iter().chain(0..turns.len()) {
            let Some(mut engine) = turns[index].engine.take() else { continue };
            report(Progress { working: turns[index].name, so_far: undecided(&context, &turns) });
            let turn = &mut turns[index];
            turn.rounds += 1;
            match engine.attempt(&mut context, turn.rounds - 1) {
                // Invariants alone say nothing of termination.
                Attempt::Decided(Verdict::True(Proof::Inductive(_))) if property == Property::Termination => {}
                Attempt::Decided(verdict) => return conclude(&context, verdict, Some(turn.name)),
                Attempt::Retry(doubts) => (turn.engine, turn.doubts) = (Some(engine), doubts),
                Attempt::GaveUp(doubts) => turn.doubts = doubts,
            }
        }
    }
    undecided(&context, &turns)
}

fn undecided(context: &Context, turns: &[Turn]) -> Outcome {
    let mut doubts = Vec::new();
    for doubt in turns.iter().flat_map(|turn| &turn.doubts) {
        if !doubts.contains(doubt) {
            doubts.push(doubt.clone());
        }
    }
    conclude(context, Verdict::Unknown(doubts), None)
}

fn conclude(context: &Context, verdict: Verdict, engine: Option<EngineName>) -> Outcome {
    let mut assertions = context.assertions();
    if matches!(verdict, Verdict::True(_)) {
        assertions.iter_mut().for_each(|assertion| assertion.status = Status::Proved);
    }
    if let Verdict::False(run) = &verdict {
        // An error inside a wrapper such as `__VERIFIER_assert` is the assertion of the wrapper's call.
        let calls = run.stack().iter().flat_map(|fold| &fold.calls).rev().map(|call| call.at);
        let mut places = [run.violation().at()].into_iter().chain(calls);
        if let Some(index) = places.find_map(|at| assertions.iter().position(|assertion| assertion.at == at)) {
            assertions[index].status = Status::Failed;
        }
    }
    Outcome { verdict, engine, assertions, externals: context.model().externals.iter().copied().collect() }
}
