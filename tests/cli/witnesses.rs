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
    validate(&witness, &["--ignore-hash"])
        .concludes(0, "CONFIRMED")
        .says("Warning: the witness was made for another file");
}

#[test]
fn a_witness_may_state_a_sha1_or_no_metadata_at_all() {
    let folder = Folder::new();
    let validate = |metadata: &str, flags: &[&str]| {
        folder.write("w.yml", &format!("- {{entry_type: invariant_set, content: [], {metadata}}}"));
        folder.chora(&[&["validate", "t.c", "--witness", "w.yml"], flags].concat())
    };
    folder.write("t.c", "int main(void) { return 0; }\n");
    let stating = |hash: &str| format!("metadata: {{task: {{input_file_hashes: {{t.c: '{hash}'}}}}}}");
    validate(&stating("bda948772c366de0f6b716470ae833e082b79a89"), &[]).concludes(0, "CONFIRMED");
    validate(&stating(&"0".repeat(40)), &[]).refuses("for another program");
    validate("", &[]).concludes(0, "CONFIRMED").says("states no hash");

    folder.task("t", SAFE, true);
    validate("", &["--infer"]).concludes(0, "CONFIRMED");
    let even =
        "int main(void) { unsigned long i = 0; while (__VERIFIER_nondet_int()) i += 2; if (i % 2) reach_error(); }";
    folder.task("t", even, true);
    validate("", &["--infer"]).concludes(0, "CONFIRMED").says("Confirmed by inference");
    assert_eq!(validate("", &["--infer", "--json"]).json()["inferred"], true);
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

#[test]
fn a_witness_never_chooses_the_question_against_the_user() {
    let folder = Folder::new();
    folder.task("bug", "int safe(void) { return 0; }\nint main(void) { reach_error(); }\n", false);
    folder.chora(&["verify", "bug.yml", "--function", "safe", "--witness-dir", "out"]).exits(0);
    let from_safe = folder.read("out/witness.yml");
    let validate = |text: &str, flags: &[&str]| {
        folder.write("w.yml", text).chora(&[&["validate", "--witness", "w.yml"], flags].concat())
    };
    let of_another = from_safe.replace("safe()", "main()").replace("reach_error", "nosuch");
    let bare = of_another.replace("CHECK( init(main()), LTL(G ! call(nosuch())) )", "G ! call(nosuch())");
    for flags in
        [&["bug.yml"][..], &["bug.c", "--property", "unreach-call"], &["bug.c", "--property", "unreach-call.prp"]]
    {
        validate(&from_safe, flags).refuses("for runs from safe, not for runs from main");
        for witness in [&of_another, &bare] {
            validate(witness, flags).refuses("for calls of nosuch, not for calls of reach_error");
        }
    }
    validate(&from_safe, &["bug.c", "--function", "main"]).refuses("for runs from safe");
    validate(&from_safe, &["bug.c"]).concludes(0, "CONFIRMED").says("of reach_error, from safe, in ILP32");
    validate(&of_another, &["bug.c"]).says("Warning: nothing to check: main leads to no call of nosuch");

    let termination = of_another.replace("G ! call(nosuch())", "F end");
    validate(&termination, &["bug.yml"]).refuses("the task lists unreach-call, and not termination");
    validate(&of_another.replace("call(nosuch())", "label(ERROR)"), &["bug.yml"]).concludes(3, "UNKNOWN");
    validate(&from_safe, &["bug.c", "--assume", "0"]).refuses("nothing satisfies --assume");
}

#[test]
fn a_violation_in_a_header_is_named_by_its_call() {
    let folder = Folder::new();
    folder.write("check.h", "\n\n\n\nstatic void check(int ok) { if (!ok) reach_error(); }\n");
    folder.task("bug", "#include \"check.h\"\nint main(void) { check(__VERIFIER_nondet_int()); }\n", false);
    folder.chora(&["verify", "bug.yml", "--witness-dir", "out"]).exits(1);
    for witness in ["out/witness.yml", "out/witness.graphml"] {
        folder.chora(&["validate", "bug.yml", "--witness", witness]).concludes(0, "CONFIRMED");
    }
    let witness = folder.read("out/witness.yml");
    assert!(witness.trim_end().ends_with("line: 3, column: 18, function: 'main'}"), "{witness}");
    folder.write("moved.yml", &witness.replace("file_name: 'bug.c'", "file_name: 'check.h'"));
    folder
        .chora(&["validate", "bug.yml", "--witness", "moved.yml"])
        .concludes(3, "UNKNOWN")
        .says("points into check.h");
}

#[test]
fn a_reused_folder_keeps_no_file_of_an_earlier_run() {
    let folder = Folder::new();
    folder.task("bug", "int main(void) { reach_error(); }", false).task("safe", SAFE, true).task("bad", "int (", true);
    folder.task("open", "int main(void) { __asm__(\"nop\"); reach_error(); }", true).hanging_task("hang");
    folder.write("out/notes.txt", "mine");
    for (task, timeout, status, files) in
        [("safe.c", "60", 0, 3), ("open.c", "60", 3, 1), ("hang.c", "0.1", 3, 1), ("bad.c", "60", 2, 1)]
    {
        folder.chora(&["verify", "bug.c", "--witness-dir", "out"]).says("harness.c");
        folder.chora(&["verify", task, "--witness-dir", "out", "--timeout", timeout]).exits(status);
        assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), files, "{task}");
    }
}

#[test]
fn a_witness_folder_never_costs_an_input_or_a_harness_of_the_user() {
    let (folder, unsafe_code) = (Folder::new(), "int main(void) { reach_error(); }");
    folder.task("harness", unsafe_code, false).task("witness", unsafe_code, false);
    let (harness, task) = (folder.read("harness.c"), folder.read("witness.yml"));
    folder.chora(&["verify", "witness.yml", "--witness-dir", "."]).refuses("would overwrite this input");
    assert_eq!(folder.read("witness.yml"), task);
    for input in ["harness.yml", "witness.c"] {
        folder.chora(&["verify", input, "--witness-dir", "."]).exits(1).says("Wrote no harness");
        assert_eq!(folder.read("harness.c"), harness);
    }
}

#[test]
fn an_overflow_at_the_end_of_a_long_chain_of_tail_calls_is_confirmed_from_graphml() {
    let folder = Folder::new();
    let code = "int down(int n) { if (n == 0) return 0;\n return down(n - 1); }\n int main(void) { return down(-1); }";
    folder.write("a.c", code).chora(&["verify", "a.c", "--property", "no-overflow", "--witness-dir", "."]).exits(1);
    folder.chora(&["validate", "a.c", "--witness", "witness.graphml"]).concludes(0, "CONFIRMED");
}

#[test]
fn a_proof_that_relates_two_calls_is_restated_in_c() {
    let code = "int grow(int a, int b) { return a == 0 ? b + 1 : grow(a - 1, b == 0 ? 1 : grow(a, b - 1)); }
        int main(void) { int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int();
          if (a < 0 || a > 3 || b < 0 || b > 20) return 0;
          int result = grow(a, b); if (a >= 2 && b >= 2 && result < 7) reach_error(); }";
    let folder = Folder::new();
    folder.task("t", code, true);
    folder
        .chora(&["verify", "t.c", "--engine", "recurrences", "--witness-dir", "out"])
        .concludes(0, "TRUE")
        .says("forall");
    folder.chora(&["validate", "t.c", "--witness", "out/witness.yml"]).concludes(0, "CONFIRMED");
}
