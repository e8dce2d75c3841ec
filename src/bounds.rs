//! `chora bounds`.

use clap::{ArgGroup, ValueEnum};
use serde::Serialize;

use super::arguments::InputArguments;
use super::input::{Input, supervised};
use super::report::{BadInput, Report, Status, printable};
use super::supervisor::Supervisor;
use chora_cost::{Bounds, Problem, Resource};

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
    assumes: Vec<String>,
    /// Why there is no upper bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let function = arguments.input.function.clone().unwrap_or_else(|| "main".into());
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
    let report = |bounds: &Bounds, ends| Findings::of(arguments, input, &problem, bounds, ends).report(arguments);
    supervisor.doing("bounding the cost");
    let bounds = problem.bounds(&mut |so_far| supervisor.provisionally(report(so_far, false)));
    supervisor.provisionally(report(&bounds, false));
    supervisor.doing("trying to prove termination");
    Ok(report(&bounds, bounds.upper.is_some() && problem.ends_without_overflow()))
}

impl Findings {
    /// `ends` says that every run is proved to end without overflow.
    fn of(arguments: &Arguments, input: &Input, problem: &Problem, bounds: &Bounds, ends: bool) -> Self {
        let program = input.program();
        let mut assumes = Vec::new();
        if !ends {
            assumes.extend(["termination".to_owned(), "no signed overflow".to_owned()]);
        }
        if let Some(counter) = arguments.counter.as_ref().filter(|_| !ends || problem.counter_may_wrap()) {
            let or_wrap = if problem.counter_may_wrap() { " or wrap around" } else { "" };
            assumes.push(format!("the counter {counter} does not overflow{or_wrap}"));
        }
        assumes.extend(problem.may_abort().then(|| "the run neither aborts nor fails an assertion".to_owned()));
        let externals = bounds.externals.iter().map(|id| &program.function(*id).name);
        assumes.extend(externals.map(|name| format!("{name} has no body, and adds nothing to the cost")));
        let free: Vec<_> = problem.free_globals.iter().filter_map(|id| program.variable(*id).name.as_deref()).collect();
        assumes.extend(input.assumed_with_arbitrary(&free));
        let reason = bounds.doubt.as_ref().map(|doubt| match doubt.at {
            Some(at) => format!("{}: {}", program.sources.describe(at), doubt.reason),
            None => doubt.reason.clone(),
        });
        let Bounds { upper, lower, class, .. } = bounds.clone();
        Self { function: program.function(program.entry).name.clone(), upper, lower, class, assumes, reason }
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
        lines.extend(self.reason.iter().map(|reason| format!("No upper bound: {reason}.")));
        lines.extend(self.assumes.iter().map(|assumed| format!("Assumed: {assumed}.")));
        let status = if self.upper.is_some() { Status::Success } else { Status::Unknown };
        Report::new(status, lines.iter().map(|line| printable(line)).collect(), self)
    }
}
