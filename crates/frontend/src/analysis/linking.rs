//! Several files as one program: which definition a name means, and when a file of the library is read.

use std::collections::BTreeSet;
use std::sync::Arc;

use lang_c::ast::ExternalDeclaration;
use rustc_hash::FxHashMap;

use super::declarations::Global;
use super::statements::Frame;
use super::{Analyser, File, Outcome, Problem, unsupported};
use crate::text::{self, Input, written_names};
use crate::{Error, libc};
use chora_program::{FunctionId, Linkage, Location, Signature, Type, VariableId};

#[derive(Clone, Debug, Default)]
pub struct Linker {
    /// By index. The place of the file that is being read is empty.
    files: Vec<File>,
    /// The user's file that defines each function with external linkage, and whether it does so only `inline`.
    definitions: FxHashMap<String, (usize, bool)>,
    /// The files of the library that have been read, by name.
    library: FxHashMap<&'static str, usize>,
    /// By [`Analyser::link_name`].
    pub functions: FxHashMap<String, FunctionId>,
    /// For each global with external linkage, the file that defines it, or else the first that uses it.
    owners: FxHashMap<String, usize>,
    /// The functions without a body that some call gives a way to change memory.
    pub given_pointers: BTreeSet<FunctionId>,
}

impl Analyser {
    /// Reads the declarations of a file, which is the present one afterwards. Its bodies wait.
    pub fn add_file(&mut self, input: &Input) -> Result<(), Error> {
        let (syntax, mut layout) = text::parse(input, &self.options)?;
        layout.move_sources_into(&mut self.sources);
        let index = self.linker.files.len();
        self.linker.files.push(File { index, is_library: input.is_library, layout, ..File::default() });
        if index == 0 {
            std::mem::swap(&mut self.file, &mut self.linker.files[0]);
        }
        self.switch_to(index);
        for item in syntax.0 {
            let outcome = match item.node {
                ExternalDeclaration::Declaration(declaration) => {
                    self.declaration(&declaration).map(|()| self.note_declared_contract(&declaration))
                }
                ExternalDeclaration::StaticAssert(assertion) => self.static_assertion(&assertion),
                ExternalDeclaration::FunctionDefinition(definition) => self.announce_definition(Arc::new(definition)),
            };
            outcome.map_err(|problem| self.error(problem))?;
        }
        Ok(())
    }

    pub(super) fn switch_to(&mut self, index: usize) {
        for index in [self.file.index, index] {
            std::mem::swap(&mut self.file, &mut self.linker.files[index]);
        }
    }

