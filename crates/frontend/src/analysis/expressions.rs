//! Expressions, but for operators and calls.

use std::sync::Arc;

use lang_c::ast::{
    CastExpression, CompoundLiteral, ConditionalExpression, Expression, GenericAssociation, GenericSelection,
    Identifier, Initializer, MemberExpression, MemberOperator, OffsetMember, OffsetOfExpression,
};

use super::assumptions::is_exact_operator;
use super::literals::limit_of_double;
use super::specifiers::LONG_DOUBLE;
use super::symbols::Symbol;
use super::values::{Form, Operand, Value};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use crate::text::stand_in;
use crate::tree::{Action, Node, NodeKind, Step, StepKind};
use chora_program::{
    Access, DataModel, Expr, ExprKind, Field, Length, Location, Mark, Part, Qualifiers, Scalar, Storage, Type, TypeId,
};

pub const FUNCTION_NAMES: [&str; 3] = ["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"];

pub fn identifier_of(expression: &Syntax<Expression>) -> Option<&str> {
    if let Expression::Identifier(identifier) = &expression.node { Some(&identifier.node.name) } else { None }
}

impl Analyser {
    pub(super) fn value(&mut self, expression: &Syntax<Expression>) -> Outcome<Value> {
        let operand = self.operand(expression)?;
        let volatile_struct = operand
            .object_type()
            .filter(|id| matches!(operand.ty, Type::Record(_)) && self.types.qualifiers(*id).is_volatile);
        let value = self.read(operand)?;
        let Some(id) = volatile_struct else { return Ok(value) };
        // A value has no qualifiers, so the volatile read must be a copy of its own.
        let at = value.node.at;
        let copy = Node::address_of(self.new_temporary(&value.ty, at), at);
        Ok(Value { node: copy.clone().after([self.copy(copy, value.node, id, at)?]), ty: value.ty })
    }

    pub(super) fn integer_value(&mut self, expression: &Syntax<Expression>) -> Outcome<Value> {
        let value = self.value(expression)?;
        match value.ty {
            Type::Int(_) => Ok(value),
            _ if self.is_int128(&value.ty) => unsupported(value.node.at, "this use of __int128"),
            _ => invalid(value.node.at, "an integer is needed here"),
        }
    }

    pub(super) fn condition(&mut self, expression: &Syntax<Expression>) -> Outcome<Node> {
        let value = self.value(expression)?;
        self.truth(value)
    }

    pub(super) fn operand(&mut self, expression: &Syntax<Expression>) -> Outcome<Operand> {
        if self.guards.is_some() && is_exact_operator(expression) {
            return Ok(self.exact_value(expression)?.into());
        }
        let at = self.at(expression);
        let value = match &expression.node {
            Expression::Call(call) if identifier_of(&call.node.callee) == Some(stand_in::NEST) => {
                return self.nest(&call.node.arguments);
            }
            Expression::Identifier(identifier) => return self.identifier(identifier),
            Expression::StringLiteral(literal) => {
                let (character, units) = self.string_units(literal)?;
                let character = self.types.intern(character);
                return self.string_object(character, units, at);
            }
            Expression::Member(member) => return self.member_access(&member.node, at),
            Expression::GenericSelection(selection) => return self.generic_selection(&selection.node, at),
            Expression::CompoundLiteral(literal) => return self.compound_literal(&literal.node, at),
            Expression::UnaryOperator(unary) => return self.unary(&unary.node, self.at(unary)),
            Expression::BinaryOperator(binary) => return self.binary(&binary.node, self.at(binary)),
            Expression::Constant(constant) => self.constant(&constant.node, at)?,
            Expression::Call(call) => self.call(call)?,
            Expression::Cast(cast) => self.cast(&cast.node, at)?,
            Expression::Conditional(conditional) => self.conditional(&conditional.node, at)?,
            Expression::Comma(parts) => {
                let mut values = parts.iter().map(|part| self.value(part)).collect::<Outcome<Vec<_>>>()?;
                let Some(last) = values.pop() else { return invalid(at, "an expression is missing") };
                Value { node: last.node.after(values.into_iter().map(|value| value.node)), ty: last.ty }
            }
            Expression::SizeOfTy(size) => {
                let (ty, lengths) = self.type_in_expression(&size.node.0)?;
                let ty = self.ty(ty);
                let evaluated = lengths.into_iter().filter(|_| self.is_variably_sized(&ty));
                Value { node: self.size_node(&ty, at)?.after(evaluated), ty: self.word(false) }
            }
            Expression::SizeOfVal(size) => {
                let Operand { form, ty, .. } = self.operand(&size.node.0)?;
                let evaluated = match form {
                    Form::Memory(address, ..) if self.is_variably_sized(&ty) && address.pure().is_none() => {
                        Some(address)
                    }
                    _ => None,
                };
                Value { node: self.size_node(&ty, at)?.after(evaluated), ty: self.word(false) }
            }
            Expression::AlignOf(alignment) => {
                let ty = self.type_in_expression(&alignment.node.0)?.0;
                self.alignment(ty, at)?
            }
            Expression::OffsetOf(offset) => self.offset_of(&offset.node, at)?,
            Expression::VaArg(next) => self.next_argument(&next.node, at)?,
            Expression::Statement(block) => self.statement_expression(block)?,
        };
        Ok(value.into())
    }

