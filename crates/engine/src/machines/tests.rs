//! Each engine of a machine alone, on programs whose runs are too long for unrolling.

use crate::{EngineName, verify};
use EngineName::*;
use chora_checker::Verdict;
use chora_frontend::{Options, parse};
use chora_program::Property::{self, *};

const ENGINES: [EngineName; 3] = [Listing, Induction, Refinement];
const PRELUDE: &str = "
    void reach_error(void); int __VERIFIER_nondet_int(void); void *malloc(unsigned long); void free(void *);
    void check(int holds) { if (!holds) reach_error(); }
    int any(void) { return __VERIFIER_nondet_int(); }";

/// `true`, `false`, or else the doubt.
fn answer(engine: EngineName, property: Property, text: &str) -> String {
    let options = Options { property, ..Options::default() };
    let program = parse("test.c", &format!("{PRELUDE}\n{text}"), &options).unwrap().program;
    match verify(&program, property, &[engine], &mut |_| ()).verdict {
        Verdict::True(_) => "true".into(),
        Verdict::False(_) => "false".into(),
        Verdict::Unknown(doubts) => doubts[0].reason.clone(),
    }
}

/// `LIMIT` is tight at `safe`: the engines prove that, and refute one less.
#[track_caller]
fn expect_tight(engines: &[EngineName], safe: i32, text: &str) {
    for &engine in engines {
        for (limit, expected) in [(safe, "true"), (safe - 1, "false")] {
            let text = text.replace("LIMIT", &limit.to_string());
            assert_eq!(answer(engine, UnreachCall, &text), expected, "{engine:?} on {text}");
        }
    }
}

#[track_caller]
fn expect_no_proof(property: Property, text: &str) {
    for engine in ENGINES {
        assert_ne!(answer(engine, property, text), "true", "{engine:?} on {text}");
    }
}

#[test]
fn a_counter_that_wraps_stays_in_its_range() {
    let text = "int main() { int n = 0; for (;;) { if (any()) n = n == 11 ? 0 : n + 1; check(n <= LIMIT); } }";
    expect_tight(&[Listing, Refinement], 11, text);
    assert_eq!(answer(Induction, UnreachCall, &text.replace("LIMIT", "11")), "true");
    expect_no_proof(UnreachCall, &text.replace("LIMIT", "10"));
    // Each good round is followed by another, but the very first is bad.
    let early = "int main() { for (int n = 0;; n = 1) { if (any()) check(n); if (!any()) return 0; } }";
    assert_eq!(answer(Induction, UnreachCall, early), "false");
}

#[test]
fn a_lock_opens_only_to_its_code() {
    let text = "int state; const int code[6] = {3, 1, 4, 1, 5, 9};
        void press(int key) { state = state < 6 && key == code[state] ? state + 1 : 0; }
        int main() { for (;;) { press(any()); check(state <= LIMIT); } }";
    expect_tight(&[Listing, Refinement], 6, text);
}

#[test]
fn the_callers_variables_outlast_a_loop_that_some_runs_skip() {
    let text = "void wait(void) { while (any()); } void nap(void) { while (any()); }
        int main() { int a = any() & 3; void (*f)(void) = a ? wait : nap; int b = a + 1;
                     if (any()) f(); else b--; if (a == 3) wait(); check(a + b <= LIMIT); }";
    expect_tight(&[Listing, Refinement], 7, text);
}

#[test]
fn nested_loops_and_jumps_into_them_keep_their_states() {
    let text = "int main() { int i = 0, j = 0; if (any()) { j = 5; goto in; }
        for (;;) { for (j = 0; j < 4 && any(); j++) { in: check(i + j <= LIMIT); i = (i + 1) % 3; } } }";
    expect_tight(&[Listing, Refinement], 5, text);
}

#[test]
fn small_objects_and_pointers_into_them_are_latched() {
    let text = "struct ring { int *cell; char turns[3]; }; int main() { int a = 0, b = 0; struct ring r = {&a};
        for (;;) { if (any()) r.cell = r.cell == &a ? &b : &a; if (*r.cell < 2) ++*r.cell;
                   r.turns[a] = b; check(r.turns[1] + r.turns[2] <= LIMIT); } }";
    expect_tight(&[Listing, Refinement], 4, text);
}

