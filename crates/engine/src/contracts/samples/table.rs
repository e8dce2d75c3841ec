//! The sampled states of one place, and what they say of a guess.

use std::collections::BTreeSet;

use super::Row;
use super::memory::Memory;
use super::values::Variables;
use crate::contracts::Breadth;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Model, Place, ProcedureId, Role};
use chora_program::IntType;

#[derive(Clone)]
pub struct Table<'a> {
    pub place: Place,
    vocabulary: Vec<Symbol>,
    pub rows: Vec<&'a Row>,
    /// The variables worth guessing about; those that the place determines come last.
    pub columns: Vec<Column>,
    /// Whether the program computes any value modulo a word size.
    pub may_wrap: bool,
    memory: Option<&'a Memory>,
}

#[derive(Clone)]
pub struct Column {
    pub term: Term,
    pub index: usize,
    pub ty: IntType,
    /// Whether the place is where the variable gets its value: an input of a precondition, an output of a
    /// postcondition, or what a loop modifies. A guess about none of these says nothing new.
    pub is_determined: bool,
    /// The column of the same variable's earlier value.
    pub before: Option<usize>,
}

impl<'a> Table<'a> {
    pub fn of(model: &Model, place: Place, breadth: Breadth, rows: Vec<&'a Row>, may_wrap: bool) -> Self {
        let vocabulary = model.vocabulary(place);
        let index_of = |symbol: Symbol| vocabulary.iter().position(|other| *other == symbol);
        let mut columns = Vec::new();
        for (index, symbol) in vocabulary.iter().enumerate() {
            let variable = model.variable(*symbol);
            let (is_wanted, is_determined, before) = match (place, variable.role) {
                (Place::Loop(id), Role::AtEntry(input)) => {
                    (is_assigned(model, model.loop_(id).procedure, input), false, None)
                }
                (Place::Loop(id), Role::AtLoopEntry(x)) => {
                    (breadth.is_widest() && model.loop_(id).live.contains(&x), false, None)
                }
                (Place::Loop(id), _) => {
                    let cycle = model.loop_(id);
                    let is_modified = cycle.modified.contains(symbol);
                    let is_input = model.procedure(cycle.procedure).inputs.contains(symbol);
                    (cycle.live.contains(symbol) || is_input && !is_modified, is_modified, None)
                }
                (Place::Post(_), Role::AtExit(output)) => (true, true, index_of(output)),
                _ => (true, matches!(place, Place::Pre(_)), None),
            };
            if let (true, Some(ty)) = (is_wanted && !model.is_about_leaks(*symbol), variable.ty) {
                columns.push(Column { term: (*symbol).into(), index, ty, is_determined, before });
            }
        }
        columns.sort_by_key(|column| column.is_determined);
        Self { place, rows, vocabulary, columns, may_wrap, memory: None }
    }

    /// With a column for each scaled size, and for some single cells.
    pub(super) fn with_memory(mut self, model: &Model, memory: &'a Memory) -> Self {
        let parameters = memory.scale.parameters.iter().map(|(symbol, _)| (*symbol, false));
        let reads = memory.namings[&self.place].reads.iter();
        for (symbol, is_determined) in
            parameters.chain(reads.map(|(symbol, read)| (*symbol, is_determined_at(model, self.place, read))))
        {
            let (index, ty) = (self.vocabulary.len(), IntType { bits: 64, signed: true });
            self.columns.push(Column { term: symbol.into(), index, ty, is_determined, before: None });
            self.vocabulary.push(symbol);
        }
        self.columns.sort_by_key(|column| column.is_determined);
        Self { memory: Some(memory), ..self }
    }

