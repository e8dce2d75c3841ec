//! Exact rationals: machine words while the value fits, big integers beyond.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// A rational number in lowest terms. Division by zero panics.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

/// `Small` whenever both parts fit, so equal values have equal representations.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    /// The numerator, never `i64::MIN`, and the positive denominator.
    Small(i64, i64),
    Big(Box<BigRational>),
}

use Repr::{Big, Small};

impl Rational {
    pub const ZERO: Self = Self(Small(0, 1));
    pub const ONE: Self = Self(Small(1, 1));

    pub fn new(numerator: impl Into<Self>, denominator: impl Into<Self>) -> Self {
        numerator.into() / denominator.into()
    }

    fn from_wide(numerator: i128, denominator: i128) -> Self {
        let fits = |part: i128| part.unsigned_abs() <= i64::MAX as u128;
        if fits(numerator) && fits(denominator) {
            let (numerator, denominator) = (numerator as i64, denominator as i64);
            if denominator == 1 {
                return Self(Small(numerator, 1));
            }
            let divisor = numerator.gcd(&denominator) * denominator.signum();
            return Self(Small(numerator / divisor, denominator / divisor));
        }
        Self::from_big(BigRational::new(numerator.into(), denominator.into()))
    }

    fn from_big(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) if numerator != i64::MIN => Self(Small(numerator, denominator)),
            _ => Self(Big(Box::new(value))),
        }
    }

    fn to_big(&self) -> BigRational {
        match &self.0 {
            Small(numerator, denominator) => BigRational::new_raw((*numerator).into(), (*denominator).into()),
            Big(value) => (**value).clone(),
        }
    }

    pub fn numerator(&self) -> BigInt {
        self.to_big().into_raw().0
    }

    /// Always positive.
    pub fn denominator(&self) -> BigInt {
        self.to_big().into_raw().1
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1, 1))
    }

    pub fn is_positive(&self) -> bool {
        match &self.0 {
            Small(numerator, _) => *numerator > 0,
            Big(value) => value.is_positive(),
        }
    }

    pub fn is_negative(&self) -> bool {
        !self.is_zero() && !self.is_positive()
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, denominator) => *denominator == 1,
            Big(value) => value.is_integer(),
        }
    }

    pub fn to_integer(&self) -> Option<BigInt> {
        self.is_integer().then(|| self.numerator())
    }

    pub fn to_i64(&self) -> Option<i64> {
        self.to_integer()?.to_i64()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn recip(&self) -> Self {
        Self::ONE / self
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small(numerator, denominator) => numerator.div_euclid(*denominator).into(),
            Big(value) => Self::from_big(value.floor()),
        }
    }

    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    pub fn pow(&self, exponent: u32) -> Self {
        let (numerator, denominator) = self.to_big().into_raw();
        Self::from_big(BigRational::new_raw(numerator.pow(exponent), denominator.pow(exponent)))
    }

    /// The greatest non-negative rational of which both are integer multiples.
    pub fn gcd(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Small(a, 1), Small(c, 1)) => Self(Small(a.gcd(c), 1)),
            (Small(a, b), Small(c, d)) => Self::from_wide(a.gcd(c).into(), i128::from(b / b.gcd(d)) * i128::from(*d)),
            _ => Self::new(self.numerator().gcd(&other.numerator()), self.denominator().lcm(&other.denominator())),
        }
    }

    /// The greatest non-negative rational of which all `values` are integer multiples.
    pub fn content<'a>(values: impl IntoIterator<Item = &'a Self>) -> Self {
        values.into_iter().fold(Self::ZERO, |content, value| content.gcd(value))
    }

    fn sum(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => Self::from_wide(wide(*a, *d) + wide(*c, *b), wide(*b, *d)),
            _ if self.is_integer() && other.is_integer() => (self.numerator() + other.numerator()).into(),
            _ => Self::from_big(self.to_big() + other.to_big()),
        }
    }

    fn difference(&self, other: &Self) -> Self {
        self.sum(&-other)
    }

    fn product(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => Self::from_wide(wide(*a, *c), wide(*b, *d)),
            _ if self.is_integer() && other.is_integer() => (self.numerator() * other.numerator()).into(),
            _ => Self::from_big(self.to_big() * other.to_big()),
        }
    }

    fn quotient(&self, other: &Self) -> Self {
        assert!(!other.is_zero(), "division of a rational by zero");
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => Self::from_wide(wide(*a, *d), wide(*b, *c)),
            _ => Self::from_big(self.to_big() / other.to_big()),
        }
    }
}

