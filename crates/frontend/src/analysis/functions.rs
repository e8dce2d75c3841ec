//! Functions: what their declarations say, and their definitions.

use std::sync::Arc;

use lang_c::ast::{
    ArraySize, Declarator, DerivedDeclarator, Expression, FunctionDefinition, Identifier, Statement,
    StorageClassSpecifier,
};
use lang_c::span::Span;

use super::calls::Site;
use super::contracts::Contract;
use super::library::{Model, has_built_in_type};
use super::specifiers::{Specifiers, declared_name, derivations};
use super::statements::Frame;
use super::symbols::Symbol;
use super::values::Value;
use super::{Analyser, Outcome, Problem, Syntax, invalid, or_unsupported};
use crate::libc;
use crate::text::{parsed_name, written_names};
use crate::tree::{Node, NodeKind, StepKind};
use chora_program::{
    Function, FunctionId, Length, Linkage, Location, Nature, Scalar, Signature, Type, TypeId, VariableId,
};

/// What the declarations of a function say, apart from its type.
#[derive(Clone, Debug, Default)]
pub struct Traits {
    pub is_static: bool,
    pub is_noreturn: bool,
    /// The other symbol that `asm("name")` links it to.
    pub assembler_name: Option<String>,
    /// An attribute that makes it something that we do not model.
    pub unmodelled: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub struct KnownFunction {
    /// That of the definition if there is one, even for calls before it.
    pub signature: Arc<Signature>,
    /// Otherwise it is only called.
    pub is_declared: bool,
    pub is_defined: bool,
    /// Kept until all bodies are analysed.
    pub definition: Option<Arc<Syntax<FunctionDefinition>>>,
    pub contracts: Vec<Contract>,
    pub is_in_system_header: bool,
    /// Each file that defines a function `inline` has its own.
    pub is_inline: bool,
    /// Whether its definition is `extern inline`, as in glibc's headers, and so defines no symbol.
    is_inline_only: bool,
    pub traits: Traits,
    /// The offset of the first prototype.
    pub prototyped_from: usize,

    /// The offsets of the body.
    pub body: std::ops::Range<usize>,
    pub id: Option<FunctionId>,
    pub at: Location,
}

impl Analyser {
    fn known_function(&mut self, name: &str, at: Location) -> &mut KnownFunction {
        self.file.known_functions.entry(name.to_owned()).or_insert_with(|| KnownFunction {
            signature: Signature::unknown(Type::INT),
            is_declared: false,
            is_defined: false,
            definition: None,
            contracts: Vec::new(),
            is_in_system_header: false,
            is_inline: false,
            is_inline_only: false,
            traits: Traits::default(),
            prototyped_from: usize::MAX,

            body: 0..0,
            id: None,
            at,
        })
    }

    pub(super) fn announce_function(&mut self, name: &Syntax<Identifier>, signature: Arc<Signature>, traits: Traits) {
        let (in_body, in_header) =
            (self.frame.function.is_some(), self.file.layout.is_in_system_header(name.span.start));
        let known = self.known_function(&name.node.name, self.at(name));
        known.is_in_system_header |= in_header;
        known.traits = Traits {
            is_static: known.traits.is_static || traits.is_static,
            is_noreturn: known.traits.is_noreturn || traits.is_noreturn,
            assembler_name: traits.assembler_name.or(known.traits.assembler_name.take()),
            unmodelled: traits.unmodelled.or(known.traits.unmodelled),
        };
        // Once bodies are analysed, calls may rely on the signature.
        if known.is_defined || (in_body && known.id.is_some()) {
            return;
        }
        if signature.is_prototype && !in_body {
            known.prototyped_from = known.prototyped_from.min(name.span.start);
        }
        if signature.is_prototype || !known.is_declared {
            known.signature = signature;
        }
        known.is_declared = true;
    }