    /// A deep expression, as `text` has taken it apart: its top, and then `name = piece` for each piece.
    fn nest(&mut self, parts: &[Syntax<Expression>]) -> Outcome<Operand> {
        let pieces = parts[1..].iter().filter_map(|part| match &part.node {
            Expression::BinaryOperator(binding) => {
                Some((identifier_of(&binding.node.lhs)?.to_owned(), Arc::new(*binding.node.rhs.clone())))
            }
            _ => None,
        });
        let outer = std::mem::replace(&mut self.pieces, pieces.collect());
        let operand = self.operand(&parts[0]);
        self.pieces = outer;
        operand
    }

    fn identifier(&mut self, identifier: &Syntax<Identifier>) -> Outcome<Operand> {
        let (name, at) = (identifier.node.name.as_str(), self.at(identifier));
        if let Some(piece) = self.pieces.get(name).cloned() {
            return self.operand(&piece);
        }
        if let Some((_, ty)) = self.frame.prototype_parameters.iter().rfind(|(parameter, _)| parameter == name) {
            let unknown = Action::Unsupported("a parameter outside its function".to_owned());
            return Ok(self.object(Node::act(unknown, vec![], Some(Scalar::Pointer), at), *ty, at));
        }
        if let Some(variable) = self.annotations.bound_variable(name).filter(|_| self.viewpoint.is_some()) {
            return Ok(self.variable(variable, at));
        }
        match self.lookup(name, identifier).cloned() {
            Some(Symbol::Variable(variable)) => Ok(self.variable(variable, at)),
            Some(Symbol::Allocated(pointer, ty)) => Ok(self.object(Node::read(pointer, Scalar::Pointer, at), ty, at)),
            Some(Symbol::Constant(value, ty)) => Ok(Value::constant(value, ty, at).into()),
            Some(Symbol::Unsupported(construct)) => unsupported(at, construct),
            Some(Symbol::Global) => self.use_global(name, at),
            Some(Symbol::Function) if self.viewpoint.is_some() => invalid(at, "the expression cannot name a function"),
            Some(Symbol::Function) => {
                let (function, signature) = self.use_function(name, at);
                let address = Expr { kind: ExprKind::FunctionAddress(function), ty: Scalar::Pointer, at };
                let ty = self.types.intern(Type::Function(signature));
                Ok(self.object(address.into(), ty, at))
            }
            Some(Symbol::Type(_)) => invalid(at, format!("`{name}` is a type, not a value")),
            None if FUNCTION_NAMES.contains(&name) => {
                let function = self.frame.function.and_then(|function| self.functions.get(function.index()));
                let units = function.map_or("", |function| &function.name).bytes().chain([0]).map(i128::from).collect();
                let character =
                    self.types.qualified(TypeId::CHAR, Qualifiers { is_const: true, ..Qualifiers::default() });
                self.string_object(character, units, at)
            }
            // C23's constants, for a file that does not declare these names.
            None if name == "true" || name == "false" => {
                Ok(Value::constant((name == "true").into(), Type::BOOL, at).into())
            }
            None if name == "nullptr" => Ok(Value::constant(0, Type::VOID_POINTER, at).into()),
            None if name == stand_in::RESULT => self.result_term(at),
            None => match stand_in::unmodelled(name) {
                Some(construct) => unsupported(at, construct),
                None => invalid(at, format!("`{name}` is not declared")),
            },
        }
    }

