//! The check behind every FALSE.

use std::fmt;

use super::{Counterexample, Input, Lasso, Manner, Origin, ReadInput, Script, Trial, Violation, stack};
use crate::subject::Subject;
use chora_algebra::Random;
use chora_program::interpreter::{Code, Ending, Number, Request, Source, State};
use chora_program::{Category, Check, Location, Program, Property};

/// A run of at most this many steps is replayed in full, so that it rests on the interpreter alone.
pub(super) const PLAIN_STEPS: u64 = 1 << 16;

/// So many combinations of orders of evaluation are replayed one by one. If there are more, some are drawn at random.
const LISTED_ORDERS: usize = 32;
const RANDOM_ORDERS: u64 = 12;

/// Why inputs are no counterexample.
#[derive(Clone, Debug, PartialEq)]
pub enum ReplayRefusal {
    /// The run ends at `at` without violating the property.
    Ends { ending: Ending, at: Location },
    /// The run never ends, and never violates the property.
    Cycles,
    /// A replay in some order of the unsequenced operands did not show the violation.
    DependsOnOrder,
}

impl fmt::Display for ReplayRefusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ends { ending, .. } => write!(formatter, "the run {ending}"),
            Self::Cycles => write!(formatter, "the run repeats forever"),
            Self::DependsOnOrder => write!(formatter, "the violation may depend on the order of evaluation"),
        }
    }
}

/// Runs the program on `inputs` for at most about `budget` steps a run, and accepts the run if it violates `property`
/// before anything undefined or unmodelled, in gcc's order of evaluation and in each other that is tried.
pub fn replay(
    program: &Program,
    property: Property,
    inputs: &[Input],
    budget: u64,
) -> Result<Counterexample, ReplayRefusal> {
    replay_lasso(&Code::of(program), property, &Lasso { stem: inputs.to_vec(), cycle: Vec::new() }, budget)
}

/// [`replay`] for inputs that may go on forever, as those of a run that does not terminate must.
pub fn replay_lasso(
    code: &Code,
    property: Property,
    inputs: &Lasso,
    budget: u64,
) -> Result<Counterexample, ReplayRefusal> {
    let script = Script::new(inputs);
    let run = |manner, (orders, shuffler), steps| {
        let mut script = script.clone();
        (script.orders, script.shuffler) = (orders, shuffler);
        (Trial::run(code, property, manner, &mut script, steps), script.orders, manner)
    };
    let as_gcc = |manner, steps| run(manner, (Vec::new(), None), steps);
    let (mut trial, mut orders, mut manner) = as_gcc(Manner::Plain, budget.min(PLAIN_STEPS));
    if trial.ending == Ending::OutOfSteps && property.forbids_divergence() {
        (trial, orders, manner) = as_gcc(Manner::Drifting, budget.min(PLAIN_STEPS));
    }
    if trial.ending == Ending::OutOfSteps && trial.violation(property).is_err() {
        (trial, orders, manner) = as_gcc(Manner::Skipping, budget);
    }
    let counterexample = counterexample(&trial, property)?;
    if orders.is_empty() {
        return Ok(counterexample);
    }

    // C allows gcc's order, so the violation is real. But another compiler or a validator might not see it.
    let combinations = orders.iter().fold(1usize, |product, (_, count)| product.saturating_mul(*count));
    for _ in (0..LISTED_ORDERS).filter(|_| combinations <= LISTED_ORDERS) {
        agrees(&trial, property)?;
        while orders.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        let Some((taken, _)) = orders.last_mut() else { return Ok(counterexample) };
        *taken += 1;
        (trial, orders, _) = run(manner, (orders, None), budget);
    }
    for seed in 0..RANDOM_ORDERS {
        agrees(&run(manner, (Vec::new(), Some(Random::new(seed))), budget).0, property)?;
    }
    agrees(&trial, property).map(|()| counterexample)
}

/// That a run which chose among orders of evaluation violates the property.
fn agrees(trial: &Trial, property: Property) -> Result<(), ReplayRefusal> {
    // Other orders could use the repeating inputs differently from round to round.
    let repeats_inputs = trial.cycle.is_some_and(|cycle| cycle.stem_inputs < trial.machine.state().inputs().len());
    // A set that recurs in each order alone need not do so when they alternate.
    let drifts = trial.cycle.is_some_and(|cycle| cycle.drifts && cycle.chooses);
    (trial.violation(property).is_ok() && !repeats_inputs && !drifts).then_some(()).ok_or(ReplayRefusal::DependsOnOrder)
}

fn counterexample(trial: &Trial, property: Property) -> Result<Counterexample, ReplayRefusal> {
    let state = trial.machine.state();
    let violation = trial.violation(property)?;
    let check = match violation {
        Violation::Leak { at, .. } => Some(Check { at, category: Category::Leak }),
        Violation::Cycle(_) | Violation::Blocked { .. } => None,
        _ => trial.ending.fault().and_then(|fault| Some(Check { at: state.location(), category: fault.category()? })),
    };
    Ok(Counterexample {
        check,
        overrun: trial.machine.first_overrun(),
        stubs: trial.machine.stubs().iter().copied().collect(),
        subject: Subject::new(state.program(), property),
        violation,
        inputs: read_inputs(state),
        stack: stack::folded(state, &trial.skipped_frames),
        steps: state.counts().steps,
        is_accelerated: trial.has_skipped_rounds,
    })
}

pub(super) fn read_inputs(state: &State) -> Vec<ReadInput> {
    state.inputs().iter().map(|(request, value)| read_input(request, *value)).collect()
}

fn read_input(request: &Request, value: Number) -> ReadInput {
    let origin = match request.source {
        Source::Named { name, closing } => Origin::Named { name: name.to_owned(), closing },
        Source::Uninitialised { variable, offset } => Origin::Uninitialised { variable, offset },
    };
    ReadInput { value, ty: request.ty, origin, at: request.at, function: request.function }
}
