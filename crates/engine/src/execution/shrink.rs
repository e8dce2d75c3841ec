//! Making the inputs of a counterexample small.

use chora_explore::{Counterexample, Input, SETUP_STEPS, replay_lasso};
use chora_program::interpreter::{Code, Number};

const BUDGET: u64 = 1 << 19;

/// A counterexample whose inputs are nearer to 0, as far as a small budget allows. Every change is replayed.
pub fn shrunk(code: &Code, counterexample: Counterexample) -> Counterexample {
    let mut shrinker = Shrinker { code, best: counterexample, left: BUDGET };
    let mut index = 0;
    while index < shrinker.best.inputs().len() && shrinker.can_afford_replay() {
        shrinker.shrink(index);
        index += 1;
    }
    shrinker.best
}

struct Shrinker<'c> {
    code: &'c Code<'c>,
    best: Counterexample,
    left: u64,
}

impl Shrinker<'_> {
    fn shrink(&mut self, index: usize) {
        let value = self.best.inputs()[index].value;
        if value == Number::ZERO || self.improves(index, Number::ZERO) {
            return;
        }
        match value {
            Number::Float(value) => _ = self.improves(index, Number::Float(value.trunc())),
            Number::Int(value) => {
                // Doubling first, since most violations have a small instance; then bisection.
                let (mut fails, mut works) = (0, value.abs());
                while fails + 1 < works {
                    let magnitude = (2 * fails + 1).min((fails + works) / 2);
                    let improves = self.improves(index, Number::Int(value.signum() * magnitude));
                    *(if improves { &mut works } else { &mut fails }) = magnitude;
                }
            }
        }
    }

    fn allowance(&self) -> u64 {
        2 * self.best.steps() + SETUP_STEPS
    }

    fn can_afford_replay(&self) -> bool {
        self.allowance() <= self.left
    }

    /// Adopts this value for an input if the run still violates the property, without more inputs.
    fn improves(&mut self, index: usize, value: Number) -> bool {
        let mut inputs = self.best.lasso();
        let input: Option<&mut Input> = inputs.stem.iter_mut().chain(&mut inputs.cycle).nth(index);
        let Some(input) = input.filter(|_| self.can_afford_replay()) else { return false };
        *input = input.with_value(value);
        let allowance = self.allowance();
        self.left -= allowance;
        let replayed = replay_lasso(self.code, self.best.property(), &inputs, allowance).ok();
        let better = replayed.filter(|replayed| replayed.inputs().len() <= self.best.inputs().len());
        better.map(|better| self.best = better).is_some()
    }
}
