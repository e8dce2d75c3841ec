//! The check behind every FALSE.

use std::fmt;

use super::{Counterexample, Input, Lasso, Origin, ReadInput, Recurrence, Script, Violation, stack};
use crate::evidence::shortcuts::{Cycle, Reach, SETUP_STEPS, Shortcuts};
use crate::program::interpreter::{Code, Ending, Machine, Number, Request, Source, State};
use crate::program::{Location, Program, Property, VariableId};

/// A run of at most this many steps is replayed in full, so that it rests on the interpreter alone.
const PLAIN_STEPS: u64 = 1 << 16;

/// Why inputs are no counterexample.
#[derive(Clone, Debug, PartialEq)]
pub enum ReplayRefusal {
    /// The run ends at `at` without violating the property.
    Ends { ending: Ending, at: Location },
    /// The run never ends, and never violates the property.
    Cycles,
    /// The violation was not shown for every order in which unsequenced operands may be evaluated.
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

/// Runs the program on `inputs` for at most about `budget` steps, and accepts the run if it violates `property`
/// before anything undefined or unmodelled, in every order of evaluation.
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
    let mut replay = Replay::of(code, property, script.clone(), Reach::Cycles, budget.min(PLAIN_STEPS));
    let mut reach = Reach::Cycles;
    if replay.ending == Ending::OutOfSteps {
        reach = Reach::Skipping;
        replay = Replay::of(code, property, script.clone(), reach, budget);
    }
    let counterexample = replay.counterexample(property)?;

    let mut left = budget;
    let has_orders = !replay.script.orders.is_empty();
    loop {
        let state = replay.machine.state();
        // Other orders could use the repeating inputs differently from round to round.
        let repeats_inputs = replay.shortcuts.cycle().is_some_and(|cycle| cycle.stem_inputs < state.inputs().len());
        if replay.violation(property).is_err() || has_orders && repeats_inputs {
            return Err(ReplayRefusal::DependsOnOrder);
        }
        left = left.saturating_sub(state.counts().steps + SETUP_STEPS);
        let mut script = script.clone();
        script.orders = replay.script.orders;
        while script.orders.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        let Some((taken, _)) = script.orders.last_mut() else { return Ok(counterexample) };
        *taken += 1;
        replay = Replay::of(code, property, script, reach, left);
    }
}

/// The inputs of a finished run, if it violates `property` as it was run. They have yet to be replayed.
pub fn violating_inputs(property: Property, ending: &Ending, state: &State, cycle: Option<Cycle>) -> Option<Lasso> {
    let stem = cycle.map_or(state.inputs().len(), |cycle| cycle.stem_inputs);
    violation(property, ending, state, cycle).ok().map(|_| Lasso::of_run(state.inputs(), stem))
}

fn violation(
    property: Property,
    ending: &Ending,
    state: &State,
    cycle: Option<Cycle>,
) -> Result<Violation, ReplayRefusal> {
    match (property, ending, cycle) {
        (Property::Termination, _, Some(cycle)) => Ok(Violation::Cycle(recurrence(state, cycle.is_entry, cycle.stem_inputs))),
        (_, _, Some(_)) => Err(ReplayRefusal::Cycles),
        (Property::UnreachCall, &Ending::Error { at, within }, _) => Ok(Violation::Error { at, within }),
        (Property::NoOverflow, Ending::Overflow(overflow), _) => Ok(Violation::Overflow(overflow.clone())),
        (Property::Termination, Ending::Discarded { blocks: true }, _) => {
            Ok(Violation::Blocked { at: state.location() })
        }
        _ => Err(ReplayRefusal::Ends { ending: ending.clone(), at: state.location() }),
    }
}

pub(super) fn recurrence(state: &State, is_entry: bool, stem_inputs: usize) -> Recurrence {
    let (program, function) = (state.program(), state.function());
    let head = if is_entry { state.entry_head() } else { state.loop_head() };
    let statics = (0..program.variables.len()).map(VariableId::new).filter(|id| program.variable(*id).frame.is_none());
    let variables = head.live.iter().map(|slot| state.slot_variable(*slot).0).chain(statics);
    let named = variables.filter(|variable| program.variable(*variable).name.is_some());
    Recurrence {
        function,
        is_entry,
        at: if is_entry { program.function(function).at } else { state.location() },
        stem_inputs,
        values: named.filter_map(|variable| Some((variable, state.number(variable)?))).collect(),
        set: None,
    }
}

/// One finished run.
struct Replay<'c> {
    machine: Machine<'c>,
    script: Script,
    shortcuts: Shortcuts,
    ending: Ending,
}

impl<'c> Replay<'c> {
    fn of(code: &'c Code, property: Property, mut script: Script, reach: Reach, steps: u64) -> Self {
        let mut machine = Machine::new(code);
        let mut shortcuts = Shortcuts::new(reach, property);
        let ending = machine.run(&mut script, &mut shortcuts, steps);
        Self { machine, script, shortcuts, ending }
    }

    fn violation(&self, property: Property) -> Result<Violation, ReplayRefusal> {
        violation(property, &self.ending, self.machine.state(), self.shortcuts.cycle())
    }

    fn counterexample(&self, property: Property) -> Result<Counterexample, ReplayRefusal> {
        let state = self.machine.state();
        Ok(Counterexample {
            violation: self.violation(property)?,
            inputs: state.inputs().iter().map(|(request, value)| read_input(request, *value)).collect(),
            stack: stack::folded(state, self.shortcuts.skipped_frames()),
            steps: state.counts().steps,
            is_accelerated: self.shortcuts.has_skipped_rounds(),
        })
    }
}

pub(super) fn read_input(request: &Request, value: Number) -> ReadInput {
    let origin = match request.source {
        Source::Named { name, closing } => Origin::Named { name: name.to_owned(), closing },
        Source::Uninitialised { variable, offset } => Origin::Uninitialised { variable, offset },
    };
    ReadInput { value, ty: request.ty, origin, at: request.at, function: request.function }
}
