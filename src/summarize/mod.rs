//! `chora summarize`.

mod function;
mod memory;

use serde::Serialize;

use crate::arguments::InputArguments;
use crate::assumptions;
use crate::input::{Input, supervised_with};
use crate::report::{BadInput, Report, Status, printable};
use crate::shape_contracts::{self, ShapeContract};
use crate::supervisor::Supervisor;
use chora_frontend::Options;
use chora_model::{Cell, CheckKind, Model, Procedure, ProcedureId, Shape};
use chora_program::{CallGraph, Callee, Function, FunctionId, Nature, Program, Property, StatementKind};
use chora_summary::Summarizer;
use chora_summary::names::{self, Names};
use chora_summary::separation::Separation;
use function::FunctionSummary;
use memory::MemorySummary;

/// The analysis gets this budget for each function, and for a few more.
const QUERIES_PER_FUNCTION: u64 = 1_000;
const SPARE_FUNCTIONS: u64 = 4;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// Print the program with its proved contracts as ACSL comments, for Frama-C
    #[arg(long)]
    acsl: bool,
    /// Print the summary of this function alone
    #[arg(long, value_name = "F", conflicts_with = "acsl")]
    only: Option<String>,
}

/// The report, in the shape of its JSON.
#[derive(Default, Serialize)]
struct Summaries {
    functions: Vec<FunctionSummary>,
    /// What the formulas call the two ghosts, if there is a recursive function.
    #[serde(skip_serializing_if = "Option::is_none")]
    ghosts: Option<Ghosts>,
    assumes: Vec<String>,
    /// False if a limit was reached, so that summaries may be missing or weak.
    complete: bool,
}

#[derive(Serialize)]
struct Ghosts {
    height: String,
    leaf_depth: String,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    if arguments.acsl {
        return crate::acsl::run(&arguments.input);
    }
    // Every function is summarised, so an entry matters only if the user names it or assumes something of it.
    let adjust = match arguments.input.functions.is_empty() && arguments.input.assumptions.is_empty() {
        true => |options: &mut Options| options.needs_entry = false,
        false => |_: &mut Options| (),
    };
    let work = |input: &Input, supervisor: &Supervisor| summarize(input, arguments.only.as_deref(), supervisor);
    supervised_with(&arguments.input, None, adjust, Summaries::default().report(Status::Unknown), work)
}

fn summarize(input: &Input, only: Option<&str>, supervisor: &Supervisor) -> Result<Report, BadInput> {
    input.check_assumptions(supervisor)?;
    supervisor.doing("summarising the functions");
    let mut program = input.program().clone();
    names::name_copied_parameters(&mut program);
    let program = &program;
    let in_context = !input.options.assumptions.is_empty();
    let is_wanted = |id: FunctionId| {
        let function = program.function(id);
        function.has_body() && function.nature != Nature::Library && only.is_none_or(|name| name == function.name)
    };
    let defined = program.function_ids().filter(|id| is_wanted(*id));
    if let Some(name) = only.filter(|_| !program.function_ids().any(is_wanted)) {
        return Err(BadInput(printable(&format!("{}: --only: there is no function `{name}`", input.path.display()))));
    }
    let shape = match in_context {
        true => Shape { never_inlined: defined.collect(), ..Shape::default() },
        false => Shape { roots: defined.collect(), ..Shape::default() },
    };
    let model = Model::build(program, Property::UnreachCall, &shape);
    let clauses = model.clauses();
    let queries = QUERIES_PER_FUNCTION * (model.procedures.len() as u64 + SPARE_FUNCTIONS);
    let mut summarizer = Summarizer::new(&model, &clauses, queries);
    if in_context {
        summarizer.find_preconditions();
    }
    summarizer.summarize_procedures();

    let mut ids: Vec<ProcedureId> =
        model.procedure_ids().filter(|id| *id != model.start && is_wanted(model.procedure(*id).function)).collect();
    ids.sort_by_key(|id| program.function(model.procedure(*id).function).at);
    let (names, related) = (Names::of(program), model.with_functions());
    let functions: Vec<_> =
        ids.iter().map(|id| FunctionSummary::of(&related, &names, *id, summarizer.facts())).collect();
    let mut assumes = general_assumptions(input, &model);
    // Under `--assume` only the program's own calls are covered, and the model has checked those for aliases.
    if !in_context {
        assumes.extend(assumptions_on_callers(program, &model, &names, &ids));
    }
    let (height, leaf_depth) = (names.height.clone(), names.leaf_depth.clone());
    let ghosts = functions.iter().any(|function| function.recursive).then_some(Ghosts { height, leaf_depth });
    let mut summaries = Summaries { functions, ghosts, assumes, complete: false };
    let calls = CallGraph::of(program);
    for (index, id) in ids.iter().enumerate() {
        let Procedure { function, name, .. } = model.procedure(*id);
        supervisor.provisionally(summaries.report(Status::Success));
        if let Some(memory) = MemorySummary::of(program, &calls, *function, in_context) {
            let added = FunctionSummary::of(&memory.model, &names, memory.id, &memory.facts);
            if summaries.functions[index].extend(added, memory.has_fields()) {
                summaries.assumes.extend(
                    assumptions::of_presumptions(&memory.model.presumptions)
                        .iter()
                        .map(|text| format!("in {name}, {text}")),
                );
            }
        }
        if let Some(caller) = shape_contracts::caller_of(input.program(), *function) {
            supervisor.provisionally(summaries.report(Status::Success));
            summaries.functions[index].shapes = ShapeContract::of_entry(&caller);
        }
    }
    summaries.complete = !summarizer.is_exhausted();
    Ok(summaries.report(Status::Success))
}

