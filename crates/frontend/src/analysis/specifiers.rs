//! The types that specifiers and declarators spell.

use std::ops::RangeInclusive;
use std::sync::Arc;

use lang_c::ast::{
    ArraySize, DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, Ellipsis, Expression, Extension,
    FunctionDeclarator, FunctionSpecifier, Identifier, ParameterDeclaration, PointerQualifier, SpecifierQualifier,
    StaticAssert, StorageClassSpecifier, TS18661FloatFormat, TypeName, TypeOf, TypeQualifier, TypeSpecifier,
};

use super::symbols::Symbol;
use super::values::Value;
use super::{Analyser, Outcome, Problem, Syntax, invalid, or_unsupported, unsupported};
use crate::fold;
use crate::text::{Attribute, parsed_name};
use crate::tree::Node;
use chora_program::{FloatType, IntType, Length, Location, Qualifiers, Rank, Signature, Type, TypeId};

/// The reason of the opaque type that `__auto_type` gives until the initialiser is seen.
pub const INFERRED: &str = "__auto_type";

pub const LONG_DOUBLE: &str = "long double";

/// Typedefs can nest types beyond what the limits on the text allow.
const TYPE_DEPTH: usize = 256;

pub struct Specifiers {
    pub ty: TypeId,
    pub storage: Option<StorageClassSpecifier>,
    pub is_inline: bool,
    pub is_noreturn: bool,
}

pub fn declared_name(declarator: &Syntax<Declarator>) -> Option<&Syntax<Identifier>> {
    match &declarator.node.kind.node {
        DeclaratorKind::Abstract => None,
        DeclaratorKind::Identifier(name) => Some(name),
        DeclaratorKind::Declarator(inner) => declared_name(inner),
    }
}

/// The symbol that `asm("name")` links the declared thing to.
pub fn assembler_name(declarator: &Syntax<Declarator>) -> Option<String> {
    declarator.node.extensions.iter().find_map(|extension| match &extension.node {
        Extension::AsmLabel(label) => {
            Some(parsed_name(label.node.concat().replace(['"', '*'], "").as_bytes()).into_owned())
        }
        _ => None,
    })
}

/// The derivations of a declarator in the order in which they apply to the base type.
pub fn derivations(declarator: &Syntax<Declarator>) -> Vec<&Syntax<DerivedDeclarator>> {
    let derived = &declarator.node.derived;
    let pointers = derived.iter().take_while(|part| matches!(part.node, DerivedDeclarator::Pointer(_))).count();
    let mut parts: Vec<_> = derived[..pointers].iter().chain(derived[pointers..].iter().rev()).collect();
    if let DeclaratorKind::Declarator(inner) = &declarator.node.kind.node {
        parts.extend(derivations(inner));
    }
    parts
}

fn qualifier(syntax: &Syntax<TypeQualifier>) -> Qualifiers {
    Qualifiers {
        is_const: syntax.node == TypeQualifier::Const,
        is_volatile: syntax.node == TypeQualifier::Volatile,
        is_restrict: syntax.node == TypeQualifier::Restrict,
        is_atomic: syntax.node == TypeQualifier::Atomic,
    }
}

impl Analyser {
    pub(super) fn specifiers(
        &mut self,
        list: &[Syntax<DeclarationSpecifier>],
        stands_alone: bool,
        at: Location,
    ) -> Outcome<Specifiers> {
        let (mut types, mut storage, mut is_inline, mut is_noreturn) = (Vec::new(), None, false, false);
        let mut qualifiers = Qualifiers::default();
        for specifier in list {
            match &specifier.node {
                DeclarationSpecifier::TypeSpecifier(ty) => types.push(ty),
                DeclarationSpecifier::TypeQualifier(word) => qualifiers = qualifiers | qualifier(word),
                DeclarationSpecifier::StorageClass(class) if class.node != StorageClassSpecifier::ThreadLocal => {
                    storage = Some(class.node.clone());
                }
                DeclarationSpecifier::Function(function) => match function.node {
                    FunctionSpecifier::Inline => is_inline = true,
                    FunctionSpecifier::Noreturn => is_noreturn = true,
                },
                _ => {}
            }
        }
        let ty = self.base_type(&types, stands_alone, at)?;
        Ok(Specifiers { ty: self.types.qualified(ty, qualifiers), storage, is_inline, is_noreturn })
    }

