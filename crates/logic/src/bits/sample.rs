//! A value for every variable, and so for every term.

use rustc_hash::FxHashMap;

use super::operation::mask;
use super::{Bits, Circuit, Op};

#[derive(Clone)]
pub struct Sample {
    chosen: FxHashMap<usize, u64>,
    /// Every other variable gets one of `count` consecutive numbers from `low`, by a hash of its index.
    low: i64,
    count: u64,
    /// The values of the first gates.
    values: Vec<u64>,
}

impl Sample {
    pub(super) fn spread(low: i64, count: u64) -> Self {
        Self { chosen: FxHashMap::default(), low, count, values: Vec::new() }
    }

    /// Gives the variables with these indices their words, and the others 0.
    pub fn of(chosen: impl IntoIterator<Item = (usize, u64)>) -> Self {
        Self { chosen: chosen.into_iter().collect(), ..Self::spread(0, 1) }
    }

    /// The constant that `term` evaluates to.
    pub fn value(&mut self, circuit: &Circuit, term: Bits) -> Bits {
        let Some(index) = term.index() else { return term };
        while self.values.len() <= index {
            let gate = &circuit.gates()[self.values.len()];
            let mut values = [0; 3];
            for (value, operand) in values.iter_mut().zip(gate.operands()) {
                *value = operand.index().map_or(operand.value().unwrap_or(0), |index| self.values[index]);
            }
            self.values.push(match gate.op {
                Op::Variable => self.variable(self.values.len()) & mask(gate.width),
                op => op.compute(gate.width, gate.operands(), values),
            });
        }
        term.like(self.values[index])
    }

    pub fn satisfies(&mut self, circuit: &Circuit, formula: Bits) -> bool {
        self.value(circuit, formula) == Bits::TRUE
    }

    fn variable(&self, index: usize) -> u64 {
        let hash = (index as u64 + self.count).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let scattered = (hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32;
        self.chosen.get(&index).copied().unwrap_or((scattered % self.count).wrapping_add_signed(self.low))
    }
}
