//! Seeded random terms for property tests, each with its value computed apart from the constructors.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use super::{Concrete, Function, Kind, Operator, Sort, Symbol, Term};
use chora_algebra::Random;

pub const OPERATORS: [Operator; 7] =
    [Operator::Div, Operator::Mod, Operator::Quot, Operator::Rem, Operator::Pow, Operator::Log, Operator::BitAnd];

pub struct Sampler {
    random: Random,
    pub values: Vec<i64>,
    /// Whether its terms have arrays and function symbols, which need [`Sampler::meaning`].
    pub has_arrays: bool,
}

/// Symbols 0 to 2 are integers.
const ARRAYS: [Symbol; 2] = [Symbol(3), Symbol(4)];
const MATRIX: Symbol = Symbol(5);
const FUNCTION: Symbol = Symbol(6);
const PREDICATE: Symbol = Symbol(7);

/// The cells of an array that are not zero.
type Cells = BTreeMap<BigInt, BigInt>;

fn cells_of(symbol: Symbol, row: i64) -> Cells {
    let cells = (-6..=6).map(|index: i64| (index, (index * i64::from(symbol.0) + row).rem_euclid(5) - 2));
    cells.filter(|(_, value)| *value != 0).map(|(index, value)| (index.into(), value.into())).collect()
}

