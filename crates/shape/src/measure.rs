//! Measures: integers that are functions of a tree, and how they change when it is folded or unfolded.
//!
//! Each is defined by its value on the empty tree and by [`of_block`]. The hole of a segment counts as empty.

use std::collections::BTreeMap;

use chora_program::Comparison::{self, Equal, GreaterOrEqual, Less, LessOrEqual};
use chora_program::edit::{binary, compare};
use chora_program::{BinaryOp, Expr, ExprKind, IntType, Program, StatementKind, VariableId};

use crate::code::{Code, conditional, integer};
use crate::filter::Filter;
use crate::subject::Point;
use crate::value::{Number, Value};

/// No heap has as many blocks as this type can count. A run that never ends may allocate more, so a proof of termination
/// knows no limit: see `Program::unlimited`.
pub const COUNT: IntType = IntType { bits: 64, signed: true };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The number of blocks, which for a list is its length.
    Size,
    /// The number of blocks on a longest way down from the root.
    Height,
    /// Among the blocks that have the datum. If none has, the greatest value of its type.
    Least(Datum),
    Greatest(Datum),
    Sum(Datum),
    /// That of the root, or 0.
    First(Datum),
    /// 1 if a list ascends, or a binary tree is a search tree without duplicates, and otherwise 0. It needs the size
    /// and the least and greatest datum.
    Sorted(Datum),
    /// The number of blocks that meet the filter.
    Occurrences(Filter),
}

/// A variable that is set once in a run. The integer program guesses its value at the start, and drops the runs in
/// which the guess turns out wrong. So a measure can speak of it even before it is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    pub(crate) variable: VariableId,
    /// The statement that sets it.
    pub(crate) point: Point,
    pub(crate) ty: IntType,
}

impl Key {
    /// That of its variable, or of the input that it is set to.
    pub fn name(self, program: &Program) -> Option<&str> {
        let Point { function, block, index } = self.point;
        match &program.function(function).block(block).statements[index].kind {
            StatementKind::Input { source, closing: None, .. } => Some(source),
            _ => program.variable(self.variable).name.as_deref(),
        }
    }
}

/// An integer field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Datum {
    pub offset: i64,
    pub ty: IntType,
}

/// The values of all measures in use, for each link of a block. `None` is the empty tree.
pub type Children = [Option<Vec<Number>>];

impl Datum {
    pub(crate) fn of(self, fields: &BTreeMap<i64, Value>) -> Option<Number> {
        match fields.get(&self.offset) {
            Some(Value::Number(number)) if number.ty == self.ty => Some(*number),
            _ => None,
        }
    }
}

impl Measure {
    pub(crate) fn ty(self) -> IntType {
        match self {
            Self::Size | Self::Height | Self::Occurrences(_) | Self::Sum(_) => COUNT,
            Self::Least(datum) | Self::Greatest(datum) | Self::First(datum) => datum.ty,
            Self::Sorted(_) => IntType::INT,
        }
    }

    /// Whether it is 0 exactly for the empty tree.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Size | Self::Height)
    }

    /// Whether its type holds every value that it can have.
    pub(crate) fn fits_its_type(self) -> bool {
        !matches!(self, Self::Sum(_))
    }

    pub(crate) fn of_empty(self) -> Number {
        let value = match self {
            Self::Size | Self::Height | Self::First(_) | Self::Occurrences(_) | Self::Sum(_) => 0,
            Self::Least(datum) => datum.ty.highest(),
            Self::Greatest(datum) => datum.ty.lowest(),
            Self::Sorted(_) => 1,
        };
        Number::constant(value, self.ty())
    }
}

fn value_of(measures: &[Measure], values: &[Number], wanted: Measure) -> Option<Expr> {
    Some(values[measures.iter().position(|measure| *measure == wanted)?].expr())
}

/// The least or the greatest of the numbers, which is the one that `beats` the others.
fn extreme(code: &mut Code, beats: Comparison, numbers: impl Iterator<Item = Number>) -> Option<Number> {
    numbers.reduce(|a, b| code.define(conditional(compare(beats, a.expr(), b.expr()), a.expr(), b.expr()), a.ty))
}

