//! Arrays and function symbols: their constructors, and their meaning on concrete values.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::Zero;

use rustc_hash::FxHashMap;

use super::{Fold, Kind, Sort, Symbol, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Function {
    /// Of an array and an index.
    Select,
    /// Of an array, an index and an element.
    Store,
    /// Of two arrays: 0 if they are equal, else 1. As an integer, it needs no comparison of its own kind.
    Differ,
    /// An unknown function with results of this sort. Without arguments it is an unknown array.
    Uninterpreted(Symbol, Sort),
    /// An index by its number. A formula that has one holds of all its values: see [`crate::quantifiers`].
    Bound(u32),
    /// Of a body, a first position and an end. It combines the body's values at the positions before the end.
    Fold(Fold),
    /// The position, in the body of the nearest fold.
    Position,
}

/// The value of a term. Formulas have the values 1 and 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Concrete {
    Int(BigInt),
    /// Lists exactly the cells that are not zero, or not an array of zeros.
    Array(BTreeMap<BigInt, Concrete>),
}

impl Concrete {
    fn zero(sort: Sort) -> Self {
        if matches!(sort, Sort::Array(_)) { Self::Array(BTreeMap::new()) } else { Self::Int(BigInt::zero()) }
    }
}

impl Function {
    pub(super) fn result(self, arguments: &[Term]) -> Sort {
        match self {
            Self::Select => arguments[0].sort().element(),
            Self::Store => arguments[0].sort(),
            Self::Differ | Self::Bound(_) | Self::Fold(_) | Self::Position => Sort::Int,
            Self::Uninterpreted(_, sort) => sort,
        }
    }
}

impl Term {
    /// A function symbol applied to arguments, or without any an unknown of the sort. A symbol must keep its sorts.
    /// A predicate is an integer function that is compared with zero.
    pub fn apply(symbol: Symbol, result: Sort, arguments: Vec<Term>) -> Self {
        match result {
            Sort::Bool => Self::apply(symbol, Sort::Int, arguments).as_formula(),
            Sort::Int if arguments.is_empty() => symbol.into(),
            _ => Self::new(Kind::Apply(Function::Uninterpreted(symbol, result), arguments)),
        }
    }

    /// `store(a, i, v)[j] = (i == j ? v : a[j])`, and a choice is read in both arms. So only unknown arrays are read.
    pub fn select(&self, index: &Term) -> Self {
        self.select_shared(&index.as_integer(), &mut FxHashMap::default())
    }

    fn select_shared(&self, index: &Term, done: &mut FxHashMap<Term, Term>) -> Self {
        if let Some(cell) = done.get(self) {
            return cell.clone();
        }
        let cell = match self.kind() {
            Kind::Apply(Function::Store, stored) => match stored[1].equals(index) {
                is_hit if is_hit.is_true() => stored[2].clone(),
                is_hit => Self::ite(&is_hit, &stored[2], &stored[0].select_shared(index, done)),
            },
            Kind::Ite(condition, then, otherwise) => {
                Self::ite(condition, &then.select_shared(index, done), &otherwise.select_shared(index, done))
            }
            _ => return Self::new(Kind::Apply(Function::Select, vec![self.clone(), index.clone()])),
        };
        done.insert(self.clone(), cell.clone());
        cell
    }

    /// The cell at an index for each of the first dimensions.
    pub fn select_all(&self, indices: &[Term]) -> Self {
        indices.iter().fold(self.clone(), |array, index| array.select(index))
    }

    /// The array with the cell at these indices replaced; without any, `element` itself.
    pub fn store_all(&self, indices: &[Term], element: &Term) -> Self {
        let Some((first, rest)) = indices.split_first() else { return element.clone() };
        self.store(first, &self.select(first).store_all(rest, element))
    }

