//! Terms as Z3 expressions.

use std::str::FromStr;

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;
use z3::ast::{Bool, Int};
use z3::{FuncDecl, Sort};

use crate::{Kind, Operator, Term};

/// What the solver knows of non-linear operations. What it does not know is an arbitrary function, so
/// `Unsat` is always right, while `Sat` may be spurious. It never knows powers, logarithms and `&`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Knows nothing of products, nor of division by a variable.
    Linear,
    /// Knows products and division.
    Nonlinear,
}

pub(super) struct Encoding {
    arithmetic: Arithmetic,
    integers: FxHashMap<Term, Int>,
    formulas: FxHashMap<Term, Bool>,
}

impl Encoding {
    pub fn new(arithmetic: Arithmetic) -> Self {
        Self { arithmetic, integers: FxHashMap::default(), formulas: FxHashMap::default() }
    }

    pub fn terms(&self) -> usize {
        self.integers.len() + self.formulas.len()
    }

    pub fn formula(&mut self, formula: &Term) -> Bool {
        if let Some(encoded) = self.formulas.get(formula) {
            return encoded.clone();
        }
        let encoded = match formula.kind() {
            Kind::Bool(value) => Bool::from_bool(*value),
            Kind::AtMostZero(term) => self.integer(term).le(0),
            Kind::Zero(term) => self.integer(term).eq(0),
            Kind::NonZero(term) => self.integer(term).eq(0).not(),
            Kind::And(parts) => Bool::and(&parts.iter().map(|part| self.formula(part)).collect::<Vec<_>>()),
            Kind::Or(parts) => Bool::or(&parts.iter().map(|part| self.formula(part)).collect::<Vec<_>>()),
            _ => self.integer(formula).eq(0).not(),
        };
        self.formulas.insert(formula.clone(), encoded.clone());
        encoded
    }

    pub fn integer(&mut self, term: &Term) -> Int {
        if let Some(encoded) = self.integers.get(term) {
            return encoded.clone();
        }
        let encoded = match term.kind() {
            Kind::Int(value) => numeral(value),
            Kind::Symbol(symbol) => Int::new_const(symbol.0),
            Kind::Sum(constant, parts) => {
                let mut summands: Vec<_> = parts.iter().map(|(part, factor)| self.multiple(part, factor)).collect();
                summands.extend((!constant.is_zero()).then(|| numeral(constant)));
                if summands.len() == 1 { summands.remove(0) } else { Int::add(&summands) }
            }
            Kind::Product(factors) => {
                let factors: Vec<_> = factors.iter().map(|factor| self.integer(factor)).collect();
                match self.arithmetic {
                    Arithmetic::Nonlinear => Int::mul(&factors),
                    Arithmetic::Linear => factors[1..].iter().fold(factors[0].clone(), |p, f| arbitrary("mul", &p, f)),
                }
            }
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right),
            Kind::Ite(condition, then, otherwise) => {
                self.formula(condition).ite(&self.integer(then), &self.integer(otherwise))
            }
            _ => self.formula(term).ite(&Int::from_i64(1), &Int::from_i64(0)),
        };
        self.integers.insert(term.clone(), encoded.clone());
        encoded
    }

    fn multiple(&mut self, term: &Term, factor: &BigInt) -> Int {
        if factor.is_one() { self.integer(term) } else { Int::mul(&[numeral(factor), self.integer(term)]) }
    }

    fn binary(&mut self, operator: Operator, left: &Term, right: &Term) -> Int {
        let (a, b) = (self.integer(left), self.integer(right));
        let by_constant = right.as_int().is_some_and(|divisor| divisor.abs().is_positive());
        if !by_constant && self.arithmetic == Arithmetic::Linear {
            return arbitrary(&format!("{operator:?}"), &a, &b);
        }
        let negated = a.unary_minus();
        let (value, at_zero) = match operator {
            Operator::Div => (a.div(&b), Int::from_i64(0)),
            Operator::Mod => (a.modulo(&b), a),
            Operator::Quot => (a.ge(0).ite(&a.div(&b), &negated.div(&b).unary_minus()), Int::from_i64(0)),
            Operator::Rem => (a.ge(0).ite(&a.modulo(&b), &negated.modulo(&b).unary_minus()), a),
            Operator::Pow | Operator::Log | Operator::BitAnd => return arbitrary(&format!("{operator:?}"), &a, &b),
        };
        if by_constant { value } else { b.eq(0).ite(&at_zero, &value) }
    }
}

fn arbitrary(name: &str, left: &Int, right: &Int) -> Int {
    let function = FuncDecl::new(name, &[&Sort::int(), &Sort::int()], &Sort::int());
    function.apply(&[left, right]).as_int().expect("the function's range is the integers")
}

fn numeral(value: &BigInt) -> Int {
    match value.to_i64() {
        Some(small) => Int::from_i64(small),
        None => Int::from_str(&value.to_string()).expect("a decimal numeral"),
    }
}

/// The value of a Z3 numeral, which prints as `12` or `(- 12)`.
pub(super) fn number(numeral: &Int) -> Option<BigInt> {
    match numeral.as_i64() {
        Some(small) => Some(small.into()),
        None => numeral.to_string().replace(['(', ')', ' ', '\n'], "").parse().ok(),
    }
}
