//! valid-memsafety and valid-memcleanup: verdicts, their parts, and the evidence that others replay.

use std::process::Command;

use crate::support::{Folder, PRELUDE};

fn folder_with(body: &str) -> Folder {
    let folder = Folder::new();
    let main = format!("int main(void) {{ int n = __VERIFIER_nondet_int(); if (n < 1 || n > 4) return 0;\n{body}\n}}");
    folder.write("a.c", &format!("{PRELUDE}#include <stdlib.h>\n#include <string.h>\nchar *kept;\n{main}\n"));
    folder
}

#[test]
fn each_violation_names_its_part_and_has_a_witness_and_a_harness() {
    for (body, part, report) in [
        ("char *p = malloc(n); p[3 - n] = 1; free(p);", "valid-deref", "heap-buffer-overflow"),
        ("char *p = malloc(n); free(p); if (n == 3) *p = 1;", "valid-deref", "heap-use-after-free"),
        ("char a[4]; strcpy(a, \"abcd\" + 4 - n);", "valid-deref", "stack-buffer-overflow"),
        ("char *p = malloc(n); free(p); if (n == 2) free(p);", "valid-free", "double-free"),
        ("char *p = malloc(4); free(p + (n == 4));", "valid-free", "not malloc()-ed"),
        ("kept = malloc(n); if (n == 2) kept = 0; free(kept);", "valid-memtrack", "detected memory leaks"),
    ] {
        let folder = folder_with(body);
        let question = ["a.c", "--property", "valid-memsafety"];
        let ran = folder.chora(&[&["verify", "--witness-dir", "out"], &question[..]].concat());
        ran.concludes(1, &format!("FALSE({part})"));
        for witness in ["out/witness.yml", "out/witness.graphml"] {
            folder.chora(&[&["validate", "--witness", witness], &question[..]].concat()).exits(0);
        }

        let mut gcc = Command::new("gcc");
        gcc.args(["-w", "-fsanitize=address", "a.c", "out/harness.c"]).current_dir(folder.path(""));
        assert!(gcc.status().unwrap().success());
        let replay = Command::new(folder.path("a.out")).output().unwrap();
        assert!(String::from_utf8_lossy(&replay.stderr).contains(report), "{body}: {replay:?}");
    }
}

#[test]
fn a_block_is_tracked_while_something_reaches_it_and_cleaned_up_once_freed() {
    for (body, safety, cleanup) in [
        ("kept = (char *)malloc(8) + n;", "TRUE", "FALSE(valid-memcleanup)"),
        ("char *p = malloc(n); exit(0);", "TRUE", "FALSE(valid-memcleanup)"),
        ("char *p = malloc(n); abort();", "TRUE", "FALSE(valid-memcleanup)"),
        ("char *p = malloc(n); return 0;", "FALSE(valid-memtrack)", "FALSE(valid-memcleanup)"),
        ("char **p = malloc(8); *p = malloc(n); free(p);", "FALSE(valid-memtrack)", "FALSE(valid-memcleanup)"),
        ("char *p = calloc(n, 1); p = realloc(p, n + 1); p[n] = p[0]; free(p);", "TRUE", "TRUE"),
    ] {
        let folder = folder_with(body);
        for (property, verdict) in [("valid-memsafety", safety), ("valid-memcleanup", cleanup)] {
            for engine in ["execution", "unrolling"] {
                let ran = folder.chora(&["verify", "a.c", "--property", property, "--engine", engine]);
                ran.concludes((verdict != "TRUE").into(), verdict);
            }
        }
    }
}

#[test]
fn objects_live_as_long_as_c_says() {
    for body in
        ["{ char a[n]; kept = a; } *kept = 1;", "{ char a[2]; kept = a; } *kept = 1;", "kept = \"a\"; *kept = 1;"]
    {
        folder_with(body).chora(&["verify", "a.c", "--property", "valid-memsafety"]).concludes(1, "FALSE(valid-deref)");
    }
}

#[test]
fn a_bit_field_needs_only_its_own_bytes() {
    let body = "struct __attribute__((packed)) { char a, b : 4, c : 5, d; } *p = calloc(3, 1); p->c = n; free(p);";
    folder_with(body).chora(&["verify", "a.c", "--property", "valid-memsafety"]).concludes(0, "TRUE");
}

#[test]
fn the_integer_provers_claim_nothing_about_the_heap() {
    let folder = folder_with("char *p = malloc(n); p[n] = 1;");
    for property in ["valid-memsafety", "valid-memcleanup"] {
        let ran = folder.chora(&[
            "verify",
            "a.c",
            "--property",
            property,
            "--engine",
            "contracts,recurrences",
            "--timeout",
            "2",
        ]);
        ran.concludes(3, "UNKNOWN");
    }
}

#[test]
fn an_error_after_an_overrun_is_a_violation_that_names_the_overrun() {
    let folder = folder_with("char *p = malloc(n);\np[n] = 7;\nif (p[n] == 7) reach_error();");
    let ran = folder.chora(&["verify", "a.c", "--json"]);
    assert!(ran.exits(1).json()["counterexample"]["overrun"].to_string().contains('7'));
    let unwritten = folder_with("char *p = calloc(n, 1); if (p[n] == 7) reach_error();");
    assert!(!unwritten.chora(&["verify", "a.c", "--timeout", "2"]).stdout.contains("FALSE"));
}
