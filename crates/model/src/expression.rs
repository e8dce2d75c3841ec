//! C expressions as integer terms.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::Cell;
use chora_logic::{Kind, Operator, Term};
use chora_program::{BinaryOp, Category, Comparison, Expr, ExprKind, IntType, Location, UnaryOp};

/// What an expression's translation needs from its surroundings.
pub trait Environment {
    /// The tracked cell at an address.
    fn cell_at(&self, address: &Expr) -> Option<Cell>;
    /// The value of a cell; `None` if it is not tracked.
    fn value_of(&mut self, cell: Cell) -> Option<Term>;
    /// Some value of the type, about which nothing is known.
    fn arbitrary(&mut self, ty: IntType) -> Term;
    /// The operation at `at` meets a fault of this category unless `holds`.
    fn require(&mut self, category: Category, holds: Term, at: Location);
    /// The topmost operation of `expression` is performed if `guard` holds.
    fn perform(&mut self, _expression: &Expr, _guard: &Term) {}
    /// The value of any other load, or of an operation on pointers, once its operands have been translated.
    fn value_in_memory(&mut self, _expression: &Expr) -> Option<Term> {
        None
    }
    /// An integer expression has been translated to this value.
    fn note(&mut self, _expression: &Expr, _value: &Term) {}
    /// A division or a shift has no value unless `defined`. Returns whether the environment sees to it that this
    /// holds, so that the other case needs no term.
    fn insist(&mut self, _defined: Term) -> bool {
        false
    }
}

/// The value of an integer expression on every run that does not overflow in it. Other expressions have no
/// value, but their operands are still looked at for overflows.
pub fn translate(expression: &Expr, environment: &mut impl Environment) -> Option<Term> {
    Translator { environment, guard: Term::bool(true) }.value(expression).map(|value| value.term)
}

/// A value of type `from` as one of type `to`.
pub fn converted(value: Term, from: IntType, to: IntType) -> Term {
    Value::of_type(value, from).wrapped(to).term
}

/// A term with bounds on its value, which show where nothing can wrap.
#[derive(Clone)]
struct Value {
    term: Term,
    lowest: BigInt,
    highest: BigInt,
}

impl Value {
    fn new(term: Term, lowest: impl Into<BigInt>, highest: impl Into<BigInt>) -> Self {
        match term.as_int().cloned() {
            Some(constant) => Self { term, lowest: constant.clone(), highest: constant },
            None => Self { term, lowest: lowest.into(), highest: highest.into() },
        }
    }

    fn of_type(term: Term, ty: IntType) -> Self {
        Self::new(term, ty.lowest(), ty.highest())
    }

    fn fits(&self, ty: IntType) -> bool {
        self.lowest >= ty.lowest().into() && self.highest <= ty.highest().into()
    }

    fn wrapped(self, ty: IntType) -> Self {
        if self.fits(ty) {
            return self;
        }
        Self::of_type(self.term.plus(-ty.lowest()).modulo(&modulus(ty)).plus(ty.lowest()), ty)
    }

    fn negated(&self) -> Self {
        Self::new(-&self.term, -&self.highest, -&self.lowest)
    }

    fn plus(&self, other: &Self) -> Self {
        Self::new(&self.term + &other.term, &self.lowest + &other.lowest, &self.highest + &other.highest)
    }

    fn times(&self, other: &Self) -> Self {
        let mut corners = [&self.lowest, &self.highest].map(|a| [a * &other.lowest, a * &other.highest]).concat();
        corners.sort();
        Self::new(&self.term * &other.term, corners[0].clone(), corners[3].clone())
    }

    fn magnitude(&self) -> BigInt {
        self.lowest.abs().max(self.highest.abs())
    }

    fn is_truth_value(&self) -> bool {
        !self.lowest.is_negative() && self.highest <= BigInt::one()
    }
}

fn modulus(ty: IntType) -> Term {
    Term::int(BigInt::one() << ty.bits)
}

fn truth_value(formula: &Term) -> Value {
    Value::new(Term::ite(formula, &Term::int(1), &Term::int(0)), 0, 1)
}

struct Translator<'a, E> {
    environment: &'a mut E,
    /// The condition under which the current subexpression is evaluated.
    guard: Term,
}

