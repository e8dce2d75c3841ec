//! What each operation does to the form of an integer, and what it demands of the family.
//!
//! Every rule keeps only members in which the operation takes the same case as in the run at hand: it wraps by the
//! same amount, overflows or not alike, and compares alike. What is not linear fixes its operands.

use super::forms::{Forms, Interval};
use chora_program::interpreter::{Operand, Tag};
use chora_program::{BinaryOp, Comparison, IntType};

impl Forms {
    /// A result that is congruent to the exact one and lies within its type is the wrapped one.
    #[inline]
    pub fn within(&mut self, tag: Tag, ty: IntType, result: i128) -> Tag {
        let tag = self.current(tag);
        self.require(tag, Interval { low: ty.lowest() - result, high: ty.highest() - result });
        tag
    }

    /// `result` is `None` if the operation is undefined.
    pub fn derive(&mut self, op: BinaryOp, ty: IntType, operands: [Operand; 2], result: Option<i128>) -> Tag {
        let [left, right] = operands.map(|operand| Operand { tag: self.current(operand.tag), ..operand });
        let Some(result) = result else {
            self.keep_undefined(op, ty, left, right);
            return Tag::NONE;
        };
        let tag = match op {
            BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply => self.ring(op, left, right),
            _ => {
                self.fix(right.tag);
                self.by_constant(op, ty, left, right.value)
            }
        };
        self.within(tag, ty, result)
    }

