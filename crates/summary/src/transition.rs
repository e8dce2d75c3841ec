//! Transition formulas: relations between a state before and a state after.

use std::collections::BTreeMap;

use chora_algebra::ExpPolynomial;
use chora_logic::abstraction::{Abstractor, Cover, Dimensions};
use chora_logic::{Symbol, Symbols, Term};

/// The roles of the symbols in a transition formula. All other symbols are existentially quantified.
#[derive(Clone)]
pub(super) struct Frame {
    pub before: Vec<Symbol>,
    pub after: Vec<Symbol>,
    /// The same before and after.
    pub constants: Vec<Symbol>,
}

impl Frame {
    pub fn symbols(&self) -> Vec<Symbol> {
        [&self.constants[..], &self.before, &self.after].concat()
    }

    /// A formula about the state before, said of the state after.
    pub fn primed(&self, formula: &Term) -> Term {
        renamed(formula, &self.before, &self.after)
    }

    /// That no variable changes.
    pub fn identity(&self) -> Vec<Term> {
        self.before.iter().zip(&self.after).map(|(old, new)| Term::from(*new).equals(&(*old).into())).collect()
    }
}

/// What every step of the analysis draws on.
pub(super) struct Workspace {
    pub abstractor: Abstractor,
    symbols: Symbols,
    /// The modulus of the congruences worth tracking.
    modulus: Option<u16>,
}

impl Workspace {
    pub fn new(queries: u64, symbols: Symbols, modulus: Option<u16>) -> Self {
        Self { abstractor: Abstractor::new(queries), symbols, modulus }
    }

    pub fn fresh(&mut self) -> Symbol {
        self.symbols.fresh()
    }

    pub fn fresh_vector(&mut self, length: usize) -> Vec<Symbol> {
        (0..length).map(|_| self.fresh()).collect()
    }

    /// Those that `formula` implies of `variables`; none unless the program takes small remainders.
    pub fn congruences(&mut self, formula: &Term, variables: &[Symbol]) -> Vec<Term> {
        self.modulus.map_or_else(Vec::new, |modulus| self.abstractor.congruences(formula, variables, modulus))
    }

    /// A copy of `formula` with `to` in place of `from`, and fresh symbols in place of all others.
    pub fn instantiate(&mut self, formula: &Term, from: &[Symbol], to: &[Symbol]) -> Term {
        let mut names: BTreeMap<Symbol, Symbol> = from.iter().copied().zip(to.iter().copied()).collect();
        formula.substitute(|symbol| Some((*names.entry(symbol).or_insert_with(|| self.symbols.fresh())).into()))
    }

    /// `first`, then `second`.
    pub fn compose(&mut self, frame: &Frame, first: &Term, second: &Term) -> Term {
        let middle = self.fresh_vector(frame.before.len());
        let to_middle = Frame { after: middle.clone(), ..frame.clone() };
        let from_middle = Frame { before: middle, ..frame.clone() };
        let halves = [(first, to_middle), (second, from_middle)];
        Term::and(halves.map(|(formula, half)| self.instantiate(formula, &frame.symbols(), &half.symbols())))
    }
}

pub(super) fn renamed(formula: &Term, from: &[Symbol], to: &[Symbol]) -> Term {
    formula.substitute(|symbol| from.iter().position(|old| *old == symbol).map(|index| to[index].into()))
}

/// Whether all symbols of `term` are in one of the `groups`.
pub(super) fn is_over(term: &Term, groups: &[&[Symbol]]) -> bool {
    term.symbols().iter().all(|symbol| groups.iter().any(|group| group.contains(symbol)))
}

/// Each of `facts`, as holding where `condition` does.
pub(super) fn provided(condition: &Term, facts: impl IntoIterator<Item = Term>) -> Vec<Term> {
    facts.into_iter().filter(|fact| fact != condition).map(|fact| condition.implies(&fact)).collect()
}

/// The atoms of the hull, and the disjunction of the cases if there are several.
pub(super) fn conjuncts(cover: &Cover) -> Vec<Term> {
    cover.hull.atoms().into_iter().chain((cover.cases.len() > 1).then(|| cover.formula())).collect()
}

/// A term with the sign of `function` at `count`, which must not be negative.
pub(super) fn sign_at(function: &ExpPolynomial, count: Symbol, dimensions: &Dimensions) -> Term {
    let count = Term::from(count);
    Term::sum(function.cleared().terms().map(|(base, degree, coefficient)| {
        let growth = [Term::int(base.numerator()).pow(&count), count.pow(&Term::int(degree))];
        Dimensions::expand(&Term::product(growth.into_iter().chain([dimensions.term(coefficient)])))
    }))
}
