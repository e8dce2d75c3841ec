//! Constructors of terms. Every rewrite is an identity of words.

use super::operation::mask;
use super::{Bits, Circuit, FloatOp, Op, Sign};

impl Circuit {
    /// The result of `op`, which is `width` bits wide.
    pub fn apply(&mut self, op: Op, width: u32, operands: &[Bits]) -> Bits {
        if operands.iter().all(|operand| operand.value().is_some()) {
            let values = [0, 1, 2].map(|at| operands.get(at).and_then(|operand| operand.value()).unwrap_or(0));
            return Bits::constant(width, op.compute(width, operands, values));
        }
        let folded = match *operands {
            [a, b] if op.is_commutative() && b < a => return self.apply(op, width, &[b, a]),
            [a] => self.fold_unary(op, width, a),
            [a, b] => self.fold_binary(op, a, b),
            [condition, then, otherwise] => self.fold_ite(condition, then, otherwise),
            _ => None,
        };
        folded.or_else(|| self.lift_choice(op, width, operands)).unwrap_or_else(|| self.intern(op, width, operands))
    }

    pub fn binary(&mut self, op: Op, a: Bits, b: Bits) -> Bits {
        let width = match op {
            Op::Equal | Op::Less(_) | Op::SumFits | Op::DifferenceFits | Op::ProductFits => 1,
            Op::Float(FloatOp::Equal | FloatOp::Less | FloatOp::LessOrEqual) => 1,
            Op::Concat => a.width() + b.width(),
            _ => a.width(),
        };
        self.apply(op, width, &[a, b])
    }

    pub fn not(&mut self, a: Bits) -> Bits {
        self.apply(Op::Not, a.width(), &[a])
    }

    pub fn and(&mut self, a: Bits, b: Bits) -> Bits {
        self.binary(Op::And, a, b)
    }

    pub fn or(&mut self, a: Bits, b: Bits) -> Bits {
        self.binary(Op::Or, a, b)
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = Bits>) -> Bits {
        conditions.into_iter().fold(Bits::FALSE, |any, condition| self.or(any, condition))
    }

    pub fn all(&mut self, conditions: impl IntoIterator<Item = Bits>) -> Bits {
        conditions.into_iter().fold(Bits::TRUE, |all, condition| self.and(all, condition))
    }

    pub fn add(&mut self, a: Bits, b: Bits) -> Bits {
        self.binary(Op::Add, a, b)
    }

    pub fn subtract(&mut self, a: Bits, b: Bits) -> Bits {
        self.binary(Op::Subtract, a, b)
    }

    pub fn equal(&mut self, a: Bits, b: Bits) -> Bits {
        self.binary(Op::Equal, a, b)
    }

    pub fn is_zero(&mut self, a: Bits) -> Bits {
        self.equal(a, a.like(0))
    }

    pub fn is_nonzero(&mut self, a: Bits) -> Bits {
        let zero = self.is_zero(a);
        self.not(zero)
    }

    pub fn less(&mut self, sign: Sign, a: Bits, b: Bits) -> Bits {
        self.binary(Op::Less(sign), a, b)
    }

    pub fn at_most(&mut self, sign: Sign, a: Bits, b: Bits) -> Bits {
        let greater = self.less(sign, b, a);
        self.not(greater)
    }

    /// Whether `low <= a <= high`, where the bounds need not be numbers that `a` can stand for.
    pub fn within(&mut self, sign: Sign, a: Bits, low: i128, high: i128) -> Bits {
        let (least, greatest) = super::operation::limits(a.width(), sign);
        let above = self.at_most(sign, a.like(low.clamp(least, greatest)), a);
        let below = self.at_most(sign, a, a.like(high.clamp(least, greatest)));
        self.all([Bits::truth(low <= greatest && least <= high), above, below])
    }

    pub fn ite(&mut self, condition: Bits, then: Bits, otherwise: Bits) -> Bits {
        if then == otherwise { then } else { self.apply(Op::Ite, then.width(), &[condition, then, otherwise]) }
    }

    pub fn extract(&mut self, a: Bits, low: u32, width: u32) -> Bits {
        if width == a.width() { a } else { self.apply(Op::Extract(low), width, &[a]) }
    }

    /// Drops high bits, or adds those that keep the number.
    pub fn resize(&mut self, sign: Sign, a: Bits, width: u32) -> Bits {
        if width <= a.width() { self.extract(a, 0, width) } else { self.apply(Op::Extend(sign), width, &[a]) }
    }

    /// The operands of a term made by `op`.
    pub(super) fn made_by<const N: usize>(&self, op: Op, term: Bits) -> Option<[Bits; N]> {
        self.gate(term).filter(|gate| gate.op == op)?.operands().try_into().ok()
    }