impl<E: Environment> Translator<'_, E> {
    fn value(&mut self, expression: &Expr) -> Option<Value> {
        let known = self.known_value(expression);
        let ty = expression.ty.as_int()?;
        let value = known.unwrap_or_else(|| match (self.environment.value_in_memory(expression), &expression.kind) {
            (Some(holds), ExprKind::Compare(..)) => truth_value(&holds),
            (Some(value), _) => Value::of_type(value, ty),
            (None, ExprKind::Compare(..)) => Value::of_type(self.environment.arbitrary(IntType::BOOL), IntType::BOOL),
            (None, _) => Value::of_type(self.environment.arbitrary(ty), ty),
        });
        self.environment.note(expression, &value.term);
        Some(value)
    }

    fn known_value(&mut self, expression: &Expr) -> Option<Value> {
        if let ExprKind::Conditional { condition, then, otherwise } = &expression.kind {
            return self.conditional(condition, then, otherwise);
        }
        let operands: Vec<_> = expression.operands().into_iter().map(|operand| self.value(operand)).collect();
        self.environment.perform(expression, &self.guard);
        let ty = expression.ty.as_int()?;
        let mut read = |cell| Some(Value::of_type(self.environment.value_of(cell)?, ty));
        match (&expression.kind, operands.as_slice()) {
            (ExprKind::Int(value), _) => Some(Value::of_type(Term::int(*value), ty)),
            (ExprKind::Read(variable), _) => read(Cell::Variable(*variable)),
            (ExprKind::Load(address, _), _) => {
                let cell = self.environment.cell_at(address)?;
                Some(Value::of_type(self.environment.value_of(cell)?, ty))
            }
            (ExprKind::Convert(_), [Some(operand)]) => Some(operand.clone().wrapped(ty)),
            (ExprKind::Unary(UnaryOp::Negate, _), [Some(operand)]) => {
                Some(self.result(operand.negated(), ty, expression.at))
            }
            (ExprKind::Unary(UnaryOp::Complement, _), [Some(operand)]) => {
                let all_ones = Value::of_type(Term::int(ty.wrap(-1)), ty);
                Some(all_ones.plus(&operand.negated()))
            }
            (ExprKind::Binary(operator, ..), [Some(left), Some(right)]) => {
                Some(self.binary(*operator, left, right, ty, expression.at))
            }
            (ExprKind::Compare(comparison, operand, _), [Some(left), Some(right)]) => {
                Some(truth_value(&compare(*comparison, &left.term, &right.term, operand.ty.as_int()?)))
            }
            _ => None,
        }
    }

    fn conditional(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Option<Value> {
        let fails = self.value(condition)?.term.equals_zero();
        let holds = fails.negated();
        let outer = self.guard.clone();
        let [then, otherwise] = [(then, &holds), (otherwise, &fails)].map(|(arm, taken)| {
            self.guard = Term::and([outer.clone(), taken.clone()]);
            self.value(arm)
        });
        self.guard = outer;
        let (then, otherwise) = (then?, otherwise?);
        if then.is_truth_value() && otherwise.is_truth_value() {
            let [then, otherwise] = [then, otherwise].map(|arm| arm.term.equals_zero().negated());
            return Some(truth_value(&holds.choose(&then, &otherwise)));
        }
        let term = Term::ite(&holds, &then.term, &otherwise.term);
        Some(Value::new(term, then.lowest.min(otherwise.lowest), then.highest.max(otherwise.highest)))
    }

    fn require(&mut self, category: Category, holds: &Term, at: Location) {
        self.environment.require(category, self.guard.implies(holds), at);
    }

    fn insist(&mut self, defined: &Term) -> bool {
        self.environment.insist(self.guard.implies(defined))
    }

    /// An unsigned result wraps; a signed one must fit.
    fn result(&mut self, exact: Value, ty: IntType, at: Location) -> Value {
        if !ty.signed || exact.fits(ty) {
            return exact.wrapped(ty);
        }
        let (lowest, highest) = (BigInt::from(ty.lowest()), BigInt::from(ty.highest()));
        let above = (exact.lowest < lowest).then(|| Term::int(ty.lowest()).at_most(&exact.term));
        let below = (exact.highest > highest).then(|| exact.term.at_most(&Term::int(ty.highest())));
        self.require(Category::Overflow, &Term::and(above.into_iter().chain(below)), at);
        Value::new(exact.term, exact.lowest.max(lowest), exact.highest.min(highest))
    }

    fn binary(&mut self, operator: BinaryOp, left: &Value, right: &Value, ty: IntType, at: Location) -> Value {
        match operator {
            BinaryOp::Add => self.result(left.plus(right), ty, at),
            BinaryOp::Subtract => self.result(left.plus(&right.negated()), ty, at),
            BinaryOp::Multiply => self.result(left.times(right), ty, at),
            BinaryOp::Divide | BinaryOp::Remainder => self.division(operator, left, right, ty, at),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => bitwise(operator, left, right, ty),
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => self.shift(operator, left, right, ty, at),
        }
    }

    /// Dividing by 0 traps, so whatever value the term has there only adds runs.
    fn division(&mut self, operator: BinaryOp, left: &Value, right: &Value, ty: IntType, at: Location) -> Value {
        if ty.signed && left.lowest <= ty.lowest().into() && right.lowest.is_negative() {
            let overflows = Term::and([left.term.equals(&Term::int(ty.lowest())), right.term.equals(&Term::int(-1))]);
            self.require(Category::Overflow, &overflows.negated(), at);
        }
        let is_defined = right.term.equals_zero().negated();
        self.require(Category::Division, &is_defined, at);
        self.insist(&is_defined);
        let natural = !left.lowest.is_negative() && !right.lowest.is_negative();
        let (operation, magnitude) = match (operator, natural) {
            (BinaryOp::Divide, true) => (Operator::Div, left.magnitude() / right.lowest.clone().max(BigInt::one())),
            (BinaryOp::Divide, false) => (Operator::Quot, left.magnitude()),
            _ => {
                let below_divisor = right.lowest.is_positive().then(|| &right.highest - 1);
                (if natural { Operator::Mod } else { Operator::Rem }, below_divisor.unwrap_or(left.magnitude()))
            }
        };
        let lowest = if natural { BigInt::zero() } else { (-&magnitude).max(ty.lowest().into()) };
        Value::new(Term::binary(operation, &left.term, &right.term), lowest, magnitude.min(ty.highest().into()))
    }

    /// A count outside the width gives an arbitrary result. A signed left shift wraps, as gcc's does.
    fn shift(&mut self, operator: BinaryOp, left: &Value, count: &Value, ty: IntType, at: Location) -> Value {
        let valid = count.term.within(0, ty.bits - 1);
        self.require(Category::Shift, &valid, at);
        let factor = Value::new(Term::int(2).pow(&count.term), 1, BigInt::one() << (ty.bits - 1));
        let shifted = if operator == BinaryOp::ShiftRight {
            Value::new(
                left.term.div(&factor.term),
                left.lowest.clone().min(0.into()),
                left.highest.clone().max(0.into()),
            )
        } else {
            let exact = left.times(&factor);
            if ty.signed {
                let fits = Term::and([valid.clone(), exact.term.within(0, ty.highest())]);
                if self.insist(&fits) {
                    return Value::new(exact.term, 0, ty.highest());
                }
                // A negative operand whose result does not fit is an overflow, and any other a fault of the shift.
                let is_too_low = exact.term.less_than(&Term::int(ty.lowest()));
                self.require(Category::Shift, &Term::or([Term::int(0).at_most(&left.term), is_too_low]), at);
                self.require(Category::Overflow, &fits, at);
            }
            exact.wrapped(ty)
        };
        if valid.is_true() || self.insist(&valid) {
            return shifted;
        }
        Value::of_type(Term::ite(&valid, &shifted.term, &self.environment.arbitrary(ty)), ty)
    }
}

