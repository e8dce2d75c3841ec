//! What expressions denote, and the conversions between values.

use super::types::decayed;
use super::{Analyser, Outcome, invalid, unsupported};
use crate::fold::{self, Operator};
use crate::tree::{Action, Node};
use chora_program::{
    Access, BinaryOp, BitField, Builtin, Expr, ExprKind, FloatType, IntType, Length, Location, Scalar, Type, TypeId,
    VariableId,
};

/// A pure expression of more parts than this is computed once rather than repeated.
const MOST_REPEATED_PARTS: usize = 8;

/// A scalar, nothing, or a struct by its address.
#[derive(Clone, Debug)]
pub struct Value {
    pub node: Node,
    pub ty: Type,
}

/// An expression before an object is read or an array decays.
#[derive(Clone)]
pub struct Operand {
    pub form: Form,
    pub ty: Type,
    pub at: Location,
}

#[derive(Clone)]
pub enum Form {
    Value(Node),
    /// A scalar variable.
    Variable(VariableId, TypeId),
    /// An object or a function, by its address.
    Memory(Node, Access, Option<BitField>),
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
        (Type::Int(integer), Some(bits @ 32..64)) => Type::of(Scalar::Int(IntType { bits, ..integer.ty })),
        _ => declared.clone(),
    }
}

impl Operand {
    /// The qualified type of an object or a function.
    pub fn object_type(&self) -> Option<TypeId> {
        match self.form {
            Form::Variable(_, ty) | Form::Memory(_, Access { ty, .. }, _) => Some(ty),
            Form::Value(_) => None,
        }
    }

    pub fn is_bit_field(&self) -> bool {
        matches!(self.form, Form::Memory(.., Some(_)))
    }

    pub fn address(self) -> Outcome<Value> {
        let (node, ty) = match self.form {
            Form::Variable(variable, ty) => (Node::address_of(variable, self.at), ty),
            Form::Memory(address, access, None) => (address, access.ty),
            Form::Memory(.., Some(_)) => return invalid(self.at, "a bit-field has no address"),
            Form::Value(_) => return invalid(self.at, "only an object or a function has an address"),
        };
        Ok(Value { node, ty: Type::Pointer(ty) })
    }

    pub fn read(self) -> Outcome<Value> {
        let Self { form, ty, at } = self;
        let node = match (form, ty.scalar()) {
            (Form::Value(node), _) => node,
            (Form::Variable(variable, _), scalar) => Node::read(variable, scalar.unwrap_or(Scalar::Pointer), at),
            (Form::Memory(address, access, None), Some(scalar)) => {
                Node::operate(Operator::Load(access), vec![address], scalar, at)
            }
            (Form::Memory(address, access, Some(bits)), Some(scalar)) => {
                let unit = Node::operate(Operator::Load(access), vec![address], Scalar::Int(bits.unit), at);
                let node = match unit.pure() {
                    Some(unit) => fold::extract(bits, unit.clone(), scalar).into(),
                    None => Node::act(Action::Extract(bits), vec![unit], Some(scalar), at),
                };
                return Ok(Value { node, ty }.of_field(Some(bits)));
            }
            (Form::Memory(address, access, _), None) => match &ty {
                Type::Opaque(construct) => return unsupported(at, &**construct),
                Type::Void => Node::effects(vec![address], at),
                _ => return Ok(Value { node: address, ty: decayed(ty, access.ty) }),
            },
        };
        Ok(Value { node, ty })
    }
}

impl From<Value> for Operand {
    fn from(Value { node, ty }: Value) -> Self {
        Self { at: node.at, form: Form::Value(node), ty }
    }
}

impl Analyser {
    pub(super) fn variable(&self, variable: VariableId, at: Location) -> Operand {
        self.variable_as(variable, self.variables[variable.index()].ty, at)
    }

    /// Each file has its own type for a global.
    pub(super) fn variable_as(&self, variable: VariableId, id: TypeId, at: Location) -> Operand {
        match self.types[id].scalar() {
            Some(_) => Operand { form: Form::Variable(variable, id), ty: self.ty(id), at },
            None => self.object(Node::address_of(variable, at), id, at),
        }
    }

