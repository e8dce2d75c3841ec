use std::hint::black_box;
use std::process::Command;

use super::*;
use crate::report::Status;

const AMPLE: Limits = Limits { time: Duration::from_secs(60), memory_mb: 4000 };

fn report(line: &str) -> Report {
    Report::new(Status::Unknown, vec![line.to_owned()], ())
}

/// The report of a worker that gets as far as `fate`.
fn after(limits: Limits, fate: impl FnOnce() + Send) -> Report {
    let work = |supervisor: &Supervisor| {
        supervisor.provisionally(report("half way"));
        supervisor.doing("testing");
        fate();
        Ok(report("done"))
    };
    supervise(limits, report("not begun"), work).unwrap()
}

#[test]
fn the_final_report_or_fault_comes_back() {
    assert_eq!(after(AMPLE, || ()).lines, ["done"]);
    let long = "x".repeat(1 << 20);
    let fault = supervise(AMPLE, report(""), |_| Err(BadInput(long.clone())));
    assert_eq!(fault.unwrap_err().0, long);
}

#[test]
fn at_the_deadline_the_provisional_report_stands_and_helpers_are_gone() {
    let pid_file = tempfile::NamedTempFile::new().unwrap();
    let report = after(Limits { time: Duration::from_secs(2), ..AMPLE }, || {
        let mut helper = Command::new("sleep").arg("600").spawn().unwrap();
        std::fs::write(pid_file.path(), helper.id().to_string()).unwrap();
        helper.wait().unwrap();
    });
    assert_eq!(report.lines, ["half way", "Stopped: timeout after 2 s, while testing."]);
    let helper = std::fs::read_to_string(pid_file.path()).unwrap();
    assert!(!Command::new("sh").args(["-c", "kill -0 $0", &helper]).output().unwrap().status.success());
}

#[test]
fn a_panic_or_a_death_is_reported() {
    let panicked = after(AMPLE, || std::panic::resume_unwind(Box::new("broken rule")));
    assert_eq!(panicked.lines, ["half way", "Stopped: internal error (broken rule), while testing."]);
    let killed = after(AMPLE, || process::end_own_group());
    assert_eq!(killed.json["stopped"]["reason"], "crash");
    assert!(killed.lines[1].contains("SIGKILL"), "{:?}", killed.lines);
}

#[test]
fn running_out_of_memory_is_reported() {
    let report = after(Limits { memory_mb: 100, ..AMPLE }, || {
        let _held = black_box(vec![1u8; 150_000_000]);
        std::thread::sleep(AMPLE.time);
    });
    assert_eq!(report.json["stopped"]["reason"], "out-of-memory");
}
