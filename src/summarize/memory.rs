//! What a function does to fields and to the cells of arrays.

use super::QUERIES_PER_FUNCTION;
use chora_logic::Term;
use chora_logic::prover::Effort;
use chora_model::{Annotations, Clause, Component, Holder, Model, Place, ProcedureId, Shape, Tracking};
use chora_program::{Block, CallGraph, ExprKind, FunctionId, Program, Property, StatementKind, Terminator};
use chora_summary::{Summarizer, arrays};

pub struct MemorySummary {
    pub model: Model,
    pub id: ProcedureId,
    pub facts: Annotations,
}

impl MemorySummary {
    /// For a call from anywhere, or if `in_context` for the program's own calls. `None` if the function has no fields
    /// and no arrays among its inputs.
    pub fn of(program: &Program, calls: &CallGraph, function: FunctionId, in_context: bool) -> Option<Self> {
        calls.reachable_from(function).iter().any(|id| touches_memory(program, *id)).then_some(())?;
        let shape = Shape { memory: Tracking::Arrays, ..Shape::default() };
        let model = match in_context {
            true => Model::build(program, Property::UnreachCall, &Shape { never_inlined: [function].into(), ..shape }),
            // The regions would otherwise be those of the calls that the program makes.
            false => {
                let shape = Shape { roots: [function].into(), separates_inputs: true, ..shape };
                Model::build(&without_start(program), Property::UnreachCall, &shape)
            }
        };
        let id = model.procedure_of(function)?;
        let is_content = |(input, _)| matches!(model.holder(input), Some(Holder::Content(..)));
        model.procedure(id).all_inputs().any(is_content).then_some(())?;

        let clauses = model.clauses();
        let integers = Clause::without_arrays(&model, &clauses);
        let mut summarizer = Summarizer::new(&model, &integers, QUERIES_PER_FUNCTION * model.procedures.len() as u64);
        if in_context {
            summarizer.find_preconditions();
        }
        summarizer.summarize_procedures();
        let (mut facts, mut guesses) = (summarizer.facts().clone(), arrays::guesses(&model));
        // Without a caller, any precondition would be inductive.
        guesses.retain_at(Place::Pre(id), |_| in_context);
        guesses.extend(&facts.selected(Term::is_linear));
        let confirmed = chora_engine::inductive_subset(&clauses, &Annotations::default(), &guesses, Effort::Quick);
        facts.extend(&chora_engine::irredundant(&model, confirmed).selected(Term::has_cells));
        Some(Self { model, id, facts })
    }

    pub fn has_fields(&self) -> bool {
        let inputs = &self.model.procedure(self.id).inputs;
        inputs.iter().any(|input| matches!(self.model.holder(*input), Some(Holder::Content(.., Component::Integer))))
    }
}

fn touches_memory(program: &Program, id: FunctionId) -> bool {
    let function = program.function(id);
    let mut found = function
        .statements()
        .any(|own| matches!(own.kind, StatementKind::Store { .. } | StatementKind::Builtin { .. }));
    function.expressions().for_each(|own| own.walk(&mut |part| found |= matches!(part.kind, ExprKind::Load(..))));
    found
}

fn without_start(program: &Program) -> Program {
    let mut program = program.clone();
    let start = &mut program.functions[program.start.index()];
    start.blocks = vec![Block { statements: vec![], terminator: Terminator::Return { value: None, at: start.at } }];
    start.loops.clear();
    program
}
