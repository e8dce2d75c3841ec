//! The user's assumptions on the entry's inputs. They are C, but their integers are exact: only a cast wraps.
//!
//! Nothing in an assumption can fault. Where it would divide by 0, shift by a negative count or go through a null
//! pointer, it does not hold.

use lang_c::ast::{Expression, UnaryOperator};

use super::annotations::Place;
use super::expressions::identifier_of;
use super::foreign::{Clause, pure_scalar};
use super::operators::{Meaning, meaning};
use super::values::Value;
use super::wide::{Bounded, SIGNED, UNSIGNED, Wide};
use super::{Analyser, Outcome, Syntax, invalid};
use crate::fold::{self, Operator};
use crate::text::acsl::Formula;
use crate::text::stand_in;
use crate::tree::{Action, Node, StepKind};
use chora_program::{BinaryOp, Comparison, Expr, ExprKind, IntType, Location, Scalar, Type, UnaryOp};

const TOO_WIDE: &str = "an assumption that divides, shifts or converts a number of more than 64 bits";

#[derive(Clone)]
enum Term {
    Integer(Wide),
    /// A float or a pointer.
    Other(Value),
}

/// Whether an assumption gives the topmost operator its own meaning.
pub fn is_exact_operator(expression: &Syntax<Expression>) -> bool {
    match &expression.node {
        Expression::UnaryOperator(unary) => {
            matches!(unary.node.operator.node, UnaryOperator::Plus | UnaryOperator::Minus | UnaryOperator::Negate)
        }
        Expression::BinaryOperator(binary) => !matches!(meaning(&binary.node.operator.node), Meaning::Index),
        Expression::Conditional(_) | Expression::Cast(_) | Expression::SizeOfVal(_) => true,
        _ => false,
    }
}

fn term(value: Value) -> Outcome<Term> {
    if value.ty.is_integer() { Ok(integer(pure_scalar(value)?)) } else { Ok(Term::Other(value)) }
}

fn integer(expr: Expr) -> Term {
    Term::Integer(Bounded::of_type(expr).into())
}

fn truth_value(expr: Expr) -> Term {
    Term::Integer(Bounded::new(expr, 0, 1).into())
}

fn compare_with(comparison: Comparison, left: &Expr, right: i128) -> Expr {
    fold::compare(comparison, left.clone(), fold::constant(right, left.ty, left.at), left.at)
}

/// The 64-bit type that suits the numbers best. `n - 1` for a `size_t` is hardly ever negative.
fn word_for(numbers: &[&Wide]) -> IntType {
    let is_large = numbers.iter().any(|number| number.range()[1] > SIGNED.highest());
    if is_large && numbers.iter().all(|number| number.range()[0] > -(1 << 33)) { UNSIGNED } else { SIGNED }
}

impl Analyser {
    /// Adds the steps that drop the runs in which `text` does not hold.
    pub(super) fn assume(&mut self, text: &str, at: Location) -> Outcome<()> {
        // Every global can be named, even one that is declared after the entry.
        let everywhere = usize::MAX - 1;
        if ["\\valid", "\\separated", "\\list", "\\tree", "\\length", "\\size"].iter().any(|word| text.contains(word)) {
            let formula = Formula::parse(text).or_else(|cause| invalid(at, cause))?;
            return self.assume_of_entry(&formula, Place { offset: everywhere, at });
        }
        let clause = self.exact_clause(text, Place { offset: everywhere, at }, Self::exact_condition)?;
        if !clause.old.is_empty() {
            return invalid(at, "`\\old` has no value here");
        }
        self.evaluate(Ok(Node::from(clause.expression).assumed()), at)
    }

    /// Whether an assumption gives the pointer an object in every run.
    pub(super) fn is_assumed_valid(&self, pointer: &str) -> bool {
        let describes = |part: &&Formula| matches!(part, Formula::Valid { cells, .. } if cells.first == "0" && cells.pointer == pointer);
        let mut formulas = self.options.assumptions.iter().filter_map(|text| Formula::parse(text).ok());
        formulas.any(|formula| formula.conjuncts().iter().any(describes))
    }

