//! Chooses one recurrence for each template, so that they form a system (the paper's algorithm 3).

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

use chora_algebra::majorant::{self, Trend};
use chora_algebra::{ExpPolynomial, Monomial, Polynomial, Rational};

/// Recurrences are compared where every bound is this far from zero.
const SAMPLE_DISTANCE: i32 = 2;

/// For each template, polynomials that bound its next value.
type Candidates = BTreeMap<usize, Vec<Polynomial>>;

/// A solution's leading term is `k^degree · base^k`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Growth {
    base: Rational,
    degree: u32,
}

/// Bounds for the templates: the one that is best in the long run, and the one that starts best if it differs.
/// The first alone would often be a mere cap, which an assertion or a precondition puts on a faster growth.
pub(super) fn solve_best(mut candidates: Candidates, trend: Trend) -> Vec<(usize, ExpPolynomial)> {
    if trend == Trend::Falling {
        candidates.values_mut().for_each(|bounds| bounds.push(Polynomial::ZERO));
    }
    let candidates = without_unbounded(candidates);
    let mut solutions: Vec<_> =
        majorant::solve(&best_in_the_long_run(candidates.clone(), trend), trend).into_iter().collect();
    if trend == Trend::Rising {
        let best = |bounds: Vec<Polynomial>| bounds.into_iter().min_by_key(|bound| sample(bound, trend));
        let system = candidates.into_iter().filter_map(|(index, bounds)| Some((index, best(bounds)?))).collect();
        let is_plain = |bound: &ExpPolynomial| bound.terms().all(|(base, ..)| base.is_integer());
        solutions.extend(majorant::solve(&system, trend).into_iter().filter(|(_, bound)| is_plain(bound)));
    }
    solutions
}

fn sample(bound: &Polynomial, trend: Trend) -> Rational {
    bound.evaluate(|_| if trend == Trend::Rising { SAMPLE_DISTANCE } else { -SAMPLE_DISTANCE }.into())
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
fn best_in_the_long_run(mut candidates: Candidates, trend: Trend) -> BTreeMap<usize, Polynomial> {
    let (mut chosen, mut known) = (BTreeMap::new(), BTreeMap::new());
    loop {
        let all = candidates.iter().flat_map(|(index, bounds)| bounds.iter().map(move |bound| (*index, bound)));
        let best =
            all.map(|(index, bound)| (index, bound, growth(index, bound, &known))).min_by_key(|(_, bound, growth)| {
                let (rising, falling) =
                    if trend == Trend::Rising { (growth.clone(), None) } else { (None, growth.clone()) };
                let is_trivial = trend == Trend::Falling && bound.is_zero();
                (is_trivial, growth.is_none(), rising, Reverse(falling), sample(bound, trend))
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
