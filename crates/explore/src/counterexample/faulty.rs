//! Runs with undefined behaviour. They decide no verdict, but the user is warned of them.

use super::replay::read_inputs;
use super::{Input, Lasso, Manner, ReadInput, Script, Trial};
use chora_program::interpreter::{Code, Ending, Overflow};
use chora_program::{Fault, Location, Property};

/// A real run that ends in undefined behaviour. Only [`replay_fault`] makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct FaultyRun {
    fault: Fault,
    overflow: Option<Overflow>,
    at: Location,
    inputs: Vec<ReadInput>,
}

impl FaultyRun {
    pub fn fault(&self) -> &Fault {
        &self.fault
    }

    /// The operation and its operands, if the fault is an overflow.
    pub fn overflow(&self) -> Option<&Overflow> {
        self.overflow.as_ref()
    }

    pub fn at(&self) -> Location {
        self.at
    }

    /// All that the run read, in the order of a gcc build.
    pub fn inputs(&self) -> &[ReadInput] {
        &self.inputs
    }
}

/// Runs the program on `inputs` in gcc's order of evaluation, for at most about `budget` steps, and accepts the run if
/// it ends in undefined behaviour.
pub fn replay_fault(code: &Code, inputs: &[Input], budget: u64) -> Option<FaultyRun> {
    let mut script = Script::new(&Lasso { stem: inputs.to_vec(), cycle: Vec::new() });
    // Under a safety property, a run is stopped only at a cycle that it cannot leave.
    let Trial { machine, ending, .. } = Trial::run(code, Property::NoOverflow, Manner::Skipping, &mut script, budget);
    let fault = ending.fault().filter(Fault::is_undefined_behaviour)?;
    let overflow = if let Ending::Overflow(overflow) = ending { Some(overflow) } else { None };
    Some(FaultyRun { fault, overflow, at: machine.state().location(), inputs: read_inputs(machine.state()) })
}