    /// Records a definition's signature. The body waits until all files are read.
    pub(super) fn announce_definition(&mut self, kept: Arc<Syntax<FunctionDefinition>>) -> Outcome<()> {
        let definition = &*kept;
        let (at, declarator) = (self.at(definition), &definition.node.declarator);
        let Specifiers { ty: base, storage, is_inline, .. } =
            self.specifiers(&definition.node.specifiers, false, at)?;
        let ty = self.derive_until(base, Some(declarator), Some(definition.span.end))?;
        let (Some(name), Type::Function(mut signature)) = (declared_name(declarator), self.ty(ty)) else {
            return invalid(at, "only a function can have a body");
        };
        if !signature.is_prototype {
            let parameters = self.in_prototype(definition.span.end, |this| this.old_style_parameters(&definition.node));
            Arc::make_mut(&mut signature).parameters = parameters?;
        }
        self.declare(name, Symbol::Function, name.span.start)?;
        let header = Syntax::new((), Span::span(definition.span.start, declarator.span.end));
        let (is_static, unmodelled) =
            (storage == Some(StorageClassSpecifier::Static), self.unmodelled_attribute(&header));
        self.announce_function(name, signature.clone(), Traits { is_static, unmodelled, ..Traits::default() });
        let known = self.known_function(&name.node.name, at);
        if known.is_defined {
            return invalid(at, format!("`{}` is defined twice", name.node.name));
        }
        let body = definition.node.statement.span;
        (known.signature, known.is_defined, known.at, known.body) = (signature, true, at, body.start..body.end);
        known.is_inline_only = is_inline && storage == Some(StorageClassSpecifier::Extern);
        (known.definition, known.is_inline) = (Some(kept.clone()), is_inline);
        let is_exported = !known.traits.is_static && !known.is_inline_only;
        if is_exported && !self.file.is_library {
            self.export_function(&name.node.name, is_inline, at)?;
        }
        self.note_contract(definition.span.start, declarator);
        // In a preprocessed file, only their reserved names give away the inline functions of the C library.
        let is_library = self.file.is_library
            || self.file.layout.is_in_system_header(name.span.start)
            || (is_inline && name.node.name.starts_with("__"));
        if !is_library && !self.is_error_function(&name.node.name) {
            self.use_function(&name.node.name, at);
        }
        Ok(())
    }

    /// Notes the assembler names that give the program's own code, or the error function, a second name.
    pub(super) fn note_renamed_definitions(&mut self) {
        let is_renamed = |(name, known): &(&String, &KnownFunction)| {
            known.traits.assembler_name.is_some()
                && (known.is_defined && !known.is_inline_only || self.is_error_function(name))
        };
        let renamed = self.file.known_functions.iter().filter(is_renamed).map(|(name, known)| (known.at, name.clone()));
        if let Some((at, name)) = renamed.min() {
            self.unmodelled_everywhere(at, &format!("the assembler name of `{name}`"));
        }
    }

    /// Makes the function part of the program.
    pub(super) fn use_function(&mut self, name: &str, at: Location) -> (FunctionId, Arc<Signature>) {
        let (next, link_name) = (FunctionId::new(self.functions.len()), self.link_name(name));
        let known = self.known_function(name, at).id;
        let function = known.unwrap_or_else(|| *self.linker.functions.entry(link_name).or_insert(next));
        if function == next {
            self.new_function(name, at);
            self.pending.push_back((function, self.file.index));
        }
        let known = self.known_function(name, at);
        known.id = Some(function);
        (function, known.signature.clone())
    }

    pub(super) fn new_function(&mut self, name: &str, at: Location) -> FunctionId {
        let name = written_names(name);
        self.functions.push(Function {
            name,
            signature: Signature::unknown(Type::Void),
            linkage: Linkage::None,
            nature: Nature::Plain,
            parameters: vec![],
            result: None,
            locals: vec![],
            blocks: vec![],
            loops: vec![],
            at,
        });
        self.bodies.push(None);
        FunctionId::new(self.functions.len() - 1)
    }

    pub(super) fn analyse_pending(&mut self) -> Outcome<()> {
        while let Some((function, file)) = self.pending.pop_front() {
            self.switch_to(file);
            let (name, used) = (
                parsed_name(self.functions[function.index()].name.as_bytes()).into_owned(),
                self.functions[function.index()].at,
            );
            let model = self.model(&name).filter(|model| !matches!(model, Model::Print { .. }));
            if model.is_none()
                && let Some(home) = self.definition_of(&name, used)?
            {
                self.switch_to(home);
                self.known_function(&name, used).id.get_or_insert(function);
            }
            let known = self.file.known_functions[&name].clone();
            let (signature, at) = (&known.signature, known.at);
            let declared = &mut self.functions[function.index()];
            (declared.at, declared.result, declared.signature) = (at, signature.result.scalar(), signature.clone());
            declared.linkage = match (known.is_defined, known.traits.is_static) {
                (false, _) => Linkage::Imported,
                (true, true) => Linkage::Internal,
                (true, false) => Linkage::External,
            };
            declared.nature = if self.file.is_library { Nature::Library } else { Nature::Plain };
            self.frame = Frame::new(Some(function));
            self.frame.result = signature.result.clone();
            if let Type::Record(_) = signature.result {
                self.frame.result_pointer = Some(self.new_parameter(&signature.result, at));
            }
            match (model, &known.definition) {
                (None, Some(definition)) => self.define(&name, definition, &known)?,
                (Some(model), _) => self.define_by_model(&name, model, signature, at)?,
                (None, None) => {
                    let parameters: Vec<_> = signature.parameters.iter().map(|ty| self.new_parameter(ty, at)).collect();
                    self.functions[function.index()].nature = self.nature_without_body(&name, &known);
                    if !self.define_by_contract(function, &known, &parameters)? {
                        continue;
                    }
                }
            }
            self.bodies[function.index()] = Some(std::mem::take(&mut self.frame.body));
        }
        Ok(())
    }