    fn use_global(&mut self, name: &str, at: Location) -> Outcome<Operand> {
        let (Some(own), Some((_, defined))) = (self.file.globals.get(name), self.owner_of_global(name)) else {
            return invalid(at, format!("`{name}` is not declared"));
        };
        if let Some(construct) = own.unsupported.as_ref().or(defined.unsupported.as_ref()) {
            return unsupported(at, construct);
        }
        let (declared, ty) = (own.ty, &self.types[defined.ty]);
        if self.types[declared].scalar() != ty.scalar() {
            return unsupported(at, format!("`{name}`, which another file gives another type"));
        }
        // At file scope, a later declaration may still complete the type.
        if self.frame.function.is_some() {
            if matches!(ty, Type::Array(_, Length::Unknown)) {
                return unsupported(at, "an array of unknown length");
            }
            self.size_of(ty, at).or_else(|_| unsupported(at, self.unknown_size(ty)))?;
        }
        match self.global_variable(name, at)? {
            Some(variable) => Ok(self.variable_as(variable, declared, at)),
            None => invalid(at, format!("`{name}` is not declared")),
        }
    }

    pub(super) fn unknown_size(&self, ty: &Type) -> String {
        match self.size_of(ty, Location::default()) {
            Err(Problem::Unsupported(_, construct)) => construct,
            _ => "an object of unknown size".to_owned(),
        }
    }

    pub(super) fn dereference(&mut self, pointer: Value, at: Location) -> Outcome<Operand> {
        let Type::Pointer(target) = pointer.ty else {
            return invalid(at, format!("`{}` is not a pointer", self.spell(&pointer.ty)));
        };
        self.assume_not_null(&pointer.node);
        match (pointer.node.pure().map(|address| &address.kind), self.types[target].scalar()) {
            (Some(ExprKind::AddressOf(variable)), Some(scalar))
                if self.variables[variable.index()].storage == Storage::Register(scalar)
                    && !self.types.qualifiers(target).is_volatile =>
            {
                Ok(Operand { form: Form::Variable(*variable, target), ty: self.ty(target), at })
            }
            _ => Ok(self.object(pointer.node, target, at)),
        }
    }

    fn member_access(&mut self, syntax: &MemberExpression, at: Location) -> Outcome<Operand> {
        let mut part = self.operand(&syntax.expression)?;
        if syntax.operator.node == MemberOperator::Indirect {
            let pointer = self.read(part)?;
            part = self.dereference(pointer, at)?;
        }
        for id in self.member_path(&part.ty, &syntax.identifier.node.name, at)? {
            let Field { ty, offset, bits, .. } = *self.types.field(id);
            let inherited = part.object_type().map(|whole| self.types.qualifiers(whole)).unwrap_or_default();
            let access = Access { ty: self.types.qualified(ty, inherited), field: Some(id) };
            // The value of a struct is its address.
            let address = part.read()?.node.displaced(offset, Part::Field(id));
            part = Operand { form: Form::Memory(address, access, bits), ty: self.ty(access.ty), at };
        }
        Ok(part)
    }

