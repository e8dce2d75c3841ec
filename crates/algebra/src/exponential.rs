//! Exponential polynomials: the closed forms of linear recurrences.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Sub};

use super::rational::operator;
use super::{Polynomial, Rational};

/// A function of a count k: a sum of terms `coefficient · k^degree · base^k`, where no base is zero and the
/// coefficients are polynomials in other variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ExpPolynomial {
    terms: BTreeMap<(Rational, u32), Polynomial>,
}

impl ExpPolynomial {
    pub fn constant(value: Polynomial) -> Self {
        Self::term(Rational::ONE, 0, value)
    }

    fn term(base: Rational, degree: u32, coefficient: Polynomial) -> Self {
        Self { terms: (!coefficient.is_zero()).then_some(((base, degree), coefficient)).into_iter().collect() }
    }

    /// Each term's base, degree and coefficient.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Rational, u32, &Polynomial)> {
        self.terms.iter().map(|((base, degree), coefficient)| (base, *degree, coefficient))
    }

    /// `polynomial` with a function of k for each variable.
    pub fn compose(polynomial: &Polynomial, value: impl Fn(usize) -> Self) -> Self {
        polynomial.terms().fold(Self::default(), |sum, (monomial, coefficient)| {
            let factors = monomial.powers().iter().flat_map(|&(variable, n)| vec![value(variable); n as usize]);
            sum + factors.fold(Self::constant(Polynomial::constant(coefficient.clone())), |product, f| product * f)
        })
    }

    /// The y with `y(0) = initial` and `y(k + 1) = factor · y(k) + forcing(k)`. The factor must not be zero.
    pub fn solve(initial: &Polynomial, factor: &Rational, forcing: &Self) -> Self {
        let (mut particular, mut rest) = (Self::default(), forcing.clone());
        // Each guess cancels the term of highest degree for one base, and disturbs only lower ones.
        while let Some(((base, degree), coefficient)) = rest.terms.last_key_value() {
            let (degree, gain) = match base == factor {
                true => (degree + 1, base * Rational::from(degree + 1)),
                false => (*degree, base - factor),
            };
            let guess = Self::term(base.clone(), degree, coefficient.scale(&gain.recip()));
            rest = rest + guess.scale(factor) - guess.shifted(&Rational::ONE, Rational::clone);
            particular = particular + guess;
        }
        Self::term(factor.clone(), 0, initial - particular.at(0)) + particular
    }

    pub fn at(&self, k: u32) -> Polynomial {
        self.terms().map(|(base, degree, c)| c.scale(&(base.pow(k) * Rational::from(k).pow(degree)))).sum()
    }

    /// The function whose value at k is this one's at k − 1.
    pub fn delayed(&self) -> Self {
        self.shifted(&-Rational::ONE, Rational::recip)
    }

    pub fn scale(&self, factor: &Rational) -> Self {
        self * Self::constant(Polynomial::constant(factor.clone()))
    }

    /// A positive multiple, for each k ≥ 0, whose bases and coefficients are integers.
    pub fn cleared(&self) -> Self {
        let common = Rational::content(self.terms().map(|(base, ..)| base).chain([&Rational::ONE]));
        let coefficients = self.terms.values().flat_map(|coefficient| coefficient.terms().map(|(_, value)| value));
        match Rational::content(coefficients) {
            content if content.is_zero() => Self::default(),
            content => self * Self::term(common.recip(), 0, Polynomial::constant(content.recip())),
        }
    }

    /// Replaces k by `k + offset`; `power` raises a base to the offset.
    fn shifted(&self, offset: &Rational, power: impl Fn(&Rational) -> Rational) -> Self {
        let count = Self::term(Rational::ONE, 1, Polynomial::constant(1))
            + Self::constant(Polynomial::constant(offset.clone()));
        self.terms().fold(Self::default(), |sum, (base, degree, coefficient)| {
            let exponential = Self::term(base.clone(), 0, coefficient.scale(&power(base)));
            sum + (0..degree).fold(exponential, |product, _| product * &count)
        })
    }

    fn add_term(&mut self, key: (Rational, u32), coefficient: Polynomial) {
        let total = self.terms.remove(&key).unwrap_or_default() + coefficient;
        if !total.is_zero() {
            self.terms.insert(key, total);
        }
    }

    fn plus(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        other.terms.iter().for_each(|(key, coefficient)| sum.add_term(key.clone(), coefficient.clone()));
        sum
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scale(&-Rational::ONE))
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for (base, degree, coefficient) in self.terms() {
            other.terms().for_each(|(b, d, c)| product.add_term((base * b, degree + d), coefficient * c));
        }
        product
    }
}

operator!(ExpPolynomial, Add, add, plus);
operator!(ExpPolynomial, Sub, sub, minus);
operator!(ExpPolynomial, Mul, mul, times);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn solutions_agree_with_iteration() {
        let mut random = Random::new(9);
        let bases = [Rational::ONE, 2.into(), (-1).into(), Rational::new(1, 2)];
        for _ in 0..100 {
            let forcing = (0..3).fold(ExpPolynomial::default(), |sum, _| {
                sum + ExpPolynomial::term(random.pick(&bases).clone(), random.below(3) as u32, random.polynomial(2, 1))
            });
            let (mut value, factor) = (random.polynomial(2, 1), random.pick(&bases));
            let solution = ExpPolynomial::solve(&value, factor, &forcing);
            for k in 0..6 {
                assert_eq!(solution.at(k), value);
                assert_eq!(solution.delayed().at(k + 1), value);
                assert_eq!(solution.cleared().at(k).primitive(), value.primitive());
                value = value.scale(factor) + forcing.at(k);
            }
        }
    }
}
