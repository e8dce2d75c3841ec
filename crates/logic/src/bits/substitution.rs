//! Copies terms from one circuit into another, with other terms for their variables.

use super::{Bits, Circuit, Op, Sample};

/// Each variable that is given no term gets a new variable. What constants make irrelevant is not copied.
pub struct Substitution<'c> {
    source: &'c Circuit,
    /// By gate of the source.
    copies: Vec<Option<Bits>>,
    /// The variables that were given no term, with their copies.
    free: Vec<(usize, Bits)>,
}

impl<'c> Substitution<'c> {
    pub fn new(source: &'c Circuit, given: impl IntoIterator<Item = (Bits, Bits)>) -> Self {
        let mut copies = vec![None; source.gates().len()];
        for (variable, term) in given {
            variable.index().inspect(|&index| copies[index] = Some(term));
        }
        Self { source, copies, free: Vec::new() }
    }

    pub fn apply(&mut self, target: &mut Circuit, term: Bits) -> Bits {
        let Some(index) = term.index() else { return term };
        if let Some(copy) = self.copies[index] {
            return copy;
        }
        target.spend(1);
        let copy = stacker::maybe_grow(64 << 10, 4 << 20, || self.copy(target, index));
        self.copies[index] = Some(copy);
        copy
    }

    fn copy(&mut self, target: &mut Circuit, index: usize) -> Bits {
        let gate = &self.source.gates()[index];
        let Some(&first) = gate.operands().first() else {
            self.free.push((index, target.variable(gate.width)));
            return self.free[self.free.len() - 1].1;
        };
        let mut operands = [self.apply(target, first); 3];
        match (gate.op, operands[0]) {
            (Op::Ite, Bits::TRUE) => return self.apply(target, gate.operands()[1]),
            (Op::Ite, Bits::FALSE) => return self.apply(target, gate.operands()[2]),
            (Op::And, Bits::FALSE) | (Op::Or, Bits::TRUE) => return operands[0],
            _ => {}
        }
        for (copy, &operand) in operands.iter_mut().zip(gate.operands()).skip(1) {
            *copy = self.apply(target, operand);
        }
        let operands = &operands[..gate.operands().len()];
        target.compare_arms(gate.op, operands).unwrap_or_else(|| target.apply(gate.op, gate.width, operands))
    }

    /// The source's free variables so far, by their indices, with their copies.
    pub fn free(&self) -> &[(usize, Bits)] {
        &self.free
    }

    /// The words that a sample of the target gives to the source's free variables, by their indices.
    pub fn free_values(&self, target: &Circuit, sample: &mut Sample) -> Vec<(usize, u64)> {
        self.free.iter().map(|&(index, copy)| (index, sample.value(target, copy).value().unwrap_or_default())).collect()
    }
}
