//! Declarations of variables, typedefs and functions.

use lang_c::ast::{Declaration, Identifier, InitDeclarator, Initializer, StorageClassSpecifier};

use super::calls::Site;
use super::functions::Traits;
use super::specifiers::{INFERRED, Specifiers, assembler_name, declared_name};
use super::symbols::Symbol;
use super::{Analyser, Outcome, Problem, Syntax, invalid, or_unsupported, unsupported};
use crate::fold::Operator;
use crate::text::{Attribute, stand_in, written_names};
use crate::tree::{Action, Node, StepKind};
use chora_program::{
    BinaryOp, Builtin, Comparison, ExprKind, Length, Linkage, Location, Scalar, Scope, Type, TypeId, VariableId,
};

/// A variable with linkage, which may be declared many times.
#[derive(Clone, Debug)]
pub struct Global {
    pub ty: TypeId,
    /// Given when it is first defined or used, so that the headers' own globals cost nothing.
    pub variable: Option<VariableId>,
    pub linkage: Linkage,
    pub is_initialised: bool,
    /// What keeps us from knowing its first value.
    pub unsupported: Option<String>,
    pub at: Location,
}

/// One declarator of a declaration, with its type worked out.
struct Item<'a> {
    name: &'a Syntax<Identifier>,
    ty: TypeId,
    initialiser: Option<&'a Syntax<Initializer>>,
    /// The offset from which the name is visible.
    visible: usize,
    at: Location,
}

impl Analyser {
    pub(super) fn declaration(&mut self, declaration: &Syntax<Declaration>) -> Outcome<()> {
        let (at, declarators) = (self.at(declaration), &declaration.node.declarators);
        let specifiers = self.specifiers(&declaration.node.specifiers, declarators.is_empty(), at)?;
        self.compute_lengths(at);
        for (index, declarator) in declarators.iter().enumerate() {
            let next = declarators.get(index + 1).map_or(declaration.span.end, |next| next.span.start);
            let end = declarator.node.initializer.as_ref().map_or(next - 1, |initialiser| initialiser.span.start);
            let ranges = [declaration.span.start..=declarators[0].span.start, declarator.span.start..=end];
            let mut attributes: Vec<_> = ranges.into_iter().flat_map(|range| self.attributes_in(range)).collect();
            attributes.dedup();
            self.declarator(&specifiers, declarator, &attributes, at)?;
        }
        Ok(())
    }

    /// Evaluates the variable lengths in the type that was read last.
    pub(super) fn compute_lengths(&mut self, at: Location) {
        for length in std::mem::take(&mut self.frame.lengths) {
            self.step(StepKind::Evaluate(length), at);
        }
    }

