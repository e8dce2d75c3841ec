//! `chora bench`: many tasks, one process each, and the score.

mod job;
mod journal;
mod validator;

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::{LimitArguments, engine_parser};
use super::input::specification_from;
use super::process::{HeldSignals, TICK};
use super::report::{BadInput, Status, complain, count, print, printable};
use chora_engine::EngineName;
use chora_svcomp::Task;
use chora_svcomp::results::Run;
use chora_svcomp::score::{Outcome, Score};
use job::{Finished, Job};
use journal::Journal;
use validator::Validator;

#[derive(clap::Args)]
pub struct Arguments {
    /// Set files, folders and task files
    #[arg(required = true, value_name = "TARGET")]
    targets: Vec<PathBuf>,
    /// Run the tasks that list this property; may be repeated
    #[arg(long, value_name = "FILE|NAME", default_value = "unreach-call")]
    property: Vec<PathBuf>,
    /// Run only these engines [default: all]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', value_parser = engine_parser())]
    engine: Vec<EngineName>,
    #[command(flatten)]
    limits: LimitArguments,
    /// How many tasks run at once [default: one for each processor]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Write the results to a .csv, .xml or .xml.bz2 file as they arrive
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Keep the results that the output file holds, and run the other tasks
    #[arg(long, requires = "output")]
    resume: bool,
    /// Give each witness to a validator, and report the confirmed score too [default: chora validate]
    #[arg(long, value_name = "COMMAND", num_args = 0..=1, default_missing_value = validator::DEFAULT, value_parser = Validator::parse)]
    validate: Option<Validator>,
}

impl Arguments {
    fn verifier_options(&self) -> Vec<&str> {
        self.engine.iter().flat_map(|engine| ["--engine", engine.name()]).collect()
    }
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let tasks = chora_svcomp::tasks_of(&arguments.targets)?;
    let jobs = jobs_of(&tasks, arguments)?;
    let signals = HeldSignals::hold();
    let mut journal = Journal::open(arguments, &jobs)?;
    if !journal.finished.is_empty() {
        print(&format!("Resuming: {} of {} already done.\n", journal.finished.len(), count(jobs.len(), "task")))?;
    }
    run_jobs(&jobs, arguments, &mut journal, &signals)?;
    journal.write()?;
    if signals.arrived() {
        let hint = if arguments.output.is_some() { "; add --resume to go on" } else { "" };
        complain(format!("Interrupted after {} of {}{hint}.", journal.finished.len(), count(jobs.len(), "task")));
        return Ok(Status::Unknown);
    }
    let score = Score::of(journal.finished.values().map(|run| (run, run.expected.as_ref())));
    print(&summary(&score, jobs.len(), arguments.validate.as_ref()))?;
    Ok(if score.wrong == 0 { Status::Success } else { Status::Failure })
}

fn jobs_of<'a>(tasks: &'a [Task], arguments: &Arguments) -> Result<Vec<Job<'a>>, BadInput> {
    let (mut jobs, mut names, mut taken) = (Vec::new(), Vec::new(), BTreeSet::new());
    for choice in &arguments.property {
        let wanted = specification_from(choice)?;
        names.push(choice.display().to_string());
        for task in tasks {
            // Results know a run by its task and the name of its property.
            if let Some(property) = task.property(&wanted)?
                && taken.insert((&task.path, wanted.goal.name()))
            {
                jobs.push(Job { task, property });
            }
        }
    }
    if jobs.is_empty() {
        return Err(BadInput(format!("found {}, and none lists {}", count(tasks.len(), "task"), names.join(" or "))));
    }
    Ok(jobs)
}

fn run_jobs(jobs: &[Job], arguments: &Arguments, journal: &mut Journal, signals: &HeldSignals) -> Result<(), BadInput> {
    let verifier = std::env::current_exe().map_err(|error| BadInput(format!("cannot find chora itself: {error}")))?;
    let blanks = journal.blanks.iter().cloned().enumerate();
    let pending: Vec<(usize, Run)> = blanks.filter(|(job, _)| !journal.finished.contains_key(job)).collect();
    let parallel = arguments.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {elapsed}");
    let bar = ProgressBar::new(jobs.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let next = AtomicUsize::new(0);
    let outcome = thread::scope(|scope| {
        let (sender, arrivals) = mpsc::channel();
        for sender in vec![sender; parallel.min(pending.len())] {
            let (pending, next, verifier) = (&pending, &next, &verifier);
            scope.spawn(move || {
                while let Some((job, blank)) = pending.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let finished = jobs[*job].run(verifier, arguments, signals, blank.clone());
                    // An interrupted task has no result.
                    if signals.arrived() || sender.send((*job, finished)).is_err() {
                        break;
                    }
                }
            });
        }
        loop {
            match arrivals.recv_timeout(TICK) {
                Ok((job, finished)) => {
                    let line = line(&jobs[job], &finished, arguments.property.len() > 1);
                    journal.record(job, finished.run);
                    journal.write_if_due()?;
                    bar.suspend(|| print(&line))?;
                }
                Err(RecvTimeoutError::Timeout) => journal.write_if_due()?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            bar.set_position(journal.finished.len() as u64);
        }
    });
    bar.finish_and_clear();
    outcome
}

fn line(job: &Job, Finished { run, complaint }: &Finished, with_property: bool) -> String {
    let outcome = Outcome::of(run, run.expected.as_ref());
    let judgement = match outcome {
        Outcome::Wrong(_) => "WRONG",
        Outcome::Unlabelled => "no label",
        _ => outcome.category(),
    };
    let time = run.cpu_s.unwrap_or(0.0);
    let mut line = format!("{judgement:<8} {:<20} {time:>8.3} s  {}", run.status, job.task.path.display());
    if with_property {
        line += &format!(" ({})", run.property);
    }
    if let Some(answer) = run.witness {
        line += &format!("  (witness {})", answer.name());
    }
    if let Some(complaint) = complaint {
        line += &format!("  [{complaint}]");
    }
    printable(&line) + "\n"
}

fn summary(score: &Score, tasks: usize, validator: Option<&Validator>) -> String {
    let Score { correct_true, expected_true, correct_false, expected_false, wrong, unknown, unlabelled, .. } = score;
    let unlabelled = if *unlabelled > 0 { format!(", without a label {unlabelled}") } else { String::new() };
    let confirmed = validator.map_or(" (not witness-confirmed)".to_owned(), |validator| {
        format!(", confirmed {} by `{}`", score.confirmed_score.unwrap_or(0), printable(&validator.text))
    });
    format!(
        "\n{}: true {correct_true}/{expected_true}, false {correct_false}/{expected_false}, wrong {wrong}, \
         no verdict {unknown}{unlabelled}\nscore {}/{}{confirmed}\n",
        count(tasks, "task"),
        score.score,
        score.max_score
    )
}
