//! The values of expressions. Pointers are decided here, and integer operations go into the integer program.

use chora_program::interpreter::{self, ADDRESS_MARGIN, operators};
use chora_program::{Category, Comparison, Expr, ExprKind, Fault, IntType, Location, Scalar, edit};

use super::memory::{is_literal, unmodelled};
use super::{Executor, Outcome, Path, Stop};
use crate::code::integer;
use crate::heap::{Node, Origin, Root};
use crate::value::{Atom, Known, Number, Target, Value};

/// Offsets stay far from where they could wrap around.
const MOST_OFFSET: i64 = 1 << 30;
/// How many operations a path remembers.
const MOST_COMPUTED: usize = 16;

impl<'p> Executor<'_, 'p> {
    pub(super) fn value(&mut self, path: &mut Path<'p>, expression: &'p Expr) -> Outcome<'p, Value> {
        let (ty, at) = (expression.ty, expression.at);
        Ok(match &expression.kind {
            ExprKind::Null => Value::NULL,
            ExprKind::FunctionAddress(function) => Value::Function(*function),
            ExprKind::Read(variable) => {
                if let Some((global, ty)) = self.writer.mirror_of(*variable) {
                    return Ok(Value::Number(self.writer.code.copy(Number::register(global, ty))));
                }
                let value =
                    self.materialised(*path.heap.roots.get(&Root::Variable(*variable)).unwrap_or(&Value::Unknown(ty)));
                if let Value::Number(_) = value {
                    path.heap.roots.insert(Root::Variable(*variable), value);
                }
                value
            }
            ExprKind::AddressOf(variable) => match path.heap.roots.get(&Root::Variable(*variable)) {
                Some(address) => *address,
                None if self.subject.program.variable(*variable).frame.is_some() => {
                    path.heap.declare(self.subject.program, *variable)
                }
                None => Value::Unknown(ty),
            },
            ExprKind::Load(address, _) => {
                if self.integer_elements(path, address, ty, false, at)?.is_some() {
                    return self.reveal_address(at).map(|()| self.materialised(Value::Unknown(ty)));
                }
                let address = self.value(path, address)?;
                self.load(path, address, ty, at)?
            }
            ExprKind::Offset { pointer, index, scale, .. } => self.offset(path, (pointer, index, *scale), at)?,
            ExprKind::Conditional { condition, then, otherwise } => {
                let arm = if self.decide(path, condition)? { then } else { otherwise };
                self.value(path, arm)?
            }
            ExprKind::Convert(operand) if ty == Scalar::Pointer => match self.value(path, operand)? {
                Value::Number(Number { atom: Atom::Constant(0), .. }) => Value::NULL,
                pointer if operand.ty == Scalar::Pointer => pointer,
                _ => Value::Unknown(ty),
            },
            ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::Compare(..)
            | ExprKind::Convert(_)
            | ExprKind::Distance { .. } => match ty {
                Scalar::Int(ty) => match self.operation(path, expression, ty)? {
                    Expr { kind: ExprKind::Int(value), .. } => Value::Number(Number::exactly(value, ty)),
                    value => Value::Number(self.compute(path, value, ty)),
                },
                Scalar::Float(_) | Scalar::Pointer => {
                    for operand in expression.operands() {
                        self.value(path, operand)?;
                    }
                    Value::Unknown(ty)
                }
            },
        })
    }

    /// An operation that is repeated has the same result, and fails only if it failed before.
    fn compute(&mut self, path: &mut Path, value: Expr, ty: IntType) -> Number {
        if let Some((_, result)) =
            path.computed.iter().find(|(earlier, _)| earlier.kind == value.kind && earlier.ty == value.ty)
        {
            return *result;
        }
        let result = self.writer.code.define(value.clone(), ty);
        if path.computed.len() == MOST_COMPUTED {
            path.computed.remove(0);
        }
        path.computed.push((value, result));
        result
    }

    /// Whether the condition holds on this path. If that is open, the path is split.
    pub(super) fn decide(&mut self, path: &mut Path<'p>, condition: &'p Expr) -> Outcome<'p, bool> {
        if let Some(outcome) = path.choice(condition) {
            return Ok(outcome != 0);
        }
        let value = match (&condition.kind, condition.ty) {
            (ExprKind::Compare(..), Scalar::Int(ty)) => self.operation(path, condition, ty)?,
            _ => match self.value(path, condition)? {
                Value::Number(Number { known: Known::NonZero, .. }) => return Ok(true),
                Value::Number(number) => number.expr(),
                _ => return Err(unmodelled("a condition that is no integer", condition.at)),
            },
        };
        if let ExprKind::Int(value) = value.kind { Ok(value != 0) } else { Err(Stop::Decide(condition, value)) }
    }

    fn offset(
        &mut self,
        path: &mut Path<'p>,
        (pointer, index, scale): (&'p Expr, &'p Expr, i64),
        at: Location,
    ) -> Outcome<'p, Value> {
        let pointer = self.value(path, pointer)?;
        let index = self.index(path, (pointer, index, scale), at)?;
        let start = if let Value::Pointer(_, offset) = pointer { offset } else { 0 };
        let moved = i64::try_from(index).ok().and_then(|index| index.checked_mul(scale)?.checked_add(start));
        let moved = moved
            .filter(|moved| (-MOST_OFFSET..MOST_OFFSET).contains(moved))
            .ok_or(Stop::Fault(Fault::PointerOverflow, at))?;
        Ok(if let Value::Pointer(target, _) = pointer {
            Value::Pointer(target, moved)
        } else {
            Value::Unknown(Scalar::Pointer)
        })
    }

    /// The topmost operation of an integer expression, on the registers that hold its operands.
    fn operation(&mut self, path: &mut Path<'p>, expression: &'p Expr, ty: IntType) -> Outcome<'p, Expr> {
        let at = expression.at;
        let operands = expression.operands().into_iter().map(|operand| self.value(path, operand));
        let operands = operands.collect::<Result<Vec<_>, _>>()?;
        let number = |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
        if let Some(numbers) = operands.iter().map(number).collect::<Option<Vec<_>>>() {
            if let Some(value) = folded(expression, &numbers) {
                return Ok(integer(value, ty));
            }
            let mut translated = Expr { at: self.blamed(path, at), ..expression.clone() };
            translated.operands_mut().into_iter().zip(numbers).for_each(|(operand, number)| *operand = number.expr());
            return Ok(translated);
        }
        let known = match (&expression.kind, &operands[..]) {
            (ExprKind::Compare(comparison, operand, _), &[left, right]) if operand.ty == Scalar::Pointer => {
                match comparison {
                    Comparison::Equal | Comparison::NotEqual => self
                        .are_equal(path, left, right)?
                        .map(|equal| (equal == (*comparison == Comparison::Equal)).into()),
                    _ => {
                        let distance = interpreter::Number::Int(self.distance(path, left, right, at)?.into());
                        Some(operators::compare(*comparison, distance, interpreter::Number::Int(0)).into())
                    }
                }
            }
            (ExprKind::Distance { scale, .. }, &[left, right]) => {
                let bytes = self.distance(path, left, right, at)?;
                let whole = bytes.checked_rem(*scale).filter(|rest| *rest == 0).map(|_| i128::from(bytes / scale));
                Some(whole.ok_or(Stop::Fault(Fault::UnrelatedPointers, at))?)
            }
            (ExprKind::Convert(_), [Value::Pointer(Target::Null, offset)]) if *offset >= 0 => {
                Some(ty.wrap((*offset).into()))
            }
            (ExprKind::Convert(operand), _) if operand.ty == Scalar::Pointer => {
                self.reveal_address(at).map(|()| None)?
            }
            (ExprKind::Convert(_), _) if self.subject.property.covers(Category::Conversion) => {
                return Err(Stop::Fault(Fault::FloatToInteger, at));
            }
            _ => None,
        };
        Ok(known.map_or_else(|| self.writer.code.arbitrary(ty).expr(), |value| integer(value, ty))).map(|value| {
            let is_open_test = known.is_none() && matches!(expression.kind, ExprKind::Compare(..));
            if is_open_test { edit::compare(Comparison::Less, value, integer(0, ty)) } else { value }
        })
    }

    /// Splits the path until it is known whether the pointer is null.
    pub(super) fn settled(&self, path: &Path, pointer: Value) -> Outcome<'p, Value> {
        match pointer {
            Value::Pointer(Target::Node(id, end), _)
                if path.heap.summary(id).is_some_and(|s| s.grammar.may_be_empty()) =>
            {
                Err(Stop::Unfold(id, end))
            }
            _ => Ok(pointer),
        }
    }

    /// `None` if it depends on where objects lie. Pointers within distinct live objects differ, and one that is near
    /// an object is not null.
    fn are_equal(&self, path: &Path, left: Value, right: Value) -> Outcome<'p, Option<bool>> {
        let is_inside = |target: Target, offset: i64| {
            let size = match target.node().map(|id| &path.heap.nodes[&id]) {
                // Equal literals may be one object.
                Some(Node::Cell(cell)) if matches!(cell.block.origin, Origin::Variable(id) if is_literal(self.subject.program, id)) => {
                    0
                }
                Some(Node::Cell(cell)) => cell.block.size,
                Some(Node::Summary(summary)) => {
                    let ends = summary.grammar.first_kinds().chain(&summary.grammar.lasts);
                    ends.map(|kind| kind.block.size).min().unwrap_or(0)
                }
                None => 0,
            };
            (0..size).contains(&offset)
        };
        if let (Value::Pointer(a @ Target::Node(..), i), Value::Pointer(b, j)) = (left, right)
            && a == b
        {
            return Ok(Some(i == j));
        }
        Ok(match (self.settled(path, left)?, self.settled(path, right)?) {
            (Value::Pointer(Target::Null, i), Value::Pointer(Target::Null, j)) => Some(i == j),
            (Value::NULL, Value::Pointer(target, offset)) | (Value::Pointer(target, offset), Value::NULL) => {
                (offset.abs() <= ADDRESS_MARGIN.into() || is_inside(target, offset)).then_some(false)
            }
            (Value::Pointer(Target::Node(a, end), _), Value::Pointer(Target::Node(b, _), _)) if a == b => {
                return Err(Stop::Unfold(a, end));
            }
            (Value::Pointer(a, i), Value::Pointer(b, j)) => (is_inside(a, i) && is_inside(b, j)).then_some(false),
            (Value::Function(f), Value::Function(g)) => Some(f == g),
            (Value::Function(f), Value::NULL) | (Value::NULL, Value::Function(f)) => {
                self.subject.program.function(f).has_body().then_some(false)
            }
            _ => None,
        })
    }

    /// In bytes, between two pointers into one cell.
    fn distance(&self, path: &Path, left: Value, right: Value, at: Location) -> Outcome<'p, i64> {
        let unrelated =
            |stop| if let Stop::Fault(..) = stop { Stop::Fault(Fault::UnrelatedPointers, at) } else { stop };
        let (a, to) = self.locate(path, left, 0, false, at).map_err(unrelated)?;
        let (b, from) = self.locate(path, right, 0, false, at).map_err(unrelated)?;
        if a == b { Ok(to.start - from.start) } else { Err(Stop::Fault(Fault::UnrelatedPointers, at)) }
    }
}

