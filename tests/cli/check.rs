//! `chora check`, and what it takes to read a project: several files, their flags, and annotations.

use serde_json::json;

use crate::support::{Folder, Ran};

fn check(code: &str, flags: &[&str]) -> Ran {
    Folder::new().write("a.c", code).chora(&[&["check", "a.c", "--timeout", "20"], flags].concat())
}

const FAULTY: &str = "#include <assert.h>
#include <stdlib.h>
int f(int x, unsigned char y) {
  int t[4] = {0};
  assert(x != 1);
  assert(y < 256);
  if (x == 2) return t[y];
  if (x == 3) return 6 / y;
  if (x == 4) return 1u << y;
  if (x == 5) return !malloc(1);
  return x + 1;
}
int g(int x) { assert(x == x); return 0; }
";

#[test]
fn every_check_has_its_own_status_in_source_order() {
    let ran = check(FAULTY, &["--function", "f"]);
    let statuses: Vec<_> = (ran.concludes(1, "FAILED").stdout.lines())
        .filter_map(|line| line.strip_prefix("a.c:"))
        .map(|line| line.split([':', ' ']).filter(|word| !word.is_empty()).collect::<Vec<_>>())
        .map(|words| format!("{} {} {}", words[0], words[2], words[3]))
        .collect();
    let expected = [
        "5 failed assertion",
        "6 proved assertion",
        "7 failed memory",
        "8 failed division",
        "8 proved overflow",
        "9 failed shift",
        "10 failed leak",
        "11 failed overflow",
    ];
    assert_eq!(statuses, expected);
    ran.says("  11 | return x + 1;\n     |        ^").says("x = 2147483647");
}

#[test]
fn the_exit_status_is_zero_only_if_there_are_checks_and_all_are_proved() {
    check(FAULTY, &["--function", "g"]).concludes(0, "PROVED");
    check(FAULTY, &["--function", "g", "--function", "f"]).concludes(1, "FAILED");
    check("int main(void) {}", &[]).concludes(3, "UNKNOWN").says("nothing");
    check(FAULTY, &["--function", "h"]).exits(2);
}

#[test]
fn sarif_keeps_text_as_text() {
    let folder = Folder::new();
    folder.write("a b#.c", FAULTY);
    folder.chora(&["check", "a b#.c", "--function", "f", "--checks", "division", "--sarif", "out.sarif"]).exits(1);
    let log: serde_json::Value = serde_json::from_str(&folder.read("out.sarif")).unwrap();
    let results = log["runs"][0]["results"].as_array().unwrap();
    let place = &results[0]["locations"][0]["physicalLocation"];
    assert_eq!((results.len(), &log["version"], &results[0]["level"]), (1, &json!("2.1.0"), &json!("error")));
    assert_eq!((&place["artifactLocation"]["uri"], &place["region"]["startLine"]), (&json!("a%20b%23.c"), &json!(8)));
}

#[test]
fn an_entry_function_meets_any_state_that_the_program_can_be_in() {
    let code = "#include <assert.h>
        static int table[2] = {1, 2}, calls;
        void look(_Bool i) { assert(table[i] > 0); }
        void count(void) { assert(calls != 5); calls = 1; }";
    check(code, &["--function", "look"]).concludes(0, "PROVED");
    check(code, &["--function", "count"]).concludes(1, "FAILED").says("calls = 5");
    check(code, &["--function", "count", "--globals", "initial"]).concludes(0, "PROVED");
}

