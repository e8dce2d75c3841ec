//! Runs a command's work in a child process, so that a report comes out on time whatever happens to the work.
//!
//! The worker keeps the supervisor supplied with a provisional report. If the time or the memory runs out,
//! or the worker dies, that report is printed with the reason added.

mod status_line;
#[cfg(test)]
mod tests;
mod worker;

use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::process::{self, HeldSignals};
use super::report::{BadInput, Report};
use status_line::StatusLine;
pub use worker::Supervisor;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub time: Duration,
    pub memory_mb: u64,
}

/// Why the work ended before its report was final.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Timeout,
    OutOfMemory,
    Crash,
    Unreadable,
}

/// What the worker sends, one line of JSON each.
#[derive(Serialize, Deserialize)]
enum Message {
    Activity(String),
    Provisional(Report),
    End(End),
}

#[derive(Serialize, Deserialize)]
enum End {
    Finished(Result<Report, BadInput>),
    OutOfMemory,
    Panicked(String),
    Unreadable(String),
}

/// Runs `work` within `limits`, and returns its report, or else the latest provisional one.
pub fn supervise(
    limits: Limits,
    provisional: Report,
    work: impl FnOnce(&Supervisor) -> Result<Report, BadInput> + Send,
) -> Result<Report, BadInput> {
    let deadline = Instant::now() + limits.time;
    let cannot_start = |error| BadInput(format!("cannot start the worker process: {error}"));
    let (ours, theirs) = process::connect().map_err(cannot_start)?;
    let signals = HeldSignals::hold();
    let Some(worker) = process::fork_group().map_err(cannot_start)? else {
        drop((ours, signals));
        worker::run(theirs, limits, work)
    };
    drop(theirs);

    let mut watch = Watch { provisional, activity: None };
    let end = watch.listen(&ours, deadline, &signals);
    let exit = process::end_group(worker);
    let (stop, cause) = match end {
        Some(End::Finished(result)) => return result,
        Some(End::OutOfMemory) => (Stop::OutOfMemory, format!("out of memory (the limit is {} MB)", limits.memory_mb)),
        Some(End::Panicked(message)) => (Stop::Crash, format!("internal error ({message})")),
        Some(End::Unreadable(cause)) => (Stop::Unreadable, cause),
        None if Instant::now() >= deadline => (Stop::Timeout, format!("timeout after {} s", limits.time.as_secs_f64())),
        None => (Stop::Crash, format!("the worker died ({})", exit.map_or("no status".into(), |e| e.to_string()))),
    };
    Ok(watch.stopped(stop, cause))
}

/// What the supervisor knows of the work so far.
struct Watch {
    provisional: Report,
    activity: Option<String>,
}

impl Watch {
    /// Follows the worker to its last message; `None` if the deadline, a signal or its death comes first.
    fn listen(&mut self, worker: &UnixStream, deadline: Instant, signals: &HeldSignals) -> Option<End> {
        let mut status_line = StatusLine::until(deadline);
        let mut received = Vec::new();
        while Instant::now() < deadline && !signals.arrived() {
            let known = received.len();
            if !process::receive(worker, &mut received) {
                break;
            }
            if let Some(last_break) = received[known..].iter().rposition(|&byte| byte == b'\n') {
                let lines: Vec<u8> = received.drain(..=known + last_break).collect();
                for message in serde_json::Deserializer::from_slice(&lines).into_iter() {
                    match message.ok()? {
                        Message::Activity(activity) => self.activity = Some(activity),
                        Message::Provisional(report) => self.provisional = report,
                        Message::End(end) => return Some(end),
                    }
                }
            }
            status_line.show(self.activity.as_deref());
        }
        None
    }

    fn stopped(self, stop: Stop, cause: String) -> Report {
        let Self { provisional: mut report, activity } = self;
        let message = activity.map_or(cause.clone(), |activity| format!("{cause}, while {activity}"));
        report.lines.push(format!("Stopped: {message}."));
        report.json.insert("stopped".into(), json!({ "reason": stop, "message": message }));
        report
    }
}
