//! The replay of the way into a closed recurrent set, and of one round in it.

use super::replay::read_inputs;
use super::trial::recurrence;
use super::{Counterexample, Input, Lasso, Script, Violation, stack};
use crate::subject::Subject;
use crate::unrolled::RecurrentSet;
use chora_program::interpreter::{Code, Ending, Flow, Machine, Number, Observer, Source, State};
use chora_program::{BlockId, Program, Property, Scalar};

/// Accepts `set` if within `budget` steps the interpreter too gets to its first state, and then to its site again.
pub fn replay_stem(program: &Program, set: &RecurrentSet, budget: u64) -> Option<Counterexample> {
    if set.subject != Subject::new(program, Property::Termination) {
        return None;
    }
    let code = Code::of(program);
    let mut script = Script::new(&Lasso { stem: set.stem.clone(), cycle: vec![Input::int(set.repeated_input)] });
    let (mut machine, mut watcher) = (Machine::new(&code), Watcher { set, stem_inputs: None });
    if machine.run(&mut script, &mut watcher, budget) != Ending::Stopped {
        return None;
    }
    let state = machine.state();
    let mut recurrence = recurrence(state, set.site.head.is_none(), watcher.stem_inputs?);
    recurrence.values.retain(|(variable, _)| set.fixed.contains(variable));
    recurrence.set = Some(set.conditions.clone());
    Some(Counterexample {
        subject: set.subject,
        violation: Violation::Cycle(recurrence),
        inputs: read_inputs(state),
        stack: stack::folded(state, &[]),
        steps: state.counts().steps,
        is_accelerated: false,
        check: None,
        overrun: None,
        stubs: machine.stubs().iter().copied().collect(),
    })
}

struct Watcher<'s> {
    set: &'s RecurrentSet,
    /// How many inputs had been read in the first state, once that is reached.
    stem_inputs: Option<usize>,
}

impl Watcher<'_> {
    fn visit(&mut self, state: &State, head: Option<BlockId>) -> Flow {
        if (state.function(), head) != (self.set.site.function, self.set.site.head) {
            return Flow::Continue;
        }
        let named = |from: usize| {
            state.inputs()[from..].iter().filter(|read| matches!(read.0.source, Source::Named { .. })).count()
        };
        match self.stem_inputs {
            // A cycle that shows no input stands for zeros, so any other input must be seen.
            Some(count) if self.set.repeated_input == 0 || named(count) > 0 => return Flow::Stop,
            None if self.is_first_state(state) => {
                let given = self.set.stem.iter().filter(|input| matches!(input, Input::Given(_))).count();
                self.stem_inputs = (named(0) == given).then_some(state.inputs().len());
            }
            _ => {}
        }
        Flow::Continue
    }

    /// The interpreter has no value for what has never been read or written.
    fn is_first_state(&self, state: &State) -> bool {
        self.set.first_state.iter().all(|&(quantity, value)| {
            let found = match quantity.is_pointee {
                true => state.pointee(quantity.variable, Scalar::Int(quantity.ty)),
                false => state.number(quantity.variable),
            };
            found.is_none_or(|found| found == Number::Int(value))
        })
    }
}

impl Observer for Watcher<'_> {
    fn enter(&mut self, state: &mut State) -> Flow {
        self.visit(state, None)
    }

    fn loop_head(&mut self, state: &mut State, block: BlockId) -> Flow {
        self.visit(state, Some(block))
    }
}
