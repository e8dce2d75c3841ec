//! Names for the symbols of contracts, such that each name means one thing.
//!
//! A parameter keeps its name. A static local `k` of `f` is `f::k`, and a second one of that name `f::k#2`. A global
//! is `::n` in a function that has an `n` of its own. A ghost takes a name that no variable has.

use std::collections::{BTreeMap, BTreeSet};

use chora_logic::{Symbol, Term};
use chora_model::{Cell, Model, Place, Role, Speller, Style};
use chora_program::{ExprKind, Function, FunctionId, Program, Scope, StatementKind, VariableId};

pub struct Names<'a> {
    program: &'a Program,
    static_locals: BTreeMap<VariableId, String>,
    /// The names that each function declares.
    declared: BTreeSet<(FunctionId, &'a str)>,
    pub height: String,
    pub leaf_depth: String,
}

impl<'a> Names<'a> {
    pub fn of(program: &'a Program) -> Self {
        let owners = owners_of_static_locals(program);
        let (mut declared, mut static_locals, mut counts) = (BTreeSet::new(), BTreeMap::new(), BTreeMap::new());
        for (id, variable) in (0..).map(VariableId).zip(&program.variables) {
            let (Some(name), Some(owner)) = (variable.name.as_deref(), variable.frame.or(owners.get(&id).copied()))
            else {
                continue;
            };
            declared.insert((owner, name));
            if variable.frame.is_none() {
                let count = *counts.entry((owner, name)).and_modify(|count| *count += 1).or_insert(1);
                let suffix = if count == 1 { String::new() } else { format!("#{count}") };
                static_locals.insert(id, format!("{}::{name}{suffix}", program.function(owner).name));
            }
        }
        let taken: BTreeSet<_> = program.variables.iter().filter_map(|variable| variable.name.as_deref()).collect();
        let (mut height, mut next) = ("h".to_owned(), "height".to_owned());
        while taken.contains(height.as_str()) || taken.contains(format!("{height}_min").as_str()) {
            height = next.clone();
            next.push('_');
        }
        Self { program, static_locals, declared, leaf_depth: format!("{height}_min"), height }
    }

    /// What the contract of `function` calls a variable, or the integer behind a pointer.
    pub fn cell(&self, function: FunctionId, cell: Cell) -> String {
        let variable = self.program.variable(cell.variable());
        let name = variable.name.as_deref().unwrap_or("<unnamed>");
        match (cell, self.static_locals.get(&cell.variable())) {
            (Cell::Pointee(_), _) => format!("*{name}"),
            (_, Some(qualified)) => qualified.clone(),
            _ if variable.frame.is_none() && self.declared.contains(&(function, name)) => format!("::{name}"),
            _ => name.to_owned(),
        }
    }

    /// A term over the inputs of `function`, or over its contract's integers.
    pub fn text(&self, model: &Model, function: FunctionId, term: &Term) -> String {
        let Some(id) = model.procedure_of(function).filter(|_| model.has_memory()) else {
            return term.to_text(&|symbol| self.symbol(model, function, symbol));
        };
        let mut speller = Speller::new(model, Place::Pre(id), Style::TEXT);
        let term = speller.spelled(term);
        self.spelled_text(model, function, &speller, &term)
    }

    /// A term that `speller` has given the source's names for memory.
    pub fn spelled_text(&self, model: &Model, function: FunctionId, speller: &Speller, term: &Term) -> String {
        model.text_with(term, &|symbol| match speller.spellings.get(&symbol) {
            Some(spelling) => spelling.text.clone(),
            None => self.symbol(model, function, symbol),
        })
    }

    fn symbol(&self, model: &Model, function: FunctionId, symbol: Symbol) -> String {
        match model.variable(symbol).role {
            Role::Cell(cell) => self.cell(function, cell),
            Role::AtExit(variable) => format!("{}'", self.symbol(model, function, variable)),
            Role::Height => self.height.clone(),
            Role::LeafDepth => self.leaf_depth.clone(),
            _ => model.name_in(function, symbol),
        }
    }
}

/// The one function that can name each of them. The start runs their initialisers, and is no owner.
fn owners_of_static_locals(program: &Program) -> BTreeMap<VariableId, FunctionId> {
    let mut owners = BTreeMap::new();
    for id in program.function_ids().filter(|id| *id != program.start) {
        let mut note = |used: VariableId| {
            let variable = program.variable(used);
            if variable.frame.is_none() && matches!(variable.scope, Scope::Block { .. }) {
                owners.insert(used, id);
            }
        };
        let function = program.function(id);
        function.statements().filter_map(|statement| statement.target()).for_each(&mut note);
        for expression in function.expressions() {
            expression.walk(&mut |part| {
                if let ExprKind::Read(used) | ExprKind::AddressOf(used) = part.kind {
                    note(used);
                }
            });
        }
    }
    owners
}

/// A parameter whose address is taken arrives in a nameless register. This gives that register the name, which a
/// contract needs.
pub fn name_copied_parameters(program: &mut Program) {
    let Program { functions, variables, .. } = program;
    for function in functions.iter().filter(|function| function.has_body()) {
        for statement in &function.block(Function::ENTRY).statements {
            if let StatementKind::Store { address, value, .. } = &statement.kind
                && let (ExprKind::AddressOf(copy), ExprKind::Read(register)) = (&address.kind, &value.kind)
                && function.parameters.contains(register)
                && variables[register.index()].name.is_none()
            {
                variables[register.index()].name = variables[copy.index()].name.clone();
            }
        }
    }
}
