//! Expressions, but for operators and calls.

use lang_c::ast::{
    CastExpression, CompoundLiteral, ConditionalExpression, Expression, GenericAssociation, GenericSelection,
    Identifier, Initializer, MemberExpression, MemberOperator, OffsetMember, OffsetOfExpression, SpecifierQualifier,
};

use super::literals::limit_of_double;
use super::symbols::Symbol;
use super::types::{Length, Type};
use super::values::{Form, Operand, Value};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use crate::text::stand_in;
use crate::tree::{Node, NodeKind, Step, StepKind};
use chora_program::{DataModel, Expr, ExprKind, Location, Scalar, Storage};

pub const FUNCTION_NAMES: [&str; 3] = ["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"];

pub fn identifier_of(expression: &Syntax<Expression>) -> Option<&str> {
    if let Expression::Identifier(identifier) = &expression.node { Some(&identifier.node.name) } else { None }
}

impl Analyser {
    pub(super) fn value(&mut self, expression: &Syntax<Expression>) -> Outcome<Value> {
        self.operand(expression)?.read()
    }

    pub(super) fn integer_value(&mut self, expression: &Syntax<Expression>) -> Outcome<Value> {
        let value = self.value(expression)?;
        if value.ty.is_integer() { Ok(value) } else { invalid(value.node.at, "an integer is needed here") }
    }

    pub(super) fn condition(&mut self, expression: &Syntax<Expression>) -> Outcome<Node> {
        let value = self.value(expression)?;
        self.truth(value)
    }

    pub(super) fn operand(&mut self, expression: &Syntax<Expression>) -> Outcome<Operand> {
        let at = self.at(expression);
        let value = match &expression.node {
            Expression::Identifier(identifier) => return self.identifier(identifier),
            Expression::StringLiteral(literal) => {
                let (character, units) = self.string_units(literal)?;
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
                let evaluated = lengths.into_iter().filter(|_| ty.is_variably_sized());
                Value { node: self.size_node(&ty, at)?.after(evaluated), ty: self.word(false) }
            }
            Expression::SizeOfVal(size) => {
                let Operand { form, ty, .. } = self.operand(&size.node.0)?;
                let evaluated = match form {
                    Form::Memory(address, _) if ty.is_variably_sized() && address.pure().is_none() => Some(address),
                    _ => None,
                };
                Value { node: self.size_node(&ty, at)?.after(evaluated), ty: self.word(false) }
            }
            Expression::AlignOf(alignment) => {
                let ty = self.type_in_expression(&alignment.node.0)?.0;
                self.alignment(&ty, at)?
            }
            Expression::OffsetOf(offset) => self.offset_of(&offset.node, at)?,
            Expression::VaArg(_) => return unsupported(at, "a variable argument list"),
            Expression::Statement(block) => self.statement_expression(block)?,
        };
        Ok(value.into())
    }

    fn identifier(&mut self, identifier: &Syntax<Identifier>) -> Outcome<Operand> {
        let (name, at) = (identifier.node.name.as_str(), self.at(identifier));
        match self.lookup(name, identifier).cloned() {
            Some(Symbol::Variable(variable, ty)) => Ok(Operand::variable(variable, ty, at)),
            Some(Symbol::Allocated(pointer, ty)) => {
                Ok(Operand::memory(Node::read(pointer, Scalar::Pointer, at), ty, at))
            }
            Some(Symbol::Constant(value, ty)) => Ok(Value::constant(value, ty, at).into()),
            Some(Symbol::Unsupported(construct)) => unsupported(at, construct),
            Some(Symbol::Global) => self.use_global(name, at),
            Some(Symbol::Function) if self.viewpoint.is_some() => invalid(at, "the expression cannot name a function"),
            Some(Symbol::Function) => {
                let (function, signature) = self.use_function(name, at);
                let address = Expr { kind: ExprKind::FunctionAddress(function), ty: Scalar::Pointer, at };
                Ok(Operand::memory(address.into(), Type::Function(signature), at))
            }
            Some(Symbol::Type(_)) => invalid(at, format!("`{name}` is a type, not a value")),
            None if FUNCTION_NAMES.contains(&name) => {
                let function = self.frame.function.and_then(|function| self.functions.get(function.index()));
                let units = function.map_or("", |function| &function.name).bytes().chain([0]).map(i128::from);
                self.string_object(Type::CHAR, units.collect(), at)
            }
            None if name == stand_in::RESULT => self.result_term(at),
            None => match stand_in::unmodelled(name) {
                Some(construct) => unsupported(at, construct),
                None => invalid(at, format!("`{name}` is not declared")),
            },
        }
    }

