use crate::support::{Folder, eventually, finish, signal};

#[test]
fn the_timeout_ends_a_hanging_preprocessor() {
    let folder = Folder::new();
    let child = folder.hanging_task("t").start(&["verify", "t.c", "--timeout", "3"]);
    let mut preprocessor = folder.hanging_preprocessor();
    finish(child).concludes(3, "UNKNOWN").says("Stopped: timeout after 3 s, while reading the program.");
    assert!(preprocessor.is_gone());
}

#[test]
fn a_signal_leaves_no_process_and_no_verdict() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        let folder = Folder::new();
        // A shell makes its background jobs ignore Ctrl-C, and they pass that on.
        // SAFETY: the default disposition runs no code of ours.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
        let child = folder.hanging_task("t").start(&["verify", "t.c", "--witness-dir", "out"]);
        let mut preprocessor = folder.hanging_preprocessor();
        signal(&child, number);
        let ran = finish(child);
        assert_eq!((ran.status, ran.stdout.as_str()), (None, ""));
        // A supervisor that is killed outright cannot wait for the others to go.
        assert!(number == libc::SIGKILL || preprocessor.is_gone());
        eventually(|| preprocessor.is_gone().then_some(()));
        assert!(!folder.path("out").exists());
    }
}

/// Asks whether any Collatz sequence below 2^62 is longer than 5000 steps, which nobody can tell quickly.
const HARD: &str = "extern unsigned long long __VERIFIER_nondet_ulonglong(void);
void collatz(unsigned long long n, int steps) {
  if (steps > 5000) reach_error();
  if (n > 1 && n < 1ULL << 62) collatz(n % 2 ? 3 * n + 1 : n / 2, steps + 1);
}
int main(void) { collatz(__VERIFIER_nondet_ulonglong(), 0); }
";

#[test]
fn at_the_limits_the_open_assertions_are_still_named() {
    let folder = Folder::new();
    folder
        .task("t", HARD, true)
        .chora(&["verify", "t.c", "--timeout", "2"])
        .concludes(3, "UNKNOWN")
        .says("t.c:4: open");
    let json = folder.chora(&["verify", "t.c", "--memory", "1", "--json"]).exits(3).json();
    assert_eq!((&json["verdict"], &json["stopped"]["reason"]), (&"UNKNOWN".into(), &"out-of-memory".into()));
}

#[test]
fn memory_that_is_only_reserved_does_not_count() {
    let text = "int main(void) { if (0) reach_error(); }";
    Folder::new().task("t", text, true).chora(&["verify", "t.c", "--memory", "200"]).concludes(0, "TRUE");
}

#[test]
fn the_memory_of_the_preprocessor_counts() {
    let doublings: String = (1..40).map(|level| format!("#define a{level} a{0} a{0}\n", level - 1)).collect();
    let folder = Folder::new();
    folder.write("t.c", &format!("#define a0\n{doublings}int main(void) {{ return a39 0; }}"));
    let ran = folder.chora(&["verify", "t.c", "--memory", "100"]);
    ran.concludes(3, "UNKNOWN").says("Stopped: out of memory (the limit is 100 MB), while reading the program.");
}
