//! Eliminates dimensions from the polynomial constraints of a cube.
//!
//! The result follows from the cube. Where a step would need a case distinction or too many constraints, the
//! cube is narrowed to the case that its point is in; the other cases come back as later cubes.

use std::collections::{BTreeMap, BTreeSet};

use super::cube::Cube;
use crate::{Symbol, Term};
use chora_algebra::{Budget, Ideal, Monomial, Polynomial, Rational, Relation};

/// Fourier-Motzkin elimination may add this many constraints in one step.
const GROWTH_LIMIT: usize = 6;
/// A constraint of a higher degree, or with more terms, is dropped.
const DEGREE_LIMIT: u32 = 9;
const TERM_LIMIT: usize = 80;
/// Products of constraints are only formed while there are fewer than this.
const PRODUCT_LIMIT: usize = 80;
const GROEBNER_STEPS: u64 = 2_000;

/// Polynomials compared with zero. All dimensions are integers.
#[derive(Clone, Default)]
pub(super) struct System {
    equations: BTreeSet<Polynomial>,
    /// The greatest c for which `p + c <= 0` is known, by the primitive p without a constant.
    inequalities: BTreeMap<Polynomial, Rational>,
}

impl System {
    pub fn insert(&mut self, polynomial: Polynomial, relation: Relation) {
        if polynomial.is_zero() || polynomial.degree() > DEGREE_LIMIT || polynomial.terms().len() > TERM_LIMIT {
            return;
        }
        if relation == Relation::Zero {
            self.equations.insert(polynomial.primitive());
            return;
        }
        // g p + c <= 0 ⊢ p + ceil(c / g) <= 0, since p is an integer.
        let constant = polynomial.coefficient(&Monomial::ONE);
        let varying = polynomial - Polynomial::constant(constant.clone());
        let content = varying.content();
        let scale = if content.is_zero() { Rational::ONE } else { content.recip() };
        let (varying, constant) = (varying.scale(&scale), (constant * scale).ceil());
        let opposite = self.inequalities.get(&-&varying);
        if opposite.is_some_and(|opposite| (opposite + &constant).is_zero()) {
            self.inequalities.remove(&-&varying);
            self.equations.insert(varying + Polynomial::constant(constant));
        } else if self.inequalities.get(&varying).is_none_or(|known| *known < constant) {
            self.inequalities.insert(varying, constant);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Polynomial, Relation)> {
        let inequalities =
            self.inequalities.iter().map(|(p, c)| (p + Polynomial::constant(c.clone()), Relation::AtMostZero));
        self.equations.iter().map(|equation| (equation.clone(), Relation::Zero)).chain(inequalities)
    }

    fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        self.equations.iter().chain(self.inequalities.keys())
    }

    /// Removes and returns the constraints that `select` accepts; it does not see their constants.
    fn extract(&mut self, select: impl Fn(&Polynomial) -> bool) -> Vec<(Polynomial, Relation)> {
        let equations: BTreeSet<_> = self.equations.iter().filter(|equation| select(equation)).cloned().collect();
        let inequalities: Vec<_> = self.inequalities.keys().filter(|varying| select(varying)).cloned().collect();
        equations.iter().for_each(|equation| _ = self.equations.remove(equation));
        let inequalities = inequalities.iter().filter_map(|varying| self.inequalities.remove_entry(varying)).collect();
        Self { equations, inequalities }.iter().collect()
    }

    /// Substitutes for one variable that an equation defines; false if there is none.
    fn substitute_definition(&mut self, is_kept: &dyn Fn(usize) -> bool) -> bool {
        let definitions = self.equations.iter().filter_map(|equation| {
            let singles = equation.terms().filter_map(|(monomial, factor)| Some((monomial.as_variable()?, factor)));
            let defined = singles.filter(|(variable, _)| !is_kept(*variable) && occurs_linearly(equation, *variable));
            let (variable, factor) = defined.min_by_key(|(_, factor)| factor.abs())?;
            Some((equation, variable, !factor.abs().is_one()))
        });
        let simplest =
            definitions.min_by_key(|(equation, _, divides)| (equation.degree(), *divides, equation.terms().len()));
        let Some((equation, variable, _)) = simplest else { return false };
        self.substitute(variable, &equation.clone());
        true
    }