#[test]
fn files_are_linked_and_each_has_its_own_statics_and_flags() {
    let folder = Folder::new();
    let main = "#include <assert.h>\nstatic int own = N; int other(void); extern int shared;
        int main(void) { int sum = other(); assert(own + sum + shared == 124); }";
    folder
        .write("a.c", main)
        .write("b.c", "static int own = N; int shared; int other(void) { shared = 3; return own; }");
    folder.chora(&["check", "a.c", "b.c", "-DN=1"]).concludes(1, "FAILED");
    let commands = json!([
        {"directory": folder.path(""), "file": "a.c", "command": "cc -c '-DN=(100 + 1)' a.c"},
        {"directory": folder.path(""), "file": "b.c", "arguments": ["cc", "-O2", "-D", "N=20", "-c", "b.c"]},
    ]);
    folder.write("compile_commands.json", &commands.to_string());
    folder.chora(&["check", "compile_commands.json"]).concludes(0, "PROVED");
    folder.write("c.c", "\nint other(void) { return 0; }");
    folder.chora(&["check", "a.c", "b.c", "c.c", "-DN=1"]).refuses("c.c:2");
}

#[test]
fn annotations_are_checked_and_never_trusted() {
    let code =
        |claim: &str| format!("/*@ requires 0 <= n < 9; ensures {claim}; */\nint twice(int n) {{ return n + n; }}");
    check(&code("\\result == 2 * n"), &["--function", "twice"]).concludes(0, "PROVED");
    check(&code("\\result > n"), &["--function", "twice"]).concludes(1, "FAILED").says("n = 0");
    check(&(code("\\true") + "int main(void) { twice(9); }"), &[]).concludes(1, "FAILED").says("failed: annotation");
}

#[test]
fn valid_gives_an_entry_function_just_the_cells_that_it_asks_for() {
    let code = |last: &str| {
        format!(
            "/*@ requires 1 <= n <= 3 && \\valid(a + (0 .. n - 1)); */\nint last(int *a, int n) {{ return a[{last}]; }}"
        )
    };
    check(&code("n - 1"), &["--function", "last"]).concludes(0, "PROVED");
    let reader = code("n - 1").replace("valid", "valid_read");
    check(&reader, &["--function", "last"]).concludes(0, "PROVED");
    let writer = reader.replace("return", "int first = *a; *a = first; return");
    check(&writer, &["--function", "last"]).concludes(1, "FAILED").says("an object of its own");
    check(&code("n"), &["--function", "last"]).concludes(1, "FAILED").says("failed: memory");
}

#[test]
fn a_harness_for_cbmc_runs_unchanged_and_inputs_are_named_by_their_cells() {
    let code = "char nondet_char(void);
        int main(void) { char s[4]; for (int i = 0; i < 4; i++) s[i] = nondet_char();
        __CPROVER_assume(s[3] > 6); __CPROVER_assert(s[3] > 7, \"large\"); }";
    check(code, &[]).concludes(1, "FAILED").says("s[3] = 7");
}

#[test]
fn inputs_of_the_library_stay_within_their_ranges() {
    let code = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
        int main(void) { char s[3]; int c = getchar(); assert(rand() >= 0 && c >= -1 && c <= 255);
        if (fgets(s, sizeof s, stdin)) assert(strlen(s) < LIMIT); }";
    check(code, &["-DLIMIT=3"]).concludes(0, "PROVED");
    check(code, &["-DLIMIT=2"]).concludes(1, "FAILED");
}

#[test]
fn a_stream_is_used_as_its_arguments_say_and_is_not_taken_for_valid() {
    let code =
        |call: &str| format!("#include <stdio.h>\nint main(void) {{ char s[2] = {{0}}; FILE *none = 0; {call}; }}");
    for call in ["fread(s, 1, N, stdin)", "FILE *out = stdout; fwrite(s, N, 1, out)"] {
        check(&code(call), &["-DN=2"]).concludes(0, "PROVED");
        check(&code(call), &["-DN=3"]).concludes(1, "FAILED");
    }
    for call in ["fgets(s, 2, none)", "fputs(s, none)", "getc(none)"] {
        check(&code(call), &[]).says("is open (a.c:2)");
        let folder = Folder::new();
        folder.write("a.c", &code(call));
        folder.chora(&["verify", "a.c", "--property", "valid-memsafety"]).concludes(3, "UNKNOWN").says("a stream");
    }
}
