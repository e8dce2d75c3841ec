//! Immutable, shared terms: integer expressions, arrays, and formulas in negation normal form.
//!
//! Constructors normalise, so terms that differ by linear rewriting are equal. Every operator is total. Every term
//! is well sorted: as in C, a formula that is used as a number is 1 or 0, and a number that is used as a formula
//! is compared with 0. An array in either place is the caller's bug, and panics.

mod application;
mod arithmetic;
mod binders;
mod display;
mod formula;
#[cfg(test)]
pub mod random;
#[cfg(test)]
mod tests;
mod traversal;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU8;
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::{FxHashSet, FxHasher};

pub use application::{Concrete, Function};
pub use binders::Fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Bool,
    Int,
    /// Maps every integer to an integer or, with more than one dimension, to an array with one less.
    Array(NonZeroU8),
}

impl Sort {
    pub const ARRAY: Self = Self::Array(NonZeroU8::MIN);

    /// An integer, for 0.
    pub fn with_dimensions(dimensions: usize) -> Self {
        u8::try_from(dimensions).ok().and_then(NonZeroU8::new).map_or(Self::Int, Self::Array)
    }

    pub fn dimensions(self) -> usize {
        if let Self::Array(dimensions) = self { dimensions.get().into() } else { 0 }
    }

    /// The sort of an array's cells.
    pub fn element(self) -> Self {
        let Self::Array(dimensions) = self else { panic!("a term of sort {self:?} has no cells") };
        NonZeroU8::new(dimensions.get() - 1).map_or(Self::Int, Self::Array)
    }
}

/// The name of an unknown: an integer, unless [`Term::apply`] makes it an array or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

/// A supply of symbols. A clone hands out the same ones again: to mix its terms with those that another clone has
/// made, first move it [`Symbols::beyond`] them.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    next: u32,
}

impl Symbols {
    pub fn fresh(&mut self) -> Symbol {
        self.next += 1;
        Symbol(self.next - 1)
    }