    fn generic_selection(&mut self, selection: &GenericSelection, at: Location) -> Outcome<Operand> {
        let operand = self.operand(&selection.expression)?;
        if operand.is_bit_field() {
            return unsupported(at, "_Generic on a bit-field");
        }
        let ty = operand.read()?.ty;
        let ty = self.types.intern(ty);
        let mut default = None;
        for association in &selection.associations {
            match &association.node {
                GenericAssociation::Type(case) => {
                    let case_type = self.type_name(&case.node.type_name)?;

                    match self.are_compatible(ty, case_type) {
                        Some(true) => return self.operand(&case.node.expression),
                        Some(false) => {}
                        // No type that we model is `long double`, which many selections list.
                        None if self.types[case_type] == Type::opaque(LONG_DOUBLE) => {}
                        None => return unsupported(at, format!("_Generic with `{}`", self.types.spell(case_type))),
                    }
                }
                GenericAssociation::Default(expression) => default = Some(expression),
            }
        }
        match default {
            Some(expression) => self.operand(expression),
            None => invalid(at, format!("_Generic has no case for `{}`", self.types.spell(ty))),
        }
    }

    fn compound_literal(&mut self, literal: &CompoundLiteral, at: Location) -> Outcome<Operand> {
        let (ty, lengths) = self.type_in_expression(&literal.type_name)?;
        let is_static = self.frame.in_static_initialiser;
        let variable = self.new_variable(ty, is_static, at);
        let is_empty = matches!(&literal.initializer_list[..], [only] if matches!(&only.node.initializer.node,
            Initializer::Expression(item) if identifier_of(item) == Some(stand_in::EMPTY)));
        let items = if is_empty { &[][..] } else { &literal.initializer_list };
        let fill = self.initialise_literal(variable, items, at)?;
        let (address, ty) = (Node::address_of(variable, at), self.variables[variable.index()].ty);
        if is_static {
            self.initialisers.push(fill);
            return Ok(self.object(address, ty, at));
        }
        self.frame.add_local(variable);
        Ok(self.object(address.after(lengths.into_iter().chain([fill])), ty, at))
    }

    fn cast(&mut self, cast: &CastExpression, at: Location) -> Outcome<Value> {
        let (ty, lengths) = self.type_in_expression(&cast.type_name)?;
        let ty = self.ty(ty);
        let value = match limit_of_double(&cast.expression, at) {
            Some(limit) if ty == Type::DOUBLE => limit,
            _ => self.value(&cast.expression)?,
        };
        let node = match ty {
            Type::Void => Node::effects(vec![value.node], at),
            Type::Record(_) if value.ty != ty && !self.is_int128(&ty) => return unsupported(at, "a cast to a union"),
            _ => self.converted(value, &ty)?,
        };
        Ok(Value { node: node.after(lengths), ty })
    }

    fn conditional(&mut self, syntax: &ConditionalExpression, at: Location) -> Outcome<Value> {
        let mut tested = self.value(&syntax.condition)?;
        let mut before = None;
        let mut then = if identifier_of(&syntax.then_expression) == Some(stand_in::OMITTED) {
            (before, tested.node) = self.repeatable(tested.clone());
            tested.clone()
        } else {
            self.value(&syntax.then_expression)?
        };
        let mut otherwise = self.value(&syntax.else_expression)?;
        let question_mark = self.location(self.file.layout.next_token(syntax.condition.span.end));
        // A constant expression must stay one.
        let is_run = self.frame.function.is_some() && self.viewpoint.is_none() && !self.frame.in_static_initialiser;
        if is_run && self.is_marked(question_mark) && tested.node.integer().is_none() {
            for (arm, outcome) in [(&mut then, true), (&mut otherwise, false)] {
                let kind = StepKind::Mark(Mark::Chosen(outcome), question_mark);
                let step = Step { kind, at: question_mark, scope: self.frame.scope };
                arm.node = arm.node.clone().after([Node { kind: NodeKind::Steps(vec![step]), ty: None, at }]);
            }
        }
        let value = self.choose(tested, then, otherwise, at)?;
        Ok(Value { node: value.node.after(before), ty: value.ty })
    }

