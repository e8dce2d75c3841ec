//! Concrete values of the model's variables, and terms evaluated on them. Numbers wrap at 128 bits, which can only
//! spoil a guess.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use chora_algebra::Random;
use chora_logic::{Fold, Function, Kind, Operator, Symbol, Term};
use chora_program::IntType;

/// A longer fold has no value.
const LONGEST_FOLD: i128 = 200;

#[derive(Clone)]
pub enum Value {
    Int(i128),
    Array(Rc<Array>),
}

pub type Variables = FxHashMap<Symbol, Value>;

#[derive(Clone)]
pub struct Array {
    written: BTreeMap<i128, Value>,
    rest: Rest,
    dimensions: usize,
}

/// The cells that have not been written.
#[derive(Clone)]
pub enum Rest {
    Arbitrary {
        seed: u64,
        data: Rc<Data>,
        ty: IntType,
    },
    /// The term's value in that state, with the cell's indices as its bound ones. The first of those are known.
    Defined {
        cell: Term,
        state: Rc<Variables>,
        indices: Vec<i128>,
    },
}

/// The numbers that one run takes for data.
pub struct Data {
    pub lowest: i64,
    pub highest: i64,
    /// Those that the program looks for.
    pub special: Vec<i128>,
    /// Of ten numbers, so many are special.
    pub share: usize,
}

impl Data {
    pub fn draw(&self, random: &mut Random, ty: IntType) -> i128 {
        let value = match self.special.is_empty() || random.below(10) >= self.share {
            true => random.between(self.lowest, self.highest).into(),
            false => *random.pick(&self.special),
        };
        if ty.contains(value) { value } else { value.abs().min(ty.highest()) }
    }
}

impl Value {
    pub fn array(rest: Rest, dimensions: usize) -> Self {
        Self::Array(Rc::new(Array { written: BTreeMap::new(), rest, dimensions }))
    }

    pub fn as_int(&self) -> Option<i128> {
        if let Self::Int(value) = self { Some(*value) } else { None }
    }

    pub fn cell(&self, index: i128) -> Option<Self> {
        let Self::Array(array) = self else { return None };
        if let Some(value) = array.written.get(&index) {
            return Some(value.clone());
        }
        let rest = match &array.rest {
            Rest::Arbitrary { seed, data, ty } => {
                let mut random = Random::new(seed ^ (index as u64).wrapping_mul(0xd134_2543_de82_ef95));
                if array.dimensions == 1 {
                    return Some(Self::Int(data.draw(&mut random, *ty)));
                }
                Rest::Arbitrary { seed: random.word(), data: data.clone(), ty: *ty }
            }
            Rest::Defined { cell, state, indices } => {
                let indices = [&indices[..], &[index]].concat();
                if array.dimensions == 1 {
                    return Evaluator::new(&mut |symbol| state.get(&symbol).cloned(), &indices).value(cell);
                }
                Rest::Defined { cell: cell.clone(), state: state.clone(), indices }
            }
        };
        Some(Self::array(rest, array.dimensions - 1))
    }

    fn with_cell(self, index: i128, value: Self) -> Option<Self> {
        let Self::Array(mut array) = self else { return None };
        Rc::make_mut(&mut array).written.insert(index, value);
        Some(Self::Array(array))
    }
}

pub struct Evaluator<'a> {
    variables: &'a mut dyn FnMut(Symbol) -> Option<Value>,
    bounds: &'a [i128],
    position: i128,
}

impl<'a> Evaluator<'a> {
    pub fn new(variables: &'a mut dyn FnMut(Symbol) -> Option<Value>, bounds: &'a [i128]) -> Self {
        Self { variables, bounds, position: 0 }
    }

    /// With 1 and 0 for formulas.
    pub fn number(&mut self, term: &Term) -> Option<i128> {
        Some(match term.kind() {
            Kind::Int(value) => value.to_i128()?,
            Kind::Bool(value) => (*value).into(),
            Kind::Sum(constant, parts) => parts.iter().try_fold(constant.to_i128()?, |sum, (part, factor)| {
                Some(sum.wrapping_add(self.number(part)?.wrapping_mul(factor.to_i128()?)))
            })?,
            Kind::Product(factors) => {
                factors.iter().try_fold(1, |product: i128, x| Some(product.wrapping_mul(self.number(x)?)))?
            }
            Kind::Binary(operator, left, right) => apply(*operator, self.number(left)?, self.number(right)?),
            Kind::AtMostZero(operand) => (self.number(operand)? <= 0).into(),
            Kind::Zero(operand) => (self.number(operand)? == 0).into(),
            Kind::NonZero(operand) => (self.number(operand)? != 0).into(),
            Kind::And(parts) => parts.iter().try_fold(true, |all, part| Some(all && self.number(part)? != 0))?.into(),
            Kind::Or(parts) => parts.iter().try_fold(false, |any, part| Some(any || self.number(part)? != 0))?.into(),
            Kind::Apply(Function::Bound(number), _) => *self.bounds.get(*number as usize)?,
            Kind::Apply(Function::Position, _) => self.position,
            Kind::Apply(Function::Fold(fold), operands) => self.fold(*fold, operands)?,
            Kind::Symbol(_) | Kind::Ite(..) | Kind::Apply(..) => self.value(term)?.as_int()?,
        })
    }

    pub fn value(&mut self, term: &Term) -> Option<Value> {
        match term.kind() {
            Kind::Ite(test, then, otherwise) => {
                let arm = if self.number(test)? != 0 { then } else { otherwise };
                self.value(arm)
            }
            Kind::Apply(Function::Select, operands) => self.value(&operands[0])?.cell(self.number(&operands[1])?),
            Kind::Apply(Function::Store, operands) => {
                self.value(&operands[0])?.with_cell(self.number(&operands[1])?, self.value(&operands[2])?)
            }
            Kind::Symbol(_) | Kind::Apply(Function::Uninterpreted(..) | Function::Differ, _) => {
                (self.variables)(term.as_unknown()?)
            }
            _ => self.number(term).map(Value::Int),
        }
    }

    fn fold(&mut self, fold: Fold, operands: &[Term]) -> Option<i128> {
        let (first, end, outer) = (self.number(&operands[1])?, self.number(&operands[2])?, self.position);
        let mut whole = None::<i128>;
        for position in Some(first..end).filter(|_| end.saturating_sub(first) <= LONGEST_FOLD)? {
            self.position = position;
            let next = self.number(&operands[0])?;
            whole = Some(whole.map_or(next, |so_far| match fold {
                Fold::Sum => so_far.wrapping_add(next),
                Fold::Maximum => so_far.max(next),
                Fold::Minimum => so_far.min(next),
                Fold::And => so_far & next,
                Fold::Or => so_far | next,
                Fold::Xor => so_far ^ next,
            }));
        }
        self.position = outer;
        Some(whole.unwrap_or(0))
    }
}

pub fn apply(operator: Operator, left: i128, right: i128) -> i128 {
    match operator {
        Operator::Div => left.checked_div_euclid(right).unwrap_or(0),
        Operator::Mod => left.checked_rem_euclid(right).unwrap_or(left),
        Operator::Quot => left.checked_div(right).unwrap_or(0),
        Operator::Rem => left.checked_rem(right).unwrap_or(left),
        Operator::Pow => left.wrapping_pow(right.clamp(0, 200) as u32),
        Operator::Log => right.checked_ilog(left).map_or(0, i128::from),
        Operator::BitAnd => left & right,
    }
}
