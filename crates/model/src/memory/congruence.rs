//! What is known of an offset in bytes without running the program.

use num_integer::Integer;

use chora_program::{BinaryOp, Expr, ExprKind};

/// `constant` plus any multiple of `stride`. With a stride, the constant is less than it and not negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Congruence {
    pub constant: i128,
    pub stride: i128,
}

impl Congruence {
    pub const ANY: Self = Self { constant: 0, stride: 1 };

    pub fn new(constant: i128, stride: i128) -> Self {
        // No object is that large, and sums of smaller numbers cannot overflow.
        if constant.abs().max(stride.abs()) >= 1 << 100 {
            return Self::ANY;
        }
        Self { constant: if stride == 0 { constant } else { constant.rem_euclid(stride) }, stride: stride.abs() }
    }

    /// Of an integer expression. Only a stride that is a power of two survives wrap-around.
    pub fn of(value: &Expr) -> Self {
        let twos = |operand: &Expr| Self::of(operand).divisor().trailing_zeros();
        let twos = match &value.kind {
            ExprKind::Int(constant) => return Self::new(*constant, 0),
            ExprKind::Convert(operand) if operand.ty.as_int().is_some() => twos(operand),
            ExprKind::Binary(BinaryOp::Multiply, left, right) => twos(left) + twos(right),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, left, right) => twos(left).min(twos(right)),
            _ => 0,
        };
        Self::new(0, 1 << twos.min(8))
    }

    /// The greatest number that divides all its values.
    pub fn divisor(self) -> i128 {
        self.constant.gcd(&self.stride)
    }

    pub fn join(self, other: Self) -> Self {
        Self::new(self.constant, self.stride.gcd(&other.stride).gcd(&(self.constant - other.constant)))
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new(self.constant + other.constant, self.stride.gcd(&other.stride))
    }

    pub fn times(self, factor: i128) -> Self {
        let products = self.constant.checked_mul(factor).zip(self.stride.checked_mul(factor));
        products.map_or(Self::ANY, |(constant, stride)| Self::new(constant, stride))
    }

    /// Whether one of its values lies from `lowest` to `highest`.
    fn reaches(self, lowest: i128, highest: i128) -> bool {
        let least =
            if self.stride == 0 { self.constant } else { lowest + (self.constant - lowest).rem_euclid(self.stride) };
        (lowest..=highest).contains(&least)
    }
}

/// Some bytes of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub start: Congruence,
    pub length: i128,
}

impl Span {
    pub const ALL: Self = Self { start: Congruence::ANY, length: 1 };

    /// From `start` on, for as many bytes as `length` says.
    pub fn of(start: Congruence, length: &Expr) -> Self {
        if let ExprKind::Int(length) = length.kind { Self { start, length } } else { Self::ALL }
    }

    fn distance_to(self, other: Self) -> Congruence {
        other.start.plus(self.start.times(-1))
    }

    pub fn may_overlap(self, other: Self) -> bool {
        self.distance_to(other).reaches(1 - other.length, self.length - 1)
    }

    /// Whether they may share some bytes but start at different ones.
    pub fn may_straddle(self, other: Self) -> bool {
        let distance = self.distance_to(other);
        distance.reaches(1 - other.length, -1) || distance.reaches(1, self.length - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(congruence: Congruence) -> impl Iterator<Item = i128> {
        (-6..=6).map(move |multiple| congruence.constant + multiple * congruence.stride)
    }

    #[test]
    fn operations_cover_all_values() {
        let all =
            Vec::from_iter((-5..=5).flat_map(|constant| [0, 1, 4, 6].map(|stride| Congruence::new(constant, stride))));
        for (left, right) in all.iter().flat_map(|left| all.iter().map(move |right| (*left, *right))) {
            let (first, second) = (Span { start: left, length: 2 }, Span { start: right, length: 4 });
            for (x, y) in values(left).flat_map(|x| values(right).map(move |y| (x, y))) {
                assert!(left.join(right).reaches(x, x) && left.join(right).reaches(y, y));
                assert!(left.plus(right).reaches(x + y, x + y) && left.times(-3).reaches(-3 * x, -3 * x));
                let overlaps = x < y + 4 && y < x + 2;
                assert!(!overlaps || first.may_overlap(second) && (x == y || first.may_straddle(second)));
            }
        }
    }
}
