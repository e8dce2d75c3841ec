//! Seeded random terms for property tests, each with its value computed apart from the constructors.

use num_bigint::BigInt;

use super::{Operator, Symbol, Term};

pub const OPERATORS: [Operator; 7] =
    [Operator::Div, Operator::Mod, Operator::Quot, Operator::Rem, Operator::Pow, Operator::Log, Operator::BitAnd];

pub struct Sampler {
    state: u64,
    pub values: Vec<i64>,
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        let mut sampler = Self { state: seed, values: vec![] };
        sampler.values = (0..3).map(|_| sampler.between(-9, 9)).collect();
        sampler
    }

    pub fn between(&mut self, lowest: i64, highest: i64) -> i64 {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        lowest + ((self.state ^ (self.state >> 29)) >> 20) as i64 % (highest - lowest + 1)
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
