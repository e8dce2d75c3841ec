//! The exact cost of a program that has only one run.

use super::{Resource, instrument};
use chora_program::interpreter::{Code, Ending, Machine, Number, Oracle, Request};
use chora_program::{Halt, Program};

/// The interpreter takes so many steps between two looks at whether the program has made a choice.
const STEPS_PER_LOOK: u64 = 10_000;
const LOOKS: u64 = 2_000;

/// Notes whether the program has left anything open.
#[derive(Default)]
struct Choices {
    has_any: bool,
}

impl Oracle for Choices {
    fn input(&mut self, _: &Request) -> Number {
        self.has_any = true;
        Number::Int(0)
    }

    fn order(&mut self, _: usize) -> usize {
        self.has_any = true;
        0
    }
}

/// `None` unless the run ends normally and soon, and depends on no input, uninitialised value or order of evaluation.
pub fn cost(original: &Program, resource: Resource) -> Option<i128> {
    let mut program = original.clone();
    let counter = match resource {
        Resource::Counter(counter) => Some(instrument::make_global(&mut program, counter)),
        Resource::Calls | Resource::Steps => {
            Some(instrument::count_with_ghost(&mut program, resource == Resource::Steps))
        }
        Resource::Depth => None,
    };
    let code = Code::of(&program);
    let (mut machine, mut choices) = (Machine::new(&code), Choices::default());
    for _ in 0..LOOKS {
        let ending = machine.run(&mut choices, &mut (), STEPS_PER_LOOK);
        (!choices.has_any && !code.has_overtaking() && machine.stubs().is_empty()).then_some(())?;
        match (ending, counter) {
            (Ending::OutOfSteps, _) => {}
            (Ending::Returned(_) | Ending::Halted(Halt::Exit), Some(counter)) => {
                return machine.state().integer(counter);
            }
            (Ending::Returned(_) | Ending::Halted(Halt::Exit), None) => {
                return Some(machine.state().counts().depth as i128);
            }
            _ => return None,
        }
    }
    None
}