    /// Replaces `variable` by its value in `equation`, where it must occur linearly.
    fn substitute(&mut self, variable: usize, equation: &Polynomial) {
        let monomial = Monomial::variable(variable);
        let value = without(&Polynomial::variable(variable), equation, &monomial);
        for (polynomial, relation) in self.extract(|polynomial| mentions(polynomial, variable)) {
            let replaced = match occurs_linearly(&polynomial, variable) {
                true => without(&polynomial, equation, &monomial),
                false => polynomial.substitute(|v| if v == variable { value.clone() } else { Polynomial::variable(v) }),
            };
            self.insert(replaced, relation);
        }
    }

    /// Adds the Gröbner basis of non-linear equations, which may relate the kept dimensions directly.
    fn add_consequences(&mut self, is_kept: &dyn Fn(usize) -> bool) {
        let is_open = |equation: &&Polynomial| equation.degree() > 1 && !equation.variables().into_iter().all(is_kept);
        if self.equations.iter().filter(is_open).count() > 1 {
            let ideal = Ideal::new(self.equations.iter().cloned(), &mut Budget::new(GROEBNER_STEPS));
            let closed = ideal.basis().iter().filter(|equation| equation.variables().into_iter().all(is_kept));
            closed.for_each(|equation| self.insert(equation.clone(), Relation::Zero));
        }
    }

    /// Variables that occur only linearly go first, and among them the one that adds the fewest constraints.
    fn next_variable(&self, is_kept: &dyn Fn(usize) -> bool) -> Option<usize> {
        let mut uses = BTreeMap::<usize, (bool, [i64; 2])>::new();
        for (monomial, coefficient) in self.polynomials().flat_map(Polynomial::terms) {
            for (variable, _) in monomial.powers().iter().filter(|(variable, _)| !is_kept(*variable)) {
                let (nonlinear, bounds) = uses.entry(*variable).or_default();
                *nonlinear |= monomial.degree() > 1;
                bounds[usize::from(coefficient.is_positive())] += 1;
            }
        }
        let cheapest =
            uses.into_iter().min_by_key(|&(_, (nonlinear, [low, high]))| (nonlinear, low * high - low - high));
        cheapest.map(|(variable, _)| variable)
    }

    /// The monomial with the highest power of `variable`.
    fn highest_monomial(&self, variable: usize) -> Option<Monomial> {
        let monomials = self.polynomials().flat_map(Polynomial::terms).map(|(monomial, _)| monomial);
        monomials.filter(|m| m.exponent(variable) > 0).max_by_key(|m| (m.exponent(variable), *m)).cloned()
    }
}

/// `polynomial` minus the multiple of `other` that cancels `monomial`.
fn without(polynomial: &Polynomial, other: &Polynomial, monomial: &Monomial) -> Polynomial {
    polynomial + other.scale(&-(polynomial.coefficient(monomial) / other.coefficient(monomial)))
}

fn mentions(polynomial: &Polynomial, variable: usize) -> bool {
    polynomial.terms().any(|(monomial, _)| monomial.exponent(variable) > 0)
}

/// Whether `polynomial` is a non-zero constant times `variable`, plus terms without it.
fn occurs_linearly(polynomial: &Polynomial, variable: usize) -> bool {
    let mut with_variable = polynomial.terms().filter(|(monomial, _)| monomial.exponent(variable) > 0);
    with_variable.next().is_some_and(|(monomial, _)| monomial.degree() == 1) && with_variable.next().is_none()
}

impl Cube {
    /// Consequences of `system` over the dimensions that `is_kept` accepts.
    pub fn eliminate(&mut self, mut system: System, is_kept: &dyn Fn(usize) -> bool) -> System {
        while system.substitute_definition(is_kept) {}
        system.add_consequences(is_kept);
        while let Some(variable) = system.next_variable(is_kept) {
            while let Some(monomial) = system.highest_monomial(variable) {
                self.multiply_bounds(&mut system, variable, &monomial, is_kept);
                self.eliminate_monomial(&mut system, &monomial);
            }
            while system.substitute_definition(is_kept) {}
        }
        system
    }

    /// An equivalent system in which a symbol that a linear equation defines by earlier ones of `order` occurs
    /// nowhere else. So cubes that agree on such equations also agree on their monomials.
    pub fn in_earliest_symbols(&mut self, mut system: System, order: &[Symbol]) -> System {
        let mut numbers: Vec<usize> = order.iter().map(|symbol| self.dimensions.number(&(*symbol).into())).collect();
        let mut definitions = Vec::new();
        while let Some(last) = numbers.pop() {
            let defines = |equation: &&Polynomial| {
                equation.degree() == 1
                    && mentions(equation, last)
                    && equation.variables().iter().all(|v| *v == last || numbers.contains(v))
            };
            if let Some(equation) = system.equations.iter().find(defines).cloned() {
                system.substitute(last, &equation);
                definitions.push(equation);
            }
        }
        definitions.into_iter().for_each(|equation| system.insert(equation, Relation::Zero));
        system
    }

