//! Claims about two calls are proved, and their broken twins are not.

use crate::{EngineName, verify_within};
use chora_checker::Verdict;
use chora_frontend::program_of;
use chora_program::Property;

fn is_proved(definitions: &str, claim: &str) -> bool {
    let program = program_of(&format!(
        "int __VERIFIER_nondet_int(void); void reach_error(void);
        {definitions}
        int main(void) {{
            int m = __VERIFIER_nondet_int(), n = __VERIFIER_nondet_int();
            if (m >= 0 && m < 50000 && n >= 0 && n < 50000 && !({claim})) reach_error();
        }}"
    ));
    matches!(
        verify_within(&program, Property::UnreachCall, &[EngineName::Recurrences], 1, &mut |_| ()).verdict,
        Verdict::True(_)
    )
}

/// The twin has `wrong` for `right`. It differs only on inputs that no sample has.
fn assert_proved_unlike_twin(definitions: &str, claim: &str, (right, wrong): (&str, &str)) {
    assert!(is_proved(definitions, claim), "{definitions}");
    assert!(definitions.contains(right) && !is_proved(&definitions.replacen(right, wrong, 1), claim), "{definitions}");
}

const FIBONACCI: &str = "unsigned fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }";

#[test]
fn a_loop_equals_a_recursion() {
    assert_proved_unlike_twin(
        "int down(int a, int b) { return b == 0 ? a : down(b, a % b); }
        int around(int a, int b) { while (b != 0) { int rest = a % b; a = b; b = rest; } return a; }",
        "down(m, n) == around(m, n)",
        ("a = b;", "a = b + (b == 31013);"),
    );
    assert_proved_unlike_twin(
        &format!(
            "{FIBONACCI} unsigned up(int n) {{ unsigned a = 0, b = 1;
            for (int i = 0; i < n; i++) {{ unsigned c = a + b; a = b; b = c; }} return a; }}"
        ),
        "up(n) == fib(n)",
        ("b = c;", "b = c + (i == 31013);"),
    );
}

#[test]
fn two_loops_are_equal() {
    assert_proved_unlike_twin(
        "int first(int n) { int sum = 0; while (n > 0) { sum += n % 7; n /= 3; } return sum; }
        int second(int n) { int sum = 0; for (; n >= 1; n /= 3) sum = sum + n - n / 7 * 7; return sum; }",
        "first(n) == second(n)",
        ("sum += n % 7;", "sum += n % 7 + (n == 31013);"),
    );
}

#[test]
fn an_accumulator_equals_its_plain_form() {
    assert_proved_unlike_twin(
        "long plain(int n) { return n == 0 ? 1 : n * plain(n - 1); }
        long with(int n, long product) { return n == 0 ? product : with(n - 1, product * n); }",
        "with(n, 1) == plain(n)",
        ("product * n)", "product * n + (n == 31013))"),
    );
    assert_proved_unlike_twin(
        "unsigned plain(int n) { return n == 0 ? 1 : n * plain(n - 1); }
        unsigned with(int n) { unsigned product = 1; while (n != 0) product *= n--; return product; }",
        "with(n) == plain(n)",
        ("return product;", "return product + (product == 0);"),
    );
}

#[test]
fn a_table_holds_the_results() {
    assert_proved_unlike_twin(
        &format!("{FIBONACCI} unsigned memo[50000]; unsigned fast(int n) {{ if (n < 2) return n; if (memo[n]) return memo[n];
            unsigned sum = fast(n - 1); sum += fast(n - 2); memo[n] = sum; return sum; }}"),
        "fast(n) == fib(n)",
        ("memo[n] = sum;", "memo[n] = sum + (n == 31013);"),
    );
}

#[test]
fn two_calls_are_stepped_together() {
    assert_proved_unlike_twin(
        "int ways(int x, int y) { return x == 0 || y == 0 ? 1 : ways(x - 1, y) + ways(x, y - 1); }",
        "m >= n || ways(m, 3) < ways(n, 3)",
        ("x == 0 ||", "x == 0 || x == 31013 ||"),
    );
    assert_proved_unlike_twin(
        "int mix(int x, int y) { return x <= 0 || y <= 0 ? x + y : mix(x / 2, y / 2) + x % 2 + y % 2; }",
        "mix(m, n) == mix(n, m)",
        ("+ x % 2", "+ (x == 31013) + x % 2"),
    );
}

#[test]
fn a_call_that_never_returns_is_not_unfolded() {
    let definitions = "int f(int n) { return n == 31013 ? f(n) + 1 : n <= 0 ? 0 : f(n / 2) + n % 3; }
        int g(int n) { return n == 31013 ? 0 : n <= 0 ? 0 : g(n / 2) + n % 3; }";
    assert!(is_proved(definitions, "f(n) == g(n)"));
    assert!(!is_proved(definitions, "n == 31013 ? g(n) == 1 : f(n) == g(n)"));
}
