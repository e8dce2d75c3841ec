//! Integers without bounds, computed by operations of the IR that can neither overflow nor wrap.
//!
//! Each part of a number knows its range. While the ranges fit in 64 bits, as they do for sums and products of two
//! `int`s, a number is one plain expression. A larger one is split into digits of 32 bits.

use super::Analyser;
use crate::fold;
use chora_program::{BinaryOp, Comparison, Expr, ExprKind, IntType, Location, Scalar};

const DIGIT: IntType = IntType { bits: 32, signed: false };
pub const SIGNED: IntType = IntType { bits: 64, signed: true };
pub const UNSIGNED: IntType = IntType { bits: 64, signed: false };

/// An integer expression, and bounds on its value.
#[derive(Clone)]
pub struct Bounded {
    pub expr: Expr,
    pub lowest: i128,
    pub highest: i128,
}

/// The sum of `limbs[i] * 2^(32 i)`. There is at least one limb, and each may be of any size and sign.
#[derive(Clone)]
pub struct Wide(Vec<Bounded>);

/// The narrowest type for computing that holds all these values.
fn type_holding(values: &[i128]) -> Option<Scalar> {
    let mut types = [IntType::INT, SIGNED, UNSIGNED].into_iter();
    types.find(|ty| values.iter().all(|value| ty.contains(*value))).map(Scalar::Int)
}

impl Bounded {
    pub fn new(expr: Expr, lowest: i128, highest: i128) -> Self {
        let ty = expr.ty.as_int().unwrap_or(SIGNED);
        match expr.kind {
            ExprKind::Int(value) => Self { expr, lowest: value, highest: value },
            _ => Self { expr, lowest: lowest.max(ty.lowest()), highest: highest.min(ty.highest()) },
        }
    }

    pub fn of_type(expr: Expr) -> Self {
        Self::new(expr, i128::MIN, i128::MAX)
    }

    fn constant(value: i128, at: Location) -> Self {
        Self::of_type(fold::constant(value, Scalar::INT, at))
    }

    fn fits(&self, ty: IntType) -> bool {
        ty.contains(self.lowest) && ty.contains(self.highest)
    }

    /// Both expressions in a type that also holds `results`.
    fn in_one_type(&self, other: &Self, results: &[i128]) -> Option<[Expr; 2]> {
        let ty = type_holding(&[&[self.lowest, self.highest, other.lowest, other.highest], results].concat())?;
        Some([self, other].map(|side| fold::convert(side.expr.clone(), ty)))
    }

    /// A sum, difference, product or bit operation, if one type holds its operands and its result.
    fn apply(&self, op: BinaryOp, other: &Self) -> Option<Self> {
        let (a, b) = ([self.lowest, self.highest], [other.lowest, other.highest]);
        let results = match op {
            BinaryOp::Add => vec![a[0] + b[0], a[1] + b[1]],
            BinaryOp::Subtract => vec![a[0] - b[1], a[1] - b[0]],
            BinaryOp::Multiply => a.iter().flat_map(|a| b.map(|b| a.saturating_mul(b))).collect(),
            _ => {
                let magnitude = [a[1], b[1], !a[0], !b[0], 0].into_iter().max()?;
                let ones = (magnitude as u128 + 1).next_power_of_two() as i128 - 1;
                vec![if a[0] < 0 || b[0] < 0 { !ones } else { 0 }, ones]
            }
        };
        let [left, right] = self.in_one_type(other, &results)?;
        Some(Self::new(fold::binary(op, left, right, self.expr.at), *results.iter().min()?, *results.iter().max()?))
    }

    /// `self = low + high * 2^32`, with `0 <= low < 2^32`.
    fn split(&self) -> [Self; 2] {
        let at = self.expr.at;
        if self.fits(DIGIT) {
            return [self.clone(), Self::constant(0, at)];
        }
        let whole = fold::convert(self.expr.clone(), Scalar::Int(if self.fits(SIGNED) { SIGNED } else { UNSIGNED }));
        let high = fold::binary(BinaryOp::ShiftRight, whole.clone(), fold::constant(32, Scalar::INT, at), at);
        [
            Self::of_type(fold::convert(whole, Scalar::Int(DIGIT))),
            Self::new(high, self.lowest >> 32, self.highest >> 32),
        ]
    }

    /// For operands that are sums of a few digits.
    fn plus(&self, other: &Self) -> Self {
        self.apply(BinaryOp::Add, other).expect("64 bits hold a sum of digits")
    }
}

impl From<Bounded> for Wide {
    fn from(limb: Bounded) -> Self {
        Self(vec![limb])
    }
}

impl Wide {
    pub fn constant(value: i128, at: Location) -> Self {
        Bounded::constant(value, at).into()
    }

    pub fn as_plain(&self) -> Option<&Bounded> {
        if let [only] = &self.0[..] { Some(only) } else { None }
    }

    pub fn at(&self) -> Location {
        self.0[0].expr.at
    }

    /// Bounds on the value, exact unless they are beyond 127 bits.
    pub fn range(&self) -> [i128; 2] {
        let shifted_sum = |high: i128, low: i128| high.saturating_mul(1 << 32).saturating_add(low);
        let limbs = self.0.iter().rev();
        limbs.fold([0, 0], |[lowest, highest], limb| {
            [shifted_sum(lowest, limb.lowest), shifted_sum(highest, limb.highest)]
        })
    }