    /// A stub stays one only if no call gives it a way to change memory.
    fn nature_without_body(&self, name: &str, known: &KnownFunction) -> Nature {
        let is_users = !known.is_in_system_header && !libc::has_name(name) && !has_built_in_type(name);
        let result = &known.signature.result;
        match self.options.has_stubs && is_users && known.traits.assembler_name.is_none() {
            _ if self.file.is_library => Nature::Library,
            true if result.is_arithmetic() || *result == Type::Void => Nature::Stub,
            _ => Nature::Plain,
        }
    }

    /// A parameter without a name; for a struct, the pointer to it.
    fn new_parameter(&mut self, ty: &Type, at: Location) -> VariableId {
        let ty = if ty.scalar().is_some() { ty.clone() } else { Type::Pointer(self.types.intern(ty.clone())) };
        let variable = self.new_temporary(&ty, at);
        self.add_parameter(variable);
        variable
    }

    fn add_parameter(&mut self, variable: VariableId) {
        self.frame.function.into_iter().for_each(|function| self.functions[function.index()].parameters.push(variable));
    }

    /// A body for a modelled function whose address is taken.
    fn define_by_model(&mut self, name: &str, model: Model, signature: &Signature, at: Location) -> Outcome<()> {
        let parameters: Vec<_> =
            signature.parameters.iter().map(|ty| (self.new_parameter(ty, at), ty.clone())).collect();
        if signature.is_variadic {
            self.new_parameter(&Type::VOID_POINTER, at);
        }
        let scalars = parameters.into_iter().filter(|(_, ty)| ty.scalar().is_some());
        let values = scalars.map(|(variable, _)| self.variable(variable, at).read()).collect::<Outcome<_>>()?;
        let result = self.call_model(name, model, values, Site { at, closing: at });
        self.return_value(result, at)
    }

    fn define(&mut self, name: &str, definition: &Syntax<FunctionDefinition>, known: &KnownFunction) -> Outcome<()> {
        let (at, body, signature) = (self.at(definition), &definition.node.statement, &*known.signature);
        self.frame.scope_end = body.span.end;
        let declared = self.declare_parameters(&definition.node, signature, at);
        let modelled = declared.and_then(|()| self.size_of(&signature.result, at).map(drop));
        self.frame.rest = signature.is_variadic.then(|| self.new_parameter(&Type::VOID_POINTER, at));
        if let Err(problem @ Problem::Unsupported(..)) = modelled {
            self.evaluate(Err(problem), at)?;
            self.step(StepKind::Return(None), at);
            return Ok(());
        }
        modelled?;
        let variable = |name: Option<&Syntax<Identifier>>| match self.file.symbols.find(
            self.frame.function,
            &name?.node.name,
            body.span.start,
        )? {
            Symbol::Variable(variable) => Some(*variable),
            _ => None,
        };
        let parameters: Vec<_> = parameter_names(&definition.node.declarator).into_iter().map(variable).collect();
        self.open_contracts(&known.contracts, &parameters);
        self.note_addressed_labels(body);
        if let Statement::Compound(items) = &body.node {
            self.block_items(items)?;
        }
        self.assertions_before(body.span.end - 1);
        let end = self.end_of(body);
        let status = signature.result.scalar().filter(|ty| name == "main" && *ty == Scalar::INT);
        self.leave_function(status.map(|ty| Node::constant(0, ty, end)), end);
        self.close_contracts(&known.contracts, &parameters, end);
        self.check_labels()
    }