    fn use_global(&mut self, name: &str, at: Location) -> Outcome<Operand> {
        if let Some(global) = self.globals.get(name) {
            if let Some(construct) = &global.unsupported {
                return unsupported(at, construct);
            }
            // At file scope, a later declaration may still complete the type.
            if self.frame.function.is_some() {
                if matches!(global.ty, Type::Array(_, Length::Unknown)) {
                    return unsupported(at, "an array of unknown length");
                }
                self.size_of(&global.ty, at).or_else(|_| unsupported(at, self.unknown_size(&global.ty)))?;
            }
        }
        let Some((variable, ty)) = self.global_variable(name) else {
            return invalid(at, format!("`{name}` is not declared"));
        };
        Ok(Operand::variable(variable, ty, at))
    }

    pub(super) fn unknown_size(&self, ty: &Type) -> String {
        match self.size_of(ty, Location::default()) {
            Err(Problem::Unsupported(_, construct)) => construct,
            _ => "an object of unknown size".to_owned(),
        }
    }

    pub(super) fn dereference(&self, pointer: Value, at: Location) -> Outcome<Operand> {
        let Type::Pointer(target) = &pointer.ty else {
            return invalid(at, format!("`{}` is not a pointer", self.spell(&pointer.ty)));
        };
        let ty = (**target).clone();
        match (pointer.node.pure().map(|address| &address.kind), ty.scalar()) {
            (Some(ExprKind::AddressOf(variable)), Some(scalar))
                if self.variables[variable.index()].storage == Storage::Register(scalar) =>
            {
                Ok(Operand::variable(*variable, ty, at))
            }
            _ => Ok(Operand::memory(pointer.node, ty, at)),
        }
    }

    fn member_access(&mut self, access: &MemberExpression, at: Location) -> Outcome<Operand> {
        let mut whole = self.operand(&access.expression)?;
        if access.operator.node == MemberOperator::Indirect {
            whole = self.dereference(whole.read()?, at)?;
        }
        let field = self.member(&whole.ty, &access.identifier.node.name, at)?.1;
        Ok(Operand { form: Form::Memory(whole.address()?.displaced(field.offset), field.bits), ty: field.ty, at })
    }

    fn generic_selection(&mut self, selection: &GenericSelection, at: Location) -> Outcome<Operand> {
        let ty = self.operand(&selection.expression)?.ty.decayed();
        let mut chosen = None;
        for association in &selection.associations {
            match &association.node {
                GenericAssociation::Type(case) => {
                    let case_type = self.type_name(&case.node.type_name)?;
                    let is_qualified = |part: &Syntax<_>| matches!(part.node, SpecifierQualifier::TypeQualifier(_));
                    if matches!((&ty, &case_type), (Type::Pointer(_), Type::Pointer(_)) | (Type::Opaque(_), _)) {
                        return unsupported(at, "a _Generic selection that may depend on qualifiers");
                    }
                    if case_type == ty && !case.node.type_name.node.specifiers.iter().any(is_qualified) {
                        return self.operand(&case.node.expression);
                    }
                }

                GenericAssociation::Default(expression) => chosen = Some(expression),
            }
        }
        match (chosen, &ty) {
            (_, Type::Opaque(construct)) => unsupported(at, &**construct),
            (Some(expression), _) => self.operand(expression),
            (None, _) => invalid(at, format!("_Generic has no case for `{}`", self.spell(&ty))),
        }
    }

    fn compound_literal(&mut self, literal: &CompoundLiteral, at: Location) -> Outcome<Operand> {
        let (mut ty, lengths) = self.type_in_expression(&literal.type_name)?;
        let is_static = self.frame.in_static_initialiser;
        let variable = self.new_variable(&ty, is_static, at);
        let is_empty = matches!(&literal.initializer_list[..], [only] if matches!(&only.node.initializer.node,
            Initializer::Expression(item) if identifier_of(item) == Some(stand_in::EMPTY)));
        let items = if is_empty { &[][..] } else { &literal.initializer_list };
        let fill = self.initialise_from_list(variable, &mut ty, items, at)?;
        let address = Node::address_of(variable, at);
        if is_static {
            self.initialisers.push(fill);
            return Ok(Operand::memory(address, ty, at));
        }
        self.frame.add_local(variable);
        let declare = Step { kind: StepKind::Declare { variable, initialised: true }, at, scope: self.frame.scope };
        let declare = Node { kind: NodeKind::Steps(vec![declare]), ty: None, at };
        Ok(Operand::memory(address.after(lengths.into_iter().chain([declare, fill])), ty, at))
    }