    pub(super) fn member_specifiers(&mut self, list: &[Syntax<SpecifierQualifier>], at: Location) -> Outcome<TypeId> {
        let (mut types, mut qualifiers) = (Vec::new(), Qualifiers::default());
        for specifier in list {
            match &specifier.node {
                SpecifierQualifier::TypeSpecifier(ty) => types.push(ty),
                SpecifierQualifier::TypeQualifier(word) => qualifiers = qualifiers | qualifier(word),
                SpecifierQualifier::Extension(_) => {}
            }
        }
        let ty = self.base_type(&types, false, at)?;
        Ok(self.types.qualified(ty, qualifiers))
    }

    pub(super) fn type_name(&mut self, name: &Syntax<TypeName>) -> Outcome<TypeId> {
        let base = self.member_specifiers(&name.node.specifiers, self.at(name))?;
        let ty = self.derive(base, name.node.declarator.as_ref())?;
        Ok(match self.attributes_of(name).iter().find_map(Attribute::layout) {
            Some(construct) => self.opaque(construct),
            None => self.with_attributes(ty, name),
        })
    }

    /// The attributes in or right after `syntax`.
    pub(super) fn attributes_of<T>(&self, syntax: &Syntax<T>) -> Vec<Attribute> {
        self.attributes_in(syntax.span.start..=self.file.layout.next_token(syntax.span.end))
    }

    /// Without those that give a struct or an enum its layout.
    pub(super) fn attributes_in(&self, range: RangeInclusive<usize>) -> Vec<Attribute> {
        let is_free = |(offset, attribute): &&(usize, Attribute)| {
            self.viewpoint.is_none()
                && !(attribute.layout().is_some() && self.file.taken_attributes.contains_key(offset))
        };
        self.file.layout.attributes(range).filter(is_free).map(|(_, attribute)| attribute.clone()).collect()
    }