    fn declarator(
        &mut self,
        specifiers: &Specifiers,
        syntax: &Syntax<InitDeclarator>,
        attributes: &[Attribute],
        at: Location,
    ) -> Outcome<()> {
        use StorageClassSpecifier::{Extern, Register, Static, Typedef};
        let declarator = &syntax.node.declarator;
        let Some(name) = declared_name(declarator) else { return invalid(at, "the declaration names nothing") };
        let mut ty = self.derive(specifiers.ty, Some(declarator))?;
        let is_function = matches!(self.types[ty], Type::Function(_));
        let label = assembler_name(declarator).filter(|label| *label != name.node.name);
        if label.is_some() && specifiers.storage != Some(Register) {
            // A body that is already analysed cannot learn of a name that a later one rebinds.
            let defines = !is_function && (specifiers.storage != Some(Extern) || syntax.node.initializer.is_some());
            if defines || self.frame.function.is_some() {
                self.unmodelled_everywhere(at, &format!("the assembler name of `{}`", name.node.name));
            }
        }
        if label.is_some() && !is_function {
            ty = self.opaque("a variable with an assembler name");
        }
        let mut traits = Traits { is_noreturn: specifiers.is_noreturn, assembler_name: label, ..Traits::default() };
        let mut cleanup = None;
        for attribute in attributes {
            match attribute {
                Attribute::NoReturn => traits.is_noreturn = true,
                Attribute::Weak => self.file.layout.weak_names.push((self.at(name), written_names(&name.node.name))),
                Attribute::Cleanup(function) => cleanup = Some(function),
                Attribute::Unmodelled(construct) if is_function && specifiers.storage != Some(Typedef) => {
                    traits.unmodelled = Some(construct);
                }
                Attribute::Placement(_) if is_function => {}
                Attribute::Unmodelled(construct) | Attribute::Placement(construct) => ty = self.opaque(construct),
                Attribute::Packed | Attribute::Aligned(_) | Attribute::Layout(_) => {
                    if let (Some(construct), Some(Typedef)) = (attribute.layout(), &specifiers.storage) {
                        ty = self.opaque(construct);
                    }
                }
            }
        }
        self.compute_lengths(at);
        let item = Item { name, ty, initialiser: syntax.node.initializer.as_ref(), visible: declarator.span.end, at };
        let is_static = specifiers.storage == Some(Static);
        match (&specifiers.storage, self.ty(ty)) {
            (Some(Typedef), ty) => {
                if let (Type::Opaque(construct), Some(_)) = (ty, self.frame.function) {
                    self.evaluate(unsupported(at, &*construct), at)?;
                }
                self.declare(name, Symbol::Type(item.ty), item.visible)
            }
            (_, Type::Function(signature)) => {
                self.announce_function(name, signature, Traits { is_static, ..traits });
                self.declare(name, Symbol::Function, item.visible)
            }
            (storage, Type::Void) if *storage != Some(Extern) => {
                invalid(at, format!("the variable `{}` cannot be `void`", name.node.name))
            }
            (Some(Extern), _) => self.global(item, Linkage::Imported),
            _ if self.frame.function.is_none() => {
                self.global(item, if is_static { Linkage::Internal } else { Linkage::External })
            }
            (Some(Static), _) => self.static_local(item),
            _ => {
                self.local(item)?;
                cleanup.map_or(Ok(()), |function| self.cleanup(name, function, declarator.span.end))
            }
        }
    }

    /// Has `function` called with the address of the local `name`, which is visible at `offset`, when its block is left.
    fn cleanup(&mut self, name: &Syntax<Identifier>, function: &str, offset: usize) -> Outcome<()> {
        let at = self.at(name);
        let address = match self.file.symbols.find(self.frame.function, &name.node.name, offset) {
            Some(&Symbol::Variable(variable)) => self.variable(variable, at).address(),
            _ => unsupported(at, "the cleanup of this variable"),
        };
        let call = address.and_then(|address| self.call_by_name(function, vec![address], Site { at, closing: at }));
        self.on_leaving_block(or_unsupported(call.map(|call| call.node), None)?, at);
        Ok(())
    }

    /// Binds an ordinary name, unless this scope gives it another meaning.
    pub(super) fn declare(&mut self, name: &Syntax<Identifier>, symbol: Symbol, visible: usize) -> Outcome<()> {
        if name.node.name == stand_in::NEST {
            return invalid(self.at(name), "the declarator nests too deeply");
        }
        match (self.lookup_in_this_scope(&name.node.name), &symbol) {
            (Some(Symbol::Global), Symbol::Global) | (Some(Symbol::Function), Symbol::Function) => {}
            (None, _) | (Some(Symbol::Type(_)), Symbol::Type(_)) => self.bind(&name.node.name, symbol, visible),
            _ => return invalid(self.at(name), format!("`{}` is declared twice", name.node.name)),
        }
        Ok(())
    }