    /// Has `read` give `text` its exact meaning, with steps for what takes more than one expression.
    pub(super) fn exact_clause(
        &mut self,
        text: &str,
        Place { offset, at }: Place,
        read: impl FnOnce(&mut Self, &Syntax<Expression>) -> Outcome<Expr>,
    ) -> Outcome<Clause> {
        // Read as plain C first, which refuses side effects and operands of the wrong types.
        self.foreign_clause(text, offset, at)?;
        self.guards = Some(Vec::new());
        let clause = self.read_foreign(text, offset, at, read);
        self.guards = None;
        clause
    }

    /// As a signed number of 64 bits.
    pub(super) fn exact_integer(&mut self, expression: &Syntax<Expression>) -> Outcome<Expr> {
        match self.exact(expression)? {
            Term::Integer(number) => Ok(self.narrowed(&number, SIGNED).expr),
            Term::Other(value) => invalid(value.node.at, "an integer is needed here"),
        }
    }

    /// The value of an operator inside what is plain C, such as an index.
    pub(super) fn exact_value(&mut self, expression: &Syntax<Expression>) -> Outcome<Value> {
        let term = self.exact(expression)?;
        Ok(self.as_value(term))
    }

    pub(super) fn exact_condition(&mut self, expression: &Syntax<Expression>) -> Outcome<Expr> {
        let term = self.exact(expression)?;
        self.is_nonzero(term)
    }

    fn is_nonzero(&mut self, term: Term) -> Outcome<Expr> {
        Ok(match term {
            Term::Integer(number) => {
                self.wide_comparison(Comparison::NotEqual, &number, &Wide::constant(0, number.at()))
            }
            Term::Other(value) => fold::truth(pure_scalar(value)?),
        })
    }

    fn exact(&mut self, expression: &Syntax<Expression>) -> Outcome<Term> {
        let at = self.at(expression);
        match &expression.node {
            Expression::UnaryOperator(unary) if is_exact_operator(expression) => {
                match (&unary.node.operator.node, self.exact(&unary.node.operand)?) {
                    (UnaryOperator::Plus, operand) => Ok(operand),
                    (UnaryOperator::Negate, operand) => {
                        Ok(truth_value(compare_with(Comparison::Equal, &self.is_nonzero(operand)?, 0)))
                    }
                    (_, Term::Integer(number)) => {
                        Ok(Term::Integer(self.wide_operation(BinaryOp::Subtract, &Wide::constant(0, at), &number)))
                    }
                    (_, Term::Other(Value { node, ty })) => {
                        let scalar = ty.scalar().unwrap_or(Scalar::INT);
                        term(Value {
                            node: Node::operate(Operator::Unary(UnaryOp::Negate), vec![node], scalar, at),
                            ty,
                        })
                    }
                }
            }
            Expression::BinaryOperator(binary) if is_exact_operator(expression) => {
                self.exact_binary(meaning(&binary.node.operator.node), &binary.node.lhs, &binary.node.rhs, at)
            }
            Expression::Conditional(choice) => {
                let tested = self.exact(&choice.node.condition)?;
                let condition = self.is_nonzero(tested.clone())?;
                let then = match identifier_of(&choice.node.then_expression) {
                    Some(stand_in::OMITTED) => tested,
                    _ => self.only_if(condition.clone(), |this| this.exact(&choice.node.then_expression))?,
                };
                let fails = compare_with(Comparison::Equal, &condition, 0);
                match (then, self.only_if(fails, |this| this.exact(&choice.node.else_expression))?) {
                    (Term::Integer(a), Term::Integer(b)) => Ok(Term::Integer(self.wide_choice(&condition, &a, &b))),
                    (a, b) => {
                        let (a, b) = (self.as_value(a), self.as_value(b));
                        term(self.choose(Value::int(condition.into()), a, b, at)?)
                    }
                }
            }
            Expression::Cast(cast) => {
                let ty = self.type_in_expression(&cast.node.type_name)?.0;
                let ty = self.ty(ty);
                // `DBL_MAX` is a cast of a constant that has no value by itself.
                if matches!(cast.node.expression.node, Expression::Constant(_)) {
                    return self.as_plain_c(expression);
                }
                match (self.exact(&cast.node.expression)?, ty.scalar()) {
                    (operand, Some(Scalar::Int(IntType::BOOL))) => Ok(truth_value(self.is_nonzero(operand)?)),
                    (Term::Integer(number), Some(scalar @ Scalar::Int(_))) => Ok(integer(number.wrapped(scalar))),
                    (operand, _) => {
                        let value = self.as_value(operand);
                        term(Value { node: self.converted(value, &ty)?, ty })
                    }
                }
            }
            Expression::SizeOfVal(_) => self.as_plain_c(expression),
            _ => term(self.value(expression)?),
        }
    }