fn all(conditions: Vec<Expr>) -> Expr {
    let both = |a, b| conditional(a, b, integer(0, IntType::INT));
    conditions.into_iter().reduce(both).unwrap_or(integer(1, IntType::INT))
}

fn is_set(flag: Number) -> Expr {
    compare(GreaterOrEqual, flag.expr(), integer(1, flag.ty))
}

/// The measures of a block with these fields and subtrees.
pub fn of_block(
    code: &mut Code,
    measures: &[Measure],
    fields: &BTreeMap<i64, Value>,
    children: &Children,
) -> Vec<Number> {
    let one = |index: usize, measure: Measure, code: &mut Code| {
        let below = children.iter().flatten().map(|values| values[index]);
        let add = |sum, number: Number| binary(BinaryOp::Add, sum, number.expr());
        let value = match measure {
            Measure::Size => Some(below.fold(integer(1, COUNT), add)),
            Measure::Height => Some(extreme(code, GreaterOrEqual, below).into_iter().fold(integer(1, COUNT), add)),
            Measure::Least(datum) => extreme(code, LessOrEqual, below.chain(datum.of(fields))).map(Number::expr),
            Measure::Greatest(datum) => extreme(code, GreaterOrEqual, below.chain(datum.of(fields))).map(Number::expr),
            Measure::First(datum) => datum.of(fields).map(Number::expr),
            Measure::Sum(datum) => {
                let widened = |own: Number| Expr { kind: ExprKind::Convert(own.expr().into()), ..integer(0, COUNT) };
                Some(below.fold(datum.of(fields).map_or(integer(0, COUNT), widened), add))
            }
            Measure::Occurrences(filter) => {
                let (one, none) = (integer(1, COUNT), integer(0, COUNT));
                let own = filter.on(fields, code.key).map_or(none.clone(), |is_met| conditional(is_met, one, none));
                Some(below.fold(own, add))
            }
            Measure::Sorted(datum) => {
                let here = datum.of(fields).and_then(|own| order_at_block(measures, datum, own.expr(), children));
                Some(all(below.map(is_set).chain(here.into_iter().flatten()).collect()))
            }
        };
        value.map_or(measure.of_empty(), |value| code.define(value, measure.ty()))
    };
    measures.iter().enumerate().map(|(index, measure)| one(index, *measure, code)).collect()
}

/// How a block's `own` datum must lie among those of its subtrees.
fn order_at_block(measures: &[Measure], datum: Datum, own: Expr, children: &Children) -> Option<Vec<Expr>> {
    let unless_empty = |values: &[Number], condition| {
        let is_empty = compare(Equal, value_of(measures, values, Measure::Size)?, integer(0, COUNT));
        Some(conditional(is_empty, integer(1, IntType::INT), condition))
    };
    let mut conditions = Vec::new();
    if let [Some(rest)] = children {
        conditions.push(compare(LessOrEqual, own.clone(), value_of(measures, rest, Measure::Least(datum))?));
    }
    if let [Some(left), _] = children {
        let greatest = value_of(measures, left, Measure::Greatest(datum))?;
        conditions.push(unless_empty(left, compare(Less, greatest, own.clone()))?);
    }
    if let [_, Some(right)] = children {
        let least = value_of(measures, right, Measure::Least(datum))?;
        conditions.push(unless_empty(right, compare(Less, own, least))?);
    }
    Some(conditions)
}