    /// Reads the parameters again, now that each can see those before it.
    fn declare_parameters(
        &mut self,
        definition: &FunctionDefinition,
        signature: &Signature,
        at: Location,
    ) -> Outcome<()> {
        let mut modelled = Ok(());
        for (index, (name, announced)) in
            parameter_names(&definition.declarator).into_iter().zip(&signature.parameters).enumerate()
        {
            let ty = match derivations(&definition.declarator).last().map(|part| &part.node) {
                Some(DerivedDeclarator::Function(function)) => self.parameter_type(&function.node.parameters[index])?,
                _ => self.types.intern(announced.clone()),
            };
            if let Type::Array(_, Length::Variable(_)) = self.types[ty] {
                self.frame.lengths.pop_if(|outermost| is_pure_assignment(outermost));
            }
            self.compute_lengths(at);
            let mut ty = self.adjusted(ty);
            // A struct or an enum that the parameter itself defines keeps its first identity.
            if !matches!((&self.types[ty], announced), (Type::Pointer(_), Type::Pointer(_))) {
                let first = self.types.intern(announced.clone());
                ty = self.types.qualified(first, self.types.qualifiers(ty));
            }
            modelled = modelled.and(self.declare_parameter(name, ty, at));
        }
        modelled
    }

    fn declare_parameter(&mut self, name: Option<&Syntax<Identifier>>, id: TypeId, at: Location) -> Outcome<()> {
        let ty = self.ty(id);
        let Some(name) = name else {
            self.new_parameter(&ty, at);
            return Ok(());
        };
        let variable = self.declare_variable(name, id, false, name.span.end)?;
        if ty.scalar().is_some() {
            self.add_parameter(variable);
            return Ok(());
        }
        let source = Node::read(self.new_parameter(&ty, at), Scalar::Pointer, at);
        let copy = self.copy(Node::address_of(variable, at), source, id, at)?;
        self.step(StepKind::Declare { variable, initialised: true }, at);
        self.step(StepKind::Evaluate(copy), at);
        Ok(())
    }

    /// The parameters of `f(a, b) long b; {…}`; those without a declaration are `int`.
    fn old_style_parameters(&mut self, definition: &FunctionDefinition) -> Outcome<Vec<Type>> {
        let names = parameter_names(&definition.declarator);
        let mut parameters = vec![Type::INT; names.len()];
        for declaration in &definition.declarations {
            let at = self.at(declaration);
            let base = self.specifiers(&declaration.node.specifiers, false, at)?.ty;
            for declarator in declaration.node.declarators.iter().map(|item| &item.node.declarator) {
                let declared = declared_name(declarator).map(|name| &name.node);
                let Some(index) = names.iter().position(|name| name.map(|name| &name.node) == declared) else {
                    return invalid(at, "the declaration is not that of a parameter");
                };
                let mut ty = self.derive(base, Some(declarator))?;
                ty = self.with_attributes(ty, declaration);
                if derivations(declarator).into_iter().any(has_computed_length) {
                    ty = self.opaque("a computed length in an old-style parameter");
                }
                parameters[index] = self.note_parameter(Some(declarator), ty);
            }
        }
        Ok(parameters)
    }

    pub(super) fn return_value(&mut self, value: Outcome<Value>, at: Location) -> Outcome<()> {
        let ty = self.frame.result.clone();
        let node = value.and_then(|value| match (&ty, self.frame.result_pointer) {
            (Type::Void, _) => Ok(value.node),
            (_, Some(pointer)) => {
                let (id, value) = (self.types.intern(ty.clone()), self.converted(value, &ty)?);
                self.copy(Node::read(pointer, Scalar::Pointer, at), value, id, at)
            }
            _ => self.converted(value, &ty),
        });
        let returned = match ty.scalar() {
            Some(scalar) => Some(or_unsupported(node, Some(scalar))?),
            None => self.evaluate(node, at).map(|()| None)?,
        };
        self.leave_function(returned, at);
        Ok(())
    }
}

pub fn parameter_names(declarator: &Syntax<Declarator>) -> Vec<Option<&Syntax<Identifier>>> {
    match derivations(declarator).last().map(|part| &part.node) {
        Some(DerivedDeclarator::KRFunction(names)) => names.iter().map(Some).collect(),
        Some(DerivedDeclarator::Function(function)) => function
            .node
            .parameters
            .iter()
            .map(|parameter| declared_name(parameter.node.declarator.as_ref()?))
            .collect(),
        _ => Vec::new(),
    }
}

fn has_computed_length(part: &Syntax<DerivedDeclarator>) -> bool {
    let DerivedDeclarator::Array(array) = &part.node else { return false };
    let (ArraySize::VariableExpression(size) | ArraySize::StaticExpression(size)) = &array.node.size else {
        return false;
    };
    !matches!(size.node, Expression::Constant(_) | Expression::Identifier(_))
}

fn is_pure_assignment(assignment: &Node) -> bool {
    matches!(&assignment.kind, NodeKind::Act(_, value) if value[0].pure().is_some())
}
