//! Unary and binary operators, and assignments.

use lang_c::ast::{BinaryOperator, BinaryOperatorExpression, UnaryOperator, UnaryOperatorExpression};

use super::values::{Form, Operand, Value, field_type};
use super::{Analyser, Outcome, invalid, unsupported};
use crate::fold::{self, Operator};
use crate::tree::{Action, Node, Target};
use chora_program::{BinaryOp, BitField, Comparison, Location, Part, Scalar, Type, UnaryOp};

/// What a binary operator of the syntax does.
pub enum Meaning {
    Index,
    And,
    Or,
    Assign,
    Compare(Comparison),
    Compute(BinaryOp),
    Update(BinaryOp),
}

pub fn meaning(operator: &BinaryOperator) -> Meaning {
    use BinaryOperator::*;
    use Meaning::{Compare, Compute, Update};
    match operator {
        Index => Meaning::Index,
        LogicalAnd => Meaning::And,
        LogicalOr => Meaning::Or,
        Assign => Meaning::Assign,
        Less => Compare(Comparison::Less),
        Greater => Compare(Comparison::Greater),
        LessOrEqual => Compare(Comparison::LessOrEqual),
        GreaterOrEqual => Compare(Comparison::GreaterOrEqual),
        Equals => Compare(Comparison::Equal),
        NotEquals => Compare(Comparison::NotEqual),
        Multiply => Compute(BinaryOp::Multiply),
        Divide => Compute(BinaryOp::Divide),
        Modulo => Compute(BinaryOp::Remainder),
        Plus => Compute(BinaryOp::Add),
        Minus => Compute(BinaryOp::Subtract),
        ShiftLeft => Compute(BinaryOp::ShiftLeft),
        ShiftRight => Compute(BinaryOp::ShiftRight),
        BitwiseAnd => Compute(BinaryOp::And),
        BitwiseXor => Compute(BinaryOp::Xor),
        BitwiseOr => Compute(BinaryOp::Or),
        AssignMultiply => Update(BinaryOp::Multiply),
        AssignDivide => Update(BinaryOp::Divide),
        AssignModulo => Update(BinaryOp::Remainder),
        AssignPlus => Update(BinaryOp::Add),
        AssignMinus => Update(BinaryOp::Subtract),
        AssignShiftLeft => Update(BinaryOp::ShiftLeft),
        AssignShiftRight => Update(BinaryOp::ShiftRight),
        AssignBitwiseAnd => Update(BinaryOp::And),
        AssignBitwiseXor => Update(BinaryOp::Xor),
        AssignBitwiseOr => Update(BinaryOp::Or),
    }
}

/// An arithmetic operator applied to its right operand: the left one is converted to `ty`, the result's type.
struct Operation {
    operator: Operator,
    right: Node,
    ty: Type,
}

/// A scalar object that is assigned to.
struct Destination {
    target: Target,
    address: Option<Node>,
    bits: Option<BitField>,
    ty: Type,
}

impl Destination {
    fn of(operand: Operand) -> Outcome<Self> {
        let (target, address, bits) = match (operand.form, operand.ty.scalar(), &operand.ty) {
            (_, _, Type::Opaque(construct)) => return unsupported(operand.at, &**construct),
            (Form::Variable(variable, _), ..) => (Target::Variable(variable), None, None),
            (Form::Memory(address, access, bits), Some(_), _) => (Target::Memory { access, bits }, Some(address), bits),
            _ => return invalid(operand.at, "this cannot be assigned to"),
        };
        Ok(Self { target, address, bits, ty: operand.ty })
    }

    fn act(self, action: Action, value: Node, at: Location) -> Value {
        let node = Node::act(action, [value].into_iter().chain(self.address).collect(), self.ty.scalar(), at);
        Value { node, ty: self.ty }.of_field(self.bits)
    }
}

