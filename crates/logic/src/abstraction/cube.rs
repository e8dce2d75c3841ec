//! The conjunction of atoms by which a model satisfies a formula, as polynomial constraints.

use std::cell::RefCell;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Dimensions;
use super::projection::System;
use crate::smt::Valuation;
use crate::{Kind, Operator, Symbol, Term, lemmas};
use chora_algebra::{Polynomial, Relation};

/// Constants from here on are taken for the limits of machine types.
const TYPE_LIMIT: u32 = (1 << 31) - (1 << 10);

/// Whether an atom only says how far a machine integer reaches. Such bounds would double the vertices of a
/// polyhedron with every variable, and they say nothing of a program's arithmetic.
pub fn is_type_limit(atom: &Term) -> bool {
    atom.as_comparison().is_some_and(|(term, _)| term.linear_parts().0.abs() >= TYPE_LIMIT.into())
}

/// [`Term::as_wrap`], as a function.
pub fn wrapped_operand(term: &Term) -> Option<(&Term, &Term)> {
    term.as_wrap()
}

/// A model of the solver, in which a non-linear operation need not have its true value.
pub(super) struct Point {
    valuation: Valuation,
    known: RefCell<FxHashMap<Term, Option<BigInt>>>,
}

impl Point {
    pub fn new(valuation: Valuation) -> Self {
        Self { valuation, known: RefCell::default() }
    }

    pub fn value(&self, term: &Term) -> Option<BigInt> {
        term.evaluate_with(&|part| {
            let is_free = part.as_symbol().is_some() || part.is_nonlinear_operation();
            let lookup =
                || self.known.borrow_mut().entry(part.clone()).or_insert_with(|| self.valuation.value(part)).clone();
            is_free.then(lookup)?
        })
    }

    pub fn satisfies(&self, formula: &Term) -> bool {
        self.value(formula).is_some_and(|value| !value.is_zero())
    }
}

/// Atoms that hold at a point. Together they imply the constraints, and all that is deduced from them.
pub(super) struct Cube {
    pub point: Point,
    pub dimensions: Dimensions,
    atoms: Vec<Term>,
    constraints: System,
    visited: FxHashSet<Term>,
}

impl Cube {
    /// Every model of `formula` that satisfies the atoms satisfies the constraints.
    pub fn of(formula: &Term, point: Point) -> Option<Self> {
        let (atoms, constraints, visited) = Default::default();
        let mut cube = Self { point, dimensions: Dimensions::default(), atoms, constraints, visited };
        cube.point.satisfies(formula).then(|| cube.add(formula))?;
        Some(cube)
    }

    pub fn formula(&self) -> Term {
        Term::and(self.atoms.iter().cloned())
    }

    pub fn size(&self) -> usize {
        self.atoms.len()
    }

    /// Narrows the cube to a case that the point is in, so that a deduction may rely on it.
    pub fn restrict_to(&mut self, case: Term) {
        self.atoms.push(case);
    }

    /// Atoms over `keep` that the cube implies, after it has been narrowed as needed.
    pub fn project(&mut self, keep: &[Symbol]) -> Vec<Term> {
        let mut constraints = std::mem::take(&mut self.constraints);
        self.bound_powers(&mut constraints, keep);
        let kept = self.dimensions_over(keep);
        let projected = self.eliminate(constraints, &|number| kept[number]);
        let projected = self.in_earliest_symbols(projected, keep);
        projected.iter().map(|(polynomial, relation)| self.dimensions.comparison(&polynomial, relation)).collect()
    }

    /// For each dimension, whether it may appear in a wedge over `keep`.
    pub fn dimensions_over(&self, keep: &[Symbol]) -> Vec<bool> {
        let is_kept = |term: &Term| {
            (term.as_symbol().is_some() || term.is_nonlinear_operation())
                && term.symbols().iter().all(|s| keep.contains(s))
        };
        self.dimensions.terms().iter().map(is_kept).collect()
    }

    /// The point must satisfy `formula`.
    fn add(&mut self, formula: &Term) {
        if !self.visited.insert(formula.clone()) {
            return;
        }
        match formula.kind() {
            Kind::And(parts) => parts.iter().for_each(|part| self.add(part)),
            Kind::Or(parts) if parts.iter().any(|part| self.visited.contains(part)) => {}
            Kind::Or(parts) => self.add_one_of(parts),
            Kind::NonZero(term) => self.add_one_of(&[term.plus(1).at_most_zero(), (-term).plus(1).at_most_zero()]),
            _ => {
                let Some((term, relation)) = formula.as_comparison().filter(|_| !is_type_limit(formula)) else {
                    return;
                };
                let linear = self.without_cases(term);
                let polynomial = self.dimensions.polynomial(&linear);
                self.atoms.push(formula.clone());
                self.constraints.insert(polynomial, relation);
            }
        }
    }

    fn add_one_of(&mut self, formulas: &[Term]) {
        if let Some(chosen) = formulas.iter().find(|formula| self.point.satisfies(formula)) {
            self.add(chosen);
        }
    }

    /// A term that equals `term` throughout the cube, with its choices made as at the point.
    fn without_cases(&mut self, term: &Term) -> Term {
        term.replace(&mut |part| match part.kind() {
            Kind::Ite(condition, then, otherwise) => {
                let holds = self.point.satisfies(condition);
                let case = if holds { condition.clone() } else { condition.negated() };
                self.add(&case);
                self.restrict_to(case);
                Some(self.without_cases(if holds { then } else { otherwise }))
            }
            Kind::Binary(..) => Some(self.operation(part)),
            _ => None,
        })
    }

    /// Adds what is known of an operation, and returns a term equal to it.
    fn operation(&mut self, term: &Term) -> Term {
        if let Some((operand, modulus)) = term.as_wrap() {
            // 0 <= a < m ⊢ a mod m = a. Otherwise only the sign is kept, since m is a type's limit.
            let (zero, fits) = (Term::int(0), Term::and([Term::int(0).at_most(operand), operand.less_than(modulus)]));
            let holds = self.point.satisfies(&fits);
            let value = if holds { operand } else { term };
            if holds {
                self.restrict_to(fits);
            }
            self.add(&zero.at_most(value));
            return if holds { self.without_cases(operand) } else { term.clone() };
        }
        if self.visited.insert(term.clone()) {
            match term.kind() {
                Kind::Binary(Operator::Pow, base, _) if base.as_int().is_some_and(Signed::is_positive) => {
                    self.note_positive(term);
                }
                Kind::Binary(Operator::Pow, ..) => {}
                Kind::Binary(Operator::Log, ..) => self.add_one_of(&[Term::int(0).at_most(term)]),
                _ => lemmas::about(term).iter().for_each(|lemma| self.add_one_of(&[Dimensions::expand(lemma)])),
            }
        }
        term.clone()
    }

    fn note_positive(&mut self, power: &Term) {
        let polynomial = Polynomial::constant(1) - self.dimensions.polynomial(power);
        self.constraints.insert(polynomial, Relation::AtMostZero);
    }
}