    /// The attribute, if any, that makes what `syntax` declares something that we do not model.
    pub(super) fn unmodelled_attribute<T>(&self, syntax: &Syntax<T>) -> Option<&'static str> {
        self.attributes_of(syntax).into_iter().find_map(|attribute| match attribute {
            Attribute::Unmodelled(construct) => Some(construct),
            _ => None,
        })
    }

    pub(super) fn with_attributes<T>(&mut self, ty: TypeId, syntax: &Syntax<T>) -> TypeId {
        self.unmodelled_attribute(syntax).map_or(ty, |construct| self.opaque(construct))
    }

    fn base_type(&mut self, list: &[&Syntax<TypeSpecifier>], stands_alone: bool, at: Location) -> Outcome<TypeId> {
        use TypeSpecifier::*;
        let count = |wanted: TypeSpecifier| list.iter().filter(|specifier| specifier.node == wanted).count();
        if count(Complex) > 0 {
            return Ok(self.opaque("a complex number"));
        }
        let (signed, unsigned, short, long) = (count(Signed), count(Unsigned), count(Short), count(Long));
        let mut kinds = list.iter().filter(|specifier| !matches!(specifier.node, Signed | Unsigned | Short | Long));
        let (kind, None, 0 | 1) = (kinds.next(), kinds.next(), signed + unsigned) else {
            return invalid(at, "these type specifiers do not go together");
        };
        let rank = match (kind.map(|kind| &kind.node), short, long) {
            (None | Some(Int), 0, 0) => Rank::Int,
            (None | Some(Int), 1, 0) => Rank::Short,
            (None | Some(Int), 0, 1) => Rank::Long,
            (None | Some(Int), 0, 2) => Rank::LongLong,
            (Some(Char), 0, 0) if signed + unsigned == 0 => Rank::PlainChar,
            (Some(Char), 0, 0) => Rank::Char,
            (Some(Double), 0, 1) => return Ok(self.opaque(LONG_DOUBLE)),
            (Some(TS18661Float(float)), 0, 0)
                if (&float.format, float.width) == (&TS18661FloatFormat::DecimalExtended, 128) =>
            {
                let ty = self.int128_type(unsigned == 0);
                return Ok(self.types.intern(ty));
            }
            (Some(TS18661Float(float)), 0, 0) => {
                return Ok(self.opaque(match (&float.format, float.width) {
                    (TS18661FloatFormat::DecimalExtended, 32) => INFERRED,
                    _ => "an extended floating type",
                }));
            }
            (Some(kind), ..) if list.len() == 1 => return self.named_type(kind, stands_alone),
            _ => return invalid(at, "these type specifiers do not go together"),
        };
        Ok(self.types.intern(self.integer(rank, unsigned == 0)))
    }

    fn named_type(&mut self, specifier: &TypeSpecifier, stands_alone: bool) -> Outcome<TypeId> {
        match specifier {
            TypeSpecifier::Bool => Ok(self.types.intern(Type::BOOL)),
            TypeSpecifier::Float => Ok(self.types.intern(Type::Float(FloatType::Single))),
            TypeSpecifier::Double => Ok(self.types.intern(Type::DOUBLE)),
            TypeSpecifier::Struct(record) => self.record_type(record, stands_alone),
            TypeSpecifier::Enum(enumeration) => self.enum_type(enumeration),
            TypeSpecifier::Atomic(name) => {
                let ty = self.type_name(name)?;
                Ok(self.types.qualified(ty, Qualifiers { is_atomic: true, ..Qualifiers::default() }))
            }
            TypeSpecifier::TypeOf(of) => match &of.node {
                TypeOf::Type(name) => self.type_name(name),
                TypeOf::Expression(expression) => {
                    let ty = self.type_of(expression);
                    self.or_unknown_effects(ty)
                }
            },
            TypeSpecifier::TypedefName(name) => match self.lookup(&name.node.name, name) {
                Some(Symbol::Type(ty)) => Ok(*ty),
                _ if name.node.name == "__builtin_va_list" => Ok(self.argument_list_type()),
                _ => invalid(self.at(name), format!("`{}` is not a type here", name.node.name)),
            },
            _ => Ok(TypeId::VOID),
        }
    }

    /// `typeof` evaluates its operand only if that has a variable length somewhere in its type.
    fn type_of(&mut self, expression: &Syntax<Expression>) -> Outcome<TypeId> {
        let operand = self.operand(expression)?;
        let ty = operand.object_type().unwrap_or_else(|| self.types.intern(operand.ty.clone()));
        if self.is_variably_modified(&operand.ty) && !self.frame.in_prototype {
            self.frame.lengths.push(operand.read()?.node);
        }
        Ok(ty)
    }

    /// An expression in a type may be evaluated, so if it is not modelled, neither is a run that passes the type.
    fn or_unknown_effects(&mut self, outcome: Outcome<TypeId>) -> Outcome<TypeId> {
        if let Err(problem @ Problem::Unsupported(..)) = &outcome
            && self.frame.function.is_some()
            && !self.frame.in_prototype
        {
            self.frame.lengths.push(or_unsupported(Err(problem.clone()), None)?);
        }
        self.or_opaque(outcome)
    }

    pub(super) fn or_opaque(&mut self, outcome: Outcome<TypeId>) -> Outcome<TypeId> {
        match outcome {
            Err(Problem::Unsupported(_, construct)) => Ok(self.opaque(&construct)),
            other => other,
        }
    }

    /// The lengths of variable-length arrays are computed by nodes left in the frame's `lengths`.
    pub(super) fn derive(&mut self, base: TypeId, declarator: Option<&Syntax<Declarator>>) -> Outcome<TypeId> {
        self.derive_until(base, declarator, None)
    }

    /// For a definition, the tags and enumerators that its parameters declare are visible until `body_end`.
    pub(super) fn derive_until(
        &mut self,
        mut ty: TypeId,
        declarator: Option<&Syntax<Declarator>>,
        body_end: Option<usize>,
    ) -> Outcome<TypeId> {
        let parts = declarator.map(derivations).unwrap_or_default();
        for (index, part) in parts.iter().enumerate() {
            ty = match (&part.node, self.ty(ty)) {
                (DerivedDeclarator::Pointer(words) | DerivedDeclarator::Block(words), _) => {
                    let pointer = self.types.intern(Type::Pointer(ty));
                    words.iter().fold(pointer, |pointer, word| match &word.node {
                        PointerQualifier::TypeQualifier(word) => self.types.qualified(pointer, qualifier(word)),
                        PointerQualifier::Extension(_) => pointer,
                    })
                }
                (DerivedDeclarator::Array(_), element @ (Type::Void | Type::Function(_))) => {
                    return invalid(self.at(part), format!("an array cannot hold `{}`", self.spell(&element)));
                }
                (DerivedDeclarator::Array(array), _) => {
                    let array = self.length(&array.node.size).map(|length| self.types.intern(Type::Array(ty, length)));
                    self.or_unknown_effects(array)?
                }
                (_, Type::Array(..) | Type::Function(_)) => {
                    return invalid(self.at(part), "a function cannot return an array or a function");
                }
                (DerivedDeclarator::Function(function), result) => {
                    let end = body_end.filter(|_| index + 1 == parts.len()).unwrap_or(part.span.end);
                    self.prototype(result, function, end)?
                }
                (DerivedDeclarator::KRFunction(_), result) => {
                    self.types.intern(Type::Function(Signature::unknown(result)))
                }
            };
            if self.layers(&self.types[ty]).nth(TYPE_DEPTH + 1).is_some() {
                let cause = format!("the type nests deeper than the limit of {TYPE_DEPTH}");
                return Err(Problem::Refused(self.at(part), cause));
            }
        }
        Ok(ty)
    }

    fn length(&mut self, size: &ArraySize) -> Outcome<Length> {
        let (ArraySize::VariableExpression(size) | ArraySize::StaticExpression(size)) = size else {
            return Ok(Length::Unknown);
        };
        let at = self.at(size);
        let value = self.integer_value(size);
        match value.as_ref().ok().and_then(|value| fold::compile_time_value(value.node.pure()?)) {
            Some(length) => u64::try_from(length).map(Length::Fixed).or_else(|_| invalid(at, "the length is negative")),
            // It may name an earlier parameter; the definition reads it again with those in scope.
            None if self.frame.in_prototype => Ok(Length::Unknown),
            None => {
                let length = value?.node.convert(self.size_scalar());
                if self.frame.function.is_none() {
                    return invalid(at, "the length of this array must be a constant");
                }
                let variable = self.new_temporary(&self.word(false), at);
                self.frame.lengths.push(Node::assign(variable, length));
                Ok(Length::Variable(variable))
            }
        }
    }

    /// Runs `inside` in the scope of a list of parameters, which ends at the offset `end`.
    pub(super) fn in_prototype<T>(&mut self, end: usize, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (scope, named) = (self.frame.open_scope(end), self.frame.prototype_parameters.len());
        let outer = std::mem::replace(&mut self.frame.in_prototype, true);
        let result = inside(self);
        ((self.frame.scope, self.frame.scope_end), self.frame.in_prototype) = (scope, outer);
        self.frame.prototype_parameters.truncate(named);
        result
    }

    /// Lets the parameters that follow see this one, and returns the type of its value.
    pub(super) fn note_parameter(&mut self, declarator: Option<&Syntax<Declarator>>, ty: TypeId) -> Type {
        if let Some(name) = declarator.and_then(declared_name) {
            let adjusted = self.adjusted(ty);
            self.frame.prototype_parameters.push((name.node.name.clone(), adjusted));
        }
        self.decayed(ty)
    }

    /// The type of a parameter that is declared as `ty`.
    pub(super) fn adjusted(&mut self, ty: TypeId) -> TypeId {
        if matches!(self.types[ty], Type::Array(..) | Type::Function(_)) {
            self.types.intern(self.decayed(ty))
        } else {
            ty
        }
    }

    fn prototype(&mut self, result: Type, function: &Syntax<FunctionDeclarator>, end: usize) -> Outcome<TypeId> {
        let mut parameters = Vec::new();
        self.in_prototype(end, |this| {
            function.node.parameters.iter().try_for_each(|parameter| {
                let ty = this.parameter_type(parameter)?;
                parameters.push(this.note_parameter(parameter.node.declarator.as_ref(), ty));
                Ok(())
            })
        })?;
        if parameters == [Type::Void] {
            parameters.clear();
        } else if parameters.contains(&Type::Void) {
            return invalid(self.at(function), "a parameter cannot be `void`");
        }
        let is_variadic = function.node.ellipsis == Ellipsis::Some;
        Ok(self.types.intern(Type::Function(Arc::new(Signature {
            result,
            parameters,
            is_prototype: true,
            is_variadic,
        }))))
    }

    pub(super) fn parameter_type(&mut self, parameter: &Syntax<ParameterDeclaration>) -> Outcome<TypeId> {
        let base = self.specifiers(&parameter.node.specifiers, false, self.at(parameter))?.ty;
        let ty = self.derive(base, parameter.node.declarator.as_ref())?;
        Ok(self.with_attributes(ty, parameter))
    }

    pub(super) fn typed_constant(&mut self, expression: &Syntax<Expression>) -> Outcome<(i128, IntType)> {
        let Value { node, ty } = self.integer_value(expression)?;
        match (node.pure().and_then(fold::compile_time_value), ty) {
            (Some(value), Type::Int(integer)) => Ok((value, integer.ty)),
            _ => invalid(node.at, "an integer constant is needed here"),
        }
    }

    pub(super) fn integer_constant(&mut self, expression: &Syntax<Expression>) -> Outcome<i128> {
        Ok(self.typed_constant(expression)?.0)
    }

    pub(super) fn natural_constant(&mut self, expression: &Syntax<Expression>) -> Outcome<u64> {
        u64::try_from(self.integer_constant(expression)?)
            .or_else(|_| invalid(self.at(expression), "it cannot be negative"))
    }

    pub(super) fn static_assertion(&mut self, assertion: &Syntax<StaticAssert>) -> Outcome<()> {
        match self.integer_constant(&assertion.node.expression) {
            Ok(0) => invalid(
                self.at(assertion),
                format!("static assertion failed: {}", assertion.node.message.node.concat()),
            ),
            // It has no bearing on any run.
            Ok(_) | Err(Problem::Unsupported(..)) => Ok(()),
            Err(problem) => Err(problem),
        }
    }

    /// A type named in an expression, where no declaration is at hand to compute lengths.
    pub(super) fn type_in_expression(&mut self, name: &Syntax<TypeName>) -> Outcome<(TypeId, Vec<Node>)> {
        let outer = std::mem::take(&mut self.frame.lengths);
        let ty = self.type_name(name);
        let lengths = std::mem::replace(&mut self.frame.lengths, outer);
        let ty = ty?;
        match &self.types[ty] {
            Type::Opaque(construct) => unsupported(self.at(name), &**construct),
            _ => Ok((ty, lengths)),
        }
    }
}
