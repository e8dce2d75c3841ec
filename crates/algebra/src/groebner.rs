//! Polynomial ideals, by Buchberger's algorithm under a budget.

use std::collections::BTreeSet;

use super::{Budget, Cofactors, Exhausted, Monomial, Polynomial, Rational};

/// Polynomials known to be zero, as rewrite rules.
///
/// When the budget suffices they are a Gröbner basis, and exactly the members of the ideal reduce to zero.
/// Otherwise some members do not, but reduction still preserves a polynomial's value wherever the generators vanish.
#[derive(Clone, Debug, Default)]
pub struct Ideal {
    /// Each has the leading coefficient 1.
    basis: Vec<Polynomial>,
    /// For each rule, how it derives from the generators; empty unless the ideal is [`Ideal::traced`].
    origins: Vec<Cofactors>,
}

impl Ideal {
    /// One step of `budget` pays for one operation on a term.
    pub fn new(generators: impl IntoIterator<Item = Polynomial>, budget: &mut Budget) -> Self {
        Self::of(generators.into_iter().map(|generator| (generator, Cofactors::default())).collect(), budget)
    }

    /// The same basis as [`Ideal::new`] finds, with what [`Ideal::cofactors`] needs.
    pub fn traced(generators: impl IntoIterator<Item = Polynomial>, budget: &mut Budget) -> Self {
        Self::of(generators.into_iter().zip((0..).map(Cofactors::generator)).collect(), budget)
    }

    fn of(mut generators: Vec<(Polynomial, Cofactors)>, budget: &mut Budget) -> Self {
        generators.sort_by(|(a, _), (b, _)| a.leading().cmp(&b.leading()));
        let mut ideal = Self::default();
        for (generator, origin) in generators {
            ideal.insert(&generator, origin, budget);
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
        self.reduce_tracing(polynomial, &mut Cofactors::default(), budget)
    }

    /// `member` as a combination of a traced ideal's generators, if it is a rule or reduces to zero.
    pub fn cofactors(&self, member: &Polynomial) -> Option<Cofactors> {
        if let Some(position) = self.basis.iter().position(|rule| rule == member) {
            return Some(self.origins[position].clone());
        }
        let mut added = Cofactors::default();
        self.reduce_tracing(&-member, &mut added, &mut Budget::new(u64::MAX)).is_zero().then_some(added)
    }

    /// Adds to `origin` whatever it adds to `polynomial`.
    fn reduce_tracing(&self, polynomial: &Polynomial, origin: &mut Cofactors, budget: &mut Budget) -> Polynomial {
        let (mut rest, mut normal) = (polynomial.clone(), Polynomial::ZERO);
        while let Some((monomial, coefficient)) = rest.leading().map(|(m, c)| (m.clone(), c.clone())) {
            let mut rules = self.basis.iter().zip(&self.origins);
            match rules.find_map(|(rule, of_rule)| Some((rule, of_rule, monomial.divide(head(rule))?))) {
                Some((rule, ..)) if budget.spend(rule.terms().len()).is_err() => return normal + rest,
                Some((rule, of_rule, quotient)) => {
                    rest.add_multiple(&-&coefficient, &quotient, rule);
                    origin.add_multiple(|| Polynomial::term(quotient, -coefficient), of_rule);
                }
                None => {
                    rest.add_term(monomial.clone(), &-&coefficient);
                    normal.add_term(monomial, &coefficient);
                }
            }
        }
        normal
    }

    /// Adds a member as a rule, unless it reduces to zero.
    fn insert(&mut self, member: &Polynomial, mut origin: Cofactors, budget: &mut Budget) {
        let reduced = self.reduce_tracing(member, &mut origin, budget);
        if let Some((_, coefficient)) = reduced.leading() {
            self.basis.push(reduced.scale(&coefficient.recip()));
            self.origins.push(origin.times(|| Polynomial::constant(coefficient.recip())));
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
            let (mut difference, mut origin) = (Polynomial::ZERO, Cofactors::default());
            for (index, sign) in [(i, Rational::ONE), (j, -Rational::ONE)] {
                let rule = &self.basis[index];
                budget.spend(rule.terms().len())?;
                let quotient = overlap.divide(head(rule)).expect("a head divides its lcm");
                difference.add_multiple(&sign, &quotient, rule);
                origin.add_multiple(|| Polynomial::term(quotient, sign), &self.origins[index]);
            }
            self.insert(&difference, origin, budget);
        }
    }

    /// Reduces each rule by the others, which drops the redundant ones.
    fn minimise(&mut self, budget: &mut Budget) {
        for _ in 0..self.basis.len() {
            let (rule, origin) = (self.basis.remove(0), self.origins.remove(0));
            self.insert(&rule, origin, budget);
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
    fn cofactors_give_the_member_under_any_budget() {
        let mut random = Random::new(6);
        for steps in 0..200 {
            let generators = [(); 3].map(|()| random.polynomial(3, 2));
            let ideal = Ideal::traced(generators.clone(), &mut Budget::new(steps));
            assert_eq!(ideal.basis(), Ideal::new(generators.clone(), &mut Budget::new(steps)).basis());
            let polynomial = random.polynomial(3, 4);
            let member = &polynomial - ideal.reduce(&polynomial, &mut Budget::new(steps));
            for member in ideal.basis().iter().chain([&member]) {
                let cofactors = ideal.cofactors(member).unwrap().0;
                assert_eq!(
                    cofactors.iter().map(|(n, cofactor)| cofactor * &generators[*n]).sum::<Polynomial>(),
                    *member
                );
            }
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
