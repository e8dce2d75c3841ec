//! Closed-form upper bounds for systems of recurrence inequalities `b_i(k + 1) <= p_i(b(k))` with `b(0) = 0`.
//!
//! Each result B is a supersolution, `B(0) >= 0` and `B(k + 1) >= p(B(k))`, so it can be checked by induction.
//! It is the exact solution unless sequences depend on each other in a cycle.

use std::collections::BTreeMap;

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;

use super::{ExpPolynomial, Matrix, Monomial, Polynomial, Rational};

/// Bounds of a higher degree in k are too large to be of use.
const DEGREE_LIMIT: u32 = 8;

/// The side of zero on which all sequences of a system stay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    /// No coefficient is negative. The bounds never fall.
    Rising,
    /// Each `p_i` is linear, with a constant that is not positive and no negative coefficient. The bounds never rise.
    Falling,
}

impl Trend {
    /// The least `p >= bound`, on this side of zero, that a system of this trend admits.
    pub fn admit(self, bound: &Polynomial) -> Option<Polynomial> {
        let terms = bound.terms().map(|(monomial, coefficient)| (monomial.clone(), coefficient.clone()));
        match self {
            Self::Rising => Some(terms.filter(|(_, coefficient)| coefficient.is_positive()).collect()),
            Self::Falling => (bound.terms().all(|(monomial, c)| monomial.degree() == u32::from(c.is_positive())))
                .then(|| bound.clone()),
        }
    }
}

/// Bounds each sequence that depends only on bounded ones, and linearly on those in a cycle with it.
/// Every right side must come from [`Trend::admit`].
pub fn solve(system: &BTreeMap<usize, Polynomial>, trend: Trend) -> BTreeMap<usize, ExpPolynomial> {
    let mut dependencies = DiGraphMap::<usize, ()>::new();
    for (&sequence, bound) in system {
        dependencies.add_node(sequence);
        dependencies.extend(bound.variables().into_iter().map(|other| (sequence, other)));
    }
    let mut bounds = BTreeMap::new();
    for members in tarjan_scc(&dependencies) {
        let Some(stratum) = Stratum::new(&members, system, &bounds) else { continue };
        let solutions = match (members.len(), trend) {
            (1, _) => vec![stratum.solve_single(trend)],
            (_, Trend::Rising) => stratum.solve_rising(),
            (_, Trend::Falling) => stratum.solve_falling(),
        };
        let is_small = |bound: &ExpPolynomial| bound.terms().all(|(_, degree, _)| degree <= DEGREE_LIMIT);
        bounds.extend(members.into_iter().zip(solutions).filter(|(_, bound)| is_small(bound)));
    }
    bounds
}

/// `b(k + 1) <= matrix · b(k) + constants + forcing(k)`.
struct Stratum {
    matrix: Matrix,
    constants: Vec<Rational>,
    forcing: Vec<ExpPolynomial>,
}

fn constant(value: &Rational) -> ExpPolynomial {
    ExpPolynomial::constant(Polynomial::constant(value.clone()))
}

impl Stratum {
    fn new(
        members: &[usize],
        system: &BTreeMap<usize, Polynomial>,
        lower: &BTreeMap<usize, ExpPolynomial>,
    ) -> Option<Self> {
        let (mut rows, mut constants, mut forcing) = (Vec::new(), Vec::new(), Vec::new());
        for member in members {
            let bound = system.get(member)?;
            let is_forcing = |m: &Monomial| m.degree() > 0 && !m.as_variable().is_some_and(|v| members.contains(&v));
            let rest: Polynomial =
                bound.terms().filter(|(m, _)| is_forcing(m)).map(|(m, c)| (m.clone(), c.clone())).collect();
            if !rest.variables().iter().all(|variable| lower.contains_key(variable)) {
                return None;
            }
            rows.push(members.iter().map(|&other| bound.coefficient(&Monomial::variable(other))).collect());
            constants.push(bound.coefficient(&Monomial::ONE));
            forcing.push(ExpPolynomial::compose(&rest, |variable| lower[&variable].clone()));
        }
        Some(Self { matrix: Matrix::new(members.len(), rows), constants, forcing })
    }

    fn solve_single(&self, trend: Trend) -> ExpPolynomial {
        let (factor, forcing) = (&self.matrix[(0, 0)], constant(&self.constants[0]) + &self.forcing[0]);
        match trend {
            _ if !factor.is_zero() => ExpPolynomial::solve(&Polynomial::ZERO, factor, &forcing),
            Trend::Rising => forcing,
            Trend::Falling => ExpPolynomial::default(),
        }
    }

