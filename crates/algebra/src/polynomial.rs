//! Multivariate polynomials with rational coefficients over numbered variables.

use std::collections::BTreeSet;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use super::Rational;
use super::rational::operator;

/// A product of variables. Monomials are ordered by degree, then lexicographically with higher-numbered
/// variables greater.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Monomial {
    degree: u32,
    /// Variables, highest first, with their positive exponents.
    powers: Vec<(usize, u32)>,
}

impl Monomial {
    pub const ONE: Self = Self { degree: 0, powers: Vec::new() };

    pub fn variable(variable: usize) -> Self {
        Self { degree: 1, powers: vec![(variable, 1)] }
    }

    /// The variables, highest first, with their exponents.
    pub fn powers(&self) -> &[(usize, u32)] {
        &self.powers
    }

    pub fn degree(&self) -> u32 {
        self.degree
    }

    pub fn exponent(&self, variable: usize) -> u32 {
        self.powers.iter().find(|(other, _)| *other == variable).map_or(0, |(_, exponent)| *exponent)
    }

    pub fn as_variable(&self) -> Option<usize> {
        match self.powers[..] {
            [(variable, 1)] => Some(variable),
            _ => None,
        }
    }

    /// The exact quotient, if `divisor` divides this monomial.
    pub fn divide(&self, divisor: &Self) -> Option<Self> {
        let divides = divisor.powers.iter().all(|&(variable, exponent)| self.exponent(variable) >= exponent);
        divides.then(|| self.merge(divisor, |a, b| a - b))
    }

    pub fn lcm(&self, other: &Self) -> Self {
        self.merge(other, u32::max)
    }

    fn merge(&self, other: &Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        let mut powers: Vec<_> = self.powers.iter().map(|&(v, e)| (v, combine(e, other.exponent(v)))).collect();
        powers.extend(other.powers.iter().filter(|(v, _)| self.exponent(*v) == 0).map(|&(v, e)| (v, combine(0, e))));
        powers.retain(|(_, exponent)| *exponent > 0);
        powers.sort_unstable_by(|a, b| b.cmp(a));
        Self { degree: powers.iter().map(|(_, exponent)| exponent).sum(), powers }
    }
}

impl Mul for &Monomial {
    type Output = Monomial;
    fn mul(self, other: &Monomial) -> Monomial {
        match (self.degree, other.degree) {
            (0, _) => other.clone(),
            (_, 0) => self.clone(),
            _ => self.merge(other, |a, b| a + b),
        }
    }
}

impl fmt::Debug for Monomial {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.powers.iter().try_for_each(|(variable, exponent)| match exponent {
            1 => write!(f, "·x{variable}"),
            _ => write!(f, "·x{variable}^{exponent}"),
        })
    }
}

/// A sum of monomials with non-zero coefficients.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Polynomial {
    /// Sorted by monomial.
    terms: Vec<(Monomial, Rational)>,
}

impl Polynomial {
    pub const ZERO: Self = Self { terms: Vec::new() };

    pub fn constant(value: impl Into<Rational>) -> Self {
        Self::term(Monomial::ONE, value.into())
    }

    pub fn variable(variable: usize) -> Self {
        Self::term(Monomial::variable(variable), Rational::ONE)
    }

    pub fn term(monomial: Monomial, coefficient: Rational) -> Self {
        if coefficient.is_zero() { Self::ZERO } else { Self { terms: vec![(monomial, coefficient)] } }
    }

