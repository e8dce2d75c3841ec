//! Shows that one polynomial divides another, using integer multipliers only.
//!
//! `dividend = c₀ divisor + Σ cᵢ zeroᵢ`, for polynomials `cᵢ` with integer coefficients ⊢ `divisor | dividend`.
//! Unlike a Gröbner basis over the rationals this never divides, so it is right for congruences modulo 2^w.

use std::collections::{BTreeMap, BTreeSet};

use chora_algebra::{Monomial, Polynomial, Rational};

const ROW_LIMIT: usize = 300;
const TERM_LIMIT: usize = 400;

/// All coefficients must be integers. Incomplete: it tries only multipliers that the monomials suggest.
pub fn follows(dividend: &Polynomial, divisor: &Polynomial, zeros: &[Polynomial]) -> bool {
    let mut lattice =
        Lattice { modulus: divisor.as_constant().filter(|m| !m.is_zero()).map(|m| m.abs()), rows: BTreeMap::new() };
    let mut system: Vec<_> = [dividend, divisor].into_iter().chain(zeros).map(|p| lattice.shortened(p)).collect();
    eliminate_variables(&mut system);
    let target = lattice.shortened(&system.remove(0));

    let mut multiples = BTreeSet::new();
    let mut frontier: BTreeSet<_> = target.terms().map(|(monomial, _)| monomial.clone()).collect();
    for _ in 0..3 {
        if lattice.contains(&target) {
            return true;
        }
        for wanted in std::mem::take(&mut frontier) {
            for (index, generator) in system.iter().enumerate() {
                let varying = generator.terms().filter(|(monomial, _)| monomial.degree() > 0);
                for factor in varying.filter_map(|(monomial, _)| wanted.divide(monomial)).chain([Monomial::ONE]) {
                    if multiples.len() < ROW_LIMIT && multiples.insert((index, factor.clone())) {
                        let row = generator * Polynomial::term(factor, Rational::ONE);
                        frontier.extend(row.terms().map(|(monomial, _)| monomial.clone()));
                        lattice.insert(row);
                    }
                }
            }
        }
    }
    lattice.contains(&target)
}

/// Solves zeros of the form `±x + rest` for `x`, and substitutes. The first two polynomials are no zeros.
fn eliminate_variables(system: &mut Vec<Polynomial>) {
    for index in (2..system.len()).rev() {
        let zero = system[index].clone();
        let occurrences = |variable| zero.terms().filter(|(monomial, _)| monomial.exponent(variable) > 0).count();
        let units = zero.terms().rev().filter(|(_, coefficient)| coefficient.abs().is_one());
        let mut solvable = units.filter_map(|(monomial, sign)| Some((monomial.as_variable()?, sign)));
        let Some((solved, sign)) = solvable.find(|(variable, _)| occurrences(*variable) == 1) else { continue };
        let value = Polynomial::variable(solved) - zero.scale(sign);
        let growth = |monomial: &Monomial| value.terms().len().saturating_pow(monomial.exponent(solved));
        if system.iter().any(|p| p.terms().fold(0usize, |size, (m, _)| size.saturating_add(growth(m))) > TERM_LIMIT) {
            continue;
        }
        system.remove(index);
        for polynomial in system.iter_mut().filter(|polynomial| polynomial.variables().contains(&solved)) {
            *polynomial = polynomial.substitute(|v| if v == solved { value.clone() } else { Polynomial::variable(v) });
        }
    }
}

/// The integer combinations of some polynomials, in echelon form.
struct Lattice {
    /// If given, its multiples of every monomial belong to the lattice.
    modulus: Option<Rational>,
    rows: BTreeMap<Monomial, Polynomial>,
}

impl Lattice {
    /// With the coefficients nearest to zero that the modulus allows.
    fn shortened(&self, polynomial: &Polynomial) -> Polynomial {
        let Some(modulus) = &self.modulus else { return polynomial.clone() };
        let shorten = |c: &Rational| c - (c / modulus + Rational::new(1, 2)).floor() * modulus;
        polynomial.terms().map(|(monomial, coefficient)| (monomial.clone(), shorten(coefficient))).collect()
    }

    fn insert(&mut self, row: Polynomial) {
        let mut row = self.shortened(&row);
        while let Some(head) = row.leading().map(|(monomial, _)| monomial.clone()) {
            let multiple = || self.modulus.clone().map_or(Polynomial::ZERO, |m| Polynomial::term(head.clone(), m));
            let mut pivot = self.rows.remove(&head).unwrap_or_else(multiple);
            // Euclid's algorithm on the leading coefficients.
            while !row.coefficient(&head).is_zero() {
                let quotient = (pivot.coefficient(&head) / row.coefficient(&head)).floor();
                pivot = pivot - row.scale(&quotient);
                std::mem::swap(&mut pivot, &mut row);
            }
            self.rows.insert(head, self.shortened(&pivot));
            row = self.shortened(&row);
        }
    }

    fn contains(&self, polynomial: &Polynomial) -> bool {
        let mut rest = polynomial.clone();
        while let Some((head, coefficient)) = rest.leading() {
            let Some(pivot) = self.rows.get(head).filter(|pivot| !pivot.coefficient(head).is_zero()) else {
                return false;
            };
            let quotient = coefficient / pivot.coefficient(head);
            if !quotient.is_integer() {
                return false;
            }
            rest = self.shortened(&(&rest - pivot.scale(&quotient)));
        }
        true
    }
}
