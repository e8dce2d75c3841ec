//! The store of terms. Equal terms are one gate, and a gate comes after its operands.

use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::{mask, number};
use super::range::Range;
use super::values::Values;
use super::{Op, Sign};

/// A circuit with a limit on its work is also exhausted at this size, which takes some hundred megabytes.
const MOST_GATES: usize = 1_500_000;

/// A constant, or a gate of one [`Circuit`]. Gates sort before constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bits {
    is_constant: bool,
    /// The constant's word or the gate's index.
    content: u64,
    width: u32,
}

impl Bits {
    pub const FALSE: Self = Self::truth(false);
    pub const TRUE: Self = Self::truth(true);

    pub const fn truth(value: bool) -> Self {
        Self { is_constant: true, content: value as u64, width: 1 }
    }

    /// The word congruent to `value`.
    pub fn constant(width: u32, value: impl Into<i128>) -> Self {
        Self { is_constant: true, content: value.into() as u64 & mask(width), width }
    }

    /// The float of 32 or 64 bits that is nearest to `value`.
    pub fn float(width: u32, value: f64) -> Self {
        Self::constant(width, if width == 32 { (value as f32).to_bits().into() } else { value.to_bits() })
    }

    /// A constant as wide as this term.
    pub fn like(self, value: impl Into<i128>) -> Self {
        Self::constant(self.width, value)
    }

    pub fn width(self) -> u32 {
        self.width
    }

    pub fn value(self) -> Option<u64> {
        self.is_constant.then_some(self.content)
    }

    pub fn number(self, sign: Sign) -> Option<i128> {
        self.value().map(|word| number(word, self.width, sign))
    }

    /// The position of its gate.
    pub fn index(self) -> Option<usize> {
        (!self.is_constant).then_some(self.content as usize)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Gate {
    pub op: Op,
    pub width: u32,
    arity: u8,
    operands: [Bits; 3],
}

impl Gate {
    fn new(op: Op, width: u32, given: &[Bits]) -> Self {
        let mut operands = [Bits::FALSE; 3];
        operands[..given.len()].copy_from_slice(given);
        Self { op, width, arity: given.len() as u8, operands }
    }

    pub fn operands(&self) -> &[Bits] {
        &self.operands[..self.arity.into()]
    }

    /// Whether it multiplies or divides by a variable, or computes with floats.
    fn is_hard(&self) -> bool {
        match self.op {
            Op::Multiply | Op::ProductFits | Op::Divide(_) | Op::Remainder(_) => !self.operands[1].is_constant,
            op => matches!(op, Op::Float(_)),
        }
    }
}

/// What holds of a gate whatever the variables are.
struct Known {
    range: Range,
    trailing_zeros: u32,
    is_hard: bool,
}

#[derive(Default)]
pub struct Circuit {
    gates: Vec<Gate>,
    known: Vec<Known>,
    shared: FxHashMap<Gate, Bits>,
    /// What [`Self::values`] has found, by gate.
    pub(super) values: FxHashMap<usize, Option<Values>>,
    work: u64,
    work_limit: Option<u64>,
}

impl Circuit {
    /// A word that may be anything.
    pub fn variable(&mut self, width: u32) -> Bits {
        let known = Known { range: Range::full(width), trailing_zeros: 0, is_hard: false };
        self.push(Gate::new(Op::Variable, width, &[]), known)
    }

    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    pub fn gate(&self, term: Bits) -> Option<Gate> {
        term.index().map(|index| self.gates[index])
    }

    /// The gate at this position.
    pub fn term(&self, index: usize) -> Bits {
        Bits { is_constant: false, content: index as u64, width: self.gates[index].width }
    }

    /// A measure of the time spent: the gates asked for, shared or not, and whatever was added by [`Self::spend`].
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn spend(&mut self, work: u64) {
        self.work += work;
    }

    /// Allows `work` more units from now on. At first there is no limit.
    pub fn allow(&mut self, work: u64) {
        self.work_limit = Some(self.work + work);
    }

    pub fn is_exhausted(&self) -> bool {
        self.work_limit.is_some_and(|limit| self.work > limit || self.gates.len() > MOST_GATES)
    }

    pub fn range(&self, term: Bits) -> Range {
        term.index().map_or(Range::only(term.width, term.content), |index| self.known[index].range)
    }

    /// At least this many low bits are zero.
    pub(super) fn trailing_zeros(&self, term: Bits) -> u32 {
        term.index().map_or(term.content.trailing_zeros(), |index| self.known[index].trailing_zeros).min(term.width)
    }

    /// Whether it depends on non-linear or floating-point arithmetic, which solvers are slow at.
    pub fn is_hard(&self, term: Bits) -> bool {
        term.index().is_some_and(|index| self.known[index].is_hard)
    }

    /// The gates that `term` depends on, operands first, stopping at those that are `done`.
    pub fn cone(&self, term: Bits, done: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut reached = FxHashSet::default();
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            if let Some(index) = term.index().filter(|&index| !done(index) && reached.insert(index)) {
                pending.extend(self.gates[index].operands());
            }
        }
        let mut cone: Vec<_> = reached.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// The gate as it is given, unless its range holds one word only.
    pub(super) fn intern(&mut self, op: Op, width: u32, operands: &[Bits]) -> Bits {
        self.work += 1;
        let gate = Gate::new(op, width, operands);
        if let Some(&term) = self.shared.get(&gate) {
            return term;
        }
        let range = Range::of(op, width, &gate.operands.map(|operand| self.range(operand))[..operands.len()]);
        if let Some(word) = range.value() {
            return Bits::constant(width, word);
        }
        let [a, b, c] = gate.operands.map(|operand| self.trailing_zeros(operand));
        let trailing_zeros = match op {
            Op::Add | Op::Subtract | Op::Or | Op::Xor => a.min(b),
            Op::Multiply => a + b,
            Op::And => a.max(b),
            Op::Ite => b.min(c),
            Op::Extend(_) | Op::ShiftLeft | Op::Extract(0) => a,
            _ => 0,
        };
        let is_hard = gate.is_hard() || operands.iter().any(|&operand| self.is_hard(operand));
        let term = self.push(gate, Known { range, trailing_zeros, is_hard });
        self.shared.insert(gate, term);
        term
    }

    fn push(&mut self, gate: Gate, known: Known) -> Bits {
        self.gates.push(gate);
        self.known.push(known);
        Bits { is_constant: false, content: self.gates.len() as u64 - 1, width: gate.width }
    }
}