    /// The terms, least monomial first.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + ExactSizeIterator {
        self.terms.iter().map(|(monomial, coefficient)| (monomial, coefficient))
    }

    /// The term with the greatest monomial.
    pub fn leading(&self) -> Option<(&Monomial, &Rational)> {
        self.terms().next_back()
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The total degree; 0 for the zero polynomial.
    pub fn degree(&self) -> u32 {
        self.leading().map_or(0, |(monomial, _)| monomial.degree())
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Rational {
        self.position(monomial).map_or(Rational::ZERO, |index| self.terms[index].1.clone())
    }

    pub fn as_constant(&self) -> Option<Rational> {
        (self.degree() == 0).then(|| self.coefficient(&Monomial::ONE))
    }

    pub fn variables(&self) -> BTreeSet<usize> {
        self.terms.iter().flat_map(|(monomial, _)| monomial.powers.iter().map(|(variable, _)| *variable)).collect()
    }

    pub fn scale(&self, factor: &Rational) -> Self {
        let terms = self.terms.iter().map(|(monomial, coefficient)| (monomial.clone(), coefficient * factor));
        if factor.is_zero() { Self::ZERO } else { Self { terms: terms.collect() } }
    }

    /// The positive multiple whose coefficients are coprime integers.
    pub fn primitive(&self) -> Self {
        if self.is_zero() { Self::ZERO } else { self.scale(&self.content().recip()) }
    }

    /// The greatest rational of which all coefficients are integer multiples.
    pub fn content(&self) -> Rational {
        Rational::content(self.terms.iter().map(|(_, coefficient)| coefficient))
    }

    pub fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::constant(1), |power, _| power * self)
    }

    /// Replaces every variable at once.
    pub fn substitute(&self, value: impl Fn(usize) -> Self) -> Self {
        self.terms()
            .map(|(monomial, coefficient)| {
                let powers = monomial.powers.iter().map(|&(variable, exponent)| value(variable).pow(exponent));
                powers.fold(Self::constant(coefficient.clone()), |product, power| product * power)
            })
            .sum()
    }

    pub fn evaluate(&self, value: impl Fn(usize) -> Rational) -> Rational {
        self.terms()
            .map(|(monomial, coefficient)| {
                let powers = monomial.powers.iter().map(|&(variable, exponent)| value(variable).pow(exponent));
                powers.fold(coefficient.clone(), |product, power| product * power)
            })
            .sum()
    }

    /// Adds `coefficient · monomial · other`.
    pub(super) fn add_multiple(&mut self, coefficient: &Rational, monomial: &Monomial, other: &Self) {
        other.terms().for_each(|(m, c)| self.add_term(m * monomial, &(c * coefficient)));
    }

    pub(super) fn add_term(&mut self, monomial: Monomial, coefficient: &Rational) {
        match self.position(&monomial) {
            Ok(index) => {
                self.terms[index].1 += coefficient;
                if self.terms[index].1.is_zero() {
                    self.terms.remove(index);
                }
            }
            Err(_) if coefficient.is_zero() => {}
            Err(index) => self.terms.insert(index, (monomial, coefficient.clone())),
        }
    }

    fn position(&self, monomial: &Monomial) -> Result<usize, usize> {
        self.terms.binary_search_by(|(other, _)| other.cmp(monomial))
    }

    fn plus(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        other.terms().for_each(|(monomial, coefficient)| sum.add_term(monomial.clone(), coefficient));
        sum
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&-other)
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::ZERO;
        self.terms().for_each(|(monomial, coefficient)| product.add_multiple(coefficient, monomial, other));
        product
    }
}

operator!(Polynomial, Add, add, plus);
operator!(Polynomial, Sub, sub, minus);
operator!(Polynomial, Mul, mul, times);

impl Neg for &Polynomial {
    type Output = Polynomial;
    fn neg(self) -> Polynomial {
        self.scale(&-Rational::ONE)
    }
}

impl Neg for Polynomial {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

impl FromIterator<(Monomial, Rational)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Monomial, Rational)>>(terms: I) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by(|left, right| left.0.cmp(&right.0));
        terms.dedup_by(|next, kept| {
            let is_repeated = next.0 == kept.0;
            if is_repeated {
                kept.1 += &next.1;
            }
            is_repeated
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self { terms }
    }
}

impl Sum for Polynomial {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        summands.flat_map(|summand| summand.terms).collect()
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let terms: Vec<_> = self.terms().rev().map(|(monomial, factor)| format!("{factor}{monomial:?}")).collect();
        f.write_str(&if terms.is_empty() { "0".to_owned() } else { terms.join(" + ") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn operations_commute_with_evaluation() {
        let mut random = Random::new(3);
        for _ in 0..300 {
            let (p, q, point) = (random.polynomial(3, 3), random.polynomial(3, 2), random.point(3, 5));
            let at = |polynomial: &Polynomial| polynomial.evaluate(|variable| point[variable].clone());
            assert_eq!(at(&(&p + &q)), at(&p) + at(&q));
            assert_eq!(at(&(&p - &q)), at(&p) - at(&q));
            assert_eq!(at(&(&p * &q)), at(&p) * at(&q));
            assert_eq!(at(&p.substitute(|_| q.clone())), p.evaluate(|_| at(&q)));
        }
    }

    #[test]
    fn the_order_is_graded_and_respects_products() {
        let [x, y] = [0, 1].map(Monomial::variable);
        assert!(Monomial::ONE < x && x < y && y < &x * &x && &x * &x < &x * &y && &x * &y < &y * &y);
    }
}
