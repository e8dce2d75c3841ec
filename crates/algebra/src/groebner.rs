//! Polynomial ideals, by Buchberger's algorithm under a budget.

use std::collections::BTreeSet;

use super::{Budget, Exhausted, Monomial, Polynomial, Rational};

/// Polynomials known to be zero, as rewrite rules.
///
/// When the budget suffices they are a Gröbner basis, and exactly the members of the ideal reduce to zero.
/// Otherwise some members do not, but reduction still preserves a polynomial's value wherever the generators vanish.
#[derive(Clone, Debug, Default)]
pub struct Ideal {
    /// Each has the leading coefficient 1.
    basis: Vec<Polynomial>,
}

impl Ideal {
    /// One step of `budget` pays for one operation on a term.
    pub fn new(generators: impl IntoIterator<Item = Polynomial>, budget: &mut Budget) -> Self {
        let mut generators: Vec<Polynomial> = generators.into_iter().collect();
        generators.sort_by(|a, b| a.leading().cmp(&b.leading()));
        let mut ideal = Self::default();
        for generator in &generators {
            ideal.insert(ideal.reduce(generator, budget));
        }
        if ideal.complete(budget).is_ok() {
            ideal.minimise(budget);
        }
        ideal
    }

    pub fn basis(&self) -> &[Polynomial] {
        &self.basis
    }

    /// A polynomial equal to `polynomial` modulo the ideal: its normal form, if the budget suffices.
    pub fn reduce(&self, polynomial: &Polynomial, budget: &mut Budget) -> Polynomial {
        let (mut rest, mut normal) = (polynomial.clone(), Polynomial::ZERO);
        while let Some((monomial, coefficient)) = rest.leading().map(|(m, c)| (m.clone(), c.clone())) {
            match self.basis.iter().find_map(|rule| Some((rule, monomial.divide(head(rule))?))) {
                Some((rule, _)) if budget.spend(rule.terms().len()).is_err() => return normal + rest,
                Some((rule, quotient)) => rest.add_multiple(&-coefficient, &quotient, rule),
                None => {
                    rest.add_term(monomial.clone(), &-&coefficient);
                    normal.add_term(monomial, &coefficient);
                }
            }
        }
        normal
    }

    fn insert(&mut self, polynomial: Polynomial) {
        if let Some((_, coefficient)) = polynomial.leading() {
            self.basis.push(polynomial.scale(&coefficient.recip()));
        }
    }

    /// Resolves the overlaps of rules, least first. Rules whose heads share no variable need no resolving.
    fn complete(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        let mut overlaps = BTreeSet::new();
        let mut paired = 0;
        loop {
            for j in paired..self.basis.len() {
                budget.spend(j)?;
                for i in 0..j {
                    let (left, right) = (head(&self.basis[i]), head(&self.basis[j]));
                    let overlap = left.lcm(right);
                    if overlap.degree() < left.degree() + right.degree() {
                        overlaps.insert((overlap, i, j));
                    }
                }
            }
            paired = self.basis.len();
            let Some((overlap, i, j)) = overlaps.pop_first() else { return Ok(()) };
            let mut difference = Polynomial::ZERO;
            for (rule, sign) in [(&self.basis[i], Rational::ONE), (&self.basis[j], -Rational::ONE)] {
                budget.spend(rule.terms().len())?;
                difference.add_multiple(&sign, &overlap.divide(head(rule)).expect("a head divides its lcm"), rule);
            }
            self.insert(self.reduce(&difference, budget));
        }
    }

    /// Reduces each rule by the others, which drops the redundant ones.
    fn minimise(&mut self, budget: &mut Budget) {
        for _ in 0..self.basis.len() {
            let rule = self.basis.remove(0);
            self.insert(self.reduce(&rule, budget));
        }
    }
}

fn head(rule: &Polynomial) -> &Monomial {
    rule.leading().expect("rules are not zero").0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn combinations_of_the_generators_reduce_to_zero() {
        let mut random = Random::new(4);
        for _ in 0..100 {
            let generators = [random.polynomial(3, 2), random.polynomial(3, 2), random.polynomial(3, 2)];
            let member = generators.iter().map(|generator| generator * random.polynomial(3, 2)).sum();
            let mut budget = Budget::new(1_000_000);
            assert!(Ideal::new(generators, &mut budget).reduce(&member, &mut budget).is_zero());
        }
    }

    #[test]
    fn reduction_keeps_the_value_at_a_common_root_under_any_budget() {
        let mut random = Random::new(5);
        for steps in 0..200 {
            let root = random.point(3, 3);
            let at = |polynomial: &Polynomial| polynomial.evaluate(|variable| root[variable].clone());
            let generators = [(); 3].map(|()| random.polynomial(3, 2)).map(|p| &p - Polynomial::constant(at(&p)));
            let polynomial = random.polynomial(3, 4);
            let ideal = Ideal::new(generators, &mut Budget::new(steps));
            assert_eq!(at(&ideal.reduce(&polynomial, &mut Budget::new(steps))), at(&polynomial));
        }
    }
}
