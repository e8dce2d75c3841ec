//! The model of an instrumented program, with what the analysis needs to know of it.

use std::collections::BTreeSet;

use super::cases::at;
use super::facts;
use super::instrument::Instrumented;
use chora_explore::Doubt;
use chora_logic::{Symbol, Term};
use chora_model::{Action, Cell, Clause, Model, ProcedureId, Role, Shape};
use chora_program::{Program, Property};

pub struct CostModel<'a> {
    pub program: &'a Program,
    pub model: Model,
    pub entry: ProcedureId,
    /// Without a counter every procedure costs 1, for its frame.
    pub counter: Option<Symbol>,
    /// The variables whose values may flow into a condition or into the counter.
    pub relevant: BTreeSet<Symbol>,
    /// The model only has the runs on which the entry's inputs satisfy this.
    pub condition: Term,
    /// Clauses that list every call and loop on their path.
    pub clauses: Vec<Clause>,
}

impl<'a> CostModel<'a> {
    pub fn build(Instrumented { program, counter, .. }: &'a Instrumented) -> Result<Self, Doubt> {
        let never_inlined = if counter.is_some() { [program.entry].into() } else { program.function_ids().collect() };
        let model = Model::build(program, Property::UnreachCall, &Shape { never_inlined, ..Shape::default() });
        let is_counter = |role| counter.is_some_and(|counter| role == Role::Cell(Cell::Variable(counter)));
        let symbol = model.variables.iter().position(|v| is_counter(v.role)).map(|index| Symbol(index as u32));
        let Some(entry) = model.procedure_of(program.entry).filter(|_| symbol.is_some() == counter.is_some()) else {
            let reason = "the counter's address is used in a way that cannot be followed".to_owned();
            return Err(Doubt { at: counter.map(|counter| program.variable(counter).declared), reason });
        };
        let (relevant, clauses) = (facts::relevant_variables(&model, symbol), model.unabridged().clauses());
        Ok(Self { program, model, entry, counter: symbol, relevant, condition: Term::bool(true), clauses })
    }

    /// Only the runs on which the entry's inputs satisfy `condition`.
    pub fn restricted_to(&self, condition: Term) -> Self {
        let (mut model, inputs) = (self.model.clone(), &self.model.procedure(self.entry).inputs);
        for edge in &mut model.procedures[self.model.start.index()].edges {
            for action in std::mem::take(&mut edge.actions) {
                if let Action::Call { callee, arguments, .. } = &action
                    && *callee == self.entry
                {
                    let passed = inputs.iter().copied().zip(arguments.iter().cloned()).collect();
                    edge.actions.push(Action::Assume(at(&passed, &condition)));
                }
                edge.actions.push(action);
            }
        }
        Self { clauses: model.unabridged().clauses(), model, condition, relevant: self.relevant.clone(), ..*self }
    }
}