/// The measures of a segment with `rest` in its hole. Those that do not follow are arbitrary. `is_list` says that
/// each block of the segment has one link.
pub fn of_concatenation(
    code: &mut Code,
    measures: &[Measure],
    [front, rest]: [&[Number]; 2],
    is_list: bool,
) -> Vec<Number> {
    let one = |index: usize, measure: Measure, code: &mut Code| {
        let (a, b) = (front[index], rest[index]);
        let value = match measure {
            Measure::Height if !is_list => None,
            Measure::Size | Measure::Height | Measure::Occurrences(_) | Measure::Sum(_) => {
                Some(binary(BinaryOp::Add, a.expr(), b.expr()))
            }
            Measure::Least(_) => extreme(code, LessOrEqual, [a, b].into_iter()).map(Number::expr),
            Measure::Greatest(_) => extreme(code, GreaterOrEqual, [a, b].into_iter()).map(Number::expr),
            Measure::First(_) => Some(a.expr()),
            Measure::Sorted(datum) => {
                let greatest = value_of(measures, front, Measure::Greatest(datum)).filter(|_| is_list);
                let ends = greatest.zip(value_of(measures, rest, Measure::Least(datum)));
                ends.map(|(greatest, least)| all(vec![is_set(a), is_set(b), compare(LessOrEqual, greatest, least)]))
            }
        };
        match value {
            Some(value) => code.define(value, measure.ty()),
            None => arbitrary(code, measure, false),
        }
    };
    measures.iter().enumerate().map(|(index, measure)| one(index, *measure, code)).collect()
}

/// Any value that the measure can have.
pub fn arbitrary(code: &mut Code, measure: Measure, may_be_empty: bool) -> Number {
    let value = code.arbitrary(measure.ty());
    if let Measure::Sorted(_) = measure {
        return code.define(compare(GreaterOrEqual, value.expr(), integer(0, value.ty)), value.ty);
    }
    if matches!(measure, Measure::Size | Measure::Height | Measure::Occurrences(_)) {
        code.counts.extend(value.in_register());
    }
    assume_possible(code, measure, value, may_be_empty);
    value
}

pub fn assume_possible(code: &mut Code, measure: Measure, value: Number, may_be_empty: bool) {
    if measure.is_count() {
        code.assume(GreaterOrEqual, value.expr(), integer((!may_be_empty).into(), COUNT));
    } else if let Measure::Occurrences(_) = measure {
        code.assume(GreaterOrEqual, value.expr(), integer(0, COUNT));
    }
}

/// Keeps the runs in which two lists of measures agree.
pub fn assume_equal(code: &mut Code, left: &[Number], right: &[Number]) {
    for (left, right) in left.iter().zip(right).filter(|(left, right)| left.atom != right.atom) {
        code.assume(Equal, left.expr(), right.expr());
    }
}

/// Any measures that the subtrees of a block can have, if the whole tree has `whole`. `links` says of each link that
/// has a subtree whether that may be empty.
///
/// A count is solved for where it can be, so that a list of length n has a tail of length n - 1.
pub fn of_subtrees(
    code: &mut Code,
    measures: &[Measure],
    whole: &[Number],
    fields: &BTreeMap<i64, Value>,
    links: &[Option<bool>],
) -> Vec<Option<Vec<Number>>> {
    let present: Vec<bool> = links.iter().flatten().copied().collect();
    let mut columns = vec![Vec::new(); present.len()];
    let mut is_solved = Vec::new();
    for (&measure, &total) in measures.iter().zip(whole) {
        let solves =
            measure == Measure::Size && !present.is_empty() || measure == Measure::Height && present.len() == 1;
        let mut left = binary(BinaryOp::Subtract, total.expr(), integer(1, total.ty));
        for (index, &may_be_empty) in present.iter().enumerate() {
            let value = if solves && index + 1 == present.len() {
                let value = code.define(left.clone(), COUNT);
                assume_possible(code, measure, value, may_be_empty);
                value
            } else {
                arbitrary(code, measure, may_be_empty)
            };
            left = binary(BinaryOp::Subtract, left, value.expr());
            columns[index].push(value);
        }
        is_solved.push(solves);
    }
    let mut columns = columns.into_iter();
    let children: Vec<_> = links.iter().map(|link| link.and_then(|_| columns.next())).collect();
    let mut folded = of_block(code, measures, fields, &children);
    (0..folded.len()).filter(|index| is_solved[*index]).for_each(|index| folded[index] = whole[index]);
    assume_equal(code, whole, &folded);
    children
}