    fn cast(&mut self, cast: &CastExpression, at: Location) -> Outcome<Value> {
        let (ty, lengths) = self.type_in_expression(&cast.type_name)?;
        let value = match limit_of_double(&cast.expression, at) {
            Some(limit) if ty == Type::DOUBLE => limit,
            _ => self.value(&cast.expression)?,
        };
        let node = match ty {
            Type::Void => Node::effects(vec![value.node], at),
            Type::Record(_) if value.ty != ty => return unsupported(at, "a cast to a union"),
            _ => self.converted(value, &ty)?,
        };
        Ok(Value { node: node.after(lengths), ty })
    }

    fn conditional(&mut self, syntax: &ConditionalExpression, at: Location) -> Outcome<Value> {
        let mut tested = self.value(&syntax.condition)?;
        let mut before = None;
        let then = if identifier_of(&syntax.then_expression) == Some(stand_in::OMITTED) {
            (before, tested.node) = self.repeatable(tested.clone());
            tested.clone()
        } else {
            self.value(&syntax.then_expression)?
        };
        let otherwise = self.value(&syntax.else_expression)?;
        let is_null = |value: &Value| value.node.pure().is_some_and(|expr| expr.kind == ExprKind::Null);
        let ty = match (&then.ty, &otherwise.ty) {
            (Type::Void, _) | (_, Type::Void) => Type::Void,
            (Type::Pointer(target), Type::Pointer(other)) => {
                let is_untyped = |target: &Type, value| *target == Type::Void && !is_null(value);
                let takes_other = is_untyped(other, &otherwise) || (**target == Type::Void && is_null(&then));
                if takes_other { otherwise.ty.clone() } else { then.ty.clone() }
            }
            (Type::Int(_), pointer @ Type::Pointer(_)) => pointer.clone(),
            (a, b) => a.common(b).unwrap_or_else(|| a.clone()),
        };
        let arm = |value: Value| match ty {
            Type::Void => Ok(Node::effects(vec![value.node], at)),
            _ => self.converted(value, &ty),
        };
        let node = Node::conditional(self.truth(tested)?, arm(then)?, arm(otherwise)?, at);
        Ok(Value { node: node.after(before), ty })
    }

    fn alignment(&self, ty: &Type, at: Location) -> Outcome<Value> {
        match ty {
            Type::Array(element, _) => self.alignment(element, at),
            // The syntax tree does not tell `_Alignof`, which gives 4, from `__alignof__`, which gives 8.
            _ if self.options.data_model == DataModel::Ilp32 && ty.scalar().is_some() && self.size_of(ty, at)? == 8 => {
                unsupported(at, "the alignment of an 8-byte scalar in ILP32")
            }
            _ => Ok(Value::constant(self.alignment_of(ty, at)?.into(), self.word(false), at)),
        }
    }

    fn offset_of(&mut self, syntax: &OffsetOfExpression, at: Location) -> Outcome<Value> {
        let whole = self.type_in_expression(&syntax.type_name)?.0;
        let first = self.member(&whole, &syntax.designator.node.base.node.name, at)?.1;
        let (mut ty, mut offset) = (first.ty, i128::from(first.offset));
        for step in &syntax.designator.node.members {
            match (&step.node, &ty) {
                (OffsetMember::Member(name), _) => {
                    let field = self.member(&ty, &name.node.name, at)?.1;
                    (ty, offset) = (field.ty, offset.wrapping_add(field.offset.into()));
                }
                (OffsetMember::Index(index), Type::Array(element, _)) => {
                    let Some(index) = self.integer_value(index)?.node.integer() else {
                        return unsupported(at, "offsetof with a variable index");
                    };
                    offset = offset.wrapping_add(index * i128::from(self.size_of(element, at)?));
                    ty = (**element).clone();
                }
                _ => return invalid(at, "offsetof needs a member or an element"),
            }
        }
        Ok(Value::constant(offset, self.word(false), at))
    }
}