/// The result of the topmost operation, if it is known and the operation cannot fault.
fn folded(expression: &Expr, operands: &[Number]) -> Option<i128> {
    use interpreter::Number::Int;
    let constant = |number: &Number| if let Atom::Constant(value) = number.atom { Some(Int(value)) } else { None };
    let result = match (&expression.kind, operands) {
        (ExprKind::Int(value), _) => Int(*value),
        (ExprKind::Compare(test @ (Comparison::Equal | Comparison::NotEqual), ..), [a, b])
            if [(a, b), (b, a)].iter().any(|(x, y)| x.known == Known::NonZero && y.atom == Atom::Constant(0)) =>
        {
            Int((*test == Comparison::NotEqual).into())
        }
        (ExprKind::Compare(comparison, ..), [a, b]) => {
            Int(operators::compare(*comparison, constant(a)?, constant(b)?).into())
        }
        (ExprKind::Unary(operator, _), [a]) => operators::unary(*operator, expression.ty, constant(a)?).ok()?,
        (ExprKind::Binary(operator, ..), [a, b]) => {
            operators::binary(*operator, expression.ty, constant(a)?, constant(b)?).ok()?
        }
        (ExprKind::Convert(_), [a]) => operators::convert(constant(a)?, Scalar::Int(a.ty), expression.ty).ok()?,
        _ => return None,
    };
    if let Int(value) = result { Some(value) } else { None }
}

impl Path<'_> {
    /// Notes what the outcome of a test of a register against a constant says of the register.
    pub(super) fn learn(&mut self, condition: &Expr, holds: bool) {
        let (register, constant, is_equal) = match &condition.kind {
            ExprKind::Read(register) => (*register, 0, !holds),
            ExprKind::Compare(test @ (Comparison::Equal | Comparison::NotEqual), a, b) => match (&a.kind, &b.kind) {
                (ExprKind::Read(register), ExprKind::Int(constant))
                | (ExprKind::Int(constant), ExprKind::Read(register)) => {
                    (*register, *constant, holds == (*test == Comparison::Equal))
                }
                _ => return,
            },
            _ => return,
        };
        let in_heap =
            self.heap.values_mut().filter_map(|(_, value)| if let Value::Number(n) = value { Some(n) } else { None });
        let numbers = in_heap.chain(self.computed.iter_mut().map(|(_, result)| result));
        for number in numbers.filter(|number| number.atom == Atom::Register(register)) {
            if is_equal {
                *number = Number::exactly(constant, number.ty);
            } else if constant == 0 {
                number.known = Known::NonZero;
            }
        }
    }
}