    pub(super) fn are_opposite(&self, a: Bits, b: Bits) -> bool {
        self.made_by(Op::Not, a) == Some([b]) || self.made_by(Op::Not, b) == Some([a])
    }

    /// Writes a term as `rest + constant`. Sums keep their constant outermost.
    pub(super) fn split_constant(&self, term: Bits) -> (Bits, u64) {
        match (term.value(), self.made_by(Op::Add, term)) {
            (Some(constant), _) => (term.like(0), constant),
            (_, Some([rest, last])) => last.value().map_or((term, 0), |constant| (rest, constant)),
            _ => (term, 0),
        }
    }

    /// `op(c ? j : k, l)` is `c ? op(j, l) : op(k, l)`, which for constants leaves no arithmetic.
    fn lift_choice(&mut self, op: Op, width: u32, operands: &[Bits]) -> Option<Bits> {
        let mut open = operands.iter().enumerate().filter(|(_, operand)| operand.value().is_none());
        let ((at, &choice), None) = (open.next()?, open.next()) else { return None };
        let [condition, then, otherwise] = self.made_by(Op::Ite, choice)?;
        then.value().and(otherwise.value())?;
        let [then, otherwise] = [then, otherwise].map(|constant| {
            let mut operands = operands.to_vec();
            operands[at] = constant;
            self.apply(op, width, &operands)
        });
        Some(self.ite(condition, then, otherwise))
    }

    fn fold_unary(&mut self, op: Op, width: u32, a: Bits) -> Option<Bits> {
        let gate = self.gate(a)?;
        Some(match (op, gate.op, gate.operands()) {
            (Op::Not, Op::Not, &[inner]) => inner,
            (Op::Extend(outer), Op::Extend(sign), &[inner]) if outer == sign || sign == Sign::Unsigned => {
                self.resize(sign, inner, width)
            }
            (Op::Extract(low), Op::Extract(base), &[inner]) => self.extract(inner, base + low, width),
            (Op::Extract(0), Op::Extend(sign), &[inner]) => self.resize(sign, inner, width),
            (Op::Extract(low), Op::Extend(_), &[inner]) | (Op::Extract(low), Op::Concat, &[_, inner])
                if low + width <= inner.width() =>
            {
                self.extract(inner, low, width)
            }
            (Op::Extract(low), Op::Concat, &[high, rest]) if low >= rest.width() => {
                self.extract(high, low - rest.width(), width)
            }
            _ => return None,
        })
    }

    fn fold_binary(&mut self, op: Op, a: Bits, b: Bits) -> Option<Bits> {
        use Op::*;
        let ones = mask(b.width());
        Some(match (op, b.value()) {
            (Or | Xor | Add | Subtract | ShiftLeft | ShiftRight(_), Some(0)) => a,
            (And | Multiply, Some(0)) => b,
            (Multiply | Divide(Sign::Unsigned), Some(1)) => a,
            (And, Some(word)) if word == ones => a,
            (Or, Some(word)) if word == ones => b,
            (Xor, Some(word)) if word == ones => self.not(a),
            (And | Or, _) if a == b => a,
            (Xor | Subtract, _) if a == b => a.like(0),
            (Less(_), _) if a == b => Bits::FALSE,
            (And, _) if self.are_opposite(a, b) => a.like(0),
            (Or, _) if self.are_opposite(a, b) => a.like(ones),
            (Divide(sign) | Remainder(sign), Some(word)) if word.is_power_of_two() => {
                if self.range(a).bounds(sign).0 < 0 || b.number(sign)? < 0 {
                    return None;
                } else if op == Divide(sign) {
                    self.binary(ShiftRight(Sign::Unsigned), a, a.like(word.ilog2()))
                } else {
                    self.and(a, a.like(word - 1))
                }
            }
            (Add | Subtract, _) => return self.fold_sum(op, a, b),
            (Multiply, Some(factor)) => {
                // (x + k)·f = x·f + k·f, so that neighbouring elements of an array differ by a constant.
                let (rest, constant) = Some(self.split_constant(a)).filter(|split| split.1 != 0)?;
                let scaled = self.binary(Multiply, rest, b);
                self.add(scaled, a.like(constant.wrapping_mul(factor)))
            }
            (Equal, _) => return self.fold_equal(a, b),
            (Concat, _) => return self.fold_concat(a, b),
            _ => return None,
        })
    }

