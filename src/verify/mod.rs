//! `chora verify`.

pub(crate) mod certificate;
mod findings;
mod proof;
mod stats;
mod trace;
mod warnings;
mod watcher;
mod witnesses;

use std::path::PathBuf;

use super::arguments::{InputArguments, PropertyArgument, engine_parser};
use super::input::{Input, supervised};
use super::quotes::Quotes;
use super::report::{BadInput, Report, Status};
use super::supervisor::Supervisor;
use super::{advice, assumptions};
use chora_checker::Verdict;
use chora_engine::{EngineName, Progress};
use findings::Findings;
use watcher::{WatchArguments, watching};
use witnesses::WitnessArguments;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    #[command(flatten)]
    property: PropertyArgument,
    /// Run only these engines [default: all]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', value_parser = engine_parser())]
    engine: Vec<EngineName>,
    /// Only unroll, to N rounds of each loop and N levels of recursion, and say whether a run fails within those
    #[arg(long, value_name = "N", conflicts_with = "engine", value_parser = clap::value_parser!(u32).range(1..1 << 30))]
    unwind: Option<u32>,
    /// Write the obligations of an inductive or ranking proof into this folder, as SMT-LIB files
    #[arg(long, value_name = "DIR")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    watch: WatchArguments,
    #[command(flatten)]
    witnesses: WitnessArguments,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let work = |input: &Input, supervisor: &Supervisor| verify(arguments, input, supervisor);
    witnesses::clear(&arguments.witnesses, &arguments.input, &arguments.property)?;
    certificate::clear(arguments.certificate.as_deref())?;
    supervised(&arguments.input, Some(&arguments.property), Findings::default().report(), work)
}

fn verify(arguments: &Arguments, input: &Input, supervisor: &Supervisor) -> Result<Report, BadInput> {
    let property = match input.property() {
        Ok(property) => property,
        Err(reason) => return Ok(Findings::about(input).with_reason(reason).report()),
    };
    if arguments.unwind.is_some() && property.forbids_divergence() {
        return Err(BadInput("--unwind says nothing of termination, which no run of bounded length violates".into()));
    }
    supervisor.doing("modelling the program");
    supervisor.provisionally(Findings::about(input).report());
    let quotes = Quotes::of(&input.program().sources);
    let (assumes, advice) = (assumptions::of_verdict(input, property), advice::of(input));
    let report_of = |outcome: &_| Findings::of(input, property, outcome, &quotes).assuming(&assumes, &advice).report();
    let engines = if arguments.engine.is_empty() { &EngineName::ALL[..] } else { &arguments.engine };
    let work = |watcher: &watcher::Watcher| {
        let (program, report) = (input.program(), &mut |progress: Progress| {
            supervisor.doing(format!("running the engine `{}`", progress.working.name()));
            watcher.provisionally(report_of(&progress.so_far));
        });
        let outcome = match arguments.unwind {
            Some(depth) => chora_engine::verify_to_depth(program, property, depth, watcher, report),
            None => chora_engine::verify_until_stopped(program, property, engines, watcher, report),
        };
        watcher.credit(&outcome.verdict);
        // From here on the verdict stands, even if time runs out.
        (watcher.provisionally(report_of(&outcome)), outcome)
    };
    let (report, outcome) =
        watching(&arguments.watch, (input.program(), &quotes), supervisor, Findings::about(input).report(), work);
    if matches!(outcome.verdict, Verdict::True(_)) {
        input.check_assumptions(supervisor)?;
    }
    let report = match &arguments.certificate {
        Some(folder) => certificate::attach(folder, (input, property), &outcome.verdict, report, supervisor),
        None => report,
    };
    witnesses::attach(&arguments.witnesses, (input, property), &outcome.verdict, report, supervisor)
}
