//! The few words that a term can be, where it is computed from choices among constants, as most addresses are.

use std::rc::Rc;

use super::{Bits, Circuit, Op, Sign};

const MOST_VALUES: usize = 64;
/// An operation is computed for at most so many combinations of its operands' values.
const MOST_COMBINATIONS: usize = 256;

/// Ascending.
pub type Values = Rc<[u64]>;

impl Circuit {
    /// Over-approximates the words that `term` can be. `None` if those are many, or not known.
    pub fn values(&mut self, term: Bits) -> Option<Values> {
        let Some(index) = term.index() else { return Some(term.value().into_iter().collect()) };
        if let Some(known) = self.values.get(&index) {
            return known.clone();
        }
        let (low, high) = self.range(term).bounds(Sign::Unsigned);
        let in_range = || (high - low < MOST_VALUES as i128).then(|| (low as u64..=high as u64).collect());
        let values = stacker::maybe_grow(64 << 10, 4 << 20, || self.computed_values(index)).or_else(in_range);
        self.values.insert(index, values.clone());
        values
    }

    fn computed_values(&mut self, index: usize) -> Option<Values> {
        let gate = self.gates()[index];
        let mut values = match (gate.op, gate.operands()) {
            _ if gate.width == 1 => return None,
            (Op::Variable | Op::Float(_), _) => return None,
            (Op::Ite, &[_, then, otherwise]) => [self.values(then)?, self.values(otherwise)?].concat(),
            (op, operands) => {
                let (first, last) = (self.values(operands[0])?, self.values(operands[operands.len() - 1])?);
                let seconds = if operands.len() == 1 { &[0][..] } else { &last };
                (first.len() * seconds.len() <= MOST_COMBINATIONS).then_some(())?;
                let pairs = first.iter().flat_map(|&a| seconds.iter().map(move |&b| [a, b, 0]));
                pairs.map(|pair| op.compute(gate.width, operands, pair)).collect()
            }
        };
        self.spend(1 + values.len() as u64 / 16);
        values.sort_unstable();
        values.dedup();
        (values.len() <= MOST_VALUES).then(|| values.into())
    }
}
