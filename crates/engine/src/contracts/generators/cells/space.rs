//! The samples of one place, each with every small value of the bound indices.

use std::rc::Rc;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use crate::contracts::samples::values::{Evaluator, Value, Variables, apply};
use chora_logic::{Function, Kind, Term};

pub const MOST_DIMENSIONS: usize = 3;
/// For each number of bound indices: how many samples are taken, and the greatest index.
const EXTENTS: [(usize, i128); MOST_DIMENSIONS + 1] = [(400, 0), (110, 17), (60, 8), (36, 4)];

/// A set of points.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Points(Vec<u64>);

impl Points {
    fn of(members: impl Iterator<Item = bool>) -> Self {
        let mut words = Vec::new();
        for (at, is_member) in members.enumerate() {
            words.extend((at % 64 == 0).then_some(0));
            words[at / 64] |= u64::from(is_member) << (at % 64);
        }
        Self(words)
    }

    pub fn count(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn has(&self, point: usize) -> bool {
        self.0[point / 64] >> (point % 64) & 1 == 1
    }

    pub fn and(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(left, right)| left & right).collect())
    }

    pub fn or(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(left, right)| left | right).collect())
    }

    pub fn without(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(left, right)| left & !right).collect())
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(left, right)| left & right != 0)
    }
}

pub struct Space<'a> {
    states: &'a [Variables],
    /// A sample's number, and the indices.
    points: Vec<(usize, [i128; MOST_DIMENSIONS])>,
    values: FxHashMap<Term, Rc<[i128]>>,
}

impl<'a> Space<'a> {
    /// The indices go from just below 0 to just beyond the sample's small integers.
    pub fn new(states: &'a [Variables], dimensions: usize) -> Self {
        let ((samples, greatest), mut points) = (EXTENTS[dimensions], Vec::new());
        for (at, state) in states.iter().enumerate().take(samples) {
            let numbers = state.values().filter_map(Value::as_int).filter(|number| *number < 2 * greatest);
            let last = (numbers.max().unwrap_or(0) + 1).clamp(3.min(greatest), greatest);
            let mut own = vec![(at, [0; MOST_DIMENSIONS])];
            for dimension in 0..dimensions {
                let along = |(at, indices): (usize, [i128; MOST_DIMENSIONS])| {
                    (-1..=last).map(move |index| {
                        (at, std::array::from_fn(|own| if own == dimension { index } else { indices[own] }))
                    })
                };
                own = own.into_iter().flat_map(along).collect();
            }
            points.extend(own);
        }
        Self { states, points, values: FxHashMap::default() }
    }

    pub fn truth(&mut self, formula: &Term) -> Points {
        Points::of(self.values(formula).iter().map(|value| *value != 0))
    }

    /// How many samples have a point in the set.
    pub fn samples_in(&self, points: &Points) -> usize {
        let own = self.points.iter().enumerate().filter(|(at, _)| points.has(*at)).map(|(_, (sample, _))| *sample);
        own.collect::<Vec<_>>().chunk_by(|left, right| left == right).count()
    }

    /// At each point. One that cannot be computed is 1, so that it refutes nothing.
    pub fn values(&mut self, term: &Term) -> Rc<[i128]> {
        if let Some(known) = self.values.get(term) {
            return known.clone();
        }
        let number = |constant: &num_bigint::BigInt| constant.to_i128().unwrap_or(i128::MAX);
        let values: Rc<[i128]> = match term.kind() {
            Kind::Sum(constant, parts) => {
                let weighted = parts.iter().map(|(part, factor)| (part, number(factor)));
                return self.combined(number(constant), weighted, |sum, value, factor| {
                    sum.wrapping_add(value.wrapping_mul(factor))
                });
            }
            Kind::Product(factors) => {
                self.combined(1, factors.iter().map(|factor| (factor, 0)), |product, value, _| {
                    product.wrapping_mul(value)
                })
            }
            Kind::And(parts) => {
                return self.combined(1, parts.iter().map(|part| (part, 0)), |all, value, _| all & value);
            }
            Kind::Or(parts) => {
                return self.combined(0, parts.iter().map(|part| (part, 0)), |any, value, _| any | value);
            }
            Kind::AtMostZero(operand) => {
                return self.values(operand).iter().map(|value| (*value <= 0).into()).collect();
            }
            Kind::Zero(operand) => return self.values(operand).iter().map(|value| (*value == 0).into()).collect(),
            Kind::NonZero(operand) => return self.values(operand).iter().map(|value| (*value != 0).into()).collect(),
            Kind::Binary(operator, left, right) => {
                let (left, right) = (self.values(left), self.values(right));
                left.iter().zip(&*right).map(|(left, right)| apply(*operator, *left, *right)).collect()
            }
            Kind::Apply(Function::Bound(number), _) => {
                self.points.iter().map(|(_, indices)| indices.get(*number as usize).copied().unwrap_or(0)).collect()
            }
            _ => self.evaluated(term),
        };
        self.values.insert(term.clone(), values.clone());
        values
    }

    fn combined<'t>(
        &mut self,
        first: i128,
        parts: impl Iterator<Item = (&'t Term, i128)>,
        step: impl Fn(i128, i128, i128) -> i128,
    ) -> Rc<[i128]> {
        let mut all = vec![first; self.points.len()];
        for (part, factor) in parts {
            all.iter_mut().zip(&*self.values(part)).for_each(|(so_far, value)| *so_far = step(*so_far, *value, factor));
        }
        all.into()
    }

    fn evaluated(&self, term: &Term) -> Rc<[i128]> {
        let (is_ground, mut latest) = (term.bound_numbers().is_empty(), None);
        let value = |(sample, indices): &(usize, [i128; MOST_DIMENSIONS])| {
            if !latest.is_some_and(|(own, _)| is_ground && own == *sample) {
                let mut read = |symbol| self.states[*sample].get(&symbol).cloned();
                latest = Some((*sample, Evaluator::new(&mut read, indices).number(term).unwrap_or(1)));
            }
            latest.map_or(1, |(_, value)| value)
        };
        self.points.iter().map(value).collect()
    }
}