    /// `g <= 0, m >= 0 ⊢ m g <= 0`: turns the bounds g of a variable into bounds of `monomial = m · variable`.
    fn multiply_bounds(
        &mut self,
        system: &mut System,
        variable: usize,
        monomial: &Monomial,
        is_kept: &dyn Fn(usize) -> bool,
    ) {
        let Some(cofactor) = monomial.divide(&Monomial::variable(variable)).filter(|m| m.degree() > 0) else { return };
        let mut bounds: Vec<_> = system.iter().filter(|(bound, _)| occurs_linearly(bound, variable)).collect();
        if cofactor.powers().iter().any(|(factor, _)| self.dimensions.terms()[*factor].is_nonlinear_operation()) {
            // Products of powers with kept dimensions are seldom of use, so they are formed only as a last resort.
            let is_upper = |bound: &Polynomial| bound.coefficient(&Monomial::variable(variable)).is_positive();
            let is_plain = |bound: &Polynomial| !bound.variables().into_iter().any(is_kept);
            let sides: Vec<bool> = bounds.iter().filter(|(b, _)| is_plain(b)).map(|(b, _)| is_upper(b)).collect();
            bounds.retain(|(bound, relation)| {
                *relation == Relation::Zero || is_plain(bound) || !sides.contains(&is_upper(bound))
            });
        }
        if bounds.is_empty() || system.polynomials().count() >= PRODUCT_LIMIT {
            return;
        }
        let mut sign = Rational::ONE;
        for (factor, _) in cofactor.powers().iter().filter(|(_, exponent)| exponent % 2 == 1) {
            let natural = Term::int(0).at_most(&self.dimensions.terms()[*factor]);
            let holds = self.point.satisfies(&natural);
            self.restrict_to(if holds { natural } else { natural.negated() });
            sign = if holds { sign } else { -sign };
        }
        let multiplier = Polynomial::term(cofactor, sign);
        bounds.into_iter().for_each(|(bound, relation)| system.insert(bound * &multiplier, relation));
    }

    /// Treats `monomial` as a variable of its own, and removes it.
    fn eliminate_monomial(&mut self, system: &mut System, monomial: &Monomial) {
        let constraints = system.extract(|polynomial| !polynomial.coefficient(monomial).is_zero());
        let without = |polynomial: &Polynomial, other: &Polynomial| without(polynomial, other, monomial);
        if let Some((equation, _)) = constraints.iter().find(|(_, relation)| *relation == Relation::Zero) {
            constraints
                .iter()
                .for_each(|(polynomial, relation)| system.insert(without(polynomial, equation), *relation));
            return;
        }
        let bounds = constraints.into_iter().map(|(polynomial, _)| polynomial);
        let (upper, lower): (Vec<_>, Vec<_>) = bounds.partition(|bound| bound.coefficient(monomial).is_positive());
        let is_cheap = upper.len() * lower.len() <= upper.len() + lower.len() + GROWTH_LIMIT;
        let mut lower = lower.into_iter();
        let Some(mut greatest) = lower.next() else { return };
        let (mut paired, mut weaker) = (Vec::new(), Vec::new());
        for bound in lower {
            let at_most_greatest = self.dimensions.comparison(&without(&bound, &greatest), Relation::AtMostZero);
            match is_cheap {
                true => paired.push(bound),
                false if self.point.satisfies(&at_most_greatest) => weaker.push(bound),
                false => weaker.push(std::mem::replace(&mut greatest, bound)),
            }
        }
        // Loos and Weispfenning: in the case that one lower bound is the greatest, only it needs pairing.
        for case in weaker.iter().map(|bound| without(bound, &greatest)) {
            self.restrict_to(self.dimensions.comparison(&case, Relation::AtMostZero));
            system.insert(case, Relation::AtMostZero);
        }
        // Fourier and Motzkin: l <= x, x <= u ⊢ l <= u.
        for low in paired.iter().chain([&greatest]) {
            upper.iter().for_each(|high| system.insert(without(high, low), Relation::AtMostZero));
        }
    }
}
