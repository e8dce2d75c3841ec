//! `chora bounds`.

use std::path::PathBuf;

use clap::{ArgGroup, ValueEnum};
use serde::Serialize;

use super::arguments::InputArguments;
use super::assumptions;
use super::input::{Input, supervised};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::Supervisor;
use super::verify::certificate;
use chora_cost::{Bounds, Problem, Resource};
use chora_model::Cell;
use chora_program::Property;
use chora_summary::names::Names;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("resource").required(true).args(["counter", "cost"])))]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// Bound the final value of this integer variable
    #[arg(long, value_name = "VAR")]
    counter: Option<String>,
    /// Bound a cost that needs no counter
    #[arg(long, value_enum)]
    cost: Option<Cost>,
    /// Write the proof of the bounds to this folder, as SMT-LIB files that must all be unsat
    #[arg(long, value_name = "DIR")]
    certificate: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Cost {
    /// Calls of functions that have a body, with that of the entry
    Calls,
    /// Calls plus loop iterations
    Steps,
    /// The most frames that are open at once
    Depth,
}

/// The report, in the shape of its JSON.
#[derive(Default, Serialize)]
struct Findings {
    function: String,
    upper: Option<String>,
    lower: Option<String>,
    class: Option<String>,
    /// The bounds are for the inputs that satisfy this.
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<String>,
    /// The bounds are for the runs on which these loops and recursions end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    must_end: Vec<String>,
    assumes: Vec<String>,
    /// Why there is no upper bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    certificate::clear(arguments.certificate.as_deref())?;
    let function = arguments.input.functions.first().cloned().unwrap_or_else(|| "main".into());
    let stopped = Findings { function, ..Findings::default() }.report(arguments);
    supervised(&arguments.input, None, stopped, |input, supervisor| bound(arguments, input, supervisor))
}

fn bound(arguments: &Arguments, input: &Input, supervisor: &Supervisor) -> Result<Report, BadInput> {
    let resource = match (&arguments.counter, arguments.cost) {
        (Some(name), _) => Resource::Counter(
            chora_cost::counter_named(input.program(), name)
                .map_err(|cause| BadInput(printable(&format!("{}: --counter: {cause}", input.path.display()))))?,
        ),
        (None, Some(Cost::Steps)) => Resource::Steps,
        (None, Some(Cost::Depth)) => Resource::Depth,
        (None, Some(Cost::Calls) | None) => Resource::Calls,
    };
    let problem = Problem::new(input.program(), resource);
    input.check_assumptions_of(problem.program(), supervisor)?;
    let report = |bounds: &Bounds, proved| Findings::of(arguments, input, &problem, bounds, proved).report(arguments);
    supervisor.doing("bounding the cost");
    let mut proved = Proved::default();
    let bounds = problem.bounds(&mut |so_far| supervisor.provisionally(report(so_far, proved)));
    if bounds.upper.is_some() {
        supervisor.provisionally(report(&bounds, proved));
        supervisor.doing("trying to prove termination");
        proved.termination = !bounds.must_end.is_empty() && problem.always_ends();
        proved.no_overflow = problem.never_overflows();
    }
    let subject = bounds.measured.as_ref().map_or(problem.instrumented(), |measured| &measured.program);
    let (report, proofs) = (report(&bounds, proved), (subject, &bounds.proofs[..]));
    Ok(match &arguments.certificate {
        Some(folder) => certificate::attach_to_bounds(folder, proofs, report, supervisor),
        None => report,
    })
}

/// What is proved of every run, and so need not be assumed.
#[derive(Clone, Copy, Default)]
struct Proved {
    termination: bool,
    no_overflow: bool,
}

