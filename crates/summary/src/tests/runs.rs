//! Every run of a random program satisfies its summaries.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use crate::Summarizer;
use crate::random_programs::random_program;
use chora_algebra::Random;
use chora_frontend::program_of;
use chora_logic::Symbol;
use chora_model::{Annotations, Model, Place, ProcedureId, Role, Shape};
use chora_program::interpreter::{Code, Flow, Machine, Number, Observer, Request, State, Value};
use chora_program::{IntType, Property};

/// Computes the ghosts of each call, and evaluates the facts at its entry and at its return.
struct Monitor<'a> {
    source: &'a str,
    model: &'a Model,
    facts: &'a Annotations,
    /// `None` for a function that the model has inlined.
    stack: Vec<Option<Call>>,
    checked: usize,
}

struct Call {
    id: ProcedureId,
    values: BTreeMap<Symbol, i128>,
    /// The height and the least leaf depth of each call made within the component.
    children: Vec<(i128, i128)>,
}

impl Monitor<'_> {
    fn value(&self, state: &State, variable: Symbol, result: Value) -> i128 {
        match self.model.variable(variable).role {
            Role::Cell(cell) => state.integer(cell.variable()).unwrap(),
            _ => result.as_int(IntType::INT),
        }
    }

    fn check(&mut self, place: Place, values: &BTreeMap<Symbol, i128>) {
        for fact in self.facts.at(place) {
            let holds = fact.holds(&|symbol| Some(BigInt::from(values[&symbol])));
            let state = || values.iter().map(|(s, value)| (&self.model.variable(*s).name, value)).collect::<Vec<_>>();
            assert_ne!(holds, Some(false), "{place:?}: {} at {:?} in\n{}", self.model.text(fact), state(), self.source);
            self.checked += 1;
        }
    }
}

impl Observer for Monitor<'_> {
    fn enter(&mut self, state: &mut State) -> Flow {
        let call = self.model.procedure_of(state.function()).map(|id| {
            let inputs = self.model.procedure(id).inputs.iter();
            let values = inputs.map(|input| (*input, self.value(state, *input, Value::UNSET))).collect();
            self.check(Place::Pre(id), &values);
            Call { id, values, children: Vec::new() }
        });
        self.stack.push(call);
        Flow::Continue
    }

    fn leave(&mut self, state: &State, result: Value) {
        let Some(Call { id, mut values, children }) = self.stack.pop().flatten() else { return };
        let procedure = self.model.procedure(id);
        let height = 1 + children.iter().map(|child| child.0).max().unwrap_or(0);
        let leaf_depth = 1 + children.iter().map(|child| child.1).min().unwrap_or(0);
        values.extend(
            procedure.outputs.iter().map(|output| (output.at_exit, self.value(state, output.variable, result))),
        );
        values.extend([(procedure.height, height), (procedure.leaf_depth, leaf_depth)]);
        self.check(Place::Post(id), &values);
        if let Some(Some(caller)) = self.stack.last_mut()
            && self.model.is_recursive_call(caller.id, id)
        {
            caller.children.push((height, leaf_depth));
        }
    }
}

/// Returns the number of facts evaluated.
fn check_runs(seed: u64) -> usize {
    let source = random_program(seed);
    let program = program_of(&source);
    let model = Model::build(&program, Property::UnreachCall, &Shape::default());
    let clauses = model.clauses();
    let mut summarizer = Summarizer::new(&model, &clauses, 500);
    if seed.is_multiple_of(2) {
        summarizer.find_preconditions();
    }
    summarizer.summarize_procedures();
    summarizer.find_preconditions();

    let (code, mut random) = (Code::of(&program), Random::new(seed));
    let mut monitor = Monitor { source: &source, model: &model, facts: summarizer.facts(), stack: vec![], checked: 0 };
    for _ in 0..25 {
        let mut oracle = |_: &Request| Number::Int(random.between(-3, 9).into());
        monitor.stack.clear();
        Machine::new(&code).run(&mut oracle, &mut monitor, 1_500);
    }
    monitor.checked
}

#[test]
fn runs_of_random_programs_satisfy_their_summaries() {
    assert!((0..12).map(check_runs).sum::<usize>() > 10_000);
}