    fn fold_sum(&mut self, op: Op, a: Bits, b: Bits) -> Option<Bits> {
        let ((x, j), (y, k)) = (self.split_constant(a), self.split_constant(b));
        if k != 0 && (j != 0 || op == Op::Subtract || b.value().is_none()) || j != 0 && a.value().is_none() {
            let rest = self.binary(op, x, y);
            return Some(self.add(rest, a.like(if op == Op::Add { j.wrapping_add(k) } else { j.wrapping_sub(k) })));
        }
        if op == Op::Subtract {
            let [first, second] = self.made_by(Op::Add, a)?;
            return [(first, second), (second, first)].into_iter().find(|pair| pair.0 == b).map(|pair| pair.1);
        }
        let undone =
            |term, by| self.made_by(Op::Subtract, term).filter(|[_, taken]| *taken == by).map(|[from, _]| from);
        undone(a, b).or_else(|| undone(b, a))
    }

    fn fold_equal(&mut self, a: Bits, b: Bits) -> Option<Bits> {
        let ((x, j), (y, k)) = (self.split_constant(a), self.split_constant(b));
        if x == y {
            return Some(Bits::truth(j == k));
        }
        let (word, gate) = (b.value()?, self.gate(a)?);
        Some(match (gate.op, gate.operands()) {
            _ if a.width() == 1 => {
                if word == 1 {
                    a
                } else {
                    self.not(a)
                }
            }
            _ if word.trailing_zeros() < self.trailing_zeros(a) => Bits::FALSE,
            _ if self.values(a).is_some_and(|values| values.binary_search(&word).is_err()) => Bits::FALSE,
            _ if j != 0 => self.equal(x, a.like(word.wrapping_sub(j))),
            (Op::Extend(sign), &[inner]) => {
                let narrow = inner.like(word);
                if narrow.number(sign) == b.number(sign) { self.equal(inner, narrow) } else { Bits::FALSE }
            }
            (Op::Subtract | Op::Xor, &[x, y]) if word == 0 => self.equal(x, y),
            _ => return None,
        })
    }

    /// Adjacent parts of one word make a larger part.
    fn fold_concat(&mut self, high: Bits, low: Bits) -> Option<Bits> {
        let part = |term| match self.gate(term) {
            Some(gate) => {
                if let Op::Extract(from) = gate.op {
                    Some((gate.operands()[0], from))
                } else {
                    None
                }
            }
            None => None,
        };
        let width = high.width() + low.width();
        if high.value() == Some(0) {
            return Some(self.resize(Sign::Unsigned, low, width));
        }
        let ((word, from), above) = (part(low)?, part(high)?);
        (above == (word, from + low.width())).then(|| self.extract(word, from, width))
    }

    fn fold_ite(&mut self, condition: Bits, then: Bits, otherwise: Bits) -> Option<Bits> {
        let arm =
            |term, side: usize| self.made_by::<3>(Op::Ite, term).filter(|ite| ite[0] == condition).map(|ite| ite[side]);
        let (inner_then, inner_otherwise) = (arm(then, 1), arm(otherwise, 2));
        Some(match (condition.value(), then, otherwise) {
            (Some(value), ..) => {
                if value == 1 {
                    then
                } else {
                    otherwise
                }
            }
            _ if then == otherwise => then,
            (_, Bits::TRUE, _) => self.or(condition, otherwise),
            (_, _, Bits::FALSE) => self.and(condition, then),
            (_, Bits::FALSE, _) | (_, _, Bits::TRUE) => {
                let opposite = self.not(condition);
                if then == Bits::FALSE { self.and(opposite, otherwise) } else { self.or(opposite, then) }
            }
            _ if inner_then.or(inner_otherwise).is_some() => {
                self.ite(condition, inner_then.unwrap_or(then), inner_otherwise.unwrap_or(otherwise))
            }
            _ => {
                if let Some([opposite]) = self.made_by(Op::Not, condition) {
                    return Some(self.ite(opposite, otherwise, then));
                }
                // x < y ? x : y is y < x ? y : x, so each minimum and maximum has one form.
                if let Some(test) = self.gate(condition)
                    && let (Op::Less(sign), &[x, y]) = (test.op, test.operands())
                    && y < x
                    && [(x, y), (y, x)].contains(&(then, otherwise))
                {
                    let swapped = self.less(sign, y, x);
                    return Some(self.ite(swapped, otherwise, then));
                }
                // A choice between truth values stays one when it is widened, as `a && b` is.
                let truth = |term: Bits| match term.value() {
                    Some(word) => (word <= 1).then_some(Bits::truth(word == 1)),
                    None => {
                        self.made_by(Op::Extend(Sign::Unsigned), term).map(|[bit]| bit).filter(|bit| bit.width() == 1)
                    }
                };
                let chosen = (truth(then)?, truth(otherwise)?);
                let chosen = self.ite(condition, chosen.0, chosen.1);
                self.resize(Sign::Unsigned, chosen, then.width())
            }
        })
    }
}
