//! The translation between terms and polynomials.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::{Kind, Term};
use chora_algebra::{Monomial, Polynomial, Rational, Relation};

/// A product with more terms than this is not multiplied out.
const EXPANSION_LIMIT: usize = 200;

/// Numbers the terms that polynomials treat as variables: all but constants, sums and products.
#[derive(Clone, Debug, Default)]
pub struct Dimensions {
    terms: Vec<Term>,
    numbers: FxHashMap<Term, usize>,
}

impl Dimensions {
    /// Gives `terms`, which must be distinct, the first numbers.
    pub fn new(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut dimensions = Self::default();
        terms.into_iter().for_each(|term| _ = dimensions.number(&term));
        dimensions
    }

    /// An equal term whose products of sums are multiplied out, so that equal monomials are equal terms.
    pub fn expand(term: &Term) -> Term {
        if term.is_linear() {
            return term.clone();
        }
        let mut dimensions = Self::default();
        term.rewrite(|part| match part.kind() {
            Kind::Product(_) => {
                let polynomial = dimensions.polynomial(&part);
                dimensions.term(&polynomial)
            }
            _ => part,
        })
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn number(&mut self, term: &Term) -> usize {
        *self.numbers.entry(term.clone()).or_insert_with(|| {
            self.terms.push(term.clone());
            self.terms.len() - 1
        })
    }

    /// A new dimension that stands for `term` as a whole.
    pub(super) fn anonymous(&mut self, term: &Term) -> usize {
        self.terms.push(term.clone());
        self.terms.len() - 1
    }

    pub fn polynomial(&mut self, term: &Term) -> Polynomial {
        let expanded = term.multiplied_out(EXPANSION_LIMIT, |operand| self.polynomial(operand));
        expanded.unwrap_or_else(|| Polynomial::variable(self.number(term)))
    }

    /// The polynomial must have integer coefficients.
    pub fn term(&self, polynomial: &Polynomial) -> Term {
        let parts = polynomial.terms().map(|(monomial, factor)| (self.monomial(monomial), integer(factor)));
        Term::linear(BigInt::ZERO, parts)
    }

    pub fn monomial(&self, monomial: &Monomial) -> Term {
        Term::product(monomial.powers().iter().flat_map(|&(number, n)| vec![self.terms[number].clone(); n as usize]))
    }

    /// The formula that compares `polynomial` with zero.
    pub fn comparison(&self, polynomial: &Polynomial, relation: Relation) -> Term {
        self.term(&polynomial.primitive()).compared(relation)
    }
}

pub(super) fn integer(value: &Rational) -> BigInt {
    value.to_integer().expect("denominators have been cleared")
}

impl Term {
    pub fn compared(&self, relation: Relation) -> Term {
        match relation {
            Relation::Zero => self.equals_zero(),
            Relation::AtMostZero => self.at_most_zero(),
        }
    }

    /// The inverse of [`Term::compared`].
    pub fn as_comparison(&self) -> Option<(&Term, Relation)> {
        match self.kind() {
            Kind::Zero(term) => Some((term, Relation::Zero)),
            Kind::AtMostZero(term) => Some((term, Relation::AtMostZero)),
            _ => None,
        }
    }
}