    /// `linkage` is what this declaration would give it alone.
    fn global(&mut self, item: Item, linkage: Linkage) -> Outcome<()> {
        let (name, at) = (&item.name.node.name, self.at(item.name));
        self.declare(item.name, Symbol::Global, item.visible)?;
        let fresh = Global { ty: item.ty, variable: None, linkage, is_initialised: false, unsupported: None, at };
        let mut global = self.file.globals.remove(name).unwrap_or(fresh);
        if let Type::Opaque(construct) = &self.types[item.ty] {
            global.unsupported = Some(construct.to_string());
        } else if global.unsupported.is_none() && self.types[global.ty].scalar() != self.types[item.ty].scalar() {
            return invalid(at, format!("`{name}` was declared with another type"));
        }
        if global.is_initialised && item.initialiser.is_some() {
            return invalid(at, format!("`{name}` is defined twice"));
        }
        if matches!(self.types[global.ty], Type::Array(_, Length::Unknown)) {
            global.ty = item.ty;
        }
        global.is_initialised |= item.initialiser.is_some();
        if global.linkage == Linkage::Imported {
            global.linkage = if global.is_initialised { Linkage::External } else { linkage };
        }
        let is_used = global.linkage != Linkage::Imported || global.variable.is_some();
        self.file.globals.insert(name.clone(), global);
        if is_used && let Some(variable) = self.global_variable(name, at)? {
            let unsupported = self.initialise_static(variable, item.initialiser)?;
            self.file.globals.entry(name.clone()).and_modify(|global| {
                if item.initialiser.is_some() {
                    global.ty = self.variables[variable.index()].ty;
                }
                global.unsupported = unsupported.or(global.unsupported.take());
            });
        }
        Ok(())
    }

    /// The variable of a global, with all that its declarations have said so far.
    pub(super) fn global_variable(&mut self, name: &str, used: Location) -> Outcome<Option<VariableId>> {
        let Some(&Global { ty, linkage, at, .. }) = self.file.globals.get(name) else { return Ok(None) };
        let variable = self.export_global(name, used)?.unwrap_or_else(|| {
            let variable = self.new_variable(ty, true, at);
            self.name_variable(variable, name, Scope::File);
            variable
        });
        if self.owner_of_global(name).is_some_and(|(owner, _)| owner == self.file.index) {
            // A witness may name a global after lowering has moved it to memory.
            if self.variables[variable.index()].ty != ty {
                self.retype(variable, ty);
            }
            self.variables[variable.index()].linkage = linkage;
        }
        self.file.globals.entry(name.to_owned()).and_modify(|global| global.variable = Some(variable));
        Ok(Some(variable))
    }

    fn static_local(&mut self, item: Item) -> Outcome<()> {
        let variable = self.declare_variable(item.name, item.ty, true, item.visible)?;
        let construct = match (self.initialise_static(variable, item.initialiser)?, self.size_of_variable(variable)) {
            (Some(construct), _) | (None, Err(Problem::Unsupported(_, construct))) => construct,
            (None, size) => return size.map(|_| ()),
        };
        self.bind(&item.name.node.name, Symbol::Unsupported(construct), item.visible);
        Ok(())
    }

    pub(super) fn size_of_variable(&self, variable: VariableId) -> Outcome<u64> {
        let variable = &self.variables[variable.index()];
        self.size_of(&self.types[variable.ty], variable.declared)
    }

    /// Returns the construct that keeps us from knowing the variable's first value, if there is one.
    fn initialise_static(
        &mut self,
        variable: VariableId,
        initialiser: Option<&Syntax<Initializer>>,
    ) -> Outcome<Option<String>> {
        let outer = std::mem::replace(&mut self.frame.in_static_initialiser, true);
        let node = initialiser.map(|initialiser| self.initialise(variable, initialiser)).transpose();
        self.frame.in_static_initialiser = outer;
        match node {
            Ok(node) => self.initialisers.extend(node),
            Err(Problem::Unsupported(_, construct)) => return Ok(Some(construct)),
            Err(problem) => return Err(problem),
        }
        Ok(None)
    }

    pub(super) fn declare_variable(
        &mut self,
        name: &Syntax<Identifier>,
        ty: TypeId,
        is_static: bool,
        visible: usize,
    ) -> Outcome<VariableId> {
        let variable = self.new_variable(ty, is_static, self.at(name));
        self.name_local(variable, name);
        self.declare(name, Symbol::Variable(variable), visible)?;
        Ok(variable)
    }

    fn name_local(&mut self, variable: VariableId, name: &Syntax<Identifier>) {
        let end = self.file.layout.location(self.frame.scope_end - 1);
        self.name_variable(variable, &name.node.name, Scope::Block { end });
    }

