//! What each name means at each offset of the parsed text.
//!
//! Bindings are never removed, so function bodies can be analysed in any order, and expressions from outside
//! the file at any time afterwards.

use rustc_hash::FxHashMap;

use super::{Analyser, Syntax};
use crate::tree::ScopeId;
use chora_program::{FunctionId, Type, TypeId, VariableId};

#[derive(Clone, Debug)]
pub enum Symbol {
    Variable(VariableId),
    /// A variable-length array: the variable that points to it, and the array's type.
    Allocated(VariableId, TypeId),
    /// The global or the function of this name.
    Global,
    Function,
    Constant(i128, Type),
    /// A typedef or a tag.
    Type(TypeId),
    Unsupported(String),
}

#[derive(Clone, Debug)]
struct Binding {
    symbol: Symbol,
    scope: ScopeId,
    visible: std::ops::Range<usize>,
}

/// One table for the file, and one for each function.
#[derive(Clone, Debug, Default)]
pub struct Symbols(FxHashMap<Option<FunctionId>, FxHashMap<String, Vec<Binding>>>);

impl Symbols {
    fn bindings(&self, function: Option<FunctionId>, name: &str) -> impl Iterator<Item = &Binding> {
        self.0.get(&function).and_then(|table| table.get(name)).into_iter().flatten().rev()
    }

    pub fn find(&self, function: Option<FunctionId>, name: &str, offset: usize) -> Option<&Symbol> {
        let mut bindings = self.bindings(function, name).chain(self.bindings(None, name));
        bindings.find(|binding| binding.visible.contains(&offset)).map(|binding| &binding.symbol)
    }

    /// Every name that has a meaning at `offset`, in no order and perhaps twice.
    pub fn visible(&self, function: Option<FunctionId>, offset: usize) -> impl Iterator<Item = (&str, &Symbol)> {
        let names = [function, None].into_iter().filter_map(|table| self.0.get(&table)).flat_map(|table| table.keys());
        names.filter_map(move |name| Some((name.as_str(), self.find(function, name, offset)?)))
    }
}

/// Tags share the tables with ordinary names, under a key that no identifier has.
pub fn tag_key(tag: &str) -> String {
    format!("#{tag}")
}

impl Analyser {
    /// The meaning of `name` where `syntax` starts.
    pub(super) fn lookup<T>(&self, name: &str, syntax: &Syntax<T>) -> Option<&Symbol> {
        let offset = self.viewpoint.as_ref().map_or(syntax.span.start, |viewpoint| viewpoint.offset);
        self.file.symbols.find(self.frame.function, name, offset)
    }

    pub(super) fn lookup_in_this_scope(&self, name: &str) -> Option<&Symbol> {
        let latest =
            self.file.symbols.bindings(self.frame.function, name).find(|binding| binding.scope <= self.frame.scope);
        latest.filter(|binding| binding.scope == self.frame.scope).map(|binding| &binding.symbol)
    }

    /// Binds `name` from `offset` to the end of the current scope.
    pub(super) fn bind(&mut self, name: &str, symbol: Symbol, offset: usize) {
        // An expression from outside declares nothing.
        if self.viewpoint.is_none() {
            let binding = Binding { symbol, scope: self.frame.scope, visible: offset..self.frame.scope_end };
            self.file
                .symbols
                .0
                .entry(self.frame.function)
                .or_default()
                .entry(name.to_owned())
                .or_default()
                .push(binding);
        }
    }
}