    fn as_plain_c(&mut self, expression: &Syntax<Expression>) -> Outcome<Term> {
        let guards = self.guards.take();
        let value = self.value(expression);
        self.guards = guards;
        term(value?)
    }

    fn exact_binary(
        &mut self,
        meaning: Meaning,
        left: &Syntax<Expression>,
        right: &Syntax<Expression>,
        at: Location,
    ) -> Outcome<Term> {
        if let Meaning::And | Meaning::Or = meaning {
            let (left, is_or) = (self.exact_condition(left)?, matches!(meaning, Meaning::Or));
            let goes_on = if is_or { compare_with(Comparison::Equal, &left, 0) } else { left.clone() };
            let right = self.only_if(goes_on, |this| this.exact_condition(right))?;
            let decided = fold::constant(is_or.into(), Scalar::INT, at);
            let [then, otherwise] = if is_or { [decided, right] } else { [right, decided] };
            return Ok(truth_value(fold::conditional(left, then, otherwise, at)));
        }
        match (meaning, self.exact(left)?, self.exact(right)?) {
            (Meaning::Compare(comparison), Term::Integer(a), Term::Integer(b)) => {
                Ok(truth_value(self.wide_comparison(comparison, &a, &b)))
            }
            (Meaning::Compute(op), Term::Integer(a), Term::Integer(b)) => Ok(Term::Integer(match op {
                BinaryOp::Divide | BinaryOp::Remainder => self.exact_division(op, &a, &b),
                BinaryOp::ShiftLeft | BinaryOp::ShiftRight => self.exact_shift(op, &a, &b),
                _ => self.wide_operation(op, &a, &b),
            })),
            (meaning, a, b) => {
                let (a, b) = (self.as_value(a), self.as_value(b));
                match meaning {
                    Meaning::Compare(comparison) => term(self.compare(comparison, a, b, at)?),
                    Meaning::Compute(op) => term(self.compute(op, a, b, at)?),
                    _ => invalid(at, "the expression has a side effect"),
                }
            }
        }
    }

    fn exact_division(&mut self, op: BinaryOp, dividend: &Wide, divisor: &Wide) -> Wide {
        let (ty, at) = (word_for(&[dividend, divisor]), dividend.at());
        let (a, b) = (self.narrowed(dividend, ty), self.narrowed(divisor, ty));
        self.assume_here(fold::truth(b.expr.clone()));
        if a.lowest == SIGNED.lowest() && b.lowest < 0 {
            let by_minus_one = compare_with(Comparison::Equal, &b.expr, -1);
            self.only_if(by_minus_one, |this| this.require(compare_with(Comparison::NotEqual, &a.expr, a.lowest)));
        }
        let magnitude = a.highest.max(-a.lowest);
        let lowest = if a.lowest < 0 || b.lowest < 0 { -magnitude } else { 0 };
        Bounded::new(fold::binary(op, a.expr, b.expr, at), lowest, magnitude).into()
    }

    fn exact_shift(&mut self, op: BinaryOp, number: &Wide, count: &Wide) -> Wide {
        let (count, at) = (self.narrowed(count, word_for(&[count])), number.at());
        self.assume_here(compare_with(Comparison::GreaterOrEqual, &count.expr, 0));
        self.require(compare_with(Comparison::Less, &count.expr, 64));
        if op == BinaryOp::ShiftRight {
            let Bounded { expr, lowest, highest } = self.narrowed(number, word_for(&[number]));
            return Bounded::new(fold::binary(op, expr, count.expr, at), lowest.min(0), highest.max(0)).into();
        }
        let power = fold::binary(op, fold::constant(1, Scalar::Int(UNSIGNED), at), count.expr, at);
        self.wide_operation(BinaryOp::Multiply, number, &Bounded::new(power, 1, 1 << count.highest.clamp(0, 63)).into())
    }