    fn local(&mut self, mut item: Item) -> Outcome<()> {
        let at = item.at;
        if self.is_variably_sized(&self.types[item.ty]) {
            return self.variable_length_array(item);
        }
        let mut inferred = None;
        if let Some(Initializer::Expression(expression)) = item.initialiser.map(|initialiser| &initialiser.node)
            && self.types[item.ty] == Type::opaque(INFERRED)
        {
            let value = self.value(expression);
            if let Ok(value) = &value {
                let ty = self.types.intern(value.ty.clone());
                item.ty = self.types.qualified(ty, self.types.qualifiers(item.ty));
            }
            inferred = Some(value);
        }
        let variable = self.declare_variable(item.name, item.ty, false, item.visible)?;
        let value = match inferred {
            Some(value) => value.and_then(|value| self.store(variable, value)).map(Some),
            None => item.initialiser.map(|initialiser| self.initialise(variable, initialiser)).transpose(),
        };
        let value = value.and_then(|value| self.size_of_variable(variable).map(|_| value)).transpose();
        let value = value.map(|value| or_unsupported(value, None)).transpose()?;
        if matches!(self.types[self.variables[variable.index()].ty], Type::Array(_, Length::Unknown)) {
            let symbol = Symbol::Unsupported("an array whose initialiser is not modelled".to_owned());
            self.bind(&item.name.node.name, symbol, item.visible);
        }
        let mut initialised = value.is_some();
        if let Some(value) = &value {
            value.walk_expressions(&mut |expr| initialised &= expr.kind != ExprKind::Read(variable));
        }
        self.frame.add_local(variable);
        self.step(StepKind::Declare { variable, initialised }, at);
        value.into_iter().for_each(|value| self.step(StepKind::Evaluate(value), at));
        Ok(())
    }

    fn variable_length_array(&mut self, item: Item) -> Outcome<()> {
        if item.initialiser.is_some() {
            return invalid(item.at, "a variable-length array cannot have an initialiser");
        }
        let pointer = self.new_temporary(&self.decayed(item.ty), self.at(item.name));
        self.name_local(pointer, item.name);
        let (ty, at) = (self.ty(item.ty), item.at);
        let allocation = self.size_node(&ty, at).and_then(|size| {
            let allocation = Node::act(Action::Builtin(Builtin::Alloca), vec![size], Some(Scalar::Pointer), at);
            Ok(Node::assign(pointer, allocation).after(self.refusals_of_wrapped_size(&ty, at)?))
        });
        self.evaluate(allocation, at)?;
        let array = Node::read(pointer, Scalar::Pointer, at);
        self.on_leaving_block(Node::act(Action::Builtin(Builtin::Expire), vec![array], None, at), at);
        self.declare(item.name, Symbol::Allocated(pointer, item.ty), item.visible)
    }

    /// The size of an array is exact, so an access must not seem invalid because a `size_t` has wrapped.
    fn refusals_of_wrapped_size(&self, ty: &Type, at: Location) -> Outcome<Vec<Node>> {
        let (mut refusals, scalar) = (Vec::new(), self.size_scalar());
        let layers = self.layers(ty).take_while(|layer| self.is_variably_sized(layer));
        for layer in layers.filter(|_| self.options.property.concerns_memory()) {
            let Type::Array(element, length) = layer else { continue };
            let length = match *length {
                Length::Variable(variable) => Node::read(variable, scalar, at),
                Length::Fixed(length) => Node::constant(length.into(), scalar, at),
                Length::Unknown => continue,
            };
            let operate = |op, left, right| Node::operate(Operator::Binary(op), vec![left, right], scalar, at);
            let size = self.size_node(&self.types[*element], at)?;
            let divisor = Node::conditional(size.clone(), size, Node::constant(1, scalar, at), at);
            let most = operate(
                BinaryOp::Divide,
                Node::constant((1 << (self.options.data_model.word_bits() - 1)) - 1, scalar, at),
                divisor,
            );
            let fits = Node::operate(Operator::Compare(Comparison::LessOrEqual), vec![length, most], Scalar::INT, at);
            let refusal =
                Action::Unsupported("an array whose length is negative or beyond the address space".to_owned());
            refusals.push(Node::conditional(fits, Node::effects(vec![], at), Node::act(refusal, vec![], None, at), at));
        }
        Ok(refusals)
    }
}
