//! Lemmas about the signs and sizes of products.

use std::collections::BTreeSet;

use super::bounds::Bounds;
use super::linearisation::Linearisation;
use super::refinement::Point;
use super::rule::Rule;
use crate::Term;
use chora_algebra::{Polynomial, Rational};

const LEMMA_LIMIT: usize = 60;

/// Finds lemmas against a point at which the given polynomials are at most zero.
pub type Search = fn(&mut Linearisation, BTreeSet<Polynomial>, &Point) -> Vec<(Rule, Term)>;

/// Bounds on the factors ⊢ the bounds that interval arithmetic gives their product.
pub fn by_intervals(space: &mut Linearisation, at_most_zero: BTreeSet<Polynomial>, point: &Point) -> Vec<(Rule, Term)> {
    intervals(space, &bounds_at(space, &at_most_zero, point))
}

pub fn by_signs(space: &mut Linearisation, mut at_most_zero: BTreeSet<Polynomial>, point: &Point) -> Vec<(Rule, Term)> {
    let bounds = bounds_at(space, &at_most_zero, point);
    at_most_zero.retain(|polynomial| polynomial.terms().filter(|(monomial, _)| monomial.degree() > 0).count() > 1);
    at_most_zero.extend(bounds.all());
    let factors: Vec<_> = at_most_zero.iter().filter(|polynomial| polynomial.terms().len() <= 8).collect();
    let mut found = pairwise(space, &factors, point);
    found.extend(intervals(space, &bounds));
    found.extend(signs(space, point));
    found
}

fn bounds_at(space: &Linearisation, at_most_zero: &BTreeSet<Polynomial>, point: &Point) -> Bounds {
    let is_met = |bound: &Polynomial| point.value(space, bound).is_some_and(|value| !value.is_positive());
    Bounds::propagate(at_most_zero, &space.monomials, is_met)
}

/// `p <= 0, q <= 0 ⊢ p q >= 0`, where that needs no new monomial.
fn pairwise(space: &mut Linearisation, factors: &[&Polynomial], point: &Point) -> Vec<(Rule, Term)> {
    let mut found = Vec::new();
    for (index, p) in factors.iter().enumerate() {
        for q in &factors[index..] {
            let Some(((left, _), (right, _))) = p.leading().zip(q.leading()) else { continue };
            if found.len() >= LEMMA_LIMIT || space.symbol_of(&(left * right)).is_none() {
                continue;
            }
            let product = *p * *q;
            if point.value(space, &product).is_some_and(|value| value.is_negative()) {
                let rule = Rule::Signs((*p).clone(), (*q).clone());
                let [p, q, negated] = [*p, *q, &-product].map(|polynomial| space.linear(polynomial).at_most_zero());
                found.push((rule, Term::and([p, q]).implies(&negated)));
            }
        }
    }
    found
}

/// The general lemmas of each product whose value at the point is not that of its factors.
fn signs(space: &mut Linearisation, point: &Point) -> Vec<(Rule, Term)> {
    let mut found = Vec::new();
    for monomial in space.monomials.clone() {
        let factors = monomial.powers().iter().flat_map(|(variable, power)| vec![*variable; *power as usize]);
        let factors: Vec<_> = factors.collect();
        let value_of = |variable: &usize| point.value(space, &Polynomial::variable(*variable));
        let real = factors.iter().try_fold(Rational::ONE, |product, factor| Some(product * value_of(factor)?));
        if (2..=3).contains(&factors.len())
            && real != point.value(space, &Polynomial::term(monomial.clone(), Rational::ONE))
        {
            found.extend(space.lemmas(vec![Rule::About(space.product(&monomial))]));
        }
    }
    found
}

fn intervals(space: &mut Linearisation, bounds: &Bounds) -> Vec<(Rule, Term)> {
    let mut found = Vec::new();
    for monomial in space.monomials.clone().into_iter().filter(|monomial| monomial.degree() > 1) {
        if let Some((premises, consequences)) = bounds.of_product(&monomial) {
            let [premise, consequence] = [premises, consequences]
                .map(|polynomials| Term::and(polynomials.iter().map(|p| space.linear(p).at_most_zero())));
            found.push((Rule::Intervals, premise.implies(&consequence)));
        }
    }
    found
}
