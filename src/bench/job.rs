//! One task, verified in a process of its own.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::Arguments;
use crate::process::{self, HeldSignals, Pid};
use crate::report::Status;
use crate::supervisor::Stop;
use chora_svcomp::results::Run;
use chora_svcomp::{Task, TaskProperty};

/// How long a verifier may outlive its own timeout before it is killed.
const GRACE: Duration = Duration::from_secs(2);

pub struct Job<'a> {
    pub task: &'a Task,
    pub property: TaskProperty,
}

pub struct Finished {
    pub run: Run,
    /// What the verifier said about a failure.
    pub complaint: Option<String>,
}

/// The part of `verify --json` that the results record.
#[derive(Deserialize)]
struct Answer {
    verdict: String,
    engine: Option<String>,
    stopped: Option<Stopped>,
}

#[derive(Deserialize)]
struct Stopped {
    reason: Stop,
    message: String,
}

impl Job<'_> {
    /// Runs the verifier, and completes `record` with what came of it.
    pub fn run(&self, verifier: &Path, arguments: &Arguments, signals: &HeldSignals, record: Run) -> Finished {
        let started = Instant::now();
        let (pid, output, errors) = match self.start(verifier, arguments) {
            Ok(child) => child,
            Err(error) => {
                let complaint = Some(format!("cannot start {}: {error}", verifier.display()));
                return Finished { run: Run { status: "ERROR".into(), ..record }, complaint };
            }
        };
        let (mut printed, mut overran) = (Vec::new(), false);
        while process::receive(&output, &mut printed) {
            overran = started.elapsed() > arguments.limits.timeout + GRACE;
            if overran {
                process::send(pid, libc::SIGKILL);
                break;
            } else if signals.arrived() {
                process::send(pid, libc::SIGTERM);
            }
        }
        let (exit, usage) = process::reap(pid).unzip();
        let first_error = || io::BufRead::lines(io::BufReader::new(errors.reopen().ok()?)).next()?.ok();
        let answer = serde_json::from_slice::<Answer>(&printed);
        let decided = answer.as_ref().ok().filter(|answer| answer.verdict != "UNKNOWN");
        let engine = decided.and_then(|answer| answer.engine.clone());
        let (status, complaint) = match answer {
            Ok(answer) => status_of(answer, &record.property),
            Err(_) if overran => ("TIMEOUT".into(), None),
            Err(_) => match exit.map_or((None, None), |exit| (exit.code(), exit.signal())) {
                (Some(code), _) if code == Status::BadInput as i32 => ("ERROR (bad input)".into(), first_error()),
                (_, Some(signal)) => (format!("KILLED BY SIGNAL {signal}"), first_error()),
                _ => ("ERROR".into(), first_error()),
            },
        };
        let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
        let cpu_s = usage.as_ref().map(|usage| seconds(usage.cpu));
        let (wall_s, memory_bytes) = (Some(seconds(started.elapsed())), usage.map(|usage| usage.peak_bytes));
        Finished { run: Run { status, cpu_s, wall_s, memory_bytes, engine, ..record }, complaint }
    }

    /// The verifier gets the program and the property, never the task file with its expected verdict.
    fn start(&self, verifier: &Path, arguments: &Arguments) -> io::Result<(Pid, UnixStream, tempfile::NamedTempFile)> {
        let (ours, theirs) = process::connect()?;
        let errors = tempfile::NamedTempFile::new()?;
        let mut command = Command::new(verifier);
        command.args(["verify", "--json", "--property"]).arg(Path::new(".").join(&self.property.file));
        command.args(["--timeout", &arguments.limits.timeout.as_secs_f64().to_string()]);
        command.args(["--memory", &arguments.limits.memory.to_string()]);
        command.args(arguments.verifier_options());
        command.args(self.task.data_model.into_iter().flat_map(|model| ["--data-model", model.name()]));
        command.arg("--").arg(&self.task.program);
        let child = command.stdin(Stdio::null()).stdout(OwnedFd::from(theirs)).stderr(errors.reopen()?).spawn()?;
        Ok((child.id() as Pid, ours, errors))
    }
}

fn status_of(answer: Answer, property: &str) -> (String, Option<String>) {
    match (answer.verdict.as_str(), answer.stopped) {
        ("TRUE", _) => ("true".into(), None),
        ("FALSE", _) => (format!("false({property})"), None),
        (_, None) => ("unknown".into(), None),
        (_, Some(Stopped { reason: Stop::Timeout, .. })) => ("TIMEOUT".into(), None),
        (_, Some(Stopped { reason: Stop::OutOfMemory, .. })) => ("OUT OF MEMORY".into(), None),
        (_, Some(Stopped { reason: Stop::Unreadable, message })) => ("unknown".into(), Some(message)),
        (_, Some(Stopped { reason: Stop::Crash, message })) => ("ERROR (crash)".into(), Some(message)),
    }
}
