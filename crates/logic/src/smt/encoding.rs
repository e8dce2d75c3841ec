//! Terms as Z3 expressions.

use std::str::FromStr;

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive, Zero};
use rustc_hash::FxHashMap;
use z3::FuncDecl;
use z3::ast::{Array, Ast, Bool, Dynamic, Int};

use crate::{Fold, Function, Kind, Operator, Sort, Term};

/// What the solver knows of non-linear operations. What it does not know is an arbitrary function, so
/// `Unsat` is always right, while `Sat` may be spurious. It never knows powers, logarithms and `&`, and always
/// knows arrays and function symbols.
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
    arrays: FxHashMap<Term, Array>,
    folds: FxHashMap<(Fold, Term), usize>,
}

impl Encoding {
    pub fn new(arithmetic: Arithmetic) -> Self {
        Self {
            arithmetic,
            integers: FxHashMap::default(),
            formulas: FxHashMap::default(),
            arrays: FxHashMap::default(),
            folds: FxHashMap::default(),
        }
    }

    pub fn terms(&self) -> usize {
        self.integers.len() + self.formulas.len() + self.arrays.len()
    }

    /// A term of any sort.
    pub fn term(&mut self, term: &Term) -> Dynamic {
        match term.sort() {
            Sort::Bool => self.formula(term).into(),
            Sort::Int => self.integer(term).into(),
            Sort::Array(_) => self.array(term).into(),
        }
    }

    fn array(&mut self, term: &Term) -> Array {
        if let Some(encoded) = self.arrays.get(term) {
            return encoded.clone();
        }
        let encoded = match term.kind() {
            Kind::Ite(condition, then, otherwise) => {
                self.formula(condition).ite(&self.array(then), &self.array(otherwise))
            }
            Kind::Apply(function, arguments) => self.apply(*function, arguments).as_array().expect("it is an array"),
            _ => unreachable!("only choices and applications are arrays"),
        };
        self.arrays.insert(term.clone(), encoded.clone());
        encoded
    }

    fn apply(&mut self, function: Function, arguments: &[Term]) -> Dynamic {
        match function {
            Function::Select => self.array(&arguments[0]).select(&self.integer(&arguments[1])),
            Function::Store => {
                self.array(&arguments[0]).store(&self.integer(&arguments[1]), &self.term(&arguments[2])).into()
            }
            Function::Differ => {
                let equal = self.array(&arguments[0]).eq(self.array(&arguments[1]));
                equal.ite(&Int::from_i64(0), &Int::from_i64(1)).into()
            }
            Function::Bound(number) => Int::new_const(format!("index{number}")).into(),
            Function::Position => Int::new_const("position").into(),
            // Each body is a function of the range that the solver knows nothing about.
            Function::Fold(fold) => {
                let count = self.folds.len();
                let name = format!("fold{}", self.folds.entry((fold, arguments[0].clone())).or_insert(count));
                uninterpreted(&name, &[self.term(&arguments[1]), self.term(&arguments[2])], Sort::Int)
            }
            Function::Uninterpreted(symbol, result) => {
                let arguments: Vec<_> = arguments.iter().map(|argument| self.term(argument)).collect();
                uninterpreted(&format!("f{}", symbol.0), &arguments, result)
            }
        }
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
                if !constant.is_zero() {
                    summands.push(numeral(constant));
                }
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
            Kind::Apply(function, arguments) => self.apply(*function, arguments).as_int().expect("it is an integer"),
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
        let by_constant = right.as_int().is_some_and(|divisor| !divisor.is_zero());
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
    uninterpreted(name, &[left.into(), right.into()], Sort::Int).as_int().expect("the range is the integers")
}

fn uninterpreted(name: &str, arguments: &[Dynamic], result: Sort) -> Dynamic {
    let domain: Vec<_> = arguments.iter().map(Ast::get_sort).collect();
    let function = FuncDecl::new(name, &domain.iter().collect::<Vec<_>>(), &sort(result));
    function.apply(&arguments.iter().map(|argument| argument as &dyn Ast).collect::<Vec<_>>())
}

pub(super) fn sort(ours: Sort) -> z3::Sort {
    match ours {
        Sort::Bool => z3::Sort::bool(),
        Sort::Int => z3::Sort::int(),
        Sort::Array(_) => z3::Sort::array(&z3::Sort::int(), &sort(ours.element())),
    }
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
