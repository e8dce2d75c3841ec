//! `verify --witness-dir`, `validate` and the reference witnesses.

use std::fs;
use std::process::Command;

use crate::support::{Folder, PRELUDE, in_project};

const SAFE: &str = "int id(int n) { return n <= 0 ? 0 : id(n - 1) + 1; }
int main(void) { int x = __VERIFIER_nondet_int(); if (x > 0 && id(x) != x) reach_error(); }\n";

/// The folder and the name of each task in `witnesses/`, and its property.
const REFERENCES: [(&str, &str, &str); 7] = [
    ("recursive-arithmetic", "addition", "unreach-call"),
    ("recursive-arithmetic", "addition-broken", "unreach-call"),
    ("recursive-arithmetic", "loop_of_calls", "unreach-call"),
    ("recursive-arithmetic", "endless_descent", "termination"),
    ("recursive-memory", "pointer_counters", "unreach-call"),
    ("recursive-paper", "ackermann", "termination"),
    ("recursive-paper", "hanoi", "unreach-call"),
];

fn timeless(text: &str) -> Vec<&str> {
    let changes =
        |line: &&str| ["uuid:", "creation_time:", "<data key=\"creationtime\""].iter().any(|key| line.contains(key));
    text.lines().filter(|line| !changes(line)).collect()
}

#[test]
fn the_reference_witnesses_are_current_and_confirmed() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(in_project("sv-benchmarks-subset"), folder.path("sv-benchmarks-subset")).unwrap();
    for (group, name, property) in REFERENCES {
        let (task, output) = (format!("sv-benchmarks-subset/{group}/{name}.yml"), format!("{name}.{property}"));
        let kept = in_project("witnesses").join(&output);
        folder.chora(&["verify", &task, "--property", property, "--witness-dir", &output]).says("Wrote");
        for file in fs::read_dir(folder.path(&output)).unwrap().map(Result::unwrap) {
            let (written, reference) = (fs::read_to_string(file.path()).unwrap(), kept.join(file.file_name()));
            let is_current = fs::read_to_string(&reference).is_ok_and(|text| timeless(&text) == timeless(&written));
            if !is_current {
                assert!(
                    std::env::var_os("UPDATE_WITNESSES").is_some(),
                    "{reference:?} is stale: see witnesses/README.md"
                );
                fs::create_dir_all(&kept).and_then(|()| fs::write(&reference, written)).unwrap();
            }
        }
        folder
            .chora(&["validate", &task, "--witness", kept.join("witness.yml").to_str().unwrap()])
            .concludes(0, "CONFIRMED");
    }
}

#[test]
fn validate_has_three_answers() {
    let folder = Folder::new();
    folder.task("safe", SAFE, true).chora(&["verify", "safe.yml", "--witness-dir", "out"]).concludes(0, "TRUE");
    let witness = folder.read("out/witness.yml");
    let validate = |text: &str, flags: &[&str]| {
        folder.write("changed.yml", text).chora(&[&["validate", "safe.c", "--witness", "changed.yml"], flags].concat())
    };
    validate(&witness, &[]).concludes(0, "CONFIRMED");
    let falsified = witness.replace("ensures: '", "ensures: '\\result != 2 && ");
    validate(&falsified, &[]).concludes(1, "REJECTED").says("at line 2: \\result = 2");
    assert_eq!(validate(&falsified, &["--json"]).exits(1).json()["refutation"]["line"], 2);
    validate(&witness.replace("invariant_set", "ghost_instrumentation"), &[]).concludes(3, "UNKNOWN").says("ghost");

    validate(&witness, &["--property", "termination"]).refuses("for unreach-call, not for termination");
    validate(&witness, &["--data-model", "LP64"]).refuses("for ILP32, not for LP64");
    validate(&witness.replace("line: 2", "line: two"), &[]).refuses("changed.yml:16:");
    validate("<graphml>\n<graph>", &[]).refuses("changed.yml:2: the file is truncated");
    folder.task("safe", &format!("{SAFE}\n"), true);
    validate(&witness, &[]).refuses("the witness is for another program");
}

#[test]
fn a_file_name_stays_text() {
    let (folder, name) = (Folder::new(), "it's <a> \"é\" & b: #.c");
    folder.write(name, &format!("{PRELUDE}{}", SAFE.replace("!= x", "== 3")));
    folder.chora(&["verify", name, "--witness-dir", "out"]).exits(1);
    for witness in ["out/witness.yml", "out/witness.graphml"] {
        folder.chora(&["validate", name, "--witness", witness]).concludes(0, "CONFIRMED");
    }
}

#[test]
fn a_harness_takes_the_compiled_program_to_the_error() {
    let programs = [
        ("main", "int minus(int a, int b) { return a > 0 && b > 0 ? a - b : 0; }
          int main(void) { if (minus(__VERIFIER_nondet_int(), __VERIFIER_nondet_int()) == 5) reach_error(); }"),
        ("main", "long long __VERIFIER_nondet_longlong(void); double __VERIFIER_nondet_double(void);
          int main(void) { if (__VERIFIER_nondet_longlong() >= -9223372036854775807LL) return __VERIFIER_nondet_double() > 1;
          reach_error(); }"),
        ("f", "void f(unsigned char c, int n) { if (c == 200 && n == -4) reach_error(); }"),
    ];
    for (entry, code) in programs {
        let folder = Folder::new();
        folder.task("bug", code, false).chora(&["verify", "bug.c", "--function", entry, "--witness-dir", "."]).exits(1);
        let mut gcc = Command::new("gcc");
        assert!(gcc.args(["bug.c", "harness.c"]).current_dir(folder.path("")).status().unwrap().success());
        let run = Command::new(folder.path("a.out")).current_dir(folder.path("")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&run.stderr), "reach_error is called\n", "{code}");
    }
}