    /// A supply that also avoids every symbol of `terms`.
    pub fn beyond<'a>(self, terms: impl IntoIterator<Item = &'a Term>) -> Self {
        Self { next: Term::symbols_of(terms).last().map_or(0, |last| last.0 + 1).max(self.next) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operator {
    /// Euclidean division, which is the floor for a positive divisor. `a div 0` is 0.
    Div,
    /// `a - b * (a div b)`: never negative, but for `a mod 0`, which is `a`.
    Mod,
    /// C's division, which truncates. `a / 0` is 0.
    Quot,
    /// `a - b * (a / b)`, as in C.
    Rem,
    /// `a ^ max(b, 0)`.
    Pow,
    /// The greatest `k` with `a ^ k <= b`; 0 unless `a >= 2` and `b >= 1`.
    Log,
    /// Bitwise and, in two's complement of unlimited width.
    BitAnd,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Int(BigInt),
    Symbol(Symbol),
    /// A constant plus multiples of distinct, sorted terms, none of which is a constant or a sum.
    Sum(BigInt, Vec<(Term, BigInt)>),
    /// Two or more sorted factors, none of which is a constant or a product. Sums are not multiplied out.
    Product(Vec<Term>),
    Binary(Operator, Term, Term),
    /// A formula that chooses between two integers, or two arrays.
    Ite(Term, Term, Term),
    Bool(bool),
    AtMostZero(Term),
    Zero(Term),
    NonZero(Term),
    And(Vec<Term>),
    Or(Vec<Term>),
    /// An operation on arrays, or a function symbol. Arithmetic sees it as one opaque, non-linear operation.
    Apply(Function, Vec<Term>),
}

#[derive(Clone)]
pub struct Term(Rc<Node>);

struct Node {
    kind: Kind,
    hash: u64,
    size: u32,
    is_linear: bool,
    sort: Sort,
}

/// Above this size a term may share so much that walking it as a tree would take exponential time.
const TREE_WALK_LIMIT: u32 = 200;

impl Term {
    fn new(kind: Kind) -> Self {
        let mut hasher = FxHasher::default();
        kind.hash(&mut hasher);
        let size = kind.operands().fold(1u32, |size, operand| size.saturating_add(operand.size()));
        let is_linear = !kind.is_nonlinear_operation() && kind.operands().all(Term::is_linear);
        Self(Rc::new(Node { hash: hasher.finish(), size, is_linear, sort: kind.sort(), kind }))
    }

    pub fn sort(&self) -> Sort {
        self.0.sort
    }

    /// Itself, or for a number that it is not 0.
    pub(crate) fn as_formula(&self) -> Self {
        if self.is_formula() { self.clone() } else { self.equals_zero().negated() }
    }

    /// Itself, or for a formula 1 or 0.
    fn as_value(&self) -> Self {
        if self.is_formula() { Self::ite(self, &Self::int(1), &Self::int(0)) } else { self.clone() }
    }

    fn as_integer(&self) -> Self {
        assert!(!matches!(self.sort(), Sort::Array(_)), "an array is no number");
        self.as_value()
    }

    pub fn is_linear(&self) -> bool {
        self.0.is_linear
    }

    /// Whether the root is an operation outside linear integer arithmetic with division by constants.
    pub fn is_nonlinear_operation(&self) -> bool {
        self.kind().is_nonlinear_operation()
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// The number of nodes when written as a tree; saturates.
    pub fn size(&self) -> u32 {
        self.0.size
    }

    pub fn as_int(&self) -> Option<&BigInt> {
        match self.kind() {
            Kind::Int(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_symbol(&self) -> Option<Symbol> {
        match self.kind() {
            Kind::Symbol(symbol) => Some(*symbol),
            _ => None,
        }
    }

    /// The symbol at the root, whether it names an integer, an array or a function.
    pub(crate) fn head_symbol(&self) -> Option<Symbol> {
        match self.kind() {
            Kind::Symbol(symbol) | Kind::Apply(Function::Uninterpreted(symbol, _), _) => Some(*symbol),
            _ => None,
        }
    }

    /// The symbol of an unknown integer or array.
    pub fn as_unknown(&self) -> Option<Symbol> {
        self.head_symbol().filter(|_| self.size() == 1)
    }

    /// Whether the root is beyond a solver for linear arithmetic, arrays and function symbols.
    pub fn is_nonlinear_arithmetic(&self) -> bool {
        self.is_nonlinear_operation() && !matches!(self.kind(), Kind::Apply(..))
    }

    pub fn is_formula(&self) -> bool {
        self.sort() == Sort::Bool
    }

    pub fn operands(&self) -> Vec<&Term> {
        self.kind().operands().collect()
    }

    fn equals_shared(&self, other: &Self, equal: &mut FxHashSet<(*const Node, *const Node)>) -> bool {
        if self.size() <= TREE_WALK_LIMIT || Rc::ptr_eq(&self.0, &other.0) {
            return self == other;
        }
        if !equal.insert((Rc::as_ptr(&self.0), Rc::as_ptr(&other.0))) {
            return true;
        }
        let same_root = match (self.kind(), other.kind()) {
            (Kind::Sum(a, left), Kind::Sum(b, right)) => a == b && left.iter().zip(right).all(|(l, r)| l.1 == r.1),
            (Kind::Binary(left, ..), Kind::Binary(right, ..)) => left == right,
            (Kind::Apply(left, _), Kind::Apply(right, _)) => left == right,
            (left, right) => std::mem::discriminant(left) == std::mem::discriminant(right),
        };
        let (left, right) = (self.operands(), other.operands());
        same_root && left.len() == right.len() && left.iter().zip(right).all(|(l, r)| l.equals_shared(r, equal))
    }
}

impl Kind {
    fn sort(&self) -> Sort {
        match self {
            Self::Int(_) | Self::Symbol(_) | Self::Sum(..) | Self::Product(_) | Self::Binary(..) => Sort::Int,
            Self::Ite(_, then, _) => then.sort(),
            Self::Bool(_) | Self::AtMostZero(_) | Self::Zero(_) | Self::NonZero(_) | Self::And(_) | Self::Or(_) => {
                Sort::Bool
            }
            Self::Apply(function, arguments) => function.result(arguments),
        }
    }

    fn is_nonlinear_operation(&self) -> bool {
        match self {
            Self::Product(_) | Self::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..) => true,
            Self::Apply(..) => true,
            Self::Binary(_, _, divisor) => divisor.as_int().is_none(),
            _ => false,
        }
    }

    fn operands(&self) -> impl Iterator<Item = &Term> {
        let (summands, listed, fixed): (&[(Term, BigInt)], &[Term], _) = match self {
            Self::Int(_) | Self::Symbol(_) | Self::Bool(_) => (&[], &[], [None; 3]),
            Self::Sum(_, terms) => (terms, &[], [None; 3]),
            Self::Product(terms) | Self::And(terms) | Self::Or(terms) | Self::Apply(_, terms) => {
                (&[], terms, [None; 3])
            }
            Self::Binary(_, left, right) => (&[], &[], [Some(left), Some(right), None]),
            Self::Ite(condition, then, otherwise) => (&[], &[], [condition, then, otherwise].map(Some)),
            Self::AtMostZero(term) | Self::Zero(term) | Self::NonZero(term) => (&[], &[], [Some(term), None, None]),
        };
        summands.iter().map(|(term, _)| term).chain(listed).chain(fixed.into_iter().flatten())
    }
}

impl From<Symbol> for Term {
    fn from(symbol: Symbol) -> Self {
        Self::new(Kind::Symbol(symbol))
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        if Rc::ptr_eq(&self.0, &other.0) {
            true
        } else if self.0.hash != other.0.hash || self.size() != other.size() {
            false
        } else if self.size() <= TREE_WALK_LIMIT {
            self.kind() == other.kind()
        } else {
            self.equals_shared(other, &mut FxHashSet::default())
        }
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// Smaller terms first, then by structure.
impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        self.size().cmp(&other.size()).then_with(|| self.kind().cmp(other.kind()))
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
