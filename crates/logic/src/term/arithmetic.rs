//! Constructors of integer terms. Each returns a term with exactly the value asked for.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Euclid, One, Signed, ToPrimitive, Zero};

use super::{Kind, Operator, Sort, Term};
use chora_algebra::Polynomial;

/// Powers with more bits than this stay symbolic.
const POWER_BITS_LIMIT: u64 = 1 << 14;
/// Reductions are not looked for in terms larger than this.
const CONGRUENCE_SIZE_LIMIT: u32 = 2_000;
/// A product of a higher degree is not multiplied out.
const DEGREE_LIMIT: u32 = 16;

impl Operator {
    /// The result on numbers; `None` for a power too large to write down.
    pub fn apply(self, left: &BigInt, right: &BigInt) -> Option<BigInt> {
        Some(match self {
            Self::Div | Self::Quot if right.is_zero() => BigInt::zero(),
            Self::Mod | Self::Rem if right.is_zero() => left.clone(),
            Self::Div => left.div_euclid(right),
            Self::Mod => left.rem_euclid(right),
            Self::Quot => left / right,
            Self::Rem => left % right,
            Self::Pow if !right.is_positive() => BigInt::one(),
            Self::Pow if left.bits() <= 1 => left.pow(if right.is_even() { 2 } else { 1 }),
            Self::Pow => left.pow(right.to_u32().filter(|n| u64::from(*n) * left.bits() <= POWER_BITS_LIMIT)?),
            Self::Log if *left < BigInt::from(2) => BigInt::zero(),
            Self::Log => {
                let powers = std::iter::successors(Some(left.clone()), |power| Some(power * left));
                powers.take_while(|power| power <= right).count().into()
            }
            Self::BitAnd => left & right,
        })
    }
}

impl Term {
    pub fn int(value: impl Into<BigInt>) -> Self {
        Self::new(Kind::Int(value.into()))
    }

    /// `constant + Σ coefficient * term`.
    pub fn linear(mut constant: BigInt, terms: impl IntoIterator<Item = (Term, BigInt)>) -> Self {
        let mut collected = BTreeMap::<Term, BigInt>::new();
        for (term, factor) in terms {
            let term = if term.sort() == Sort::Int { term } else { term.as_integer() };
            match term.kind() {
                Kind::Int(value) => constant += value * factor,
                Kind::Sum(offset, parts) => {
                    constant += offset * &factor;
                    for (part, coefficient) in parts {
                        *collected.entry(part.clone()).or_default() += coefficient * &factor;
                    }
                }
                _ => *collected.entry(term).or_default() += factor,
            }
        }
        let parts: Vec<_> = collected.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        match parts.as_slice() {
            [] => Self::int(constant),
            [(only, coefficient)] if coefficient.is_one() && constant.is_zero() => only.clone(),
            _ => Self::new(Kind::Sum(constant, parts)),
        }
    }

    /// The inverse of [`Term::linear`], for any integer term.
    pub fn linear_parts(&self) -> (BigInt, Vec<(Term, BigInt)>) {
        match self.kind() {
            Kind::Int(value) => (value.clone(), vec![]),
            Kind::Sum(constant, parts) => (constant.clone(), parts.clone()),
            _ => (BigInt::zero(), vec![(self.clone(), BigInt::one())]),
        }
    }

    pub fn sum(terms: impl IntoIterator<Item = Term>) -> Self {
        Self::linear(BigInt::zero(), terms.into_iter().map(|term| (term, BigInt::one())))
    }

    pub fn scaled(&self, factor: impl Into<BigInt>) -> Self {
        Self::linear(BigInt::zero(), [(self.clone(), factor.into())])
    }

    pub fn plus(&self, constant: impl Into<BigInt>) -> Self {
        Self::linear(constant.into(), [(self.clone(), BigInt::one())])
    }

    pub fn product(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut coefficient = BigInt::one();
        let mut factors = Vec::new();
        let mut pending: Vec<_> = terms.into_iter().collect();
        while let Some(term) = pending.pop() {
            match term.kind() {
                _ if term.sort() != Sort::Int => pending.push(term.as_integer()),
                Kind::Int(value) => coefficient *= value,
                Kind::Product(inner) => pending.extend(inner.iter().cloned()),
                Kind::Sum(constant, parts) if constant.is_zero() && parts.len() == 1 => {
                    coefficient *= &parts[0].1;
                    pending.push(parts[0].0.clone());
                }
                _ => factors.push(term),
            }
        }
        factors.sort();
        match factors.as_slice() {
            [] => Self::int(coefficient),
            [only] => only.scaled(coefficient),
            _ => Self::new(Kind::Product(factors)).scaled(coefficient),
        }
    }