    /// The whole states; none unless the model has memory.
    pub fn states(&self) -> &'a [Variables] {
        self.memory.and_then(|memory| memory.states.get(&self.place)).map_or(&[], Vec::as_slice)
    }

    pub fn has_memory(&self) -> bool {
        self.memory.is_some()
    }

    /// With parameters for the sizes that the samples have scaled.
    pub fn scaled(&self, term: &Term) -> Term {
        self.memory.map_or_else(|| term.clone(), |memory| memory.scale.applied(term))
    }

    /// In terms of the columns, as far as it goes.
    pub fn encoded(&self, formula: &Term) -> Term {
        let Some(memory) = self.memory else { return formula.clone() };
        let reads = &memory.namings[&self.place].reads;
        self.scaled(
            &formula.replace(&mut |part| reads.iter().find(|(_, read)| read == part).map(|(name, _)| (*name).into())),
        )
    }

    /// With the cells that columns stand for.
    pub fn with_reads(&self, term: &Term) -> Term {
        let reads = self.memory.map_or(&[][..], |memory| &memory.namings[&self.place].reads);
        term.substitute(|symbol| reads.iter().find(|(name, _)| *name == symbol).map(|(_, read)| read.clone()))
    }

    /// In the model's own terms.
    pub fn decoded(&self, formula: &Term) -> Term {
        let Some(Memory { scale, .. }) = self.memory else { return formula.clone() };
        let size = |symbol| scale.parameters.iter().find(|(name, _)| *name == symbol).map(|(_, size)| Term::int(*size));
        self.with_reads(formula).substitute(size)
    }

    pub fn holds(&self, formula: &Term, row: &Row) -> Option<bool> {
        formula.holds(&|symbol| Some(row[self.vocabulary.iter().position(|other| *other == symbol)?].into()))
    }

    /// Whether no sample refutes the formula.
    pub fn admits(&self, formula: &Term) -> bool {
        self.refutation(formula).is_none()
    }

    /// A sample in which the formula is false.
    pub fn refutation(&self, formula: &Term) -> Option<&'a Row> {
        let formula = self.encoded(formula);
        self.rows.iter().copied().find(|row| self.holds(&formula, row) == Some(false))
    }

    /// That the state is one of at most `count` samples.
    pub fn as_formula(&self, count: usize) -> Term {
        let state = |row: &&Row| {
            Term::and(self.vocabulary.iter().zip(*row).map(|(x, value)| Term::from(*x).equals(&Term::int(*value))))
        };
        Term::or(self.rows.iter().step_by(self.rows.len().div_ceil(count).max(1)).map(state))
    }

    /// Whether the formula is about the columns, and about one that the place determines.
    pub fn is_informed_by(&self, formula: &Term) -> bool {
        let column_of = |symbol| self.columns.iter().find(|column| column.term.as_symbol() == Some(symbol));
        let columns: Option<Vec<_>> = self.encoded(formula).symbols().into_iter().map(column_of).collect();
        columns.is_some_and(|columns| columns.iter().any(|column| column.is_determined))
    }

    pub fn restricted_to(&self, formula: &Term) -> Self {
        let rows = self.rows.iter().copied().filter(|row| self.holds(formula, row) == Some(true)).collect();
        Self { rows, ..self.clone() }
    }

    /// With one column for all that agree in every sample.
    pub fn without_copies(&self) -> Self {
        let mut seen = BTreeSet::new();
        let columns = self.columns.iter().filter(|column| seen.insert((self.values(column), column.is_determined)));
        Self { columns: columns.cloned().collect(), ..self.clone() }
    }

    /// Whether the types of the variables imply the formula by themselves.
    pub fn is_trivial(&self, formula: &Term) -> bool {
        let term = match formula.kind() {
            Kind::AtMostZero(term) => term,
            Kind::And(parts) => return parts.iter().all(|part| self.is_trivial(part)),
            Kind::Or(parts) => return parts.iter().any(|part| self.is_trivial(part)),
            _ => return false,
        };
        let (constant, parts) = term.linear_parts();
        let greatest = parts.iter().try_fold(constant, |sum, (part, factor)| {
            let ty = self.columns.iter().find(|column| column.term == *part)?.ty;
            Some(sum + (factor * ty.lowest()).max(factor * ty.highest()))
        });
        greatest.is_some_and(|greatest| greatest <= 0.into())
    }

    /// Whether a disjunction has a part that no sample refutes, and so probably says nothing new.
    pub fn is_weakening(&self, formula: &Term) -> bool {
        matches!(formula.kind(), Kind::Or(parts) if !self.rows.is_empty() && parts.iter().any(|part| self.admits(part)))
    }

    pub fn values(&self, column: &Column) -> Vec<i128> {
        self.rows.iter().map(|row| row[column.index]).collect()
    }
}

fn is_assigned(model: &Model, procedure: ProcedureId, variable: Symbol) -> bool {
    model.procedure(procedure).actions().any(|action| action.targets().contains(&variable))
}

/// Whether the place is where some variable of the term gets its value.
pub fn is_determined_at(model: &Model, place: Place, term: &Term) -> bool {
    let is_variable = |symbol: Symbol| (symbol.0 as usize) < model.variables.len();
    term.mentions(&|symbol| match place {
        Place::Pre(_) => is_variable(symbol),
        Place::Post(_) => is_variable(symbol) && matches!(model.variable(symbol).role, Role::AtExit(_)),
        Place::Loop(id) => {
            let cycle = model.loop_(id);
            cycle.modified.contains(&symbol) || cycle.written_arrays.iter().any(|(array, _)| *array == symbol)
        }
    })
}
