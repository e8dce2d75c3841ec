//! Chooses one recurrence for each template, so that they form a system (the paper's algorithm 3).

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

use crate::algebra::majorant::{self, Trend};
use crate::algebra::{ExpPolynomial, Monomial, Polynomial, Rational};

/// Recurrences that grow alike are compared where every bound is this far from zero.
const SAMPLE_DISTANCE: i32 = 8;

/// For each template, polynomials that bound its next value.
type Candidates = BTreeMap<usize, Vec<Polynomial>>;

/// A solution's leading term is `k^degree · base^k`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Growth {
    base: Rational,
    degree: u32,
}

/// Bounds for the templates; there may be two for one.
pub(super) fn solve_best(mut candidates: Candidates, trend: Trend) -> Vec<(usize, ExpPolynomial)> {
    // A constant bound is often a mere cap from an assertion, so it does not displace a recurrence.
    let mut solutions = Vec::new();
    for (index, bounds) in &mut candidates {
        let constant = bounds.iter().position(|bound| bound.degree() == 0);
        match trend {
            Trend::Rising if bounds.len() > 1 => {
                solutions.extend(constant.map(|position| (*index, ExpPolynomial::constant(bounds.remove(position)))));
            }
            Trend::Rising => {}
            Trend::Falling => bounds.push(Polynomial::ZERO),
        }
    }
    solutions.extend(majorant::solve(&choose(without_unbounded(candidates), trend), trend));
    solutions
}

/// Drops the candidates that depend on a template that has none.
fn without_unbounded(mut candidates: Candidates) -> Candidates {
    while let Some(lost) = candidates.iter().find(|(_, bounds)| bounds.is_empty()).map(|(index, _)| *index) {
        candidates.remove(&lost);
        candidates.values_mut().for_each(|bounds| bounds.retain(|bound| !bound.variables().contains(&lost)));
    }
    candidates
}

/// The tightest growth goes first, as in Dijkstra's algorithm. A cycle of templates is only entered when nothing
/// else is left.
fn choose(mut candidates: Candidates, trend: Trend) -> BTreeMap<usize, Polynomial> {
    let sample = Rational::from(if trend == Trend::Rising { SAMPLE_DISTANCE } else { -SAMPLE_DISTANCE });
    let (mut chosen, mut known) = (BTreeMap::new(), BTreeMap::new());
    loop {
        let all = candidates.iter().flat_map(|(index, bounds)| bounds.iter().map(move |bound| (*index, bound)));
        let best =
            all.map(|(index, bound)| (index, bound, growth(index, bound, &known))).min_by_key(|(_, bound, growth)| {
                let (rising, falling) =
                    if trend == Trend::Rising { (growth.clone(), None) } else { (None, growth.clone()) };
                let is_trivial = trend == Trend::Falling && bound.is_zero();
                (is_trivial, growth.is_none(), rising, Reverse(falling), bound.evaluate(|_| sample.clone()))
            });
        let Some((index, bound, growth)) = best else { return chosen };
        known.insert(index, growth.unwrap_or_else(|| Growth { base: bound.evaluate(|_| Rational::ONE), degree: 0 }));
        chosen.insert(index, bound.clone());
        candidates.remove(&index);
    }
}

/// The growth of template `index` under `bound`; `None` if that depends on a template that is not `known` yet.
fn growth(index: usize, bound: &Polynomial, known: &BTreeMap<usize, Growth>) -> Option<Growth> {
    let own = Monomial::variable(index);
    let of_monomial = |monomial: &Monomial| {
        monomial.powers().iter().try_fold(Growth { base: Rational::ONE, degree: 0 }, |product, (other, exponent)| {
            let Growth { base, degree } = known.get(other)?;
            Some(Growth { base: product.base * base.pow(*exponent), degree: product.degree + degree * exponent })
        })
    };
    let others = bound.terms().filter(|(monomial, _)| **monomial != own).map(|(monomial, _)| of_monomial(monomial));
    let Some(forcing) = others.collect::<Option<Vec<_>>>()?.into_iter().max() else {
        return Some(Growth { base: Rational::ZERO, degree: 0 });
    };
    let base = bound.coefficient(&own);
    Some(match base.cmp(&forcing.base) {
        Ordering::Less => forcing,
        Ordering::Equal => Growth { base, degree: forcing.degree + 1 },
        Ordering::Greater => Growth { base, degree: 0 },
    })
}
