//! For `chora check`: a `volatile` object, or one at a fixed address, may hold anything whenever it is read.

use super::values::{Form, Operand, Value};
use super::{Analyser, Outcome};
use crate::tree::{Action, Node};
use chora_program::{ExprKind, Scalar};

impl Analyser {
    /// The number that the address of a scalar was made from, if it is a constant and not null.
    pub(super) fn fixed_address(&self, operand: &Operand) -> Option<i128> {
        let Form::Memory(address, ..) = &operand.form else { return None };
        let (mut base, mut offset) = (address.pure().filter(|_| self.models_devices(operand))?, 0);
        while let ExprKind::Offset { pointer, index, scale, .. } = &base.kind {
            offset += if let ExprKind::Int(index) = index.kind { index * i128::from(*scale) } else { 0 };
            base = pointer;
        }
        let ExprKind::Convert(number) = &base.kind else { return None };
        if let ExprKind::Int(number) = number.kind { Some(number + offset) } else { None }
    }

    fn models_devices(&self, operand: &Operand) -> bool {
        let is_run = self.frame.function.is_some() && !self.frame.in_static_initialiser && self.viewpoint.is_none();
        self.options.is_check && is_run && operand.ty.scalar().is_some()
    }

    pub(super) fn is_device(&self, operand: &Operand) -> bool {
        let is_volatile = operand.object_type().is_some_and(|ty| self.types.qualifiers(ty).is_volatile);
        is_volatile && self.models_devices(operand) || self.fixed_address(operand).is_some()
    }

    /// [`Operand::read`], unless the value is an input.
    pub(super) fn read(&mut self, operand: Operand) -> Outcome<Value> {
        if !self.is_device(&operand) {
            return operand.read();
        }
        let (fixed, at) = (self.fixed_address(&operand), operand.at);
        let (source, bits) = match (&operand.form, fixed) {
            (Form::Memory(.., bits), Some(address)) => (format!("*{address:#x}"), *bits),
            (Form::Memory(_, access, bits), None) => {
                let field = access.field.and_then(|field| self.types.field(field).name.clone());
                (format!("volatile {}", field.as_deref().unwrap_or("object")), *bits)
            }
            (Form::Variable(variable, _), _) => {
                (format!("volatile {}", self.variables[variable.index()].name.as_deref().unwrap_or("object")), None)
            }
            (Form::Value(_), _) => return operand.read(),
        };
        let (ty, scalar) = (operand.ty.clone(), bits.map(|bits| Scalar::Int(bits.unit)).or(operand.ty.scalar()));
        let mut node = Node::act(Action::Input { source, closing: None }, vec![], scalar, at);
        if let Some(bits) = bits {
            node = Node::act(Action::Extract(bits), vec![node], ty.scalar(), at);
        }
        // Where there is an object, the access must still be valid.
        let access = if fixed.is_none() { Some(operand.read()?.node) } else { None };
        Ok(Value { node: node.after(access), ty }.of_field(bits))
    }
}
