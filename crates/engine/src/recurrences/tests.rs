use crate::{Attempt, Context, Engine, EngineName, verify};
use chora_checker::Verdict;
use chora_frontend::program_of;
use chora_program::{Program, Property};

/// `functions`, and a `main` that reads `int n` and then runs `body`.
fn program(functions: &str, body: &str) -> Program {
    program_of(&format!(
        "int __VERIFIER_nondet_int(void); void reach_error(void);
         void check(int holds) {{ if (!holds) reach_error(); }}
         {functions}
         int main(void) {{ int n = __VERIFIER_nondet_int(); {body} return 0; }}"
    ))
}

/// The text with `holds` in place of `{?}` is proved, and the one with `fails` is left open.
fn assert_separates(functions: &str, body: &str, holds: &str, fails: &str) {
    let verdict = |hole| {
        let program = program(&functions.replace("{?}", hole), &body.replace("{?}", hole));
        verify(&program, Property::UnreachCall, &[EngineName::Recurrences], &mut |_| ()).verdict
    };
    assert!(matches!(verdict(holds), Verdict::True(_)));
    assert!(matches!(verdict(fails), Verdict::Unknown(_)));
}

#[test]
fn upper_and_lower_bounds_meet_in_an_exact_count() {
    let functions = "int moves;
        void move(int n) { if (n == 0) return; move(n - 1); moves++; move(n - 1); }
        int ones(int n) { return n == 0 ? 0 : 2 * ones(n - 1) + 1; }";
    assert_separates(functions, "if (n >= 0) { move(n); check(moves == ones({?})); }", "n", "n + 1");
}

#[test]
fn an_assertion_inside_a_recursion_uses_the_callers_precondition() {
    let functions = "int power(int n) {
        if (n == 0) return 1;
        int sum = power(n - 1) + power(n - 1);
        check(sum <= 1048576);
        return sum;
    }";
    assert_separates(functions, "if (0 <= n && n <= {?}) power(n);", "20", "21");
}

#[test]
fn an_assertion_is_checked_on_runs_that_never_return() {
    let functions = "void climb(int i, int square) { check(square == i * i); climb(i + 1, square + 2 * i + {?}); }";
    assert_separates(functions, "climb(0, 0);", "1", "2");
}

#[test]
fn a_sum_that_wraps_keeps_its_recurrence() {
    let body = "unsigned i = 0, sum = 0; while (__VERIFIER_nondet_int()) { i++; sum += i; } check(2 * sum == i * {?});";
    assert_separates("", body, "(i + 1)", "(i - 1)");
}

#[test]
fn parity_survives_mutual_recursion() {
    let functions = "int odd(int n);
        int even(int n) { return n == 0 ? 1 : odd(n - 1); }
        int odd(int n) { return n == 0 ? 0 : even(n - 1); }";
    assert_separates(functions, "if (n >= 0) check({?}(n) == n % 2);", "odd", "even");
}

#[test]
fn an_exact_summary_is_solved_for_a_failing_input() {
    let program = program("int twice(int n) { return n == 0 ? 0 : twice(n - 1) + 2; }", "check(twice(n) != 24690);");
    let mut context = Context::new(&program, Property::UnreachCall);
    assert!(matches!(super::Recurrences::default().attempt(&mut context, 0), Attempt::Retry(_)));
    assert_eq!(context.input_hints, [[12345]]);
}

#[test]
fn a_running_maximum_bounds_the_height() {
    let functions = "int nodes, level, deepest;
        void grow(void) {
            if (deepest < level) deepest = level;
            if (__VERIFIER_nondet_int()) { nodes++; return; }
            level++; grow(); grow(); level--;
        }";
    assert_separates(functions, "grow(); check(deepest > 4 || nodes <= {?});", "16", "15");
}
