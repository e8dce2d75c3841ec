//! What every engine must agree on.

mod memory;

use super::{EngineName, verify_within};
use chora_checker::Verdict;
use chora_frontend::{Options, parse, program_of};
use chora_program::Property::{self, NoOverflow, UnreachCall};

const PRELUDE: &str = "int __VERIFIER_nondet_int(void); void reach_error(void); int g;
    int fail(int x) { if (x == 2147483647) reach_error(); return 0; }
    int next(int x) { return x + 1; }
    int spin(int x) { while (x == 2147483647) {} return 0; }
    int set(int x) { g = x; return 0; }
    int add(int x) { g += x; return 0; }
    int two(int a, int b) { return 0; }";

/// The engines that prove the property of `statement`, for every `x` up to `highest`.
fn provers(property: Property, statement: &str, highest: i32) -> Vec<EngineName> {
    let text = format!("{PRELUDE} int main() {{ int x = __VERIFIER_nondet_int(); if (x <= {highest}) {statement}; }}");
    let program = parse("test.c", &text, &Options { property, ..Options::default() }).unwrap().program;
    let proves = |engine: &EngineName| {
        matches!(verify_within(&program, property, &[*engine], 2, &mut |_| ()).verdict, Verdict::True(_))
    };
    EngineName::ALL.into_iter().filter(proves).collect()
}

#[test]
fn an_operand_that_never_finishes_hides_no_violation_in_another() {
    for (property, statement) in [
        (UnreachCall, "two(fail(x), next(x))"),
        (UnreachCall, "(x + 1) < fail(x)"),
        (NoOverflow, "spin(x) < (x + 1)"),
        (NoOverflow, "two(0 < (spin(0) < next(x)), spin(x))"),
        (NoOverflow, "spin(x) < set(x) < (g + 1)"),
    ] {
        assert_eq!(provers(property, statement, i32::MAX), [], "{statement}");
        assert!(provers(property, statement, i32::MAX - 1).contains(&EngineName::Execution), "{statement}");
        assert!(provers(property, statement, i32::MAX - 1).contains(&EngineName::Unrolling), "{statement}");
    }
    assert!(provers(NoOverflow, "spin(x) < next(x)", i32::MAX - 1).starts_with(&EngineName::ALL[..4]));
    assert!(provers(NoOverflow, "spin(x) || next(x)", i32::MAX).contains(&EngineName::Contracts));
}

#[test]
fn a_sum_that_overflows_in_one_order_hides_nothing_in_the_other() {
    let statement = "{ g = x; add(1) + add(-1); fail(g); }";
    assert_eq!(provers(UnreachCall, statement, i32::MAX), []);
    assert!(provers(UnreachCall, statement, i32::MAX - 1).contains(&EngineName::Execution));
    assert_eq!(provers(NoOverflow, "{ g = x < 0 ? 0 : x; add(-1) + add(1); }", i32::MAX), []);
}

#[test]
fn a_counter_of_calls_keeps_a_branching_recursion_decidable() {
    let verdict = |calls: u32| {
        let text = format!(
            "void reach_error(void); int calls; int fib(int n) {{ calls++; return n < 2 ? n : fib(n - 1) + fib(n - 2); }}
            int main() {{ if (fib(15) != 610 || calls != {calls}) reach_error(); }}"
        );
        verify_within(&program_of(&text), UnreachCall, &[EngineName::Execution], 2, &mut |_| ()).verdict
    };
    assert!(matches!((verdict(1973), verdict(1972)), (Verdict::True(_), Verdict::False(_))));
}