    /// The value modulo 2^64, converted to `ty`.
    pub fn wrapped(&self, ty: Scalar) -> Expr {
        let (word, at) = (Scalar::Int(UNSIGNED), self.at());
        let [low, high, ..] = &self.0[..] else { return fold::convert(self.0[0].expr.clone(), ty) };
        let [low, high] = [low, high].map(|limb| fold::convert(limb.expr.clone(), word));
        let high = fold::binary(BinaryOp::Multiply, high, fold::constant(1 << 32, word, at), at);
        fold::convert(fold::binary(BinaryOp::Add, low, high, at), ty)
    }

    /// Combines the limbs in pairs, where every pair allows it.
    fn zip(&self, other: &Self, combine: impl Fn(&Bounded, &Bounded) -> Option<Bounded>) -> Option<Self> {
        let zero = Bounded::constant(0, self.at());
        let pair = |index| combine(self.0.get(index).unwrap_or(&zero), other.0.get(index).unwrap_or(&zero));
        (0..self.0.len().max(other.0.len())).map(pair).collect::<Option<_>>().map(Self)
    }

    /// A constant that fits in 64 bits becomes one limb again.
    fn simplified(self) -> Self {
        match (self.range(), type_holding(&self.range())) {
            ([lowest, highest], Some(ty)) if lowest == highest && self.0.len() > 1 => {
                Bounded::of_type(fold::constant(lowest, ty, self.at())).into()
            }
            _ => self,
        }
    }
}

impl Analyser {
    /// The same number in at least `length` digits: the last may be negative, and the others lie in 0..2^32.
    fn digits(&mut self, number: &Wide, length: usize) -> Wide {
        let zero = Bounded::constant(0, number.at());
        let (mut digits, mut carry) = (Vec::new(), zero.clone());
        while digits.len() < number.0.len().max(length - 1) || !(carry.fits(IntType::INT) || carry.fits(DIGIT)) {
            let [low, high] = number.0.get(digits.len()).unwrap_or(&zero).split();
            let [digit, excess] = low.plus(&carry).split();
            digits.push(self.remembered(digit));
            carry = self.remembered(high.plus(&excess));
        }
        if digits.len() < length || carry.expr.kind != ExprKind::Int(0) {
            digits.push(carry);
        }
        Wide(digits)
    }

    /// Combines two numbers limb by limb, or else digit by digit.
    fn pairwise(&mut self, a: &Wide, b: &Wide, combine: impl Fn(&Bounded, &Bounded) -> Option<Bounded>) -> Wide {
        let combined = a.zip(b, &combine).or_else(|| self.digits(a, 1).zip(&self.digits(b, 1), &combine));
        combined.expect("64 bits hold what two digits give").simplified()
    }

    /// `op` is neither a division nor a shift. Bit operations see a negative number in two's complement.
    pub(super) fn wide_operation(&mut self, op: BinaryOp, a: &Wide, b: &Wide) -> Wide {
        if let Some(plain) = a.as_plain().zip(b.as_plain()).and_then(|(a, b)| a.apply(op, b)) {
            return plain.into();
        }
        let apply = |a: &Bounded, b: &Bounded| a.apply(op, b);
        match op {
            BinaryOp::Add | BinaryOp::Subtract => self.pairwise(a, b, apply),
            BinaryOp::Multiply => {
                let (a, b) = (self.digits(a, 1), self.digits(b, 1));
                let mut columns = vec![Bounded::constant(0, a.at()); a.0.len() + b.0.len()];
                for (i, a) in a.0.iter().enumerate() {
                    for (j, b) in b.0.iter().enumerate() {
                        let product = apply(a, b).expect("64 bits hold a product of two digits");
                        for (column, part) in columns[i + j..].iter_mut().zip(product.split()) {
                            *column = part.plus(column);
                        }
                    }
                }
                Wide(columns).simplified()
            }
            _ => {
                let length = a.0.len().max(b.0.len()) + 3;
                let (a, b) = (self.digits(a, length), self.digits(b, length));
                self.pairwise(&a, &b, apply)
            }
        }
    }

    pub(super) fn wide_choice(&mut self, condition: &Expr, then: &Wide, otherwise: &Wide) -> Wide {
        self.pairwise(then, otherwise, |a, b| {
            let [then, otherwise] = a.in_one_type(b, &[])?;
            let chosen = fold::conditional(condition.clone(), then, otherwise, condition.at);
            Some(Bounded::new(chosen, a.lowest.min(b.lowest), a.highest.max(b.highest)))
        })
    }

    pub(super) fn wide_comparison(&mut self, comparison: Comparison, a: &Wide, b: &Wide) -> Expr {
        let at = a.at();
        if let Some([a, b]) = a.as_plain().zip(b.as_plain()).and_then(|(a, b)| a.in_one_type(b, &[])) {
            return fold::compare(comparison, a, b, at);
        }
        // The first digit from the top that is not 0 has the sign of the difference.
        let difference = self.wide_operation(BinaryOp::Subtract, a, b);
        let zero = fold::constant(0, Scalar::Int(SIGNED), at);
        let test = |digit: Expr| fold::compare(comparison, digit, zero.clone(), at);
        let digits = self.digits(&difference, 1).0.into_iter().map(|digit| fold::convert(digit.expr, zero.ty));
        digits.fold(test(zero.clone()), |lower, digit| {
            fold::conditional(fold::truth(digit.clone()), test(digit), lower, at)
        })
    }

    /// Keeps a digit or a carry in a variable, so that using it twice does not double the expression.
    fn remembered(&mut self, limb: Bounded) -> Bounded {
        let ty = [IntType::INT, DIGIT].into_iter().find(|ty| limb.fits(*ty)).unwrap_or(SIGNED);
        Bounded::new(self.guarded_copy(fold::convert(limb.expr, Scalar::Int(ty))), limb.lowest, limb.highest)
    }
}
