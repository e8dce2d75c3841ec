//! Variable arguments. The caller puts them into one object, each at a multiple of the word size, and passes its
//! address as a last argument. A `va_list` holds a pointer into that object, so reading past the last is invalid.

use lang_c::ast::{Expression, VaArgExpression};

use super::values::{Operand, Value};
use super::{Analyser, Outcome, Syntax, invalid};
use crate::tree::{Action, Content, Node, Slot};
use chora_program::{Access, BinaryOp, DataModel, Length, Location, Rank, Scalar, Type, TypeId};

impl Analyser {
    /// It has the size that the ABI gives it, and on x86-64 is an array too.
    pub(super) fn argument_list_type(&mut self) -> TypeId {
        let cursor = self.types.intern(Type::Pointer(TypeId::CHAR));
        match self.options.data_model {
            DataModel::Ilp32 => cursor,
            DataModel::Lp64 => self.types.intern(Type::Array(cursor, Length::Fixed(3))),
        }
    }

    fn stride(&self, ty: &Type, at: Location) -> Outcome<u64> {
        Ok(self.size_of(ty, at)?.next_multiple_of(Scalar::Pointer.size(self.options.data_model)))
    }

    /// Replaces the values after the first `fixed` by the address of their object.
    pub(super) fn pack_arguments(&mut self, values: &mut Vec<Value>, fixed: usize, at: Location) -> Outcome<()> {
        let (mut slots, mut operands, mut offset) = (Vec::new(), Vec::new(), 0);
        for value in values.split_off(fixed) {
            let ty = match value.ty.promoted() {
                Type::Float(_) => Type::DOUBLE,
                Type::Int(integer) if integer.ty.bits > 32 => self.integer(Rank::LongLong, integer.ty.signed),
                ty => ty,
            };
            let content = if ty.scalar().is_some() { Content::Scalar(None) } else { Content::Copy };
            let access = Access::of(self.types.intern(ty.clone()));
            slots.push(Slot { offset, size: self.size_of(&ty, at)?, access, content });
            offset += self.stride(&ty, at)?;
            operands.push(self.converted(value, &ty)?);
        }
        // gcc evaluates the last argument first.
        slots.reverse();
        operands.reverse();
        let variable = self.new_temporary(&Type::Array(TypeId::CHAR, Length::Fixed(offset)), at);
        let fill =
            Node::act(Action::Initialise { variable, declares: false, zero_first: false, slots }, operands, None, at);
        values.push(Value { node: Node::address_of(variable, at).after([fill]), ty: Type::Pointer(TypeId::CHAR) });
        Ok(())
    }

    fn cursor(&mut self, list: &Syntax<Expression>, at: Location) -> Outcome<Operand> {
        let mut cursor = self.operand(list)?;
        if self.options.data_model == DataModel::Lp64 {
            cursor = self.dereference(cursor.read()?, at)?;
        }
        if cursor.ty == Type::Pointer(TypeId::CHAR) { Ok(cursor) } else { invalid(at, "a `va_list` is needed here") }
    }

    pub(super) fn start_arguments(&mut self, list: &Syntax<Expression>, at: Location) -> Outcome<Value> {
        let Some(rest) = self.frame.rest else { return invalid(at, "`va_start` needs a function with `...`") };
        let (cursor, first) = (self.cursor(list, at)?, self.variable(rest, at).read()?);
        Ok(Value::void(Node::effects(vec![self.assign(cursor, first, at)?.node], at)))
    }

    pub(super) fn copy_arguments(
        &mut self,
        list: &Syntax<Expression>,
        source: &Syntax<Expression>,
        at: Location,
    ) -> Outcome<Value> {
        let (cursor, next) = (self.cursor(list, at)?, self.cursor(source, at)?.read()?);
        Ok(Value::void(Node::effects(vec![self.assign(cursor, next, at)?.node], at)))
    }

    pub(super) fn next_argument(&mut self, syntax: &VaArgExpression, at: Location) -> Outcome<Value> {
        let (cursor, ty) = (self.cursor(&syntax.va_list, at)?, self.type_in_expression(&syntax.type_name)?.0);
        let stride = Value::constant(self.stride(&self.types[ty], at)?.into(), self.word(true), at);
        let address = self.update(BinaryOp::Add, cursor, stride, true, at)?;
        self.object(address.node, ty, at).read()
    }
}