fn concrete(cells: Cells) -> Concrete {
    Concrete::Array(cells.into_iter().map(|(index, value)| (index, Concrete::Int(value))).collect())
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        let mut sampler = Self { random: Random::new(seed), values: vec![], has_arrays: false };
        sampler.values = (0..3).map(|_| sampler.between(-9, 9)).collect();
        sampler
    }

    pub fn between(&mut self, lowest: i64, highest: i64) -> i64 {
        self.random.between(lowest, highest)
    }

    pub fn value_of(&self, symbol: Symbol) -> Option<BigInt> {
        self.values.get(symbol.0 as usize).map(|value| BigInt::from(*value))
    }

    pub fn integer(&mut self, depth: u32) -> (Term, BigInt) {
        if depth == 0 {
            let pick = self.between(0, 4);
            let constant = self.between(-8, 8);
            let symbol = Symbol(pick as u32);
            return self
                .value_of(symbol)
                .map_or((Term::int(constant), constant.into()), |value| (symbol.into(), value));
        }
        let (left, a) = self.integer(depth - 1);
        let right_depth = self.between(0, i64::from(depth) - 1) as u32;
        let (right, b) = self.integer(right_depth);
        if self.has_arrays && self.between(0, 1) == 0 {
            return self.application(depth, left, a);
        }
        match self.between(0, 11) {
            0 | 1 => (left + right, a + b),
            2 => (left - right, a - b),
            3 => (left * right, a * b),
            4 => {
                let (condition, holds) = self.formula(depth - 1);
                (Term::ite(&condition, &left, &right), if holds { a } else { b })
            }
            pick => {
                let operator = OPERATORS[pick as usize - 5];
                match operator.apply(&a, &b).filter(|value| value.bits() < 64) {
                    Some(value) => (Term::binary(operator, &left, &right), value),
                    None => (left, a),
                }
            }
        }
    }

    fn application(&mut self, depth: u32, argument: Term, value: BigInt) -> (Term, BigInt) {
        let (array, cells) = self.array(depth);
        match self.between(0, 5) {
            0 => (Term::apply(FUNCTION, Sort::Int, vec![argument, array]), value % 3 + cells.len()),
            1 => (Term::apply(PREDICATE, Sort::Bool, vec![argument]).plus(0), value.bit(0).into()),
            2 => {
                let (other, other_cells) = self.array(depth - 1);
                (array.equals(&other).plus(0), (cells == other_cells).into())
            }
            _ => (array.select(&argument), cells.get(&value).cloned().unwrap_or_default()),
        }
    }

    fn array(&mut self, depth: u32) -> (Term, Cells) {
        if depth == 0 {
            let symbol = *self.random.pick(&ARRAYS);
            return (Term::apply(symbol, Sort::ARRAY, vec![]), cells_of(symbol, 0));
        }
        let ((array, mut cells), (index, at)) = (self.array(depth - 1), self.integer(0));
        match self.between(0, 5) {
            0 => {
                let ((condition, holds), (other, other_cells)) = (self.formula(0), self.array(depth - 1));
                (Term::ite(&condition, &array, &other), if holds { cells } else { other_cells })
            }
            1 => {
                let (row, number) = self.integer(0);
                let read = if number == at { cells } else { cells_of(MATRIX, number.try_into().unwrap()) };
                (Self::matrix().store(&index, &array).select(&row), read)
            }
            2 => (array.store(&index, &array.select(&index)), cells),
            _ => {
                let (element, value) = self.integer(depth - 1);
                cells.insert(at, value);
                cells.retain(|_, value| *value != BigInt::ZERO);
                (array.store(&index, &element), cells)
            }
        }
    }

    pub fn meaning(&self, symbol: Symbol, arguments: &[Concrete]) -> Option<Concrete> {
        Some(match (symbol, arguments) {
            (FUNCTION, [Concrete::Int(value), Concrete::Array(cells)]) => Concrete::Int(value % 3 + cells.len()),
            (PREDICATE, [Concrete::Int(value)]) => Concrete::Int(value.bit(0).into()),
            (MATRIX, []) => {
                Concrete::Array((-9..=9).map(|row| (row.into(), concrete(cells_of(MATRIX, row)))).collect())
            }
            _ if ARRAYS.contains(&symbol) => concrete(cells_of(symbol, 0)),
            _ => Concrete::Int(self.value_of(symbol)?),
        })
    }

    /// The values of what a solver cannot compute in `term`: unknowns, cells of unknown arrays, powers and the like.
    pub fn facts_about(&self, term: &Term) -> Term {
        let fact = |part: &Term| match part.interpret(&|symbol, arguments| self.meaning(symbol, arguments))? {
            Concrete::Int(value) => Some(part.equals(&Term::int(value))),
            Concrete::Array(_) => None,
        };
        let parts = Term::subterms([term]);
        let is_free = |part: &&&Term| match part.kind() {
            Kind::Binary(operator, ..) => matches!(operator, Operator::Pow | Operator::Log | Operator::BitAnd),
            Kind::Apply(function, _) => matches!(function, Function::Differ | Function::Uninterpreted(..)),
            kind => matches!(kind, Kind::Symbol(_)),
        };
        let mut free: Vec<_> = parts.iter().filter(is_free).map(|part| (*part).clone()).collect();
        let mut arrays = Vec::from_iter(ARRAYS.map(|symbol| Term::apply(symbol, Sort::ARRAY, vec![])));
        let reads = parts.iter().filter(|part| matches!(part.kind(), Kind::Apply(Function::Select, _)));
        let (cells, rows): (Vec<&Term>, Vec<_>) = reads.partition(|read| read.sort() == Sort::Int);
        arrays.extend(rows.iter().map(|row| Self::matrix().select(row.operands()[1])));
        free.extend(cells.iter().flat_map(|cell| arrays.iter().map(|array| array.select(cell.operands()[1]))));
        Term::and(free.iter().filter_map(fact))
    }

    fn matrix() -> Term {
        Term::apply(MATRIX, Sort::Array(2.try_into().unwrap()), vec![])
    }

    /// A formula that holds at the sampler's point.
    pub fn true_formula(&mut self, depth: u32) -> Term {
        match self.formula(depth) {
            (formula, true) => formula,
            (formula, false) => formula.negated(),
        }
    }

    pub fn formula(&mut self, depth: u32) -> (Term, bool) {
        let pick = self.between(0, if depth == 0 { 2 } else { 6 });
        if pick <= 2 {
            let ((left, a), (right, b)) = (self.integer(depth), self.integer(depth.saturating_sub(1)));
            return match pick {
                0 => (left.at_most(&right), a <= b),
                1 => (left.less_than(&right), a < b),
                _ => (left.equals(&right), a == b),
            };
        }
        let ((left, a), (right, b)) = (self.formula(depth - 1), self.formula(depth - 1));
        match pick {
            3 => (Term::and([left, right]), a && b),
            4 => (Term::or([left, right]), a || b),
            5 => (left.implies(&right), !a || b),
            _ => (left.negated(), !a),
        }
    }
}