impl Findings {
    fn of(arguments: &Arguments, input: &Input, problem: &Problem, bounds: &Bounds, proved: Proved) -> Self {
        let program = input.program();
        let open_cycles = bounds.must_end.iter().filter(|_| !proved.termination);
        let must_end: Vec<_> =
            open_cycles.map(|cycle| format!("{} ({})", cycle.name, program.sources.describe(cycle.at))).collect();
        let guessed = bounds.measured.iter().flat_map(|measured| &measured.assumed);
        let mut assumes =
            Vec::from_iter(guessed.map(|structure| format!("{structure}, with nodes of its own (see --assume)")));
        if let Some(condition) = &bounds.condition {
            assumes.push(format!("{condition}, since no run on another input ends normally"));
        }
        assumes.extend(must_end.iter().map(|cycle| format!("{cycle} ends, though on some inputs it may not")));
        if !must_end.is_empty() || bounds.upper.is_none() {
            assumes.push("termination".to_owned());
        }
        if !proved.no_overflow {
            assumes.push("no signed overflow".to_owned());
        }
        match &arguments.counter {
            Some(counter) if problem.counter_may_wrap() => {
                assumes.push(format!("the counter {counter} does not overflow or wrap around"));
            }
            Some(counter) if !proved.no_overflow => assumes.push(format!("the counter {counter} does not overflow")),
            _ => {}
        }
        if problem.may_abort() {
            assumes.push("the run neither aborts nor fails an assertion".to_owned());
        }
        if problem.may_discard_runs() {
            assumes.push("the run satisfies every __VERIFIER_assume that it reaches".to_owned());
        }
        assumes.push("no invalid memory access".to_owned());
        assumes.extend(assumptions::of_functions(input, [program.start]));
        assumes.extend(assumptions::of_entry_pointers(program, Property::UnreachCall));
        assumes.extend(assumptions::of_presumptions(&bounds.presumptions));
        let externals = bounds.externals.iter();
        assumes.extend(externals.map(|name| format!("{name} has no body, returns, and adds nothing to the cost")));
        let names = Names::of(program);
        let free = Vec::from_iter(problem.free_globals.iter().map(|id| names.cell(program.entry, Cell::Variable(*id))));
        let has_guessed = bounds.measured.as_ref().is_some_and(|measured| !measured.assumed.is_empty());
        assumes.extend(input.assumed_with_arbitrary(&Vec::from_iter(free.iter().map(String::as_str)), has_guessed));
        let reason = bounds.doubt.as_ref().map(|doubt| match doubt.at {
            Some(at) => format!("{}: {}", program.sources.describe(at), doubt.reason),
            None => doubt.reason.clone(),
        });
        let Bounds { upper, lower, class, condition, .. } = bounds.clone();
        let function = program.function(program.entry).name.clone();
        Self { function, upper, lower, class, condition, must_end, assumes, reason }
    }

    fn report(&self, arguments: &Arguments) -> Report {
        let subject = match (&arguments.counter, arguments.cost) {
            (Some(counter), _) => format!("{counter} at the end of"),
            (None, Some(Cost::Steps)) => "the calls and loop iterations of".to_owned(),
            (None, Some(Cost::Depth)) => "the stack depth of".to_owned(),
            (None, Some(Cost::Calls) | None) => "the calls of".to_owned(),
        };
        let mut lines = vec![format!("Bounds on {subject} {}:", self.function)];
        let results = [("upper", &self.upper), ("lower", &self.lower), ("class", &self.class)];
        lines.extend(results.map(|(label, text)| format!("  {label}: {}", text.as_deref().unwrap_or("none"))));
        lines.extend(self.condition.iter().map(|condition| format!("  holds for: {condition}")));
        lines.extend(self.must_end.iter().map(|cycle| format!("  holds only if: {cycle} ends")));
        lines.extend(self.reason.iter().map(|reason| format!("No upper bound: {reason}.")));
        lines.extend(self.assumes.iter().map(|assumed| format!("Assumed: {assumed}.")));
        let status = if self.upper.is_some() { Status::Success } else { Status::Unknown };
        Report::new(status, lines.iter().map(|line| printable(line)).collect(), self)
    }
}