impl Analyser {
    pub(super) fn unary(&mut self, syntax: &UnaryOperatorExpression, at: Location) -> Outcome<Operand> {
        use UnaryOperator::*;
        let operand = self.operand(&syntax.operand)?;
        let one = Value::constant(1, Type::INT, at);
        let value = match &syntax.operator.node {
            Address => operand.address()?,
            Indirection => {
                let pointer = self.read(operand)?;
                return self.dereference(pointer, at);
            }
            PreIncrement => self.update(BinaryOp::Add, operand, one, false, at)?,
            PreDecrement => self.update(BinaryOp::Subtract, operand, one, false, at)?,
            PostIncrement => self.update(BinaryOp::Add, operand, one, true, at)?,
            PostDecrement => self.update(BinaryOp::Subtract, operand, one, true, at)?,
            Negate => {
                let value = self.read(operand)?;
                Value::int(self.truth(value)?.compare(Comparison::Equal, 0))
            }
            Plus if self.is_int128(&operand.ty) => operand.read()?,
            Minus if self.is_int128(&operand.ty) => {
                self.compute(BinaryOp::Subtract, Value::constant(0, Type::INT, at), operand.read()?, at)?
            }
            Complement if self.is_int128(&operand.ty) => {
                self.compute(BinaryOp::Xor, Value::constant(-1, Type::INT, at), operand.read()?, at)?
            }
            operator @ (Plus | Minus | Complement) => {
                let Value { node, ty } = self.read(operand)?.promoted();
                let fits = if *operator == Complement { ty.is_integer() } else { ty.is_arithmetic() };
                let Some(scalar) = ty.scalar().filter(|_| fits) else {
                    return invalid(at, format!("the operator does not apply to `{}`", self.spell(&ty)));
                };
                let op = if *operator == Minus { UnaryOp::Negate } else { UnaryOp::Complement };
                let node =
                    if *operator == Plus { node } else { Node::operate(Operator::Unary(op), vec![node], scalar, at) };
                Value { node, ty }
            }
        };
        Ok(value.into())
    }

    pub(super) fn binary(&mut self, syntax: &BinaryOperatorExpression, at: Location) -> Outcome<Operand> {
        if let Some(test) = self.character_table_test(syntax, at)? {
            return Ok(test.into());
        }
        let (left, right) = (self.operand(&syntax.lhs)?, self.value(&syntax.rhs)?);
        let (meaning, left) = match meaning(&syntax.operator.node) {
            Meaning::Assign => return Ok(self.assign(left, right, at)?.into()),
            Meaning::Update(op) => return Ok(self.update(op, left, right, false, at)?.into()),
            meaning => (meaning, self.read(left)?),
        };
        let value = match meaning {
            Meaning::Index => {
                let element = self.compute(BinaryOp::Add, left, right, at)?;
                return self.dereference(element, at);
            }
            Meaning::Compute(op) => self.compute(op, left, right, at)?,
            Meaning::Compare(comparison) => self.compare(comparison, left, right, at)?,
            logical => {
                let (left, right) = (self.truth(left)?, self.truth(right)?.compare(Comparison::NotEqual, 0));
                Value::int(match logical {
                    Meaning::And => Node::conditional(left, right, Node::constant(0, Scalar::INT, at), at),
                    _ => Node::conditional(left, Node::constant(1, Scalar::INT, at), right, at),
                })
            }
        };
        Ok(value.into())
    }

    pub(super) fn assign(&mut self, left: Operand, mut right: Value, at: Location) -> Outcome<Value> {
        if matches!((&left.form, &right.ty), (Form::Memory(address, ..), Type::Record(_)) if address.pure().is_none()) {
            right = self.snapshot(right)?;
        }
        let value = self.converted(right, &left.ty)?;
        if self.fixed_address(&left).is_some() {
            return Ok(Value { node: value, ty: left.ty });
        }
        if let (Type::Record(_), Some(object)) = (&left.ty, left.object_type()) {
            let ty = left.ty.clone();
            return Ok(Value { node: self.copy(left.address()?.node, value, object, at)?, ty });
        }
        let destination = Destination::of(left)?;
        let action = Action::Assign(destination.target);
        Ok(destination.act(action, value, at))
    }

    /// An update as a read, an operation and an assignment, where one of those is no single action.
    fn update_in_steps(
        &mut self,
        op: BinaryOp,
        mut left: Operand,
        right: Value,
        yields_old: bool,
        at: Location,
    ) -> Outcome<Value> {
        let mut before = Vec::new();
        if let Form::Memory(address, ..) = &mut left.form
            && address.pure().is_none()
        {
            let (save, pinned) = self.saved(Value { node: address.clone(), ty: Type::VOID_POINTER })?;
            before.push(save);
            *address = pinned.node;
        }
        let (save_right, right) = self.saved(right)?;
        let (save_old, old) = self.read(left.clone()).and_then(|old| self.saved(old))?;
        before.extend([save_right, save_old]);
        let new = self.compute(op, old.clone(), right, at)?;
        let Value { node, ty } = self.assign(left, new, at)?;
        Ok(Value { node: if yields_old { old.node.after([node]) } else { node }.after(before), ty })
    }

