//! Wedges: polyhedra whose dimensions are symbols and non-linear terms.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::dimensions::integer;
use crate::{Kind, Symbol, Term};
use chora_algebra::{Budget, Constraint, Exhausted, Polyhedron, Rational, Relation};

/// The budget of one operation on polyhedra.
const POLYHEDRON_STEPS: u64 = 60_000;

/// A conjunction of polynomial equations and inequalities.
#[derive(Clone, Debug)]
pub struct Wedge {
    /// The symbols in the order asked for, then other terms.
    dimensions: Vec<Term>,
    polyhedron: Polyhedron,
    atoms: OnceCell<Vec<Term>>,
}

fn budget() -> Budget {
    Budget::new(POLYHEDRON_STEPS)
}

/// An atom, followed by its two inequalities if it is an equation.
pub(super) fn with_halves(atom: &Term) -> Vec<Term> {
    let mut atoms = vec![atom.clone()];
    atoms.extend(halves(atom).into_iter().filter(|half| half != atom));
    atoms
}

fn halves(atom: &Term) -> Vec<Term> {
    match atom.as_comparison() {
        Some((term, Relation::Zero)) => vec![term.at_most_zero(), (-term).at_most_zero()],
        _ => vec![atom.clone()],
    }
}

impl Wedge {
    fn new(dimensions: Vec<Term>, polyhedron: Polyhedron) -> Self {
        Self { dimensions, polyhedron, atoms: OnceCell::new() }
    }

    pub(super) fn empty(symbols: &[Symbol]) -> Self {
        let dimensions = symbols.iter().map(|symbol| Term::from(*symbol)).collect();
        Self::new(dimensions, Polyhedron::empty(symbols.len()))
    }

