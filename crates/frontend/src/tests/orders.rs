//! Every order of evaluation that matters is there, and no other.

use std::collections::BTreeSet;

use super::{function, program_with, run, run_in_order, unsupported_constructs};
use crate::{Options, program_of};
use chora_program::interpreter::Ending;
use chora_program::{Program, Property, Terminator};

const HELPERS: &str = "int g, h, cells[2];
    int note(int digit) { g = g * 10 + digit; return digit; }
    int both() { g = h = 1; return 0; }
    int set(int *p) { return *p = 1; }
    int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
    int fail() { reach_error(); }
    int stop() { abort(); }
    int three(int a, int b, int c) { return 0; }";

/// A program that fails if `observed` is its input after `statement`.
fn program(statement: &str, observed: &str) -> Program {
    program_of(&format!(
        "{HELPERS} int main(int wanted) {{ int x = 0; {statement}; if (({observed}) == wanted) fail(); }}"
    ))
}

fn order_count(program: &Program) -> usize {
    let blocks = function(program, "main").blocks.iter();
    let counts =
        blocks.map(|block| if let Terminator::AnyOrder { orders, .. } = &block.terminator { orders.len() } else { 1 });
    counts.max().unwrap_or(1)
}

fn assert_outcomes(statement: &str, observed: &str, expected: &[i128]) {
    let program = program(statement, observed);
    let is_possible = |value: &i128| {
        (0..order_count(&program)).any(|order| matches!(run_in_order(&program, &[*value], order), Ending::Error { .. }))
    };
    let found: BTreeSet<_> = (0..=321).filter(is_possible).collect();
    assert_eq!(found, expected.iter().copied().collect(), "{statement}");
}

#[test]
fn independent_operands_have_one_order() {
    for statement in [
        "x = fib(3) + fib(4)",
        "x = __VERIFIER_nondet_int() - __VERIFIER_nondet_int()",
        "g = note(1)",
        "g += note(1)",
        "x = h + x + note(1) + cells[0]",
        "note(note(g))",
        "x = note(1) && note(2)",
        "cells[x++] = h++",
    ] {
        let program = program(statement, "0");
        assert_eq!(order_count(&program), 1, "{statement}");
        assert_eq!(unsupported_constructs(&program), [""; 0]);
    }
}

#[test]
fn conflicting_operands_have_every_outcome() {
    assert_outcomes("x = g + note(1)", "x", &[1, 2]);
    assert_outcomes("x = x + set(&x)", "x", &[1, 2]);
    assert_outcomes("cells[g] = note(1)", "cells[0] + 2 * cells[1]", &[1, 2]);
    assert_outcomes("three(note(1), note(2), note(3))", "g", &[123, 132, 213, 231, 312, 321]);
    assert_outcomes("int (*f)(int) = note; x = g + f(1)", "x", &[1, 2]);
}

#[test]
fn a_call_may_come_between_the_parts_of_another_operand() {
    assert_outcomes("x = (g + 2 * h) + both()", "x", &[0, 1, 2, 3]);
    assert_outcomes("note(note(1) + 1) + note(3)", "g", &[123, 132, 312]);
}

#[test]
fn an_error_may_come_before_or_after_an_abort() {
    let program = program("stop() + fail()", "0");
    assert!(matches!(run_in_order(&program, &[], 0), Ending::Halted(_)));
    assert!(matches!(run_in_order(&program, &[], 1), Ending::Error { .. }));
}

#[test]
fn calls_that_share_no_data_need_one_order_each() {
    let text = "int check(int n) { if (n == 0) abort(); if (n == 1) reach_error(); return n; }
        int main(int n) { return check(0) + check(0) + (n ? check(2) + check(1) : 0) + check(0) + check(0); }";
    let program = program_of(text);
    assert_eq!(order_count(&program), 5);
    let fails = |order| matches!(run_in_order(&program, &[1], order), Ending::Error { .. });
    assert_eq!((0..5).map(fails).collect::<Vec<_>>(), [false, false, true, false, false]);
}

#[test]
fn the_property_decides_which_races_matter() {
    let orders = |statement: &str| {
        [Property::UnreachCall, Property::NoOverflow, Property::Termination].map(|property| {
            let text = format!("{HELPERS} int main(int x) {{ return {statement}; }}");
            order_count(&program_with(&text, Options { property, ..Options::default() }))
        })
    };
    assert_eq!(orders("stop() + (x + 1)"), [1, 2, 1]);
    assert_eq!(orders("stop() + fib(x)"), [1, 2, 2]);
    assert_eq!(orders("fib(x - 1) + fib(x - 2)"), [1, 1, 1]);
}

#[test]
fn calls_that_only_add_to_an_integer_leave_a_run_no_choice() {
    let orders = |update: &str| {
        [Property::UnreachCall, Property::NoOverflow, Property::Termination].map(|property| {
            let text = format!(
                "int g; unsigned u; _Bool b; int f(int n, int *p) {{ {update} return n; }}
                int main(int x) {{ int y = 0; return f(x, &y) + f(1, &y); }}"
            );
            order_count(&program_with(&text, Options { property, ..Options::default() }))
        })
    };
    for update in ["g++;", "g = 2 + g;", "if (n) ++*p; u -= n;", "*p = *p + 1;"] {
        assert_eq!(orders(update), [1; 3], "{update}");
    }
    for update in ["g += n;", "g++; g--;", "g = g - 1;"] {
        assert_eq!(orders(update), [1, 2, 2], "{update}");
    }
    for update in ["n = g++;", "g += g;", "g = n - g;", "g *= n;", "b += n;", "if (u) u++;", "++*p; ++*(char *)p;"] {
        assert_eq!(orders(update), [2; 3], "{update}");
    }
}

#[test]
fn an_overflow_is_not_put_off_until_after_an_abort() {
    assert!(matches!(run(&program("(wanted + 1) + stop()", "0"), &[i32::MAX.into()]), Ending::Overflow(_)));
}

#[test]
fn a_value_that_nothing_uses_may_still_overflow() {
    for statement in ["x + 1;", "if (x + 1) {}", "switch (x + 1) {}", "switch (x + 1) { default:; }", "(x + 1) && 0;"] {
        let program = program_with(&format!("int main(int x) {{ {statement} }}"), Options::default());
        assert!(matches!(run(&program, &[i32::MAX.into()]), Ending::Overflow(_)), "{statement}");
    }
}

#[test]
fn too_many_orders_are_not_modelled() {
    for statement in ["note(1) + note(2) + note(3) + note(4) + note(5)", "(note(1), note(2)) + note(3)"] {
        assert_eq!(unsupported_constructs(&program(statement, "0")).len(), 1, "{statement}");
    }
}