    pub(super) fn update(
        &mut self,
        op: BinaryOp,
        left: Operand,
        right: Value,
        yields_old: bool,
        at: Location,
    ) -> Outcome<Value> {
        if self.is_device(&left) || self.common_int128(&left.ty, &right.ty).is_some() {
            return self.update_in_steps(op, left, right, yields_old, at);
        }
        let destination = Destination::of(left)?;
        let Operation { operator, right, ty } =
            self.operation(op, &field_type(&destination.ty, destination.bits), right, at)?;
        let within = ty.scalar().unwrap_or(Scalar::Pointer);
        let action = Action::Update { target: destination.target, operator, within, yields_old };
        Ok(destination.act(action, right, at))
    }

    pub(super) fn compute(&mut self, op: BinaryOp, left: Value, right: Value, at: Location) -> Outcome<Value> {
        if let Some(ty) = self.common_int128(&left.ty, &right.ty) {
            return self.compute_int128(op, left, right, ty, at);
        }
        match (op, &left.ty, &right.ty) {
            (BinaryOp::Add, Type::Int(_), Type::Pointer(_)) => self.compute(op, right, left, at),
            (BinaryOp::Subtract, Type::Pointer(element), Type::Pointer(_)) => {
                let (ty, scale) = (self.word(true), self.size_of(&self.types[*element], at)?);
                let Some(scalar) = ty.scalar().filter(|_| scale > 0) else {
                    return invalid(at, "the elements between these pointers have no size");
                };
                let node = Node::operate(Operator::Distance(scale as i64), vec![left.node, right.node], scalar, at);
                Ok(Value { node, ty })
            }
            _ => {
                let Operation { operator, right, ty } = self.operation(op, &left.ty, right, at)?;
                let Value { node: left, ty } = left.to(ty);
                let scalar = left.ty.unwrap_or(Scalar::Pointer);
                Ok(Value { node: Node::operate(operator, vec![left, right], scalar, at), ty })
            }
        }
    }

    fn operation(&self, op: BinaryOp, left: &Type, right: Value, at: Location) -> Outcome<Operation> {
        use BinaryOp::*;
        let operator = Operator::Binary(op);
        match (op, left, &right.ty, left.common(&right.ty)) {
            (Add | Subtract, Type::Pointer(element), Type::Int(_), _) => {
                let sign = if op == Add { 1 } else { -1 };
                let size = self.size_node(&self.types[*element], at)?;
                let (scale, index) = match size.integer() {
                    Some(size) => (size as i64, right.promoted().node),
                    None => {
                        let factors = vec![right.node.convert(fold::BYTE_COUNT), size.convert(fold::BYTE_COUNT)];
                        (1, Node::operate(Operator::Binary(Multiply), factors, fold::BYTE_COUNT, at))
                    }
                };
                let operator = Operator::Offset(sign * scale, Part::Element(*element));
                Ok(Operation { operator, right: index, ty: left.clone() })
            }
            (ShiftLeft | ShiftRight, Type::Int(_), Type::Int(_), _) => {
                Ok(Operation { operator, right: right.promoted().node, ty: left.promoted() })
            }
            (Add | Subtract | Multiply | Divide, _, _, Some(ty)) | (_, _, _, Some(ty @ Type::Int(_))) => {
                Ok(Operation { operator, right: right.to(ty.clone()).node, ty })
            }
            _ => {
                let (left, right) = (self.spell(left), self.spell(&right.ty));
                invalid(at, format!("`{}` does not apply to `{left}` and `{right}`", op.symbol()))
            }
        }
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
        at: Location,
    ) -> Outcome<Value> {
        if let Some(ty) = self.common_int128(&left.ty, &right.ty) {
            return self.compare_int128(comparison, left, right, &ty, at);
        }
        let ty = match (&left.ty, &right.ty) {
            (pointer @ Type::Pointer(_), Type::Pointer(_) | Type::Int(_))
            | (Type::Int(_), pointer @ Type::Pointer(_)) => Some(pointer.clone()),
            (a, b) => a.common(b),
        };
        let Some(ty) = ty else {
            return invalid(
                at,
                format!("`{}` and `{}` cannot be compared", self.spell(&left.ty), self.spell(&right.ty)),
            );
        };
        let operands = vec![left.to(ty.clone()).node, right.to(ty).node];
        Ok(Value::int(Node::operate(Operator::Compare(comparison), operands, Scalar::INT, at)))
    }
}