    pub fn binary(operator: Operator, left: &Term, right: &Term) -> Self {
        let (left, right) = (&left.as_integer(), &right.as_integer());
        if let (Some(left), Some(right)) = (left.as_int(), right.as_int())
            && let Some(value) = operator.apply(left, right)
        {
            return Self::int(value);
        }
        let simplified = match (operator, left.as_int(), right.as_int()) {
            // Division by a constant counts as linear, and a linear solver would leave that by 0 arbitrary.
            (Operator::Div | Operator::Quot, _, Some(divisor)) if divisor.is_zero() => Some(Self::int(0)),
            (Operator::Mod | Operator::Rem, _, Some(divisor)) if divisor.is_zero() => Some(left.clone()),
            (Operator::Div | Operator::Quot, _, Some(divisor)) => left.divided_exactly(divisor),
            (Operator::Rem, _, Some(divisor)) => left.divided_exactly(divisor).map(|_| Self::int(0)),
            (Operator::Mod, _, Some(modulus)) if modulus.is_positive() => Some(left.reduced(modulus)),
            (Operator::Mod | Operator::Rem, ..) if left == right => Some(Self::int(0)),
            (Operator::Pow, _, Some(exponent)) if exponent.is_negative() => Some(Self::int(1)),
            (Operator::Pow, _, Some(exponent)) => {
                exponent.to_usize().filter(|n| *n <= 8).map(|n| Self::product(vec![left.clone(); n]))
            }
            (Operator::Pow, Some(base), _) if base.is_one() => Some(left.clone()),
            (Operator::BitAnd, _, Some(mask)) => Some(left.masked(mask)),
            (Operator::BitAnd, Some(mask), _) => Some(right.masked(mask)),
            (Operator::BitAnd, ..) if left == right => Some(left.clone()),
            (Operator::BitAnd, ..) if left > right => Some(Self::binary(operator, right, left)),
            _ => None,
        };
        simplified.unwrap_or_else(|| Self::new(Kind::Binary(operator, left.clone(), right.clone())))
    }

    pub fn div(&self, divisor: &Term) -> Self {
        Self::binary(Operator::Div, self, divisor)
    }

    pub fn modulo(&self, modulus: &Term) -> Self {
        Self::binary(Operator::Mod, self, modulus)
    }

    pub fn pow(&self, exponent: &Term) -> Self {
        Self::binary(Operator::Pow, self, exponent)
    }

    pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Self {
        let (condition, then, otherwise) = (condition.as_formula(), then.as_value(), otherwise.as_value());
        assert_eq!(then.sort(), otherwise.sort(), "the arms of a choice have one sort");
        match condition.kind() {
            Kind::Bool(true) => then,
            Kind::Bool(false) => otherwise,
            _ if then == otherwise => then,
            _ => Self::new(Kind::Ite(condition, then, otherwise)),
        }
    }

    pub fn maximum(&self, other: &Term) -> Self {
        Self::ite(&other.at_most(self), self, other)
    }

    pub fn minimum(&self, other: &Term) -> Self {
        Self::ite(&self.at_most(other), self, other)
    }

    pub fn abs(&self) -> Self {
        self.maximum(&-self)
    }

    /// For the reduction of a value to the width of a machine type: the value and the modulus.
    pub fn as_wrap(&self) -> Option<(&Term, &Term)> {
        let Kind::Binary(Operator::Mod, operand, modulus) = self.kind() else { return None };
        let is_width = |value: &BigInt| [8, 16, 32, 64].iter().any(|bits| *value == BigInt::one() << bits);
        modulus.as_int().is_some_and(is_width).then_some((operand, modulus))
    }

    /// The term as it would be if nothing ever wrapped around. It is good for guesses, and implies nothing of this one.
    pub fn without_wrapping(&self) -> Self {
        self.rewrite(|part| part.as_wrap().map_or(part.clone(), |(value, _)| value.clone()))
    }

