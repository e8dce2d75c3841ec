//! Bounds on single monomials by interval propagation. Each is written as a polynomial that is at most zero.

use std::collections::{BTreeMap, BTreeSet};

use chora_algebra::{Monomial, Polynomial, Rational};

const SWEEPS: usize = 5;

/// The upper bound of each monomial, and under `false` that of its negation.
#[derive(Default)]
pub struct Bounds(BTreeMap<(Monomial, bool), Rational>);

impl Bounds {
    /// Builds only on product bounds that `is_met`: one that is not is a lemma, and must be stated first.
    pub fn propagate(
        at_most_zero: &BTreeSet<Polynomial>,
        monomials: &[Monomial],
        is_met: impl Fn(&Polynomial) -> bool,
    ) -> Self {
        let mut bounds = Self::default();
        for _ in 0..SWEEPS {
            at_most_zero.iter().for_each(|polynomial| bounds.tighten(polynomial));
            for monomial in monomials.iter().filter(|monomial| monomial.degree() > 1) {
                let consequences = bounds.of_product(monomial).into_iter().flat_map(|(_, consequences)| consequences);
                consequences.filter(&is_met).for_each(|polynomial| bounds.tighten(&polynomial));
            }
        }
        bounds
    }

    pub fn all(&self) -> impl Iterator<Item = Polynomial> {
        self.0.iter().map(|((monomial, upper), bound)| as_polynomial(monomial, *upper, bound))
    }

    /// The bounds of a monomial's variables, and the bounds on the monomial that follow from those alone.
    pub fn of_product(&self, monomial: &Monomial) -> Option<(Vec<Polynomial>, Vec<Polynomial>)> {
        let (mut lowest, mut highest) = (Rational::ONE, Rational::ONE);
        let mut premises = Vec::new();
        for (variable, exponent) in monomial.powers() {
            let factor = Monomial::variable(*variable);
            let (negated_low, high) = (self.0.get(&(factor.clone(), false))?, self.0.get(&(factor.clone(), true))?);
            premises.extend([as_polynomial(&factor, false, negated_low), as_polynomial(&factor, true, high)]);
            // A power is extreme at the ends of the interval, or at zero.
            let zero = (negated_low.is_positive() && high.is_positive()).then_some(Rational::ZERO);
            let powers = [-negated_low, high.clone()].into_iter().chain(zero).map(|value| value.pow(*exponent));
            let corners: Vec<_> = powers.flat_map(|power| [&power * &lowest, power * &highest]).collect();
            (lowest, highest) = (corners.iter().min()?.clone(), corners.iter().max()?.clone());
        }
        Some((premises, vec![as_polynomial(monomial, false, &-lowest), as_polynomial(monomial, true, &highest)]))
    }

    fn tighten(&mut self, at_most_zero: &Polynomial) {
        for (monomial, coefficient) in at_most_zero.terms().filter(|(monomial, _)| monomial.degree() > 0) {
            let most_of_negated = |(other, factor): (&Monomial, &Rational)| match other.degree() {
                0 => Some(-factor),
                _ => Some(self.0.get(&(other.clone(), factor.is_negative()))? * factor.abs()),
            };
            let rest = at_most_zero.terms().filter(|(other, _)| *other != monomial).map(most_of_negated);
            let Some(rest) = rest.sum::<Option<Rational>>() else { continue };
            let bound = (rest / coefficient.abs()).floor();
            let known = self.0.entry((monomial.clone(), coefficient.is_positive())).or_insert(bound.clone());
            *known = bound.min(known.clone());
        }
    }
}

fn as_polynomial(monomial: &Monomial, upper: bool, bound: &Rational) -> Polynomial {
    Polynomial::term(monomial.clone(), Rational::from(if upper { 1 } else { -1 })) - Polynomial::constant(bound.clone())
}
