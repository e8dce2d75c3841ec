//! The types that specifiers and declarators spell.

use std::sync::Arc;

use lang_c::ast::{
    ArraySize, DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, Ellipsis, Expression, Extension,
    FunctionDeclarator, FunctionSpecifier, Identifier, ParameterDeclaration, SpecifierQualifier, StaticAssert,
    StorageClassSpecifier, TS18661FloatFormat, TypeName, TypeOf, TypeSpecifier,
};

use super::symbols::Symbol;
use super::types::{Length, Rank, Signature, Type};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use crate::fold;
use crate::text::Attribute;
use crate::tree::Node;
use chora_program::{FloatType, Location};

/// The reason of the opaque type that `__auto_type` gives until the initialiser is seen.
pub const INFERRED: &str = "__auto_type";

/// Typedefs can nest types beyond what the limits on the text allow.
const TYPE_DEPTH: usize = 256;

pub struct Specifiers {
    pub ty: Type,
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
        Extension::AsmLabel(label) => Some(label.node.concat().replace('"', "")),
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

fn or_opaque(outcome: Outcome<Type>) -> Outcome<Type> {
    match outcome {
        Err(Problem::Unsupported(_, construct)) => Ok(Type::opaque(&construct)),
        other => other,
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
        for specifier in list {
            match &specifier.node {
                DeclarationSpecifier::TypeSpecifier(ty) => types.push(ty),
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
        Ok(Specifiers { ty: self.base_type(&types, stands_alone, at)?, storage, is_inline, is_noreturn })
    }

    pub(super) fn member_specifiers(&mut self, list: &[Syntax<SpecifierQualifier>], at: Location) -> Outcome<Type> {
        let types = list.iter().filter_map(|specifier| match &specifier.node {
            SpecifierQualifier::TypeSpecifier(ty) => Some(ty),
            _ => None,
        });
        self.base_type(&types.collect::<Vec<_>>(), false, at)
    }

    pub(super) fn type_name(&mut self, name: &Syntax<TypeName>) -> Outcome<Type> {
        let base = self.member_specifiers(&name.node.specifiers, self.at(name))?;
        let ty = self.derive(base, name.node.declarator.as_ref())?;
        Ok(self.with_attributes(ty, name))
    }

    /// `ty`, unless an attribute in or right after `syntax` makes it something else.
    pub(super) fn with_attributes<T>(&self, ty: Type, syntax: &Syntax<T>) -> Type {
        let range = syntax.span.start..=self.layout.next_token(syntax.span.end);
        match self.layout.attributes(range).find(|attribute| matches!(attribute, Attribute::Unmodelled(_))) {
            Some(Attribute::Unmodelled(construct)) if self.viewpoint.is_none() => Type::opaque(construct),
            _ => ty,
        }
    }

    fn base_type(&mut self, list: &[&Syntax<TypeSpecifier>], stands_alone: bool, at: Location) -> Outcome<Type> {
        use TypeSpecifier::*;
        let count = |wanted: TypeSpecifier| list.iter().filter(|specifier| specifier.node == wanted).count();
        if count(Complex) > 0 {
            return Ok(Type::opaque("a complex number"));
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
            (Some(Double), 0, 1) => return Ok(Type::opaque("long double")),
            (Some(TS18661Float(float)), 0, 0) => {
                return Ok(Type::opaque(match (&float.format, float.width) {
                    (TS18661FloatFormat::DecimalExtended, 128) => "__int128",
                    (TS18661FloatFormat::DecimalExtended, 32) => INFERRED,
                    _ => "an extended floating type",
                }));
            }
            (Some(kind), ..) if list.len() == 1 => return self.named_type(kind, stands_alone),
            _ => return invalid(at, "these type specifiers do not go together"),
        };
        Ok(self.integer(rank, unsigned == 0))
    }

    fn named_type(&mut self, specifier: &TypeSpecifier, stands_alone: bool) -> Outcome<Type> {
        match specifier {
            TypeSpecifier::Bool => Ok(Type::BOOL),
            TypeSpecifier::Float => Ok(Type::Float(FloatType::Single)),
            TypeSpecifier::Double => Ok(Type::DOUBLE),
            TypeSpecifier::Struct(record) => self.record_type(record, stands_alone),
            TypeSpecifier::Enum(enumeration) => self.enum_type(enumeration),
            TypeSpecifier::Atomic(name) => self.type_name(name),
            TypeSpecifier::TypeOf(of) => match &of.node {
                TypeOf::Type(name) => self.type_name(name),
                TypeOf::Expression(expression) => or_opaque(self.operand(expression).map(|operand| operand.ty)),
            },
            TypeSpecifier::TypedefName(name) => match self.lookup(&name.node.name, name) {
                Some(Symbol::Type(ty)) => Ok(ty.clone()),
                _ if name.node.name == "__builtin_va_list" => Ok(Type::opaque("a variable argument list")),
                _ => invalid(self.at(name), format!("`{}` is not a type here", name.node.name)),
            },
            _ => Ok(Type::Void),
        }
    }

    /// The lengths of variable-length arrays are computed by nodes left in the frame's `lengths`.
    pub(super) fn derive(&mut self, mut ty: Type, declarator: Option<&Syntax<Declarator>>) -> Outcome<Type> {
        for part in declarator.map(derivations).unwrap_or_default() {
            ty = match (&part.node, &ty) {
                (DerivedDeclarator::Pointer(_) | DerivedDeclarator::Block(_), _) => ty.pointer(),
                (DerivedDeclarator::Array(_), Type::Void | Type::Function(_)) => {
                    return invalid(self.at(part), format!("an array cannot hold `{}`", self.spell(&ty)));
                }
                (DerivedDeclarator::Array(array), _) => {
                    or_opaque(self.length(&array.node.size).map(|length| Type::Array(Arc::new(ty), length)))?
                }
                (_, Type::Array(..) | Type::Function(_)) => {
                    return invalid(self.at(part), "a function cannot return an array or a function");
                }
                (DerivedDeclarator::Function(function), _) => self.prototype(ty, function)?,
                (DerivedDeclarator::KRFunction(_), _) => Type::Function(Signature::unknown(ty)),
            };
            if ty.depth() > TYPE_DEPTH {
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
                let variable = self.new_variable(&self.word(false), false, at);
                self.frame.lengths.push(Node::assign(variable, length));
                Ok(Length::Variable(variable))
            }
        }
    }

    fn prototype(&mut self, result: Type, function: &Syntax<FunctionDeclarator>) -> Outcome<Type> {
        let outer = std::mem::replace(&mut self.frame.in_prototype, true);
        let parameters = function.node.parameters.iter().map(|parameter| Ok(self.parameter_type(parameter)?.decayed()));
        let parameters: Outcome<Vec<_>> = parameters.collect();
        self.frame.in_prototype = outer;
        let mut parameters = parameters?;
        if parameters == [Type::Void] {
            parameters.clear();
        } else if parameters.contains(&Type::Void) {
            return invalid(self.at(function), "a parameter cannot be `void`");
        }
        let parameter_depth = parameters.iter().map(Type::depth).max().unwrap_or(0);
        let is_variadic = function.node.ellipsis == Ellipsis::Some;
        Ok(Type::Function(Arc::new(Signature { result, parameters, is_prototype: true, is_variadic, parameter_depth })))
    }

    pub(super) fn parameter_type(&mut self, parameter: &Syntax<ParameterDeclaration>) -> Outcome<Type> {
        let base = self.specifiers(&parameter.node.specifiers, false, self.at(parameter))?.ty;
        let ty = self.derive(base, parameter.node.declarator.as_ref())?;
        Ok(self.with_attributes(ty, parameter))
    }

    pub(super) fn integer_constant(&mut self, expression: &Syntax<Expression>) -> Outcome<i128> {
        let value = self.integer_value(expression)?;
        let constant = value.node.pure().and_then(fold::compile_time_value);
        constant.map_or_else(|| invalid(value.node.at, "an integer constant is needed here"), Ok)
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
    pub(super) fn type_in_expression(&mut self, name: &Syntax<TypeName>) -> Outcome<(Type, Vec<Node>)> {
        let outer = std::mem::take(&mut self.frame.lengths);
        let ty = self.type_name(name);
        let lengths = std::mem::replace(&mut self.frame.lengths, outer);
        match ty? {
            Type::Opaque(construct) => unsupported(self.at(name), &*construct),
            ty => Ok((ty, lengths)),
        }
    }
}

impl Signature {
    /// That of `result f()`.
    pub fn unknown(result: Type) -> Arc<Self> {
        Arc::new(Self { result, parameters: Vec::new(), is_prototype: false, is_variadic: false, parameter_depth: 0 })
    }
}