    /// A constant, sum or product as a polynomial, given those of its operands. `None` for any other term, and
    /// for a product that would have more than `most_terms` terms: the caller makes those variables.
    pub(crate) fn multiplied_out(
        &self,
        most_terms: usize,
        mut polynomial_of: impl FnMut(&Term) -> Polynomial,
    ) -> Option<Polynomial> {
        match self.kind() {
            Kind::Int(value) => Some(Polynomial::constant(value)),
            Kind::Sum(constant, parts) => {
                let multiples = parts.iter().map(|(part, factor)| polynomial_of(part).scale(&factor.into()));
                Some(multiples.chain([Polynomial::constant(constant)]).sum())
            }
            Kind::Product(factors) => factors.iter().try_fold(Polynomial::constant(1), |product, factor| {
                let factor = polynomial_of(factor);
                let is_small = product.terms().len() * factor.terms().len() <= most_terms;
                (is_small && product.degree() + factor.degree() <= DEGREE_LIMIT).then(|| product * factor)
            }),
            _ => None,
        }
    }

    /// `divisor` must not be 0.
    fn divided_exactly(&self, divisor: &BigInt) -> Option<Self> {
        let (constant, parts) = self.linear_parts();
        let divides = |value: &BigInt| value.is_multiple_of(divisor);
        (divides(&constant) && parts.iter().all(|(_, coefficient)| divides(coefficient)))
            .then(|| Self::linear(constant / divisor, parts.into_iter().map(|(term, c)| (term, c / divisor))))
    }

    fn reduced(&self, modulus: &BigInt) -> Self {
        let congruent = if self.size() <= CONGRUENCE_SIZE_LIMIT { self.congruent(modulus) } else { self.clone() };
        match congruent.as_int() {
            Some(value) => Self::int(value.mod_floor(modulus)),
            None => Self::new(Kind::Binary(Operator::Mod, congruent, Self::int(modulus.clone()))),
        }
    }

    /// A simpler term with the same remainder: `a mod km ≡ a (mod m)`, under sums and products too.
    fn congruent(&self, modulus: &BigInt) -> Self {
        let nearest_zero = |value: &BigInt| {
            let rest = value.mod_floor(modulus);
            if &rest * 2 > *modulus { rest - modulus } else { rest }
        };
        match self.kind() {
            Kind::Binary(Operator::Mod | Operator::Rem, inner, by)
                if by.as_int().is_some_and(|by| by.is_multiple_of(modulus)) =>
            {
                inner.congruent(modulus)
            }
            Kind::Product(factors) => Self::product(factors.iter().map(|factor| factor.congruent(modulus))),
            Kind::Sum(constant, parts) => {
                let parts = parts.iter().map(|(part, coefficient)| (part.congruent(modulus), coefficient.clone()));
                let (constant, parts) = Self::linear(constant.clone(), parts).linear_parts();
                Self::linear(nearest_zero(&constant), parts.into_iter().map(|(part, c)| (part, nearest_zero(&c))))
            }
            _ if modulus.is_one() => Self::int(0),
            _ => self.clone(),
        }
    }

    /// `self & mask`: the bits from `i` up to `j` are `self mod 2^j - self mod 2^i`.
    fn masked(&self, mask: &BigInt) -> Self {
        if mask.is_negative() {
            return self - &self.masked(&!mask);
        }
        let edges = (1..=mask.bits()).filter(|bit| mask.bit(*bit) != mask.bit(bit - 1));
        let parts = edges.map(|bit| {
            let sign = if mask.bit(bit) { -1 } else { 1 };
            (self.reduced(&(BigInt::one() << bit)), BigInt::from(sign))
        });
        Self::linear(BigInt::zero(), parts)
    }
}

macro_rules! implement_operator {
    ($trait:ident, $method:ident, |$left:ident, $right:ident| $body:expr) => {
        impl $trait<&Term> for &Term {
            type Output = Term;

            fn $method(self, $right: &Term) -> Term {
                let $left = self;
                $body
            }
        }

        impl $trait for Term {
            type Output = Term;

            fn $method(self, right: Term) -> Term {
                (&self).$method(&right)
            }
        }
    };
}

implement_operator!(Add, add, |left, right| Term::sum([left.clone(), right.clone()]));
implement_operator!(Sub, sub, |left, right| Term::sum([left.clone(), -right]));
implement_operator!(Mul, mul, |left, right| Term::product([left.clone(), right.clone()]));

impl Neg for &Term {
    type Output = Term;

    fn neg(self) -> Term {
        self.scaled(-1)
    }
}