    /// `tested ? then : otherwise`.
    pub(super) fn choose(&mut self, tested: Value, then: Value, otherwise: Value, at: Location) -> Outcome<Value> {
        let is_null = |value: &Value| value.node.pure().is_some_and(|expr| expr.kind == ExprKind::Null);
        let ty = match (&then.ty, &otherwise.ty) {
            (Type::Void, _) | (_, Type::Void) => Type::Void,
            (&Type::Pointer(target), &Type::Pointer(other)) => Type::Pointer(match (target, other) {
                (TypeId::VOID, _) if is_null(&then) => other,
                (_, TypeId::VOID) if is_null(&otherwise) => target,
                _ => self.common_target(target, other),
            }),
            (Type::Int(_), pointer @ Type::Pointer(_)) => pointer.clone(),
            (a, b) => self.common_int128(a, b).or(a.common(b)).unwrap_or_else(|| a.clone()),
        };
        let condition = self.truth(tested)?;
        let mut arm = |value: Value| match ty {
            Type::Void => Ok(Node::effects(vec![value.node], at)),
            _ => self.converted(value, &ty),
        };
        let node = Node::conditional(condition, arm(then)?, arm(otherwise)?, at);
        Ok(Value { node, ty })
    }

    /// What a `?:` of two pointers points to. gcc takes `void` where their targets are not compatible.
    fn common_target(&mut self, a: TypeId, b: TypeId) -> TypeId {
        let qualifiers = self.types.qualifiers(a) | self.types.qualifiers(b);
        let [a, b, void] = [a, b, TypeId::VOID].map(|id| self.types.qualified(id, qualifiers));
        match self.are_compatible(a, b) {
            _ if self.types[a] == Type::Void || self.types[b] == Type::Void => void,
            Some(false) => TypeId::VOID,
            _ if matches!(self.types[a], Type::Array(_, Length::Unknown)) => b,
            _ => a,
        }
    }

    fn alignment(&self, id: TypeId, at: Location) -> Outcome<Value> {
        match &self.types[id] {
            Type::Array(element, _) => self.alignment(*element, at),
            // The syntax tree does not tell `_Alignof`, which gives 4, from `__alignof__`, which gives 8.
            ty if self.options.data_model == DataModel::Ilp32
                && ty.scalar().is_some()
                && self.size_of(ty, at)? == 8 =>
            {
                unsupported(at, "the alignment of an 8-byte scalar in ILP32")
            }
            _ => Ok(Value::constant(self.alignment_of(id, at)?.into(), self.word(false), at)),
        }
    }

    fn offset_of(&mut self, syntax: &OffsetOfExpression, at: Location) -> Outcome<Value> {
        let (mut ty, mut offset) = (self.type_in_expression(&syntax.type_name)?.0, 0_i128);
        let first = OffsetMember::Member(syntax.designator.node.base.clone());
        for step in [&first].into_iter().chain(syntax.designator.node.members.iter().map(|step| &step.node)) {
            match (step, self.ty(ty)) {
                (OffsetMember::Member(name), whole) => {
                    for id in self.member_path(&whole, &name.node.name, at)? {
                        let field = self.types.field(id);
                        (ty, offset) = (field.ty, offset.wrapping_add(field.offset.into()));
                    }
                }
                (OffsetMember::Index(index), Type::Array(element, _)) => {
                    let Some(index) = self.integer_value(index)?.node.integer() else {
                        return unsupported(at, "offsetof with a variable index");
                    };
                    offset = offset.wrapping_add(index * i128::from(self.size_of(&self.types[element], at)?));
                    ty = element;
                }
                _ => return invalid(at, "offsetof needs a member or an element"),
            }
        }
        Ok(Value::constant(offset, self.word(false), at))
    }
}