/// `a | b = a + b - (a & b)` and `a ^ b = a + b - 2 (a & b)`.
fn bitwise(operator: BinaryOp, left: &Value, right: &Value, ty: IntType) -> Value {
    if left.is_truth_value() && right.is_truth_value() {
        let [left, right] = [left, right].map(|side| side.term.equals_zero().negated());
        return truth_value(&match operator {
            BinaryOp::And => Term::and([left, right]),
            BinaryOp::Or => Term::or([left, right]),
            _ => left.choose(&right.negated(), &right),
        });
    }
    let common = Term::binary(Operator::BitAnd, &left.term, &right.term);
    let mask = [left, right].into_iter().filter(|side| !side.lowest.is_negative()).map(|side| &side.highest).min();
    match (operator, mask) {
        (BinaryOp::And, Some(mask)) => Value::new(common, 0, mask.clone()),
        (BinaryOp::And, None) => Value::of_type(common, ty),
        _ => Value::of_type(&left.term + &right.term - common.scaled(if operator == BinaryOp::Or { 1 } else { 2 }), ty),
    }
}

pub fn compare(comparison: Comparison, left: &Term, right: &Term, ty: IntType) -> Term {
    // Two values of one type are equal exactly if they are congruent, which spares the inner reductions.
    let equal = || {
        let is_wrapped = |side: &Term| matches!(side.kind(), Kind::Binary(Operator::Mod, _, by) if *by == modulus(ty));
        let difference = left - right;
        if is_wrapped(left) || is_wrapped(right) { difference.modulo(&modulus(ty)) } else { difference }.equals_zero()
    };
    match comparison {
        Comparison::Equal => equal(),
        Comparison::NotEqual => equal().negated(),
        Comparison::Less => left.less_than(right),
        Comparison::LessOrEqual => left.at_most(right),
        Comparison::Greater => right.less_than(left),
        Comparison::GreaterOrEqual => right.at_most(left),
    }
}
