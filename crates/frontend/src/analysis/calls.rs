//! Calls of the program's own functions, and of those that we know nothing about.

use lang_c::ast::CallExpression;

use super::expressions::identifier_of;
use super::symbols::Symbol;
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use crate::tree::{Action, Node};
use chora_program::{FunctionId, Halt, Location, Scalar, Signature, Type};

/// Where a call starts and where its parenthesis closes.
#[derive(Clone, Copy)]
pub struct Site {
    pub at: Location,
    pub closing: Location,
}

pub enum Target {
    Direct(FunctionId),
    Indirect(Node),
}

impl Analyser {
    pub(super) fn call(&mut self, call: &Syntax<CallExpression>) -> Outcome<Value> {
        let site = Site { at: self.at(call), closing: self.end_of(call) };
        let CallExpression { callee, arguments } = &call.node;
        let name =
            identifier_of(callee).filter(|name| matches!(self.lookup(name, callee), None | Some(Symbol::Function)));
        if self.viewpoint.is_some() {
            return self.old_term(name, arguments, site.at);
        }
        if let Some(name) = name
            && let Some(value) = self.call_if_modelled(name, arguments, site)?
        {
            return Ok(value);
        }
        let (target, signature) = match name {
            Some(name) => {
                let (function, signature) = self.use_function(name, site.at);
                (Target::Direct(function), signature)
            }
            None => {
                let pointer = self.value(callee)?;
                let function = self.dereference(pointer, site.at).ok().map(|function| (function.ty.clone(), function));
                let Some((Type::Function(signature), function)) = function else {
                    return invalid(site.at, "what is called is not a function");
                };
                (Target::Indirect(function.address()?.node), signature)
            }
        };
        let mut values = arguments.iter().map(|argument| self.value(argument)).collect::<Outcome<Vec<_>>>()?;
        let known = name.and_then(|name| self.known_functions.get(name));
        let (is_defined, is_noreturn) =
            known.map_or((false, false), |known| (known.is_defined, known.traits.is_noreturn));
        // A call that sees no prototype may pass any arguments.
        let is_checked = signature.is_prototype && known.is_none_or(|known| known.prototyped_from <= call.span.start);
        let (given, wanted) = (values.len(), signature.parameters.len());
        if is_checked && (given < wanted || (given > wanted && !signature.is_variadic)) {
            return invalid(site.at, format!("the function takes {wanted} argument(s), not {given}"));
        }
        if is_defined && signature.is_variadic {
            return unsupported(site.at, "a function with a variable number of arguments");
        }
        if given < wanted || (is_defined && values[wanted..].iter().any(|extra| extra.node.pure().is_none())) {
            return unsupported(site.at, "a call whose arguments do not match the definition");
        }
        let extras = if is_defined { values.split_off(wanted) } else { Vec::new() };
        let mut value = self.call_with(target, &signature, values, site)?;
        if is_noreturn && !is_defined {
            let halt = Node::act(Action::Halt(Halt::Exit), vec![], None, site.at);
            value = with_dummy_result(Node::effects(vec![value.node, halt], site.at), value.ty);
        }
        Ok(Value { node: value.node.after(extras.into_iter().map(|extra| extra.node)), ty: value.ty })
    }

    /// A struct is passed by its address, for the callee to copy, and returned through a first argument.
    pub(super) fn call_with(
        &mut self,
        target: Target,
        signature: &Signature,
        values: Vec<Value>,
        site: Site,
    ) -> Outcome<Value> {
        let Site { at, closing } = site;
        let (callee, mut operands) = match target {
            Target::Direct(function) => (Some(function), Vec::new()),
            Target::Indirect(address) => (None, vec![address]),
        };
        let ty = signature.result.clone();
        self.size_of(&ty, at)?;
        let returned = matches!(ty, Type::Record(_)).then(|| Node::address_of(self.new_temporary(&ty, at), at));
        operands.extend(returned.clone());
        let has_effects =
            operands.iter().chain(values.iter().map(|value| &value.node)).any(|node| node.pure().is_none());
        for (index, mut value) in values.into_iter().enumerate() {
            let parameter = match (signature.parameters.get(index), &value.ty) {
                (Some(parameter), _) => parameter.clone(),
                (None, Type::Float(_)) => Type::DOUBLE,
                (None, ty) => ty.promoted(),
            };
            // Another argument may change the struct before the callee copies it.
            if has_effects && matches!(value.ty, Type::Record(_)) {
                value = self.snapshot(value)?;
            }
            operands.push(self.converted(value, &parameter)?);
        }
        let call = Node::act(Action::Call { callee, closing }, operands, ty.scalar(), at);
        let node = match returned {
            Some(returned) => returned.after([call]),
            None => call,
        };
        Ok(Value { node, ty })
    }
}

/// A value of type `ty` for a void node whose result means nothing.
pub fn with_dummy_result(node: Node, ty: Type) -> Value {
    match if matches!(ty, Type::Record(_)) { Some(Scalar::Pointer) } else { ty.scalar() } {
        Some(scalar) => Value { node: Node::constant(0, scalar, node.at).after([node]), ty },
        None => Value::void(node),
    }
}
