//! The model of a program whose cost is the value of a counter when its entry function returns.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::{Sealed, at};
use chora_explore::Doubt;
use chora_logic::{Symbol, Term};
use chora_model::{Action, Cell, Clause, Model, Procedure, ProcedureId, Role, Shape, Tracking};
use chora_program::{Program, Property, VariableId};

pub struct CostModel<'a> {
    pub program: &'a Program,
    pub model: Model,
    pub entry: ProcedureId,
    /// Without a counter every procedure costs 1, for its frame, and only the dearest of its calls counts.
    pub counter: Option<Symbol>,
    /// The variables whose values may flow into a condition or into the counter.
    pub relevant: BTreeSet<Symbol>,
    /// The model only has the runs on which the entry's inputs satisfy this.
    pub condition: Term,
    /// Clauses that list every call and loop on their path, and the model that gives those.
    pub clauses: Vec<Clause>,
    pub(super) unabridged: Rc<Model>,
}

impl<'a> CostModel<'a> {
    pub fn build(program: &'a Program, counter: Option<VariableId>) -> Result<Sealed<Self>, Doubt> {
        Self::with_memory(program, counter, Tracking::Variables, false)
    }

    /// The bounds then rest on the model's presumptions.
    pub fn with_memory(
        program: &'a Program,
        counter: Option<VariableId>,
        memory: Tracking,
        separates_inputs: bool,
    ) -> Result<Sealed<Self>, Doubt> {
        let never_inlined = if counter.is_some() { [program.entry].into() } else { program.function_ids().collect() };
        let model = Model::build(
            program,
            Property::UnreachCall,
            &Shape { never_inlined, memory, separates_inputs, ..Shape::default() },
        );
        let is_counter = |role| counter.is_some_and(|counter| role == Role::Cell(Cell::Variable(counter)));
        let symbol = model.variables.iter().position(|v| is_counter(v.role)).map(|index| Symbol(index as u32));
        let Some(entry) = model.procedure_of(program.entry).filter(|_| symbol.is_some() == counter.is_some()) else {
            let reason = "the counter's address is used in a way that cannot be followed".to_owned();
            return Err(Doubt { at: counter.map(|counter| program.variable(counter).declared), reason });
        };
        Ok(Self::of(program, model, entry, symbol, Term::bool(true)))
    }

    fn of(
        program: &'a Program,
        model: Model,
        entry: ProcedureId,
        counter: Option<Symbol>,
        condition: Term,
    ) -> Sealed<Self> {
        let (relevant, unabridged) = (relevant_variables(&model, counter), Rc::new(model.unabridged()));
        Sealed(Self { program, model, entry, counter, relevant, condition, clauses: unabridged.clauses(), unabridged })
    }

    /// Only the runs on which the entry's inputs satisfy `condition` too.
    pub fn restricted_to(&self, condition: &Term) -> Sealed<Self> {
        let (mut model, inputs) = (self.model.clone(), &self.model.procedure(self.entry).inputs);
        for edge in &mut model.procedures[self.model.start.index()].edges {
            for action in std::mem::take(&mut edge.actions) {
                if let Action::Call { callee, arguments, .. } = &action
                    && *callee == self.entry
                {
                    let passed = inputs.iter().copied().zip(arguments.iter().cloned()).collect();
                    edge.actions.push(Action::Assume(at(&passed, condition)));
                }
                edge.actions.push(action);
            }
        }
        Self::of(self.program, model, self.entry, self.counter, Term::and([self.condition.clone(), condition.clone()]))
    }
}

/// The variables whose values may flow into a condition or into the counter.
pub fn relevant_variables(model: &Model, counter: Option<Symbol>) -> BTreeSet<Symbol> {
    let mut relevant: BTreeSet<_> = counter.into_iter().collect();
    loop {
        let known = relevant.len();
        for action in model.procedures.iter().flat_map(Procedure::actions) {
            let mut flow = |target: &Symbol, value: &Term| {
                if relevant.contains(target) {
                    relevant.extend(value.symbols());
                }
            };
            match action {
                Action::Assume(condition) | Action::Check { condition, .. } => relevant.extend(condition.symbols()),
                Action::Assign(target, value) | Action::Define(target, value) => flow(target, value),
                Action::Call { callee, arguments, results } => {
                    let callee = model.procedure(*callee);
                    callee.inputs.iter().zip(arguments).for_each(|(input, argument)| flow(input, argument));
                    results.iter().zip(&callee.outputs).for_each(|(result, out)| flow(result, &out.variable.into()));
                }
                Action::Input(_) | Action::Havoc(_) => {}
            }
        }
        if relevant.len() == known {
            return relevant;
        }
    }
}
