//! The worker's side: one thread does the work, and the first thread watches over it.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::{End, Limits, Message};
use crate::process;
use crate::report::{BadInput, Report};
use chora_svcomp::files::MEGABYTE;

/// Only the part that is used takes up memory.
const STACK_BYTES: u64 = 512 * MEGABYTE;
/// What the allocator reserves at a time, likewise.
const ARENA_BYTES: u64 = 1 << 30;
/// How long after the deadline the worker ends itself, in case the supervisor is suspended.
const GRACE: Duration = Duration::from_secs(1);

/// The worker's line to its supervisor.
pub struct Supervisor<'a>(Mutex<&'a UnixStream>);

impl Supervisor<'_> {
    /// Says what the worker is busy with, to follow "while": `reading the program`.
    pub fn doing(&self, activity: impl Into<String>) {
        self.send(&Message::Activity(activity.into()));
    }

    /// Replaces the report that stands if the work is stopped.
    pub fn provisionally(&self, report: Report) {
        self.send(&Message::Provisional(report));
    }

    /// Stops the work, since the input is valid but beyond our reader.
    pub fn cannot_read(&self, cause: String) -> ! {
        self.end(End::Unreadable(cause))
    }

    fn send(&self, message: &Message) {
        let sent = serde_json::to_vec(message).map_err(Into::into).and_then(|mut line| {
            line.push(b'\n');
            self.0.lock().unwrap_or_else(PoisonError::into_inner).write_all(&line)
        });
        if sent.is_err() {
            process::end_own_group();
        }
    }

    fn end(&self, end: End) -> ! {
        self.send(&Message::End(end));
        process::end_own_group()
    }
}

pub(super) fn run(
    stream: UnixStream,
    limits: Limits,
    work: impl FnOnce(&Supervisor) -> Result<Report, BadInput> + Send,
) -> ! {
    let memory = limits.memory_mb.saturating_mul(MEGABYTE);
    // The watch below looks only once a tick. This cap stops a sudden large request, and leaves room for memory
    // that is reserved but never touched.
    process::cap_allocation(memory.saturating_mul(2).saturating_add(2 * STACK_BYTES + ARENA_BYTES));
    let supervisor = Supervisor(Mutex::new(&stream));
    let last_moment = Instant::now() + limits.time + GRACE;
    thread::scope(|scope| {
        let thread = thread::Builder::new().name("worker".into()).stack_size(STACK_BYTES as usize);
        let started = thread.spawn_scoped(scope, || {
            supervisor.end(match catch_unwind(AssertUnwindSafe(|| work(&supervisor))) {
                Ok(result) => End::Finished(result),
                Err(panic) => {
                    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                    End::Panicked(text.and_then(|text| text.lines().next()).unwrap_or("panic").to_owned())
                }
            })
        });
        if started.is_err() {
            supervisor.end(End::OutOfMemory);
        }
        // The supervisor never writes, so its end closes only when it is gone.
        while process::receive(&stream, &mut Vec::new()) && Instant::now() < last_moment {
            if process::own_usage().peak_bytes + process::descendants_bytes() > memory {
                supervisor.end(End::OutOfMemory);
            }
        }
        process::end_own_group()
    })
}
