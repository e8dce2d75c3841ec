//! What expressions denote, and the conversions between values.

use super::types::{Length, Type};
use super::{Analyser, Outcome, invalid, unsupported};
use crate::fold::{BitField, Operator};
use crate::tree::{Action, Node};
use chora_program::{BinaryOp, Builtin, Expr, ExprKind, FloatType, IntType, Location, Scalar, VariableId};

/// A pure expression of more parts than this is computed once rather than repeated.
const MOST_REPEATED_PARTS: usize = 8;

/// A scalar, nothing, or a struct by its address.
#[derive(Clone, Debug)]
pub struct Value {
    pub node: Node,
    pub ty: Type,
}

/// An expression before an object is read or an array decays.
pub struct Operand {
    pub form: Form,
    pub ty: Type,
    pub at: Location,
}

pub enum Form {
    Value(Node),
    /// A scalar variable.
    Variable(VariableId),
    /// An object or a function, by its address.
    Memory(Node, Option<BitField>),
}

impl Value {
    pub fn constant(value: i128, ty: Type, at: Location) -> Self {
        Self { node: Node::constant(value, ty.scalar().unwrap_or(Scalar::INT), at), ty }
    }

    pub fn float(value: f64, ty: FloatType, at: Location) -> Self {
        Self { node: Expr { kind: ExprKind::Float(value), ty: Scalar::Float(ty), at }.into(), ty: Type::Float(ty) }
    }

    pub fn int(node: Node) -> Self {
        Self { node, ty: Type::INT }
    }

    pub fn void(node: Node) -> Self {
        Self { node, ty: Type::Void }
    }

    /// Converts a scalar to the scalar type `ty`.
    pub fn to(self, ty: Type) -> Self {
        Self { node: self.node.convert(ty.scalar().unwrap_or(Scalar::Pointer)), ty }
    }

    pub fn promoted(self) -> Self {
        let ty = self.ty.promoted();
        if ty.is_integer() { self.to(ty) } else { self }
    }

    /// The value of a bit-field, which is an `int` if that can hold it.
    pub fn of_field(self, bits: Option<BitField>) -> Self {
        let ty = field_type(&self.ty, bits);
        if bits.is_some() { self.to(ty) } else { self }
    }
}

pub fn field_type(declared: &Type, bits: Option<BitField>) -> Type {
    match (declared, bits.map(|bits| bits.width)) {
        (_, Some(..32)) => Type::INT,
        (Type::Int(integer), Some(32)) => Type::of(Scalar::Int(IntType { bits: 32, ..integer.ty })),
        _ => declared.clone(),
    }
}

impl Operand {
    pub fn variable(variable: VariableId, ty: Type, at: Location) -> Self {
        match ty.scalar() {
            Some(_) => Self { form: Form::Variable(variable), ty, at },
            None => Self::memory(Node::address_of(variable, at), ty, at),
        }
    }

    pub fn memory(address: Node, ty: Type, at: Location) -> Self {
        Self { form: Form::Memory(address, None), ty, at }
    }

    pub fn address(self) -> Outcome<Node> {
        match self.form {
            Form::Variable(variable) => Ok(Node::address_of(variable, self.at)),
            Form::Memory(address, None) => Ok(address),
            Form::Memory(_, Some(_)) => invalid(self.at, "a bit-field has no address"),
            Form::Value(_) => invalid(self.at, "only an object or a function has an address"),
        }
    }

    pub fn read(self) -> Outcome<Value> {
        let Self { form, ty, at } = self;
        let node = match (form, ty.scalar()) {
            (Form::Value(node), _) => node,
            (Form::Variable(variable), scalar) => Node::read(variable, scalar.unwrap_or(Scalar::Pointer), at),
            (Form::Memory(address, None), Some(scalar)) => Node::operate(Operator::Load, vec![address], scalar, at),
            (Form::Memory(address, Some(bits)), Some(scalar)) => {
                let unit = Node::operate(Operator::Load, vec![address], Scalar::Int(bits.unit), at);
                let node = match unit.pure() {
                    Some(unit) => bits.extract(unit.clone(), scalar).into(),
                    None => Node::act(Action::Extract(bits), vec![unit], Some(scalar), at),
                };
                return Ok(Value { node, ty }.of_field(Some(bits)));
            }
            (Form::Memory(address, _), None) => match &ty {
                Type::Opaque(construct) => return unsupported(at, &**construct),
                Type::Void => Node::effects(vec![address], at),
                _ => address,
            },
        };
        Ok(Value { node, ty: ty.decayed() })
    }
}

