//! Calls of the program's own functions, and of those that we know nothing about.

use lang_c::ast::{CallExpression, Expression};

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
        if let Some(name) = name {
            return match self.builtin_with_syntax(name, arguments, site)? {
                Some(value) => Ok(value),
                None => self.call_named(name, arguments, site, call.span.start),
            };
        }
        let pointer = self.value(callee)?;
        let function = self.dereference(pointer, site.at).ok().map(|function| (function.ty.clone(), function));
        let Some((Type::Function(signature), function)) = function else {
            return invalid(site.at, "what is called is not a function");
        };
        let mut values = self.values(arguments)?;
        check_count(&signature, values.len(), site.at)?;
        if signature.is_variadic {
            self.pack_arguments(&mut values, signature.parameters.len(), site.at)?;
        }
        self.call_with(Target::Indirect(function.address()?.node), &signature, values, site)
    }

    pub(super) fn values(&mut self, arguments: &[Syntax<Expression>]) -> Outcome<Vec<Value>> {
        arguments.iter().map(|argument| self.value(argument)).collect()
    }

    /// The call starts at `offset`.
    fn call_named(
        &mut self,
        name: &str,
        arguments: &[Syntax<Expression>],
        site: Site,
        offset: usize,
    ) -> Outcome<Value> {
        self.require_open_stream(name, arguments, site.at)?;
        if let Some(value) = self.call_if_modelled(name, arguments, site)? {
            return Ok(value);
        }
        let in_library = self.library_name(name);
        let values = match in_library {
            Some(name) => self.library_arguments(name, arguments, site.at)?,
            None => self.values(arguments)?,
        };
        // A call that sees no prototype may pass any arguments.
        if let Some(known) = self.file.known_functions.get(name).filter(|known| known.prototyped_from <= offset) {
            check_count(&known.signature, values.len(), site.at)?;
        }
        self.call_function(in_library.unwrap_or(name), values, site)
    }

    /// A call that the source does not spell out.
    pub(super) fn call_by_name(&mut self, name: &str, values: Vec<Value>, site: Site) -> Outcome<Value> {
        match self.model(name) {
            Some(model) => self.call_model(name, model, values, site),
            None => self.call_function(name, values, site),
        }
    }

    fn call_function(&mut self, name: &str, mut values: Vec<Value>, site: Site) -> Outcome<Value> {
        let ((function, declared), home) = (self.use_function(name, site.at), self.definition_of(name, site.at)?);
        let signature = match home {
            Some(home) if home != self.file.index => self.linked_signature(name, home, site.at)?,
            _ => (*declared).clone(),
        };
        let known = &self.file.known_functions[name];
        let (is_declared, is_noreturn) = (known.is_declared, known.traits.is_noreturn);
        let wanted = signature.parameters.len();
        if home.is_some() && signature.is_variadic && values.len() >= wanted {
            self.pack_arguments(&mut values, wanted, site.at)?;
        }
        let passed = if home.is_none() || signature.is_variadic { values.len().max(wanted) } else { wanted };
        if values.get(passed..).is_none_or(|extras| extras.iter().any(|extra| extra.node.pure().is_none())) {
            return unsupported(site.at, "a call whose arguments do not match the definition");
        }
        let types =
            values.iter().enumerate().map(|(index, value)| signature.parameters.get(index).unwrap_or(&value.ty));
        if home.is_none() && types.into_iter().any(|ty| self.leads_to_writable_memory(ty)) {
            self.linker.given_pointers.insert(function);
        }
        let mut before: Vec<_> = values.split_off(passed).into_iter().map(|extra| extra.node).collect();
        before.extend(self.check_of_measure(function, &signature, &mut values)?);
        let mut value = self.call_with(Target::Direct(function), &signature, values, site)?;
        if is_noreturn && home.is_none() {
            let halt = Node::act(Action::Halt(Halt::Exit), vec![], None, site.at);
            value = with_dummy_result(Node::effects(vec![value.node, halt], site.at), value.ty);
        }
        if is_declared && value.ty != declared.result {
            value = self.as_declared(value, declared.result.clone(), site.at)?;
        }
        Ok(Value { node: value.node.after(before), ty: value.ty })
    }

    /// The result of a function that the program declares to return `ty`.
    pub(super) fn as_declared(&mut self, value: Value, ty: Type, at: Location) -> Outcome<Value> {
        Ok(match (&ty, &value.ty) {
            (_, Type::Void) => with_dummy_result(value.node, ty),
            (Type::Void, _) => Value::void(Node::effects(vec![value.node], at)),
            _ => Value { node: self.converted(value, &ty)?, ty },
        })
    }

    pub(super) fn leads_to_writable_memory(&self, ty: &Type) -> bool {
        match ty {
            Type::Pointer(target) => !self.types.qualifiers(*target).is_const || self.types.has_pointer_part(*target),
            _ => !ty.is_arithmetic(),
        }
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

fn check_count(signature: &Signature, given: usize, at: Location) -> Outcome<()> {
    let wanted = signature.parameters.len();
    if signature.is_prototype && (given < wanted || (given > wanted && !signature.is_variadic)) {
        return invalid(at, format!("the function takes {wanted} argument(s), not {given}"));
    }
    Ok(())
}

/// A value of type `ty` for a void node whose result means nothing.
pub fn with_dummy_result(node: Node, ty: Type) -> Value {
    match if matches!(ty, Type::Record(_)) { Some(Scalar::Pointer) } else { ty.scalar() } {
        Some(scalar) => Value { node: Node::constant(0, scalar, node.at).after([node]), ty },
        None => Value::void(node),
    }
}