    fn as_value(&mut self, term: Term) -> Value {
        match term {
            Term::Integer(number) => {
                let expr = match number.as_plain() {
                    Some(plain) => plain.expr.clone(),
                    None => self.narrowed(&number, word_for(&[&number])).expr,
                };
                Value { ty: Type::of(expr.ty), node: expr.into() }
            }
            Term::Other(value) => value,
        }
    }

    /// The number as a `ty`. A run in which it does not fit is not modelled.
    fn narrowed(&mut self, number: &Wide, ty: IntType) -> Bounded {
        let ([lowest, highest], expr) = (number.range(), number.wrapped(Scalar::Int(ty)));
        if !ty.contains(lowest) || !ty.contains(highest) {
            let fits = self.wide_comparison(Comparison::Equal, number, &Bounded::of_type(expr.clone()).into());
            self.require(fits);
            return Bounded::of_type(expr);
        }
        Bounded::new(expr, lowest, highest)
    }

    /// Reads a part that is evaluated only if `condition` holds.
    fn only_if<T>(&mut self, condition: Expr, read: impl FnOnce(&mut Self) -> T) -> T {
        self.guards.get_or_insert_default().push(condition);
        let result = read(self);
        self.guards.get_or_insert_default().pop();
        result
    }

    /// `value` where the present part is evaluated, and the constant `otherwise` elsewhere.
    fn guarded(&self, value: Expr, otherwise: i128) -> Expr {
        let otherwise = fold::constant(otherwise, value.ty, value.at);
        let guards = self.guards.iter().flatten().rev();
        guards.fold(value, |inner, guard| fold::conditional(guard.clone(), inner, otherwise.clone(), guard.at))
    }

    /// Computes `value` now, and gives an expression that reads it.
    pub(super) fn guarded_copy(&mut self, value: Expr) -> Expr {
        if matches!(value.kind, ExprKind::Int(_) | ExprKind::Read(_)) {
            return value;
        }
        let (ty, at) = (value.ty, value.at);
        let copy = self.new_temporary(&Type::of(ty), at);
        self.step(StepKind::Evaluate(Node::assign(copy, self.guarded(value, 0).into())), at);
        Expr { kind: ExprKind::Read(copy), ty, at }
    }

    fn assume_here(&mut self, condition: Expr) {
        if condition.kind != ExprKind::Int(1) {
            let (at, condition) = (condition.at, Node::from(self.guarded(condition, 1)));
            let Some(otherwise) = self.annotations.if_undefined else {
                return self.step(StepKind::Evaluate(condition.assumed()), at);
            };
            let then = self.frame.new_label();
            self.step(StepKind::Branch { condition, then, otherwise }, at);
            self.step(StepKind::Label(then), at);
        }
    }

    fn require(&mut self, fits: Expr) {
        if fits.kind != ExprKind::Int(1) {
            let at = fits.at;
            let unknown = Node::act(Action::Unsupported(TOO_WIDE.to_owned()), vec![], None, at);
            let node = Node::conditional(self.guarded(fits, 1).into(), Node::effects(vec![], at), unknown, at);
            self.step(StepKind::Evaluate(node), at);
        }
    }

    /// In an assumption, `p->x` and `p[i]` say that `p` is not null.
    pub(super) fn assume_not_null(&mut self, pointer: &Node) {
        let Some(mut base) = pointer.pure().filter(|_| self.guards.is_some()) else { return };
        while let ExprKind::Offset { pointer, .. } = &base.kind {
            base = pointer;
        }
        // The classic `offsetof` goes through the constant null, and reads nothing.
        if base.kind != ExprKind::Null {
            self.assume_here(fold::truth(base.clone()));
        }
    }
}
