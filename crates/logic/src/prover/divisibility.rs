//! Shows that one polynomial divides another, using integer multipliers only.
//!
//! `dividend = c₀ divisor + Σ cᵢ zeroᵢ`, for polynomials `cᵢ` with integer coefficients ⊢ `divisor | dividend`.
//! Unlike a Gröbner basis over the rationals this never divides, so it is right for congruences modulo 2^w.

use std::collections::{BTreeMap, BTreeSet};

use chora_algebra::{Cofactors, Monomial, Polynomial, Rational};

const ROW_LIMIT: usize = 300;
const TERM_LIMIT: usize = 400;

/// A polynomial, and if that is traced, how it derives from the zeros, the dividend and the divisor.
#[derive(Clone, Default)]
struct Row {
    value: Polynomial,
    origin: Cofactors,
}

impl Row {
    fn times(&self, factor: &Polynomial) -> Self {
        Self { value: &self.value * factor, origin: self.origin.times(|| factor.clone()) }
    }

    fn minus(mut self, factor: &Polynomial, other: &Self) -> Self {
        self.origin.add_multiple(|| -factor, &other.origin);
        Self { value: self.value - factor * &other.value, ..self }
    }
}

/// All coefficients must be integers. Incomplete: it tries only multipliers that the monomials suggest.
pub fn follows(dividend: &Polynomial, divisor: &Polynomial, zeros: &[Polynomial]) -> bool {
    let rows = [dividend, divisor].into_iter().chain(zeros);
    cancel(rows.map(|value| Row { value: value.clone(), ..Row::default() }).collect()).is_some()
}

/// Where [`follows`] holds: `c₀`, and the `-cᵢ` by the positions of the zeros.
pub fn cofactors(dividend: &Polynomial, divisor: &Polynomial, zeros: &[Polynomial]) -> Option<(Polynomial, Cofactors)> {
    let (of_dividend, of_divisor) = (zeros.len(), zeros.len() + 1);
    let rows = [(of_dividend, dividend), (of_divisor, divisor)].into_iter().chain(zeros.iter().enumerate());
    let rows = rows.map(|(number, value)| Row { value: value.clone(), origin: Cofactors::generator(number) });
    let mut origin = cancel(rows.collect())?;
    origin.0.remove(&of_dividend);
    Some((-origin.0.remove(&of_divisor).unwrap_or_default(), origin))
}

/// Adds multiples of the other rows to the first until it is 0, and returns its origin then.
fn cancel(rows: Vec<Row>) -> Option<Cofactors> {
    let constant = rows[1].value.as_constant().filter(|divisor| !divisor.is_zero());
    let modulus = constant.map(|divisor| rows[1].times(&Polynomial::constant(divisor.abs() / divisor)));
    let mut lattice = Lattice { modulus, rows: BTreeMap::new() };
    let mut system: Vec<_> = rows.into_iter().map(|row| lattice.shortened(row)).collect();
    eliminate_variables(&mut system);
    let target = lattice.shortened(system.remove(0));

    let mut multiples = BTreeSet::new();
    let mut frontier: BTreeSet<_> = target.value.terms().map(|(monomial, _)| monomial.clone()).collect();
    for _ in 0..3 {
        if let Some(origin) = lattice.cancel(&target) {
            return Some(origin);
        }
        for wanted in std::mem::take(&mut frontier) {
            for (index, generator) in system.iter().enumerate() {
                let varying = generator.value.terms().filter(|(monomial, _)| monomial.degree() > 0);
                for factor in varying.filter_map(|(monomial, _)| wanted.divide(monomial)).chain([Monomial::ONE]) {
                    if multiples.len() < ROW_LIMIT && multiples.insert((index, factor.clone())) {
                        let row = generator.times(&Polynomial::term(factor, Rational::ONE));
                        frontier.extend(row.value.terms().map(|(monomial, _)| monomial.clone()));
                        lattice.insert(row);
                    }
                }
            }
        }
    }
    lattice.cancel(&target)
}

/// Solves zeros of the form `±x + rest` for `x`, and substitutes. The first two rows are no zeros.
fn eliminate_variables(system: &mut Vec<Row>) {
    for index in (2..system.len()).rev() {
        let Row { value: zero, origin } = system[index].clone();
        let occurrences = |variable| zero.terms().filter(|(monomial, _)| monomial.exponent(variable) > 0).count();
        let units = zero.terms().rev().filter(|(_, coefficient)| coefficient.abs().is_one());
        let mut solvable = units.filter_map(|(monomial, sign)| Some((monomial.as_variable()?, sign)));
        let Some((solved, sign)) = solvable.find(|(variable, _)| occurrences(*variable) == 1) else { continue };
        let value = Polynomial::variable(solved) - zero.scale(sign);
        let growth = |monomial: &Monomial| value.terms().len().saturating_pow(monomial.exponent(solved));
        let size = |row: &Row| row.value.terms().fold(0usize, |size, (m, _)| size.saturating_add(growth(m)));
        if system.iter().any(|row| size(row) > TERM_LIMIT) {
            continue;
        }
        system.remove(index);
        for row in system.iter_mut().filter(|row| row.value.variables().contains(&solved)) {
            row.origin.add_multiple(|| divided_difference(&row.value, solved, &value).scale(&-sign), &origin);
            row.value = row.value.substitute(|v| if v == solved { value.clone() } else { Polynomial::variable(v) });
        }
    }
}