    /// The object or function of type `id` at `address`.
    pub(super) fn object(&self, address: Node, id: TypeId, at: Location) -> Operand {
        Operand { form: Form::Memory(address, Access::of(id), None), ty: self.ty(id), at }
    }

    /// The conversion of an assignment or a cast. Like gcc, it lets integers and pointers mix.
    pub(super) fn converted(&mut self, value: Value, to: &Type) -> Outcome<Node> {
        let at = value.node.at;
        match (value.ty.scalar(), to.scalar(), to) {
            (_, _, Type::Opaque(construct)) => return unsupported(at, &**construct),
            _ if self.is_int128(&value.ty) || self.is_int128(to) => return self.convert_int128(value, to),
            (Some(Scalar::Float(_)), Some(Scalar::Pointer), _) | (Some(Scalar::Pointer), Some(Scalar::Float(_)), _) => {
            }
            (Some(_), Some(scalar), _) => return Ok(value.node.convert(scalar)),
            (_, _, Type::Record(_)) if value.ty == *to => return Ok(value.node),
            _ => {}
        }
        invalid(at, format!("`{}` cannot be converted to `{}`", self.spell(&value.ty), self.spell(to)))
    }

    /// An integer that is 0 exactly when `value` is.
    pub(super) fn truth(&mut self, value: Value) -> Outcome<Node> {
        match value.ty.scalar() {
            Some(_) => Ok(value.node.condition()),
            None if self.is_int128(&value.ty) => Ok(self.convert_int128(value, &Type::BOOL)?.condition()),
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
                let copy = self.new_temporary(&value.ty, at);
                (Some(Node::assign(copy, value.node)), Node::read(copy, scalar, at))
            }
            _ => (None, value.node),
        }
    }

    pub(super) fn must_stay_pure(&self) -> bool {
        self.viewpoint.is_some() || self.frame.in_static_initialiser
    }

    /// The size of `ty` as a `size_t`, which for a variable-length array is known only when the program runs.
    pub(super) fn size_node(&self, ty: &Type, at: Location) -> Outcome<Node> {
        let scalar = self.size_scalar();
        let (element, length) = match ty {
            Type::Array(element, Length::Variable(length)) => (element, Node::read(*length, scalar, at)),
            Type::Array(element, Length::Fixed(length)) if self.is_variably_sized(ty) => {
                (element, Node::constant((*length).into(), scalar, at))
            }
            _ => return Ok(Node::constant(self.size_of(ty, at)?.into(), scalar, at)),
        };
        let factors = vec![length, self.size_node(&self.types[*element], at)?];
        Ok(Node::operate(Operator::Binary(BinaryOp::Multiply), factors, scalar, at))
    }

    /// Copies a struct; the node's value is `to`.
    pub(super) fn copy(&self, to: Node, from: Node, ty: TypeId, at: Location) -> Outcome<Node> {
        let operands = vec![to, from, self.size_node(&self.types[ty], at)?];
        Ok(Node::act(Action::Builtin(Builtin::MemMove(Some(ty))), operands, Some(Scalar::Pointer), at))
    }

    /// A copy of a struct as it is now, which later side effects leave alone.
    pub(super) fn snapshot(&mut self, value: Value) -> Outcome<Value> {
        let (save, copy) = self.saved(value)?;
        Ok(Value { node: copy.node.after([save]), ty: copy.ty })
    }

    /// Saves `value` in a new variable: the node that does so, and the variable's value.
    pub(super) fn saved(&mut self, value: Value) -> Outcome<(Node, Value)> {
        let at = value.node.at;
        let variable = self.new_temporary(&value.ty, at);
        let copy = self.variable(variable, at).read()?;
        Ok((self.store(variable, value)?, copy))
    }

    /// Puts `value` in a variable of its own type.
    pub(super) fn store(&self, variable: VariableId, value: Value) -> Outcome<Node> {
        let at = value.node.at;
        match (value.ty.scalar(), &value.ty) {
            (Some(_), _) => Ok(Node::assign(variable, value.node)),
            (_, Type::Void) => invalid(at, "a variable cannot be `void`"),
            _ => self.copy(Node::address_of(variable, at), value.node, self.variables[variable.index()].ty, at),
        }
    }
}
