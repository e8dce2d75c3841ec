//! A TRUE says what it assumed, and warns of real runs that it leaves out.

use crate::support::{Folder, PRELUDE, Ran};

/// The code starts on line 2.
fn verify(code: &str, flags: &[&str]) -> Ran {
    let folder = Folder::new();
    folder.write("a.c", &format!("{PRELUDE}{code}"));
    folder.chora(&[&["verify", "a.c"], flags].concat())
}

const OVERRUN: &str = "static int fill(char *out, int n) { int i; for (i = 0; i < n; i++) out[i] = 'x'; return i; }
    int main(void) { char buffer[4]; int n = __VERIFIER_nondet_int(); if (n < LEAST || n > MOST) return 0;
    if (fill(buffer, n) != n) reach_error(); }";

#[test]
fn every_engine_warns_of_an_overflow_that_hides_the_error() {
    let code = "int main(void) { unsigned flags = 0; flags |= 1 << 31;\n reach_error(); }";
    for engine in ["execution", "unrolling"] {
        let ran = verify(code, &["--engine", engine]);
        ran.concludes(0, "TRUE").says("Warning: a.c:2: a run that reads no input meets a signed overflow in 1 << 31");
        ran.says("no run without undefined behaviour was seen to reach the assertion at a.c:3");
    }
}

#[test]
fn a_proof_by_contracts_warns_of_an_overrun_with_its_input() {
    let ran = verify(OVERRUN, &["-DLEAST=7", "-DMOST=7", "--engine", "contracts"]);
    ran.concludes(0, "TRUE").says("a.c:2: a run that reads __VERIFIER_nondet_int() = 7 meets an access out of bounds");
    ran.says("was seen to reach the assertion at a.c:4");
}

#[test]
fn an_assertion_that_a_clean_run_reaches_is_not_doubted() {
    let ran = verify(OVERRUN, &["-DLEAST=1", "-DMOST=9"]);
    assert!(!ran.concludes(0, "TRUE").says("out of bounds").stdout.contains("seen to reach"), "{}", ran.stdout);
    let wrapped = "void check(int holds) { if (!holds) reach_error(); }
        int main(void) { int x = __VERIFIER_nondet_int(); check(x + 1 > x);
        if (x > 5) { x = x + 2147483647; check(0); } }";
    verify(wrapped, &[]).concludes(0, "TRUE").says("was seen to reach the assertion at a.c:4.");
}

#[test]
fn a_program_without_undefined_behaviour_gets_no_warning() {
    let json = verify(OVERRUN, &["-DLEAST=1", "-DMOST=4", "--json"]).exits(0).json();
    assert_eq!(json["warnings"], serde_json::json!([]));
}

#[test]
fn a_run_that_only_the_solver_finds_is_reported() {
    let code = "int main(void) { unsigned x = __VERIFIER_nondet_int(); int y = 2147483647;
        if (x * 2654435761u == 12345u) { y++; reach_error(); } }";
    verify(code, &["--engine", "unrolling"]).concludes(0, "TRUE").says("a signed overflow in 2147483647 + 1");
}

#[test]
fn a_division_by_zero_is_assumed_away_and_shown() {
    for property in ["unreach-call", "no-overflow", "termination"] {
        let ran = verify("int main(void) { int z = 0; if (7 / z != 0) reach_error(); }", &["--property", property]);
        ran.says("Assumed: no division by zero, at a.c:2").says("meets a division by zero");
    }
    assert!(!verify("int main(void) { return __VERIFIER_nondet_int() / 2; }", &[]).stdout.contains("division"));
}

#[test]
fn what_comes_from_outside_may_point_at_a_global_whose_address_is_taken() {
    let prefix = "int g; struct S { int *p; }; static void clear(int *q) { *q = 0; }";
    for rest in [
        "void f(struct S s) { clear(&g); *s.p = 1; if (g) reach_error(); }",
        "extern int *table[1]; void f(void) { clear(&g); *table[0] = 1; if (g) reach_error(); }",
        "void f(unsigned long address) { clear(&g); *(int *)address = 1; if (g) reach_error(); }",
    ] {
        let ran = verify(&format!("{prefix} {rest}"), &["--function", "f", "--timeout", "2"]);
        assert!(matches!(ran.status, Some(1 | 3)), "{rest}\n{}", ran.stdout);
    }
}

#[test]
fn assumptions_about_the_outside_are_listed() {
    verify("int g; void f(int *p) { g = 0; *p = 1; if (g) reach_error(); }", &["--function", "f"])
        .says("Assumed: no pointer from outside, such as p, points at g,");
    let events = "void run(void); void on(int k) { if (k > 2) reach_error(); } int main(void) { on(1); run(); }";
    verify(events, &[]).says("Assumed: run calls no function of this file by name");
}

#[test]
fn volatile_is_listed_with_a_proof_and_with_a_run_without_end() {
    let assumption = "Assumed: volatile is ignored: nothing but this program changes ready.";
    verify("volatile int ready; int main(void) { if (ready) reach_error(); }", &[]).says(assumption);
    let waiting = "struct { volatile int ready; } port; int main(void) { while (!port.ready) {} }";
    verify(waiting, &["--property", "termination"]).says(assumption);
}

#[test]
fn an_overflow_never_ends_a_run() {
    for body in [
        "int x = 1; while (1) x *= 2;",
        "int x = 2147483647; x++; while (1) {}",
        "int x = 2147483640; while (x > 0) x++;",
        "int x = 2147483647; spin(x + 1);",
        "int a[1] = {1}, x = 0; while (1) { int t = a[0]; if (t <= x) break; x = t; a[0] = t + 1; }",
    ] {
        let code = format!("void spin(int x) {{ spin(x); }} int main(void) {{ {body} }}");
        verify(&code, &["--property", "termination", "--timeout", "2"]).concludes(3, "UNKNOWN");
    }
}
