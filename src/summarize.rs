//! `chora summarize`.

use serde::Serialize;

use super::arguments::InputArguments;
use super::input::{Input, supervised};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::Supervisor;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, CheckKind, Model, Place, ProcedureId, Shape};
use chora_program::Property;
use chora_summary::Summarizer;
use chora_summary::readable::{self, CaseKind};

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
}

/// The report, in the shape of its JSON.
#[derive(Default, Serialize)]
struct Summaries {
    functions: Vec<FunctionSummary>,
    assumes: Vec<String>,
    /// False if a limit was reached, so that summaries may be missing or weak.
    complete: bool,
}

#[derive(Serialize)]
struct FunctionSummary {
    name: String,
    recursive: bool,
    /// What the summary takes for granted of the inputs; only under `--assume`.
    requires: Vec<String>,
    cases: Vec<Case>,
}

#[derive(Serialize)]
struct Case {
    kind: &'static str,
    when: Vec<String>,
    ensures: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    if arguments.acsl {
        return super::acsl::run(&arguments.input);
    }
    supervised(&arguments.input, None, Summaries::default().report(Status::Unknown), summarize)
}

fn summarize(input: &Input, supervisor: &Supervisor) -> Result<Report, BadInput> {
    input.check_assumptions(supervisor)?;
    supervisor.doing("summarising the functions");
    let program = input.program();
    let in_context = !input.options.assumptions.is_empty();
    let defined = program.function_ids().filter(|id| program.function(*id).has_body());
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

    let mut ids: Vec<ProcedureId> = model.procedure_ids().filter(|id| *id != model.start).collect();
    ids.sort_by_key(|id| program.function(model.procedure(*id).function).at);
    let functions = ids.into_iter().map(|id| FunctionSummary::of(&model, id, summarizer.facts())).collect();
    let summaries = Summaries { functions, assumes: assumptions(input, &model), complete: !summarizer.is_exhausted() };
    Ok(summaries.report(Status::Success))
}

fn assumptions(input: &Input, model: &Model) -> Vec<String> {
    let program = input.program();
    let mut assumed = vec!["the call returns, without signed overflow or a failed assertion".to_owned()];
    if !input.options.assumptions.is_empty() {
        assumed.extend(input.assumed());
    }
    let externals = model.externals.iter().map(|id| &program.function(*id).name);
    assumed.extend(externals.map(|name| format!("{name} has no body, and may change whatever it can reach")));
    assumed.extend(model.checks.iter().filter_map(|check| match &check.kind {
        CheckKind::Unsupported(construct) => {
            Some(format!("no run reaches {construct} ({})", program.sources.describe(check.at)))
        }
        _ => None,
    }));
    assumed
}

impl FunctionSummary {
    fn of(model: &Model, id: ProcedureId, facts: &Annotations) -> Self {
        let procedure = model.procedure(id);
        let outputs = procedure.outputs.iter().map(|output| output.at_exit);
        let subjects: Vec<Symbol> = outputs.chain([procedure.leaf_depth, procedure.height]).collect();
        let texts =
            |facts: &[Term]| facts.iter().map(|f| readable::solved_for(f, &subjects, |t| model.text(t))).collect();
        let cases = readable::cases(procedure, facts.at(Place::Post(id))).into_iter().map(|case| Case {
            kind: match case.kind {
                CaseKind::Plain => "plain",
                CaseKind::Base => "base",
                CaseKind::Recursive => "recursive",
            },
            when: texts(&case.conditions),
            ensures: texts(&case.effects),
        });
        Self {
            name: procedure.name.clone(),
            recursive: procedure.is_recursive,
            requires: texts(facts.at(Place::Pre(id))),
            cases: cases.collect(),
        }
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!("{}:", self.name)];
        lines.extend(self.requires.iter().map(|fact| format!("  called with {fact}")));
        if self.cases.is_empty() {
            lines.push("  never returns".to_owned());
        }
        for Case { kind, when, ensures } in &self.cases {
            let label = if self.recursive { format!("{kind} case") } else { "returns".to_owned() };
            let condition = if when.is_empty() { String::new() } else { format!(", when {}", when.join(" && ")) };
            lines.push(format!("  {label}{condition}{}", if ensures.is_empty() { "" } else { ":" }));
            lines.extend(ensures.iter().map(|fact| format!("    {fact}")));
        }
        lines.push(String::new());
        lines
    }
}

impl Summaries {
    fn report(&self, status: Status) -> Report {
        let mut lines: Vec<String> = self.functions.iter().flat_map(FunctionSummary::lines).collect();
        if !self.functions.is_empty() {
            lines.push("x is a value at the call and x' the value at the return.".to_owned());
        }
        if self.functions.iter().any(|function| function.recursive) {
            lines.push("h and h_min count the frames down to the deepest and the shallowest base case.".to_owned());
        }
        lines.extend(self.assumes.iter().map(|assumption| format!("Assumed: {}", printable(assumption))));
        if !self.complete {
            lines.push("The analysis reached a limit, so summaries may be missing or weak.".to_owned());
        }
        Report::new(status, lines, self)
    }
}
