//! One run, and whether it violates a property as it was run.

use super::{Input, Lasso, Recurrence, ReplayRefusal, Violation};
use crate::shortcuts::{Cycle, Drift, Reach, SETUP_STEPS, Shortcuts, SkippedFrames};
use chora_program::interpreter::{Code, Ending, Leak, Machine, Oracle, State};
use chora_program::{Fault, InvalidAccess, Property, Treatment, VariableId};

/// One store at the end of a huge array sets up all of it, which takes as long as many steps.
const BYTES_PER_STEP: u64 = 8;

/// How a run is watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// Every step is run, until a state recurs.
    Plain,
    /// Every step is run, until a set of states recurs. For termination only.
    Drifting,
    /// As `Plain`, but known calls and counting loops are skipped.
    Skipping,
}

/// A finished run. It is no evidence: only a replay is.
pub struct Trial<'c> {
    pub machine: Machine<'c>,
    pub ending: Ending,
    pub cycle: Option<Cycle>,
    pub skipped_frames: Vec<SkippedFrames>,
    pub has_skipped_rounds: bool,
}

/// For unreach-call, a store past the end of an object does not hide the error that follows.
pub fn machine_for<'c>(code: &'c Code, property: Property) -> Machine<'c> {
    let machine = Machine::new(code);
    if property == Property::UnreachCall { machine.allowing_overruns() } else { machine }
}

impl<'c> Trial<'c> {
    pub fn run(code: &'c Code, property: Property, manner: Manner, oracle: &mut dyn Oracle, steps: u64) -> Self {
        Self::run_on(machine_for(code, property), property, manner, oracle, steps)
    }

    pub fn run_on(
        mut machine: Machine<'c>,
        property: Property,
        manner: Manner,
        oracle: &mut dyn Oracle,
        steps: u64,
    ) -> Self {
        if manner == Manner::Drifting {
            let mut drift = Drift::default();
            let ending = machine.run(oracle, &mut drift, steps);
            return Self { machine, ending, cycle: drift.cycle, skipped_frames: Vec::new(), has_skipped_rounds: false };
        }
        let mut shortcuts =
            Shortcuts::new(if manner == Manner::Plain { Reach::Cycles } else { Reach::Skipping }, property);
        let ending = machine.run(oracle, &mut shortcuts, steps);
        Self::watched(machine, ending, &shortcuts)
    }

    pub fn watched(machine: Machine<'c>, ending: Ending, shortcuts: &Shortcuts) -> Self {
        let (skipped_frames, has_skipped_rounds) =
            (shortcuts.skipped_frames().to_vec(), shortcuts.has_skipped_rounds());
        Self { machine, ending, cycle: shortcuts.cycle(), skipped_frames, has_skipped_rounds }
    }

    /// What it is charged, in steps.
    pub fn cost(&self) -> u64 {
        self.machine.state().counts().steps + SETUP_STEPS + self.machine.state().grown_bytes() / BYTES_PER_STEP
    }

    /// Its inputs, if it violates `property`.
    pub fn violating_inputs(self, property: Property) -> Option<Lasso> {
        let inputs = self.machine.state().inputs();
        let stem = self.cycle.map_or(inputs.len(), |cycle| cycle.stem_inputs);
        self.violation(property).ok().map(|_| Lasso::of_run(inputs, stem))
    }

    /// The undefined behaviour that it ends in, if it does, and its inputs.
    pub fn faulty_inputs(&self) -> Option<(Fault, Vec<Input>)> {
        let overrun = self.machine.first_overrun().map(|_| Fault::InvalidAccess(None));
        let fault = overrun.or(self.ending.fault()).filter(Fault::is_undefined_behaviour)?;
        let inputs = self.machine.state().inputs();
        Some((fault, Lasso::of_run(inputs, inputs.len()).stem))
    }

    pub(super) fn violation(&self, property: Property) -> Result<Violation, ReplayRefusal> {
        let state = self.machine.state();
        let (program, at) = (state.program(), state.location());
        let is_violation =
            self.ending.fault().is_some_and(|fault| program.treats(property, &fault, at) == Treatment::Violation);
        if !is_violation && let Some(Leak::Certain { at, size }) = state.leak(property, &self.ending) {
            return Ok(Violation::Leak { at, size });
        }
        match (&self.ending, self.cycle) {
            (_, Some(cycle)) if property.forbids_divergence() => {
                let set = cycle.drifts.then(Vec::new);
                Ok(Violation::Cycle(Recurrence { set, ..recurrence(state, cycle.is_entry, cycle.stem_inputs) }))
            }
            (_, Some(_)) => Err(ReplayRefusal::Cycles),
            (&Ending::Error { at, within }, _) if is_violation => Ok(Violation::Error { at, within }),
            (&Ending::Fault(Fault::Claim(claim)), _) if is_violation => {
                Ok(Violation::Claim { claim, at: state.location() })
            }
            (Ending::Fault(fault), _) if is_violation => {
                let is_out_of_bounds = *fault == Fault::InvalidAccess(Some(InvalidAccess::OutOfBounds));
                let details = state.refused_access().filter(|_| is_out_of_bounds);
                Ok(Violation::Undefined { fault: fault.clone(), at, details })
            }
            (Ending::Overflow(overflow), _) if is_violation => Ok(Violation::Overflow(overflow.clone())),
            (Ending::Discarded { blocks: true }, _) if property.forbids_divergence() => {
                Ok(Violation::Blocked { at: state.location() })
            }
            (ending, _) => Err(ReplayRefusal::Ends { ending: ending.clone(), at: state.location() }),
        }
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