    /// `A v <= λ v, v > 0  ⊢  b + u <= v y` for a y that grows by the factor λ. The shift u cancels the constants.
    fn solve_rising(&self) -> Vec<ExpPolynomial> {
        let (growth, weights) = self.dominant_direction();
        let zero = vec![Rational::ZERO; weights.len()];
        let shift = self.matrix.minus_multiple_of_identity(&Rational::ONE).solve(&self.constants);
        let (shift, constants) = match &shift {
            Some(shift) if !shift.iter().any(Rational::is_negative) => (shift, &zero),
            _ => (&zero, &self.constants),
        };
        let greatest_share =
            |values: &[Rational]| values.iter().zip(&weights).map(|(value, w)| value / w).max().unwrap_or_default();
        let forcing = (self.forcing.iter().zip(&weights))
            .fold(constant(&greatest_share(constants)), |sum, (forcing, weight)| sum + forcing.scale(&weight.recip()));
        let common = ExpPolynomial::solve(&Polynomial::constant(greatest_share(shift)), &growth, &forcing);
        weights.iter().zip(shift).map(|(weight, shift)| common.scale(weight) - constant(shift)).collect()
    }

    /// All sequences fall at least as fast as one with the least row sum and the greatest constant.
    fn solve_falling(&self) -> Vec<ExpPolynomial> {
        let growth = self.row_sums().min().unwrap_or_default();
        let forcing = constant(self.constants.iter().max().unwrap_or(&Rational::ZERO));
        vec![ExpPolynomial::solve(&Polynomial::ZERO, &growth, &forcing); self.constants.len()]
    }

    fn row_sums(&self) -> impl Iterator<Item = Rational> {
        self.matrix.rows().iter().map(|row| row.iter().cloned().sum())
    }

    /// The least positive integer λ that is at least the spectral radius, and a positive v with `A v <= λ v`.
    fn dominant_direction(&self) -> (Rational, Vec<Rational>) {
        let ones = vec![Rational::ONE; self.constants.len()];
        let mut too_small = Rational::ZERO;
        let mut best = (self.row_sums().max().unwrap_or_default().ceil(), ones.clone());
        while &too_small + Rational::ONE < best.0 {
            let middle = ((&too_small + &best.0) / Rational::from(2)).floor();
            let shifted = self.matrix.minus_multiple_of_identity(&middle);
            let slack: Vec<_> = ones.iter().map(|one| -one).collect();
            match shifted.null_space().pop().or_else(|| shifted.solve(&slack)) {
                Some(weights) if weights.iter().all(Rational::is_positive) => best = (middle, weights),
                _ => too_small = middle,
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn value(bound: &ExpPolynomial, k: u32) -> Rational {
        bound.at(k).as_constant().unwrap()
    }

    #[test]
    fn every_bound_is_a_monotone_supersolution() {
        let mut random = Random::new(14);
        for (trend, degree) in [(Trend::Rising, 1), (Trend::Rising, 2), (Trend::Falling, 1)] {
            let mut bounded = 0;
            for _ in 0..300 {
                let system = (0..3).filter_map(|i| Some((i, trend.admit(&random.polynomial(3, degree))?))).collect();
                let bounds = solve(&system, trend);
                bounded += bounds.len();
                for ((sequence, bound), k) in bounds.iter().flat_map(|entry| (0..5).map(move |k| (entry, k))) {
                    let (now, next) = (value(bound, k), value(bound, k + 1));
                    assert!(!value(bound, 0).is_negative());
                    assert!(next >= system[sequence].evaluate(|other| value(&bounds[&other], k)), "{system:?}");
                    assert!(if trend == Trend::Rising { next >= now } else { next <= now && !now.is_positive() });
                }
            }
            assert!(bounded > 30);
        }
    }

    #[test]
    fn coupled_sequences_grow_with_their_dominant_eigenvalue() {
        let linear =
            |factor: i32, other, c: i32| Polynomial::variable(other).scale(&factor.into()) + Polynomial::constant(c);
        let bounds = solve(&[(0, linear(18, 1, 17)), (1, linear(2, 0, 1))].into(), Trend::Rising);
        assert_eq!((value(&bounds[&0], 3), value(&bounds[&1], 3)), ((3 * 216 - 1).into(), (216 - 1).into()));
    }
}