    /// For an integer that is read from an unknown array: that array, and the indices.
    pub fn as_read(&self) -> Option<(&Term, Vec<Term>)> {
        let (mut array, mut indices) = (self, Vec::new());
        while let Kind::Apply(Function::Select, operands) = array.kind() {
            indices.insert(0, operands[1].clone());
            array = &operands[0];
        }
        (self.sort() == Sort::Int && !indices.is_empty() && array.as_unknown().is_some()).then_some((array, indices))
    }

    /// `store(store(a, i, u), i, v) = store(a, i, v)` and `store(a, i, a[i]) = a`.
    pub fn store(&self, index: &Term, element: &Term) -> Self {
        let (index, element) = (index.as_integer(), element.as_value());
        assert_eq!(element.sort(), self.sort().element(), "an element has the sort of the array's cells");
        match self.kind() {
            Kind::Apply(Function::Store, stored) if stored[1] == index => stored[0].store(&index, &element),
            _ if self.select(&index) == element => self.clone(),
            _ => Self::new(Kind::Apply(Function::Store, vec![self.clone(), index, element])),
        }
    }

    pub(super) fn differs(&self, other: &Term) -> Self {
        assert_eq!(self.sort(), other.sort(), "only arrays of one sort are compared");
        if self == other {
            return Self::int(0);
        }
        Self::new(Kind::Apply(Function::Differ, vec![self.min(other).clone(), self.max(other).clone()]))
    }

    pub(super) fn applied(function: Function, arguments: Vec<Term>) -> Self {
        match function {
            Function::Select => arguments[0].select(&arguments[1]),
            Function::Store => arguments[0].store(&arguments[1], &arguments[2]),
            Function::Differ => arguments[0].differs(&arguments[1]),
            Function::Uninterpreted(symbol, sort) => Self::apply(symbol, sort, arguments),
            Function::Bound(_) | Function::Fold(_) | Function::Position => Self::new(Kind::Apply(function, arguments)),
        }
    }

    /// The value of a term of any sort, where `meaning` gives that of each symbol on its arguments.
    /// `None` if a needed symbol has none or a power is too large.
    pub fn interpret(&self, meaning: &dyn Fn(Symbol, &[Concrete]) -> Option<Concrete>) -> Option<Concrete> {
        let mut values = FxHashMap::<&Term, Option<Concrete>>::default();
        for term in Self::subterms([self]) {
            let of = |operand: &Term| values.get(operand)?.clone();
            let number = |operand: &Term| if let Concrete::Int(value) = of(operand)? { Some(value) } else { None };
            let value = match term.kind() {
                Kind::Symbol(symbol) => meaning(*symbol, &[]),
                Kind::Ite(test, then, otherwise) => {
                    number(test).and_then(|test| of(if test.is_zero() { otherwise } else { then }))
                }
                Kind::Apply(function, arguments) => {
                    let arguments: Option<Vec<_>> = arguments.iter().map(of).collect();
                    arguments.and_then(|arguments| compute(*function, term.sort(), &arguments, meaning))
                }
                _ => term.evaluate_with(&number).map(Concrete::Int),
            };
            values.insert(term, value);
        }
        values.remove(self)?
    }
}

fn compute(
    function: Function,
    result: Sort,
    arguments: &[Concrete],
    meaning: &dyn Fn(Symbol, &[Concrete]) -> Option<Concrete>,
) -> Option<Concrete> {
    match (function, arguments) {
        (Function::Select, [Concrete::Array(cells), Concrete::Int(index)]) => {
            Some(cells.get(index).cloned().unwrap_or_else(|| Concrete::zero(result)))
        }
        (Function::Store, [Concrete::Array(cells), Concrete::Int(index), element]) => {
            let mut cells = cells.clone();
            if *element == Concrete::zero(result.element()) {
                cells.remove(index);
            } else {
                cells.insert(index.clone(), element.clone());
            }
            Some(Concrete::Array(cells))
        }
        (Function::Differ, [left, right]) => Some(Concrete::Int((left != right).into())),
        (Function::Uninterpreted(symbol, _), _) => meaning(symbol, arguments),
        _ => None,
    }
}