impl From<Value> for Operand {
    fn from(Value { node, ty }: Value) -> Self {
        let at = node.at;
        if matches!(ty, Type::Record(_)) {
            Self::memory(node, ty, at)
        } else {
            Self { form: Form::Value(node), ty, at }
        }
    }
}

impl Analyser {
    /// The conversion of an assignment or a cast. Like gcc, it lets integers and pointers mix.
    pub(super) fn converted(&self, value: Value, to: &Type) -> Outcome<Node> {
        let at = value.node.at;
        match (value.ty.scalar(), to.scalar(), to) {
            (_, _, Type::Opaque(construct)) => return unsupported(at, &**construct),
            (Some(Scalar::Float(_)), Some(Scalar::Pointer), _) | (Some(Scalar::Pointer), Some(Scalar::Float(_)), _) => {
            }
            (Some(_), Some(scalar), _) => return Ok(value.node.convert(scalar)),
            (_, _, Type::Record(_)) if value.ty == *to => return Ok(value.node),
            _ => {}
        }
        invalid(at, format!("`{}` cannot be converted to `{}`", self.spell(&value.ty), self.spell(to)))
    }

    /// An integer that is 0 exactly when `value` is.
    pub(super) fn truth(&self, value: Value) -> Outcome<Node> {
        match value.ty.scalar() {
            Some(_) => Ok(value.node.condition()),
            None => invalid(value.node.at, format!("`{}` cannot be a condition", self.spell(&value.ty))),
        }
    }

    /// A node that may be used many times for one evaluation of `value`, and what must run before it.
    pub(super) fn repeatable(&mut self, value: Value) -> (Option<Node>, Node) {
        let mut parts = 0;
        value.node.walk_expressions(&mut |_| parts += 1);
        match value.ty.scalar() {
            Some(scalar) if value.node.pure().is_none() || (parts > MOST_REPEATED_PARTS && !self.must_stay_pure()) => {
                let at = value.node.at;
                let copy = self.new_variable(&value.ty, false, at);
                (Some(Node::assign(copy, value.node)), Node::read(copy, scalar, at))
            }
            _ => (None, value.node),
        }
    }

    fn must_stay_pure(&self) -> bool {
        self.viewpoint.is_some() || self.frame.in_static_initialiser
    }

    /// The size of `ty` as a `size_t`, which for a variable-length array is known only when the program runs.
    pub(super) fn size_node(&self, ty: &Type, at: Location) -> Outcome<Node> {
        let scalar = self.size_scalar();
        let (element, length) = match ty {
            Type::Array(element, Length::Variable(length)) => (element, Node::read(*length, scalar, at)),
            Type::Array(element, Length::Fixed(length)) if element.is_variably_sized() => {
                (element, Node::constant((*length).into(), scalar, at))
            }
            _ => return Ok(Node::constant(self.size_of(ty, at)?.into(), scalar, at)),
        };
        Ok(Node::operate(Operator::Binary(BinaryOp::Multiply), vec![length, self.size_node(element, at)?], scalar, at))
    }

    /// Copies a struct; the node's value is `to`.
    pub(super) fn copy(&self, to: Node, from: Node, ty: &Type, at: Location) -> Outcome<Node> {
        let operands = vec![to, from, self.size_node(ty, at)?];
        Ok(Node::act(Action::Builtin(Builtin::MemMove), operands, Some(Scalar::Pointer), at))
    }

    /// A copy of a struct or an array as it is now, which later side effects leave alone.
    pub(super) fn snapshot(&mut self, value: Value) -> Outcome<Value> {
        let (save, copy) = self.saved(value)?;
        Ok(Value { node: copy.node.after([save]), ty: copy.ty })
    }

    /// Saves `value` in a new variable: the node that does so, and the variable's value.
    pub(super) fn saved(&mut self, value: Value) -> Outcome<(Node, Value)> {
        let at = value.node.at;
        let variable = self.new_variable(&value.ty, false, at);
        let copy = Operand::variable(variable, value.ty.clone(), at).read()?;
        Ok((self.store(variable, value)?, copy))
    }

    /// Puts `value` in a variable of its own type.
    pub(super) fn store(&self, variable: VariableId, value: Value) -> Outcome<Node> {
        let at = value.node.at;
        match (value.ty.scalar(), &value.ty) {
            (Some(_), _) => Ok(Node::assign(variable, value.node)),
            (_, Type::Void) => invalid(at, "a variable cannot be `void`"),
            _ => self.copy(Node::address_of(variable, at), value.node, &value.ty, at),
        }
    }
}
