//! The bundled tasks.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::{Folder, in_project};

const READER: &str = "#include <stdio.h>
#include <stdlib.h>
static long long next(void) { long long value; if (scanf(\"%lld\", &value) != 1) exit(0); return value; }
int __VERIFIER_nondet_int(void) { return next(); }
unsigned __VERIFIER_nondet_uint(void) { return next(); }
char __VERIFIER_nondet_char(void) { return next(); }
";

/// Every task gets its expected verdict. The limit only keeps a failing test from hanging.
fn holds_each_task_to_its_verdict(property: &str) {
    let set = in_project("sv-benchmarks-subset/ReachSafety-Recursive.set");
    let ran = Folder::new().chora(&["bench", set.to_str().unwrap(), "--property", property, "--timeout", "120"]);
    let (solved, others): (Vec<_>, Vec<_>) =
        ran.stdout.lines().filter(|line| line.ends_with(".yml")).partition(|line| line.starts_with("correct "));
    assert_eq!((solved.len(), others), (56, vec![]), "{}", ran.stdout);
}

#[test]
fn each_task_gets_its_verdict_for_unreach_call() {
    holds_each_task_to_its_verdict("unreach-call");
}

#[test]
fn each_task_gets_its_verdict_for_no_overflow() {
    holds_each_task_to_its_verdict("no-overflow");
}

#[test]
fn each_task_gets_its_verdict_for_termination() {
    holds_each_task_to_its_verdict("termination");
}

#[test]
fn each_broken_twin_reaches_the_error_under_gcc() {
    let folder = Folder::new();
    let gcc = |arguments: &[&str]| Command::new("gcc").args(arguments).current_dir(folder.path("")).status().unwrap();
    folder.write("reader.c", READER);
    assert!(gcc(&["-c", "reader.c"]).success());
    let root = glob::Pattern::escape(in_project("sv-benchmarks-subset").to_str().unwrap());
    let twins: Vec<_> = glob::glob(&format!("{root}/*/*-broken.yml")).unwrap().map(Result::unwrap).collect();
    assert_eq!(twins.len(), 28);
    for task in twins {
        let text = fs::read_to_string(&task).unwrap();
        let inputs = text.lines().find_map(|line| line.trim().strip_prefix("# failing inputs:")).unwrap();
        let program = task.with_extension("c");
        let checks = ["-w", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"];
        assert!(gcc(&[&checks[..], &[program.to_str().unwrap(), "reader.o"]].concat()).success());
        let mut run = Command::new(folder.path("a.out"));
        let mut child = run.current_dir(folder.path("")).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(inputs.as_bytes()).unwrap();
        let complaint = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(complaint.contains("reach_error"), "{}: {complaint}", task.display());
    }
}