fn wide(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

/// Implements a binary operator for every mix of values and references, from a method on two references.
macro_rules! operator {
    ($type:ty, $trait:ident, $name:ident, $method:ident) => {
        operator!($type, $trait, $name, $method, $type, $type);
        operator!($type, $trait, $name, $method, $type, &$type);
        operator!($type, $trait, $name, $method, &$type, $type);
        operator!($type, $trait, $name, $method, &$type, &$type);
    };
    ($type:ty, $trait:ident, $name:ident, $method:ident, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = $type;
            fn $name(self, other: $right) -> $type {
                <$type>::$method(&self, &other)
            }
        }
    };
}
pub(super) use operator;

operator!(Rational, Add, add, sum);
operator!(Rational, Sub, sub, difference);
operator!(Rational, Mul, mul, product);
operator!(Rational, Div, div, quotient);

impl AddAssign<&Rational> for Rational {
    fn add_assign(&mut self, other: &Self) {
        *self = Self::sum(self, other);
    }
}

impl SubAssign<&Rational> for Rational {
    fn sub_assign(&mut self, other: &Self) {
        *self = self.difference(other);
    }
}

impl MulAssign<&Rational> for Rational {
    fn mul_assign(&mut self, other: &Self) {
        *self = self.product(other);
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match &self.0 {
            Small(numerator, denominator) => Rational(Small(-numerator, *denominator)),
            Big(value) => Rational::from_big(-&**value),
        }
    }
}

impl Neg for Rational {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

impl Sum for Rational {
    fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
        values.fold(Self::ZERO, |total, value| total + value)
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => wide(*a, *d).cmp(&wide(*c, *b)),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

macro_rules! from_machine_integer {
    ($($type:ty),*) => {$(
        impl From<$type> for Rational {
            fn from(value: $type) -> Self {
                Self::from_wide(value as i128, 1)
            }
        }
    )*};
}
from_machine_integer!(i32, i64, i128, u32, u64, usize);

impl From<BigInt> for Rational {
    fn from(value: BigInt) -> Self {
        Self::from_big(BigRational::from_integer(value))
    }
}

impl From<&BigInt> for Rational {
    fn from(value: &BigInt) -> Self {
        value.to_i64().map_or_else(|| value.clone().into(), Self::from)
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.to_big().fmt(f)
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn agrees_with_big_rationals_across_the_word_boundary() {
        let parts = [0, 1, 2, 3, 6, 1 << 32, (1 << 63) - 1, 1 << 63, (1 << 63) + 1, 1_i128 << 100];
        let mut random = Random::new(1);
        let mut sample = || {
            let numerator = random.pick(&parts) * random.pick(&[1, -1]);
            let denominator = random.pick(&parts[1..]) * random.pick(&[1, -1]);
            (Rational::new(numerator, denominator), BigRational::new(numerator.into(), denominator.into()))
        };
        for _ in 0..3000 {
            let ((a, x), (b, y)) = (sample(), sample());
            assert_eq!(&a + &b, Rational::from_big(&x + &y));
            assert_eq!(&a - &b, Rational::from_big(&x - &y));
            assert_eq!(&a * &b, Rational::from_big(&x * &y));
            assert_eq!(a.cmp(&b), x.cmp(&y));
            assert_eq!((a.floor(), a.ceil()), (Rational::from_big(x.floor()), Rational::from_big(x.ceil())));
            if !b.is_zero() {
                assert_eq!(&a / &b, Rational::from_big(&x / &y));
                let (p, q) = (&a / a.gcd(&b), &b / a.gcd(&b));
                assert!(p.is_integer() && q.is_integer() && p.gcd(&q).is_one());
            }
        }
    }
}
