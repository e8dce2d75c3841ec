//! `&&label` and `goto *target`. The address of a label is that of an object of its own.

use lang_c::ast::{CallExpression, Expression, Identifier, Statement};
use lang_c::span::Span;
use lang_c::visit::{self, Visit};

use super::expressions::identifier_of;
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, or_unsupported, unsupported};
use crate::text::stand_in;
use crate::tree::{Node, NodeKind, StepKind};
use chora_program::{Comparison, Length, Location, Type, TypeId};

#[derive(Default)]
struct AddressedLabels(Vec<Syntax<Identifier>>);

impl<'a> Visit<'a> for AddressedLabels {
    fn visit_call_expression(&mut self, call: &'a CallExpression, span: &'a Span) {
        if let (Some(stand_in::LABEL_ADDRESS), [Syntax { node: Expression::Identifier(label), .. }]) =
            (identifier_of(&call.callee), &call.arguments[..])
        {
            self.0.push((**label).clone());
        }
        visit::visit_call_expression(self, call, span);
    }
}

impl Analyser {
    pub(super) fn note_addressed_labels(&mut self, body: &Syntax<Statement>) {
        let mut labels = AddressedLabels::default();
        labels.visit_statement(&body.node, &body.span);
        for name in labels.0 {
            if !self.frame.addressed_labels.contains_key(&name.node.name) {
                let ty = self.types.intern(Type::Array(TypeId::CHAR, Length::Fixed(1)));
                let entry = (self.named_label(&name).0, self.new_variable(ty, true, self.at(&name)));
                self.frame.addressed_labels.insert(name.node.name, entry);
            }
        }
    }

    pub(super) fn label_address(&self, label: &Syntax<Expression>, at: Location) -> Outcome<Value> {
        match identifier_of(label).and_then(|name| self.frame.addressed_labels.get(name)) {
            Some((_, object)) => Ok(Value { node: Node::address_of(*object, at), ty: Type::VOID_POINTER }),
            None => invalid(at, "`&&` takes a label of this function"),
        }
    }

    pub(super) fn computed_goto(&mut self, target: &Syntax<Expression>, at: Location) -> Outcome<Value> {
        let target = self.value(target)?;
        let (save, target) = self.saved(target)?;
        let (steps, ()) = self.steps_of(|this| {
            this.step(StepKind::Evaluate(save), at);
            for (then, object) in this.frame.addressed_labels.clone().into_values() {
                let address = Value { node: Node::address_of(object, at), ty: Type::VOID_POINTER };
                let condition = this.compare(Comparison::Equal, target.clone(), address, at)?.node;
                let otherwise = this.frame.new_label();
                this.step(StepKind::Branch { condition, then, otherwise }, at);
                this.step(StepKind::Label(otherwise), at);
            }
            let nowhere = or_unsupported(unsupported(at, "a computed goto to what is no label"), None)?;
            this.step(StepKind::Evaluate(nowhere), at);
            Ok(())
        })?;
        Ok(Value::void(Node { kind: NodeKind::Steps(steps), ty: None, at }))
    }
}
