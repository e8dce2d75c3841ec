//! A program that we run under a time limit.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::process::{self, HeldSignals, Pid, Usage};

/// How long a child may outlive its own timeout before it is killed.
const GRACE: Duration = Duration::from_secs(2);
/// Of a child that prints more, the start is dropped.
const MOST_OUTPUT_BYTES: usize = 64 << 20;

pub struct Exited {
    pub printed: Vec<u8>,
    /// The first line of its standard error.
    pub complaint: Option<String>,
    pub overran: bool,
    pub status: Option<ExitStatus>,
    pub usage: Option<Usage>,
    pub elapsed: Duration,
}

/// Runs the command in a process group of its own, none of which outlives the call.
pub fn run(mut command: Command, timeout: Duration, signals: &HeldSignals) -> io::Result<Exited> {
    let (started, (output, theirs), errors) = (Instant::now(), process::connect()?, tempfile::NamedTempFile::new()?);
    command.process_group(0).stdin(Stdio::null()).stdout(OwnedFd::from(theirs)).stderr(errors.reopen()?);
    let pid = command.spawn()?.id() as Pid;
    // It holds the child's end, which would keep ours open.
    drop(command);
    let (mut printed, mut overran) = (Vec::new(), false);
    while !overran && (process::receive(&output, &mut printed) || !process::has_ended(pid)) {
        overran = started.elapsed() > timeout + GRACE;
        if signals.arrived() {
            process::send(-pid, libc::SIGTERM);
        }
        if printed.len() > MOST_OUTPUT_BYTES {
            printed.drain(..MOST_OUTPUT_BYTES / 2);
        }
    }
    process::send(-pid, libc::SIGKILL);
    let (status, usage) = process::reap(pid).unzip();
    let complaint = io::BufRead::lines(io::BufReader::new(errors.reopen()?)).next().and_then(Result::ok);
    Ok(Exited { printed, complaint, overran, status, usage, elapsed: started.elapsed() })
}