    /// The last file is the present one afterwards.
    pub(super) fn in_each_file<T>(&mut self, mut work: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let count = self.linker.files.len();
        let in_file = |index| {
            self.switch_to(index);
            work(self)
        };
        (0..count).map(in_file).collect()
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &File> {
        (0..self.linker.files.len()).map(|index| self.file_at(index))
    }

    pub(super) fn file_at(&self, index: usize) -> &File {
        if index == self.file.index { &self.file } else { &self.linker.files[index] }
    }

    /// Lets the other files call a function that this one defines.
    pub(super) fn export_function(&mut self, name: &str, is_inline: bool, at: Location) -> Outcome<()> {
        match self.linker.definitions.get(name) {
            Some(_) if is_inline => {}
            Some(&(other, false)) => {
                let first = self.sources.describe(self.file_at(other).known_functions[name].at);
                return Err(Problem::Refused(at, format!("`{}` is also defined at {first}", written_names(name))));
            }
            _ => _ = self.linker.definitions.insert(name.to_owned(), (self.file.index, is_inline)),
        }
        Ok(())
    }

    /// The user's file whose function the name means here. The library keeps its own, but for the allocator.
    pub(super) fn users_definition(&self, name: &str) -> Option<usize> {
        let known = self.file.known_functions.get(name);
        if self.file.is_library && !["malloc", "calloc", "realloc", "free"].contains(&name) {
            None
        } else if known.is_some_and(|known| known.is_defined || known.traits.is_static) {
            known.filter(|known| known.is_defined).map(|_| self.file.index)
        } else {
            self.linker.definitions.get(name).map(|(file, _)| *file)
        }
    }

    /// What tells a function from all others of the program.
    pub(super) fn link_name(&self, name: &str) -> String {
        let is_local =
            self.file.known_functions.get(name).is_some_and(|known| known.traits.is_static || known.is_inline);
        let is_shadowed = self.linker.definitions.contains_key(name) && self.users_definition(name).is_none();
        match (is_local, is_shadowed) {
            (true, _) => format!("{name} in file {}", self.file.index),
            (false, true) => format!("{name} of the library"),
            (false, false) => name.to_owned(),
        }
    }

    /// The file whose function the name means here. If that is a file of the library, it is read now.
    pub(super) fn definition_of(&mut self, name: &str, at: Location) -> Outcome<Option<usize>> {
        let known = self.file.known_functions.get(name);
        if known.is_some_and(|known| known.is_defined) {
            return Ok(Some(self.file.index));
        }
        let users = self.users_definition(name);
        let Some(source) = users.is_none().then(|| libc::source_of(name)).flatten() else { return Ok(users) };
        if !self.linker.library.contains_key(source.name) {
            let (caller, frame) = (self.file.index, std::mem::replace(&mut self.frame, Frame::new(None)));
            let (viewpoint, guards) = (self.viewpoint.take(), self.guards.take());
            let bytes = source.text.as_bytes();
            let read = self.add_file(&Input { name: source.name, bytes, path: None, flags: &[], is_library: true });
            self.linker.library.insert(source.name, self.file.index);
            (self.frame, self.viewpoint, self.guards) = (frame, viewpoint, guards);
            self.switch_to(caller);
            read.map_err(|error| Problem::Refused(at, format!("the model of `{name}` cannot be read: {error}")))?;
        }
        Ok(self.linker.library.get(source.name).copied())
    }

    /// The signature with which a call from this file reaches the definition in the file `home`. Each file has its
    /// own structs, and a program may declare a function of the library with other integers than it has.
    pub(super) fn linked_signature(&self, name: &str, home: usize, at: Location) -> Outcome<Signature> {
        let (own, home) = (&self.file.known_functions[name], self.file_at(home));
        let defined = &home.known_functions[name].signature;
        let link = |declared: &Type, defined: &Type| match (declared.scalar(), defined.scalar()) {
            (Some(a), Some(b)) if a != b => home.is_library.then(|| defined.clone()),
            (None, None) => (self.types.size_of(declared) == self.types.size_of(defined)).then(|| declared.clone()),
            (a, b) => (a == b).then(|| declared.clone()),
        };
        let result = match (own.is_declared, &own.signature.result, &defined.result) {
            (_, Type::Record(_), defined) | (_, _, defined @ Type::Record(_)) => link(&own.signature.result, defined),
            (false, _, defined) if home.is_library => Some(defined.clone()),
            (_, Type::Void, defined) | (_, _, defined @ Type::Void) => Some(defined.clone()),
            (_, declared, defined) => link(declared, defined),
        };
        let Signature { parameters, is_prototype, is_variadic, .. } = &*own.signature;
        let parameters = if !is_prototype {
            defined.parameters.iter().map(|ty| ty.scalar().map(|_| ty.clone())).collect()
        } else if (parameters.len(), *is_variadic) == (defined.parameters.len(), defined.is_variadic) {
            parameters.iter().zip(&defined.parameters).map(|(declared, defined)| link(declared, defined)).collect()
        } else {
            None
        };
        match result.zip(parameters) {
            Some((result, parameters)) => Ok(Signature { result, parameters, ..(**defined).clone() }),
            None => unsupported(at, format!("a call of `{}`, whose definition has another type", written_names(name))),
        }
    }

    /// The declarations that say what a global is: those of the file that defines it.
    pub(super) fn owner_of_global(&self, name: &str) -> Option<(usize, &Global)> {
        let own = self.file.globals.get(name)?;
        match self.linker.owners.get(name) {
            Some(&owner) if own.linkage != Linkage::Internal => Some((owner, self.file_at(owner).globals.get(name)?)),
            _ => Some((self.file.index, own)),
        }
    }

    /// Makes this file the owner of its global, unless another has a better claim. Returns the variable, if the global
    /// has one by now.
    pub(super) fn export_global(&mut self, name: &str, at: Location) -> Outcome<Option<VariableId>> {
        let (Some(own), Some((owner, other))) = (self.file.globals.get(name), self.owner_of_global(name)) else {
            return Ok(None);
        };
        let (variable, rank) = (own.variable.or(other.variable), |global: &Global| {
            (global.is_initialised, global.linkage != Linkage::Imported)
        });
        if owner != self.file.index && own.is_initialised && other.is_initialised {
            let first = self.sources.describe(other.at);
            return Err(Problem::Refused(at, format!("`{}` is also defined at {first}", written_names(name))));
        }
        if own.linkage != Linkage::Internal && (owner == self.file.index || rank(own) > rank(other)) {
            self.linker.owners.insert(name.to_owned(), self.file.index);
        }
        Ok(variable)
    }
}
