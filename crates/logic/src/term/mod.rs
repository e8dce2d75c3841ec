//! Immutable, shared terms: integer expressions, and formulas in negation normal form.
//!
//! Constructors normalise, so terms that differ by linear rewriting are equal. Every operator is total.

mod arithmetic;
mod display;
mod formula;
#[cfg(test)]
pub mod random;
#[cfg(test)]
mod tests;
mod traversal;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::{FxHashSet, FxHasher};

/// An integer unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

/// A supply of symbols. A clone hands out the same ones again, so terms from two clones must not be mixed.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    next: u32,
}

impl Symbols {
    pub fn fresh(&mut self) -> Symbol {
        self.next += 1;
        Symbol(self.next - 1)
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
    /// A formula that chooses between two integers.
    Ite(Term, Term, Term),
    Bool(bool),
    AtMostZero(Term),
    Zero(Term),
    NonZero(Term),
    And(Vec<Term>),
    Or(Vec<Term>),
}

#[derive(Clone)]
pub struct Term(Rc<Node>);

struct Node {
    kind: Kind,
    hash: u64,
    size: u32,
    is_linear: bool,
}

/// Above this size a term may share so much that walking it as a tree would take exponential time.
const TREE_WALK_LIMIT: u32 = 200;

impl Term {
    fn new(kind: Kind) -> Self {
        let mut hasher = FxHasher::default();
        kind.hash(&mut hasher);
        let size = kind.operands().fold(1u32, |size, operand| size.saturating_add(operand.size()));
        let is_linear = !kind.is_nonlinear_operation() && kind.operands().all(Term::is_linear);
        Self(Rc::new(Node { hash: hasher.finish(), size, is_linear, kind }))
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

    pub fn is_formula(&self) -> bool {
        use Kind::*;
        matches!(self.kind(), Bool(_) | AtMostZero(_) | Zero(_) | NonZero(_) | And(_) | Or(_))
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
            (left, right) => std::mem::discriminant(left) == std::mem::discriminant(right),
        };
        let (left, right) = (self.operands(), other.operands());
        same_root && left.len() == right.len() && left.iter().zip(right).all(|(l, r)| l.equals_shared(r, equal))
    }
}

impl Kind {
    fn is_nonlinear_operation(&self) -> bool {
        match self {
            Self::Product(_) | Self::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..) => true,
            Self::Binary(_, _, divisor) => divisor.as_int().is_none(),
            _ => false,
        }
    }

    fn operands(&self) -> impl Iterator<Item = &Term> {
        let (summands, listed, fixed): (&[(Term, BigInt)], &[Term], _) = match self {
            Self::Int(_) | Self::Symbol(_) | Self::Bool(_) => (&[], &[], [None; 3]),
            Self::Sum(_, terms) => (terms, &[], [None; 3]),
            Self::Product(terms) | Self::And(terms) | Self::Or(terms) => (&[], terms, [None; 3]),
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