    fn ring(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Tag {
        match op {
            BinaryOp::Add => self.sum(left.tag, 1, right.tag),
            BinaryOp::Subtract => self.sum(left.tag, -1, right.tag),
            _ if left.tag == Tag::NONE => self.sum(Tag::NONE, left.value, right.tag),
            _ => {
                self.fix(right.tag);
                self.sum(Tag::NONE, right.value, left.tag)
            }
        }
    }

    fn keep_undefined(&mut self, op: BinaryOp, ty: IntType, left: Operand, right: Operand) {
        let exact = match op {
            BinaryOp::Add => left.value + right.value,
            BinaryOp::Subtract => left.value - right.value,
            BinaryOp::Multiply if ty.bits <= 32 => left.value * right.value,
            _ => return [left.tag, right.tag].into_iter().for_each(|tag| self.fix(tag)),
        };
        let beyond = if exact > 0 { Interval::at_least(ty.highest() + 1) } else { Interval::at_most(ty.lowest() - 1) };
        let tag = self.ring(op, left, right);
        self.require(tag, beyond.shifted(-exact));
    }

    fn by_constant(&mut self, op: BinaryOp, ty: IntType, left: Operand, constant: i128) -> Tag {
        match op {
            BinaryOp::ShiftLeft => {
                if ty.signed {
                    self.require(left.tag, Interval::at_least(-left.value));
                }
                self.sum(Tag::NONE, 1 << constant, left.tag)
            }
            BinaryOp::ShiftRight => self.floor_divide(left, 1 << constant).0,
            BinaryOp::And if constant >= 0 && (constant + 1).count_ones() == 1 => {
                self.floor_divide(left, constant + 1).1
            }
            BinaryOp::Divide | BinaryOp::Remainder if constant != -1 => {
                // Truncation is the floor of the magnitude, as long as the sign stays.
                let sign = if left.value < 0 { -1 } else { 1 };
                let magnitude = Operand { value: left.value.abs(), tag: self.sum(Tag::NONE, sign, left.tag) };
                self.require(magnitude.tag, Interval::at_least(-magnitude.value));
                let (quotient, remainder) = self.floor_divide(magnitude, constant.abs());
                match op {
                    BinaryOp::Divide => self.sum(Tag::NONE, sign * constant.signum(), quotient),
                    _ => self.sum(Tag::NONE, sign, remainder),
                }
            }
            _ => {
                self.fix(left.tag);
                Tag::NONE
            }
        }
    }

    /// The forms of the quotient and the remainder. Either the divisor divides the form and the remainder is
    /// constant, or the family is cut down to one quotient.
    fn floor_divide(&mut self, dividend: Operand, divisor: i128) -> (Tag, Tag) {
        if let Some(quotient) = self.quotient(dividend.tag, divisor) {
            return (quotient, Tag::NONE);
        }
        let remainder = dividend.value.rem_euclid(divisor);
        self.require(dividend.tag, Interval { low: -remainder, high: divisor - 1 - remainder });
        (Tag::NONE, dividend.tag)
    }

    /// Unequal operands keep their order, since "unequal" is not convex.
    pub fn compare(&mut self, comparison: Comparison, [left, right]: [Operand; 2]) {
        let difference = left.value - right.value;
        let side = match comparison {
            Comparison::Equal | Comparison::NotEqual if difference == 0 => Interval::ZERO,
            Comparison::Less | Comparison::GreaterOrEqual if difference >= 0 => Interval::at_least(0),
            Comparison::Greater | Comparison::LessOrEqual if difference <= 0 => Interval::at_most(0),
            _ if difference < 0 => Interval::at_most(-1),
            _ => Interval::at_least(1),
        };
        let (left, right) = (self.current(left.tag), self.current(right.tag));
        let tag = self.sum(left, -1, right);
        self.require(tag, side.shifted(-difference));
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashMap;

    use super::*;
    use crate::random_operands::{COMPARISONS, OPERATORS, integer};
    use chora_algebra::Random;
    use chora_program::Scalar;
    use chora_program::interpreter::{Number, operators};

    /// Applies `rule` to operands that depend on one variable each, or are constant. Gives pairs of operands from
    /// the family that remains, each with the value of the form that the rule returned.
    fn members(
        random: &mut Random,
        ty: IntType,
        values: [i128; 2],
        rule: impl FnOnce(&mut Forms, [Operand; 2]) -> Tag,
    ) -> Vec<([i128; 2], i128)> {
        let (mut forms, mut ranges) = (Forms::default(), FxHashMap::default());
        let variables = values.map(|value| {
            let (symbol, slope) = (forms.new_symbol(), *random.pick(&[0, 1, 1, -1, 4]));
            ranges.insert(symbol, Interval { low: -(1 << 64), high: 1 << 64 });
            let tag = forms.sum(Tag::NONE, slope, forms.tag_of(symbol));
            (symbol, slope, Operand { value, tag: forms.within(tag, ty, value) })
        });
        let result = rule(&mut forms, variables.map(|variable| variable.2));
        forms.inscribe(&mut ranges);
        let member = |corner: usize| {
            let point = [0, 1].map(|index| {
                let Interval { low, high } = ranges[&variables[index].0];
                [low, high, (low + 2 * high) / 3][[corner % 3, corner / 3][index]]
            });
            let change = (0..2).map(|index| forms.coefficient(result, variables[index].0) * point[index]).sum();
            ([0, 1].map(|index| values[index] + variables[index].1 * point[index]), change)
        };
        (0..9).map(member).collect()
    }

    #[test]
    fn every_rule_agrees_with_the_interpreter_throughout_the_family() {
        let (mut random, mut moved) = (Random::new(1), 0);
        for round in 0..1200 {
            let ty = IntType { bits: 32 << (round % 2), signed: round % 4 < 2 };
            let values = [(); 2].map(|()| integer(&mut random, ty));
            for op in OPERATORS {
                let exact = |[a, b]: [i128; 2]| {
                    let result = operators::binary(op, Scalar::Int(ty), Number::Int(a), Number::Int(b));
                    result.map(|result| result.as_int().unwrap())
                };
                let rule = |forms: &mut Forms, operands| forms.derive(op, ty, operands, exact(values).ok());
                for (member, change) in members(&mut random, ty, values, rule) {
                    let expected = exact(values).map(|result| result + change);
                    assert_eq!(exact(member), expected, "{op:?} in {ty:?} on {values:?} and {member:?}");
                    moved += u32::from(change != 0);
                }
            }
            for comparison in COMPARISONS {
                let exact = |[a, b]: [i128; 2]| operators::compare(comparison, Number::Int(a), Number::Int(b));
                let rule = |forms: &mut Forms, operands| {
                    forms.compare(comparison, operands);
                    Tag::NONE
                };
                for (member, _) in members(&mut random, ty, values, rule) {
                    assert_eq!(exact(member), exact(values), "{comparison:?} on {values:?} and {member:?}");
                }
            }
        }
        assert!(moved > 10_000, "only {moved} results differed from the concrete one");
    }
}