/// `(p(x) - p(value)) / (x - value)`, by `xᵏ - vᵏ = (x - v) Σ xᵏ⁻¹⁻ⁱ vⁱ`.
fn divided_difference(polynomial: &Polynomial, x: usize, value: &Polynomial) -> Polynomial {
    let x = Monomial::variable(x);
    let of_term = |(monomial, coefficient): (&Monomial, &Rational)| {
        let lowered = std::iter::successors(monomial.divide(&x), |monomial| monomial.divide(&x));
        lowered.zip(0..).map(|(rest, i)| Polynomial::term(rest, coefficient.clone()) * value.pow(i)).sum::<Polynomial>()
    };
    polynomial.terms().map(of_term).sum()
}

/// The integer combinations of some polynomials, in echelon form.
struct Lattice {
    /// A positive constant. If given, its multiples of every monomial belong to the lattice.
    modulus: Option<Row>,
    rows: BTreeMap<Monomial, Row>,
}

impl Lattice {
    /// With the coefficients nearest to zero that the modulus allows.
    fn shortened(&self, row: Row) -> Row {
        let Some(modulus) = &self.modulus else { return row };
        let size = modulus.value.coefficient(&Monomial::ONE);
        let nearest = |coefficient: &Rational| (coefficient / &size + Rational::new(1, 2)).floor();
        let multiples = row.value.terms().map(|(monomial, coefficient)| (monomial.clone(), nearest(coefficient)));
        let multiples = multiples.collect();
        row.minus(&multiples, modulus)
    }

    fn insert(&mut self, row: Row) {
        let mut row = self.shortened(row);
        while let Some(head) = row.value.leading().map(|(monomial, _)| monomial.clone()) {
            let multiple = |modulus: &Row| modulus.times(&Polynomial::term(head.clone(), Rational::ONE));
            let mut pivot = self.rows.remove(&head).or_else(|| self.modulus.as_ref().map(multiple)).unwrap_or_default();
            // Euclid's algorithm on the leading coefficients.
            while !row.value.coefficient(&head).is_zero() {
                let quotient = (pivot.value.coefficient(&head) / row.value.coefficient(&head)).floor();
                (row, pivot) = (pivot.minus(&Polynomial::constant(quotient), &row), row);
            }
            self.rows.insert(head, self.shortened(pivot));
            row = self.shortened(row);
        }
    }

    /// If `row` belongs to the lattice: its origin after the lattice's rows have cancelled it.
    fn cancel(&self, row: &Row) -> Option<Cofactors> {
        let mut rest = row.clone();
        while let Some((head, coefficient)) = rest.value.leading() {
            let pivot = self.rows.get(head).filter(|pivot| !pivot.value.coefficient(head).is_zero())?;
            let quotient = Some(coefficient / pivot.value.coefficient(head)).filter(Rational::is_integer)?;
            rest = self.shortened(rest.minus(&Polynomial::constant(quotient), pivot));
        }
        Some(rest.origin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use chora_algebra::Random;

    #[test]
    fn cofactors_are_integers_and_add_up_to_the_dividend() {
        let mut random = Random::new(1);
        let mut polynomial = |degree: usize| -> Polynomial {
            let mut term = || {
                let factors: Vec<_> =
                    (0..random.below(degree + 1)).map(|_| Monomial::variable(random.below(4))).collect();
                (factors.iter().fold(Monomial::ONE, |product, factor| &product * factor), random.between(-3, 3).into())
            };
            [term(), term(), term()].into_iter().collect()
        };
        let mut found = 0;
        for round in 0..300 {
            let zeros = [polynomial(1), polynomial(2)];
            let divisor = if round % 2 == 0 {
                Polynomial::constant(if round % 4 == 0 { 256 } else { -6 })
            } else {
                polynomial(1)
            };
            let near = &divisor * polynomial(1) + &zeros[0] * polynomial(2) + &zeros[1] * polynomial(1);
            let dividend = if round % 3 == 0 { near + polynomial(1) } else { near };
            let traced = cofactors(&dividend, &divisor, &zeros);
            assert_eq!(traced.is_some(), follows(&dividend, &divisor, &zeros));
            let Some((factor, Cofactors(others))) = traced else { continue };
            assert!(others.values().chain([&factor]).flat_map(Polynomial::terms).all(|(_, c)| c.is_integer()));
            let added: Polynomial = others.iter().map(|(number, cofactor)| cofactor * &zeros[*number]).sum();
            assert_eq!(dividend + added, factor * divisor);
            found += 1;
        }
        assert!(found > 100, "{found}");
    }
}