/// What holds of every call in the program, and must also hold of a call from elsewhere.
fn assumptions_on_callers(program: &Program, model: &Model, names: &Names, ids: &[ProcedureId]) -> Vec<String> {
    let (calls, mut assumed) = (CallGraph::of(program), Vec::new());
    for id in ids {
        let Procedure { function, name, .. } = model.procedure(*id);
        let listed = |cells: &[Cell], separator| {
            Vec::from_iter(cells.iter().map(|cell| names.cell(*function, *cell))).join(separator)
        };
        let Separation { distinct, exclusive } = Separation::of(program, &calls, model, *id);
        for (pointer, others) in distinct {
            let (pointer, others) = (names.cell(*function, Cell::Variable(pointer)), listed(&others, " and "));
            assumed.push(format!("in {name}, {pointer} points to an object distinct from {others}"));
        }
        if !exclusive.is_empty() {
            assumed.push(format!("in {name}, no other pointer leads to {}", listed(&exclusive, " or ")));
        }
    }
    let mut statements = program.functions.iter().flat_map(Function::statements);
    if statements.any(|statement| matches!(statement.kind, StatementKind::Call { callee: Callee::Indirect(_), .. })) {
        assumed.push("a call through a pointer goes to a function whose address this file takes".to_owned());
    }
    assumed
}

fn general_assumptions(input: &Input, model: &Model) -> Vec<String> {
    let program = input.program();
    let mut assumed = vec![
        "the call returns, without signed overflow or a failed assertion".to_owned(),
        "no invalid memory access".to_owned(),
    ];
    let functions = program.function_ids().filter(|id| *id != program.start);
    let mut statements = functions.flat_map(|id| program.function(id).statements());
    if statements.any(|statement| matches!(statement.kind, StatementKind::Assume { .. })) {
        assumed.push("the call satisfies every __VERIFIER_assume that it reaches".to_owned());
    }
    if !input.options.assumptions.is_empty() {
        assumed.extend(input.assumed());
    }
    assumed.extend(assumptions::of_functions(input, model.procedures.iter().map(|procedure| procedure.function)));
    assumed.extend(model.checks.iter().filter_map(|check| match &check.kind {
        CheckKind::Unsupported(construct) => {
            Some(format!("no run reaches {construct} ({})", program.sources.describe(check.at)))
        }
        _ => None,
    }));
    assumed
}

impl Summaries {
    fn report(&self, status: Status) -> Report {
        let mut lines: Vec<String> = self.functions.iter().flat_map(FunctionSummary::lines).collect();
        if !self.functions.is_empty() {
            lines.push("x is a value at the call and x' the value at the return.".to_owned());
        }
        if self.functions.iter().flat_map(|function| &function.cells).any(|fact| fact.contains(" .. ")) {
            lines.push("A range a .. b includes both ends.".to_owned());
        }
        if self.functions.iter().any(|function| function.cases.len() > 1) {
            lines.push("A call returns in one of the listed ways; their conditions may overlap.".to_owned());
        }
        if let Some(Ghosts { height, leaf_depth }) = &self.ghosts {
            lines.push(format!(
                "{height} and {leaf_depth} count the frames down to the deepest and the shallowest base case."
            ));
        }
        lines.extend(ShapeContract::notation(self.functions.iter().flat_map(|function| &function.shapes)));
        lines.extend(self.assumes.iter().map(|assumption| format!("Assumed: {}", printable(assumption))));
        if !self.complete {
            lines.push("The analysis reached a limit, so summaries may be missing or weak.".to_owned());
        }
        Report::new(status, lines, self)
    }
}