    /// The conjunction of the equations and inequalities among `atoms`, without as many of the most complex
    /// inequalities as it takes to keep the polyhedron small.
    pub fn around(symbols: &[Symbol], atoms: &[Term]) -> Self {
        let mut wedge = Self::empty(symbols);
        if atoms.iter().any(Term::is_false) {
            return wedge;
        }
        let mut comparisons: Vec<_> = atoms.iter().filter_map(Term::as_comparison).collect();
        comparisons.sort_by_key(|(term, relation)| (*relation, term.size()));
        let parts = comparisons.iter().flat_map(|(term, _)| term.linear_parts().1).map(|(part, _)| part);
        let others: BTreeSet<Term> = parts.filter(|part| !wedge.dimensions.contains(part)).collect();
        wedge.dimensions.extend(others);
        let mut constraints: Vec<_> = comparisons.iter().filter_map(|(term, r)| wedge.constraint(term, *r)).collect();
        loop {
            match Polyhedron::new(wedge.dimensions.len(), &constraints, &mut budget()) {
                Ok(polyhedron) => return Self::new(wedge.dimensions, polyhedron),
                Err(Exhausted) => constraints.truncate(constraints.len() * 2 / 3),
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.polyhedron.is_empty()
    }

    pub fn dimensions(&self) -> &[Term] {
        &self.dimensions
    }

    /// Irredundant equations and inequalities. Each equation is solved for its last dimension.
    pub fn atoms(&self) -> Vec<Term> {
        let atom = |constraint: Constraint| {
            let parts = self.dimensions.iter().zip(&constraint.coefficients).filter(|(_, factor)| !factor.is_zero());
            let parts = parts.map(|(dimension, factor)| (dimension.clone(), integer(factor)));
            Term::linear(integer(&constraint.constant), parts).compared(constraint.relation)
        };
        self.atoms.get_or_init(|| self.polyhedron.constraints().into_iter().map(atom).collect()).clone()
    }

    pub fn equations(&self) -> Vec<Term> {
        self.atoms().into_iter().filter(|atom| matches!(atom.kind(), Kind::Zero(_))).collect()
    }

    /// The atoms, with two inequalities for each equation.
    pub fn inequalities(&self) -> Vec<Term> {
        self.atoms().iter().flat_map(halves).collect()
    }

    pub fn formula(&self) -> Term {
        Term::and(self.atoms())
    }

    /// Whether the atom follows by linear reasoning over the rationals.
    pub fn entails(&self, atom: &Term) -> bool {
        let constraint = atom.as_comparison().and_then(|(term, relation)| self.constraint(term, relation));
        self.is_empty() || atom.is_true() || constraint.is_some_and(|constraint| self.polyhedron.entails(&constraint))
    }

    /// An integer that `term` does not exceed; `None` if there is none, or if the wedge is empty.
    pub fn maximum(&self, term: &Term) -> Option<Rational> {
        let form = self.constraint(term, Relation::AtMostZero)?;
        Some((self.polyhedron.maximum(&form.coefficients)? + form.constant).floor())
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.atoms().iter().all(|atom| other.entails(atom))
    }

    /// The projection onto the dimensions that `keep` accepts.
    pub fn project(&self, keep: impl Fn(&Term) -> bool) -> Self {
        let dimensions: Vec<Term> = self.dimensions.iter().filter(|term| keep(term)).cloned().collect();
        if dimensions == self.dimensions {
            return self.clone();
        }
        match self.image(&dimensions) {
            Ok(polyhedron) => Self::new(dimensions, polyhedron),
            Err(Exhausted) => {
                let is_kept = |atom: &Term| atom.operands().iter().flat_map(|t| t.linear_parts().1).all(|p| keep(&p.0));
                let symbols: Vec<Symbol> = dimensions.iter().filter_map(Term::as_symbol).collect();
                Self::around(&symbols, &self.atoms().into_iter().filter(is_kept).collect::<Vec<_>>())
            }
        }
    }

    /// The projection onto the symbols.
    pub fn linear(&self) -> Self {
        self.project(Term::is_linear)
    }

    /// The values that `forms`, which have no constant part, can take together.
    pub fn image(&self, forms: &[Term]) -> Result<Polyhedron, Exhausted> {
        let rows: Vec<_> = forms.iter().map(|form| Some(self.constraint(form, Relation::Zero)?.coefficients)).collect();
        self.polyhedron.image(&rows, &mut budget())
    }

    pub(super) fn join(&self, other: &Self) -> Result<Self, Exhausted> {
        if self.is_empty() {
            return Ok(other.clone());
        }
        if other.is_empty() {
            return Ok(self.clone());
        }
        let (left, right) = (self.extended_by(&other.dimensions), other.extended_by(&self.dimensions));
        let dimensions: Vec<Term> = left.dimensions.iter().filter(|d| right.dimensions.contains(d)).cloned().collect();
        let aligned = |wedge: &Self| match wedge.dimensions == dimensions {
            true => Ok(wedge.polyhedron.clone()),
            false => wedge.image(&dimensions),
        };
        let polyhedron = aligned(&left)?.join(&aligned(&right)?, &mut budget())?;
        Ok(Self::new(dimensions, polyhedron))
    }

    /// The same wedge with those of `terms` as further dimensions that its constant symbols make linear.
    pub(super) fn extended_by(&self, terms: &[Term]) -> Self {
        let constant = |symbol: Symbol| {
            let value = Term::int(self.maximum(&symbol.into())?.numerator());
            self.entails(&value.equals(&symbol.into())).then_some(value)
        };
        let definition = |term: &Term| {
            let value = term.substitute(constant);
            self.constraint(&value, Relation::Zero).map(|_| term.equals(&value))
        };
        let definitions: Vec<Term> =
            terms.iter().filter(|t| !self.dimensions.contains(t)).filter_map(definition).collect();
        if definitions.is_empty() {
            self.clone()
        } else {
            Self::around(&self.symbols(), &[self.atoms(), definitions].concat())
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.dimensions.iter().filter_map(Term::as_symbol).collect()
    }

    /// `None` if the term has a part that is no dimension.
    fn constraint(&self, term: &Term, relation: Relation) -> Option<Constraint> {
        let (constant, parts) = term.linear_parts();
        let mut coefficients = vec![Rational::ZERO; self.dimensions.len()];
        for (part, coefficient) in parts {
            coefficients[self.dimensions.iter().position(|dimension| *dimension == part)?] = coefficient.into();
        }
        Some(Constraint { coefficients, constant: constant.into(), relation })
    }
}