#[test]
fn what_has_many_values_needs_lemmas_or_induction() {
    let odd = "int main() { unsigned x = 1; for (;;) { x += 2u * any(); check(x != 0); } }";
    assert_eq!(answer(Refinement, UnreachCall, odd), "true");
    let rotating = "int main() { int a = any(), b = any(), c = any(); if (a == b || b == c || a == c) return 0;
        for (;;) { int t = a; a = b; b = c; c = t; check(a != b); } }";
    assert_eq!(answer(Induction, UnreachCall, rotating), "true");
    let ignored = "int main() { unsigned ticks = 0, on = 0; for (;;) { if (++ticks % 2) on ^= 4; check(on != 2); } }";
    assert_eq!(answer(Listing, UnreachCall, ignored), "true");
}

#[test]
fn a_latch_with_many_values_is_listed_by_how_it_compares() {
    let text = "int level = 1, phase;
        int main() { for (;;) { int event = any();
            if (event == 1 && level > 0) level = level * 7 % 9001 - 20000, phase++;
            else if (event == 2 && level <= 0 && phase < 5) level = level * 3 % 8999 + 30000;
            else if (event == 3 && level <= 0) level = level / 2 - (any() & 1023) - 1;
            check(phase <= LIMIT); } }";
    expect_tight(&[Listing], 5, text);
}

#[test]
fn a_violation_is_found_beside_undefined_behaviour() {
    let text =
        "int main() { int n = 0; for (;;) { int d = any(); if (d == 7) 1 / (d - 7); n += d == 1; check(n < 9); } }";
    let undefined = "int main() { int n = 9; for (;;) { if (any()) n--; 100 / n; } }";
    for engine in [Listing, Refinement] {
        assert_eq!(answer(engine, UnreachCall, text), "false");
        assert!(answer(engine, UnreachCall, undefined).contains("division by zero"));
    }
}

#[test]
fn a_late_change_is_not_taken_for_none() {
    expect_no_proof(
        UnreachCall,
        "int big[4000]; int main() { for (int n = 0; any(); n++) if (n == 900) big[77] = 1; check(!big[77]); }",
    );
    expect_no_proof(
        UnreachCall,
        "int main() { int a = 0, b = 0, c = 0; while (any()) c = b, b = a, a = 1; check(!c); }",
    );
    expect_no_proof(NoOverflow, "int main() { for (int n = 0; any();) n++; }");
    expect_no_proof(
        UnreachCall,
        "int down(int n) { return n ? down(n - 1) + 1 : 0; } int main() { check(down(any() & 63) < 60); }",
    );
}

#[test]
fn the_objects_of_one_round_are_not_those_of_the_next() {
    expect_no_proof(MemorySafety, "int main() { int *p = 0; while (any()) { int x = 0; if (p) *p = 1; p = &x; } }");
    expect_no_proof(
        MemorySafety,
        "int main() { int *p = 0; while (any()) { int *q = malloc(4); if (p) *p = 1; free(q); p = q; } }",
    );
    expect_no_proof(
        MemorySafety,
        "int main() { int *p = malloc(4); while (any()) if (any()) free(p); else *p = 1; for (;;); }",
    );
    let tidy = "int main() { for (;;) { int *p = malloc(4); *p = any(); if (*p) ++*(unsigned *)p; free(p); } }";
    assert_eq!(answer(Listing, MemorySafety, tidy), "true");
}

#[test]
fn a_run_that_never_ends_can_lose_a_block() {
    expect_no_proof(MemorySafety, "int main() { int *p = malloc(4); for (;;) if (any()) p = 0; }");
    expect_no_proof(MemorySafety, "int main() { for (;;) if (any()) malloc(4); }");
    assert_eq!(
        answer(Refinement, MemorySafety, "int main() { int *p = malloc(4); for (;;) *p = any() ? 1 : 2; }"),
        "true"
    );
}

#[test]
fn an_operand_that_never_ends_hides_no_other() {
    expect_no_proof(
        NoOverflow,
        "int spin(void) { for (;;) any(); } int next(int x) { return x + 1; } int main() { spin() + next(any()); }",
    );
}
