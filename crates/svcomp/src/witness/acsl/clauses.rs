//! The clauses of one contract or loop annotation: its formulas, what it may write, and what must not overlap.

use std::collections::{BTreeMap, BTreeSet};

use crate::witness::scopes::Scopes;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Cell, Holder, LoopId, Model, Place, ProcedureId, Role, Variable, ViewKind};
use chora_program::{
    Builtin, CallGraph, Callee, FunctionId, Program, Scalar, Statement, StatementKind, Storage, Type, VariableId,
};
use chora_summary::separation::Separation;

/// WP takes no open range behind a pointer. Which cells stay as they are is for the formulas to say.
const ALL_INDICES: &str = "-(1 << 63) .. (1 << 63)";

pub struct Writer<'a> {
    pub program: &'a Program,
    pub calls: CallGraph,
    pub model: &'a Model,
    pub scopes: &'a Scopes<'a>,
    pub annotations: &'a Annotations,
}

impl Writer<'_> {
    pub fn contract(&self, id: ProcedureId) -> Vec<String> {
        let procedure = self.model.procedure(id);
        let pointees = procedure.inputs.iter().filter_map(|input| self.cell(*input));
        let pointers =
            pointees.filter(|cell| matches!(cell, Cell::Pointee(_))).filter_map(|cell| self.address(id, cell));
        let mut clauses: Vec<_> = pointers.map(|pointer| format!("requires \\valid({pointer})")).collect();
        for (pointer, others) in Separation::of(self.program, &self.calls, self.model, id).distinct {
            let pairs = others.into_iter().map(|other| [Cell::Pointee(pointer), other]);
            let named = pairs.filter_map(|[one, other]| self.address(id, one).zip(self.address(id, other)));
            clauses.extend(named.map(|(one, other)| format!("requires \\separated({one}, {other})")));
        }
        clauses.extend(self.separations(id));
        clauses.extend(self.clauses("requires", Place::Pre(id)));
        let written = procedure.all_outputs().map(|output| output.variable).filter(|symbol| self.is_shared(*symbol));
        let written: Option<Vec<_>> = written.map(|symbol| self.lvalue(Place::Pre(id), symbol)).collect();
        clauses.extend(written.and_then(|written| self.assigns("assigns", id, &written)));
        clauses.extend(self.clauses("ensures", Place::Post(id)));
        clauses
    }

    /// The model has a variable for each region, so what is written to one leaves the others alone.
    fn separations(&self, id: ProcedureId) -> Vec<String> {
        let procedure = self.model.procedure(id);
        let mut objects = BTreeMap::<(String, bool), bool>::new();
        for (input, _) in procedure.all_inputs() {
            let address = self.scopes.with_speller(Place::Pre(id), |speller| {
                let (_, view) = speller.cells(input)?;
                let prefix = if view.kind == ViewKind::Pointer { "" } else { "&" };
                Some((format!("\\base_addr({prefix}{})", view.name), view.kind == ViewKind::Pointer))
            });
            if let Some(address) = address.flatten() {
                *objects.entry(address).or_default() |= procedure.all_outputs().any(|output| output.variable == input);
            }
        }
        let objects = Vec::from_iter(objects);
        let pairs = (0..objects.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        let separation = |(first, second): (usize, usize)| {
            let (((one, is_pointer), is_written), ((other, is_other_pointer), is_other_written)) =
                (&objects[first], &objects[second]);
            ((is_pointer | is_other_pointer) && (is_written | is_other_written))
                .then(|| format!("requires {one} != {other}"))
        };
        pairs.filter_map(separation).collect()
    }

    /// WP subtracts two pointers only if it is told that they share an object.
    fn shared_objects(&self, place: Place) -> BTreeSet<String> {
        let stated = self.scopes.with_speller(place, |mut speller| {
            let spelled = Vec::from_iter(self.annotations.at(place).iter().map(|formula| speller.spelled(formula)));
            let ends = Term::symbols_of(&spelled).into_iter().filter_map(|own| speller.spellings.remove(&own)?.ends);
            ends.map(|[to, from]| format!("\\base_addr({to}) == \\base_addr({from})")).collect()
        });
        stated.unwrap_or_default()
    }

    /// Whether it stands for something of the program that outlives a call or a round.
    fn is_shared(&self, symbol: Symbol) -> bool {
        matches!(
            self.model.variable(symbol).role,
            Role::Cell(_) | Role::Memory(Holder::Content(..) | Holder::Pointer(..))
        )
    }

    /// All that a variable of the model stands for, as an `assigns` clause lists it.
    fn lvalue(&self, place: Place, symbol: Symbol) -> Option<String> {
        match self.model.holder(symbol) {
            Some(Holder::Pointer(id, _)) => {
                self.program.variable(id).name.clone().filter(|_| self.scopes.sees(place, id))
            }
            Some(_) => self.scopes.with_speller(place, |speller| {
                let (cells, view) = speller.cells(symbol)?;
                let behind = format!("{}[]", view.name);
                let bounded = cells.strip_prefix(&behind).filter(|_| view.kind == ViewKind::Pointer);
                Some(
                    bounded
                        .map_or(cells.clone(), |rest| format!("{}[{ALL_INDICES}]{rest}", view.name))
                        .replace("[]", "[..]"),
                )
            })?,
            None => self.name(place, symbol),
        }
    }

    /// `None` if the contract of the procedure cannot name the object.
    fn address(&self, id: ProcedureId, object: Cell) -> Option<String> {
        if let Cell::Pointee(pointer) = object {
            let variable = self.program.variable(pointer);
            // ACSL gives no extent to what a `void *` or a function pointer points to.
            let types = &self.program.types;
            let has_no_size =
                matches!(types[variable.ty], Type::Pointer(to) if matches!(types[to], Type::Void | Type::Function(_)));
            let cast = if has_no_size { "(char *)" } else { "" };
            return Some(format!("{cast}{}", variable.name.as_ref()?));
        }
        let input = self.model.procedure(id).inputs.iter().find(|input| self.cell(**input) == Some(object))?;
        Some(format!("&{}", self.name(Place::Pre(id), *input)?))
    }

    pub fn loop_annotation(&self, id: LoopId) -> Vec<String> {
        let (cycle, place) = (self.model.loop_(id), Place::Loop(id));
        // A local without a name at the head is declared inside the loop. A static that is hidden there, or that
        // belongs to a callee, would be missing from the list.
        let is_static = |symbol: &&Symbol| match self.model.variable(**symbol).role {
            Role::Cell(cell) => self.program.variable(cell.variable()).frame.is_none(),
            Role::Memory(Holder::Pointer(variable, _)) => self.program.variable(variable).frame.is_none(),
            role => matches!(role, Role::Memory(Holder::Content(..))),
        };
        let modified = || cycle.modified.iter().chain(cycle.written_arrays.iter().map(|(array, _)| array));
        let names_all = modified().filter(is_static).all(|symbol| self.lvalue(place, *symbol).is_some());
        let mut written: Vec<_> = modified().filter_map(|symbol| self.lvalue(place, *symbol)).collect();
        // A pointer that bears on nothing has no variable. Where it is set once, that is hardly ever in the loop.
        let pointers = cycle.source.into_iter().flat_map(|(function, _)| self.moving_pointers(function));
        written.extend(
            pointers
                .filter(|id| self.scopes.sees(place, *id) && !self.has_variable(*id))
                .filter_map(|id| self.program.variable(id).name.clone()),
        );
        let function = cycle.source.map(|(function, _)| self.program.function(function));
        let is_tracked = function.is_some_and(|f| {
            f.statements().filter_map(Statement::target).all(|target| self.is_tracked_or_hidden(target))
        });
        let assigns = self.assigns("loop assigns", cycle.procedure, &written).filter(|_| is_tracked && names_all);
        self.clauses("loop invariant", place).chain(assigns).collect()
    }

    fn clauses(&self, keyword: &str, place: Place) -> impl Iterator<Item = String> {
        let print = move |formula: &Term| self.scopes.print(place, std::slice::from_ref(formula), self.annotations);
        let printed = self.annotations.at(place).iter().filter_map(print).filter(|printed| printed.value != Some(true));
        let formulas = self.shared_objects(place).into_iter().chain(printed.map(|printed| printed.text()));
        formulas.map(move |formula| format!("{keyword} {formula}"))
    }

    /// `None` if the procedure may write something that the model does not track.
    fn assigns(&self, keyword: &str, id: ProcedureId, written: &[String]) -> Option<String> {
        let functions = self.calls.reachable_from(self.model.procedure(id).function);
        let is_known = |id: &FunctionId| {
            let mut statements = self.program.function(*id).statements();
            !self.model.untracked_writers.contains(id) && statements.all(|statement| self.has_known_effect(statement))
        };
        let mut written = written.to_vec();
        written.dedup();
        let list = if written.is_empty() { "\\nothing".to_owned() } else { written.join(", ") };
        functions.iter().filter(|id| **id != self.program.start).all(is_known).then(|| format!("{keyword} {list}"))
    }

    fn has_known_effect(&self, statement: &Statement) -> bool {
        let is_local = |target: VariableId| self.program.variable(target).frame.is_some();
        statement.target().is_none_or(|target| is_local(target) || self.is_tracked(Cell::Variable(target)))
            && match &statement.kind {
                StatementKind::Call { callee: Callee::Direct(callee), .. } => self.program.function(*callee).has_body(),
                StatementKind::Builtin { builtin, .. } => {
                    matches!(builtin, Builtin::MemCompare | Builtin::StringLength)
                }
                StatementKind::Call { .. } | StatementKind::Unsupported(_) => false,
                _ => true,
            }
    }

    fn is_tracked(&self, cell: Cell) -> bool {
        self.model.variables.iter().any(|variable| variable.role == Role::Cell(cell))
    }

    fn is_tracked_or_hidden(&self, variable: VariableId) -> bool {
        let own = self.program.variable(variable);
        own.name.is_none()
            || own.storage == Storage::Register(Scalar::Pointer)
            || self.is_tracked(Cell::Variable(variable))
    }

    fn has_variable(&self, pointer: VariableId) -> bool {
        let is_part = |own: &Variable| {
            matches!(own.role, Role::Memory(Holder::Pointer(id, _)) if id == pointer) && !own.name.is_empty()
        };
        self.model.variables.iter().any(is_part)
    }

    /// Those that the function sets, unless it only gives them their first value.
    fn moving_pointers(&self, id: FunctionId) -> BTreeSet<VariableId> {
        let function = self.program.function(id);
        let mut set = BTreeSet::from_iter(function.parameters.iter().copied());
        let targets = function.statements().filter_map(Statement::target);
        targets
            .filter(|id| self.program.variable(*id).storage == Storage::Register(Scalar::Pointer) && !set.insert(*id))
            .collect()
    }

    fn cell(&self, symbol: Symbol) -> Option<Cell> {
        if let Role::Cell(cell) = self.model.variable(symbol).role { Some(cell) } else { None }
    }

    fn name(&self, place: Place, symbol: Symbol) -> Option<String> {
        Some(self.scopes.get(place)?.names.get(&symbol)?.0.clone())
    }
}
