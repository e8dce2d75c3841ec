//! `chora check`: every kind of fault in one run, for each of the entry functions.

mod findings;
mod sarif;
mod search;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use clap::builder::PossibleValuesParser;
use serde_json::{Value, json};

use crate::arguments::InputArguments;
use crate::child;
use crate::process::HeldSignals;
use crate::report::{BadInput, Report, Status, print};
use crate::supervisor::supervise;
use chora_program::Category;
use chora_svcomp::files::is_same_file;
use findings::Findings;

const TERMINATION: &str = "termination";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// What to check [default: all but termination]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = names_of_checks())]
    checks: Vec<String>,
    /// Write the results to this file too, as SARIF 2.1.0
    #[arg(long, value_name = "FILE")]
    sarif: Option<PathBuf>,
    /// How many entry functions to check at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Check only the entry with this index, and print the report for the process that asked.
    #[arg(long, hide = true)]
    entry_index: Option<usize>,
}

fn names_of_checks() -> PossibleValuesParser {
    PossibleValuesParser::new(Category::ALL.map(Category::name).into_iter().chain([TERMINATION, "all"]))
}

impl Arguments {
    fn wants(&self, name: &str) -> bool {
        self.checks.is_empty() && name != TERMINATION || self.checks.iter().any(|check| check == name || check == "all")
    }
}

/// `words` is the command line that `arguments` came from.
pub fn run(arguments: &Arguments, words: &[OsString]) -> Result<Status, BadInput> {
    if let Some(index) = arguments.entry_index {
        print(&json!(check_entry(arguments, index)).to_string())?;
        return Ok(Status::Success);
    }
    if let Some(file) =
        arguments.sarif.as_ref().filter(|file| arguments.input.paths.iter().any(|input| is_same_file(input, file)))
    {
        return Err(BadInput(format!(
            "{}: the results would overwrite this input; choose another --sarif",
            file.display()
        )));
    }
    let reports = match arguments.input.functions.len() {
        0 | 1 => vec![check_entry(arguments, 0)?],
        count => in_parallel(arguments, words, count)?,
    };
    let mut report = combined(reports);
    report
        .files
        .extend(arguments.sarif.clone().map(|file| (file, format!("{:#}\n", sarif::log(&report.json["entries"])))));
    report.deliver(arguments.input.json)
}

fn check_entry(arguments: &Arguments, index: usize) -> Result<Report, BadInput> {
    let function = arguments.input.functions.get(index);
    let stopped = Findings::of_entry(function.map_or("main", String::as_str)).report();
    supervise((&arguments.input.limits).into(), stopped, |supervisor| search::check(arguments, function, supervisor))
}

/// Each entry gets a process of its own, with the whole of the limits.
fn in_parallel(arguments: &Arguments, words: &[OsString], count: usize) -> Result<Vec<Report>, BadInput> {
    let cannot_start = |error| BadInput(format!("cannot start chora itself: {error}"));
    let (chora, signals, next) =
        (std::env::current_exe().map_err(cannot_start)?, HeldSignals::hold(), AtomicUsize::new(0));
    let check = |index: usize| {
        let mut command = Command::new(&chora);
        command.args(["check", "--entry-index", &index.to_string()]).args(&words[2..]);
        let exited = child::run(command, arguments.input.limits.timeout, &signals).map_err(cannot_start)?;
        serde_json::from_slice(&exited.printed).unwrap_or_else(|_| {
            let cause = exited.complaint.unwrap_or("its process gave no report".to_owned());
            Ok(Findings::of_entry(&arguments.input.functions[index]).with_reason(cause).report())
        })
    };
    let work = || {
        let indices = std::iter::from_fn(|| {
            Some(next.fetch_add(1, Ordering::Relaxed)).filter(|index| *index < count && !signals.arrived())
        });
        indices.map(|index| (index, check(index))).collect::<Vec<_>>()
    };
    let jobs = arguments.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let mut reports: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs.min(count)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap_or_default()).collect()
    });
    reports.sort_by_key(|(index, _)| *index);
    if reports.len() < count {
        return Err(BadInput("interrupted before every entry was checked".to_owned()));
    }
    reports.into_iter().map(|(_, report)| report).collect()
}

fn combined(reports: Vec<Report>) -> Report {
    let any = |status| reports.iter().any(|report| report.status == status);
    let (status, verdict) = match (any(Status::Failure), any(Status::Unknown)) {
        (true, _) => (Status::Failure, "FAILED"),
        (false, true) => (Status::Unknown, "UNKNOWN"),
        (false, false) => (Status::Success, "PROVED"),
    };
    let lines = reports.iter().map(|report| report.lines.clone()).collect::<Vec<_>>().join(&String::new());
    let entries: Vec<_> = reports.into_iter().map(|report| Value::Object(report.json)).collect();
    Report::new(status, lines, json!({ "verdict": verdict, "entries": entries })).concluding(verdict)
}
