//! One task, verified in a process of its own.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde::Deserialize;
use tempfile::TempDir;

use super::{Arguments, validator};
use crate::child;
use crate::process::HeldSignals;
use crate::report::Status;
use crate::supervisor::Stop;
use chora_svcomp::results::Run;
use chora_svcomp::witness::YAML_FILE;
use chora_svcomp::{Task, TaskProperty};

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
    violated: Option<String>,
    engine: Option<String>,
    stopped: Option<Stopped>,
}

#[derive(Deserialize)]
struct Stopped {
    reason: Stop,
    message: String,
}

impl Job<'_> {
    /// Runs the verifier, and the validator if there is one, and completes `record` with what came of it.
    pub fn run(&self, verifier: &Path, arguments: &Arguments, signals: &HeldSignals, record: Run) -> Finished {
        self.try_to_run(verifier, arguments, signals, record.clone()).unwrap_or_else(|error| {
            let complaint = Some(format!("cannot start {}: {error}", verifier.display()));
            Finished { run: Run { status: "ERROR".into(), ..record }, complaint }
        })
    }

    fn try_to_run(
        &self,
        verifier: &Path,
        arguments: &Arguments,
        signals: &HeldSignals,
        record: Run,
    ) -> io::Result<Finished> {
        let witnesses = arguments.validate.as_ref().map(|_| tempfile::tempdir()).transpose()?;
        let command = self.command(verifier, arguments, witnesses.as_ref().map(TempDir::path));
        let exited = child::run(command, arguments.limits.timeout, signals)?;
        let answer = serde_json::from_slice::<Answer>(&exited.printed);
        let decided = answer.as_ref().ok().filter(|answer| answer.verdict != "UNKNOWN");
        let engine = decided.and_then(|answer| answer.engine.clone());
        let (status, mut complaint) = match answer {
            Ok(answer) => status_of(answer, &record.property),
            Err(_) if exited.overran => ("TIMEOUT".into(), None),
            Err(_) => match exited.status.map_or((None, None), |exit| (exit.code(), exit.signal())) {
                (Some(code), _) if code == Status::BadInput as i32 => ("ERROR (bad input)".into(), exited.complaint),
                (_, Some(signal)) => (format!("KILLED BY SIGNAL {signal}"), exited.complaint),
                _ => ("ERROR".into(), exited.complaint),
            },
        };
        let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
        let cpu_s = exited.usage.as_ref().map(|usage| seconds(usage.cpu));
        let (wall_s, memory_bytes) = (Some(seconds(exited.elapsed)), exited.usage.map(|usage| usage.peak_bytes));
        let mut run = Run { status, cpu_s, wall_s, memory_bytes, engine, ..record };
        if let (Some(validator), Some(folder), Some(verdict)) = (&arguments.validate, &witnesses, run.verdict()) {
            let command = validator.command(verifier, self, &folder.path().join(YAML_FILE), &arguments.limits);
            let (answer, remark) = validator::judge(command, verdict.holds, arguments.limits.timeout, signals);
            (run.witness, complaint) = (Some(answer), complaint.or(remark));
        }
        Ok(Finished { run, complaint })
    }

    /// The verifier gets the program and the property, never the task file with its expected verdict.
    fn command(&self, verifier: &Path, arguments: &Arguments, witnesses: Option<&Path>) -> Command {
        let mut command = Command::new(verifier);
        command.args(["verify", "--json", "--property"]).arg(Path::new(".").join(&self.property.file));
        command.args(["--timeout", &arguments.limits.timeout.as_secs_f64().to_string()]);
        command.args(["--memory", &arguments.limits.memory.to_string()]);
        command.args(arguments.verifier_options());
        command.args(self.task.data_model.into_iter().flat_map(|model| ["--data-model", model.name()]));
        if let Some(folder) = witnesses {
            command.arg("--witness-dir").arg(folder);
        }
        command.arg("--").arg(&self.task.program).args(&self.task.linked);
        command
    }
}

fn status_of(answer: Answer, property: &str) -> (String, Option<String>) {
    match (answer.verdict.as_str(), answer.stopped) {
        ("TRUE", _) => ("true".into(), None),
        ("FALSE", _) => (format!("false({})", answer.violated.as_deref().unwrap_or(property)), None),
        (_, None) => ("unknown".into(), None),
        (_, Some(Stopped { reason: Stop::Timeout, .. })) => ("TIMEOUT".into(), None),
        (_, Some(Stopped { reason: Stop::OutOfMemory, .. })) => ("OUT OF MEMORY".into(), None),
        (_, Some(Stopped { reason: Stop::Unreadable, message })) => ("unknown".into(), Some(message)),
        (_, Some(Stopped { reason: Stop::Crash, message })) => ("ERROR (crash)".into(), Some(message)),
    }
}
