//! Each technique proves a safe program, and none proves its broken twin.

use super::{Breadth, Contracts, Guesser};
use crate::{Context, EngineName, proving, verify, verify_until_stopped, verify_within};
use chora_checker::{Status, Verdict};
use chora_frontend::program_of;
use chora_logic::prover::Effort;
use chora_program::Property;

const PRELUDE: &str = "int __VERIFIER_nondet_int(void); unsigned __VERIFIER_nondet_uint(void); void reach_error(void);
    void check(int holds) { if (!holds) reach_error(); }";

fn proves(property: Property, text: &str) -> bool {
    let program = program_of(&format!("{PRELUDE}\n{text}"));
    matches!(verify(&program, property, &[EngineName::Contracts], &mut |_| ()).verdict, Verdict::True(_))
}

/// `text` is safe with `right` in the place of `@`, and unsafe with `wrong`.
fn tells_apart(property: Property, text: &str, right: &str, wrong: &str) {
    assert!(proves(property, &text.replace('@', right)), "not proved with {right}");
    assert!(!proves(property, &text.replace('@', wrong)), "proved with {wrong}");
}

fn safety(text: &str, right: &str, wrong: &str) {
    tells_apart(Property::UnreachCall, text, right, wrong);
}

#[test]
fn nested_recursion_splits_into_cases() {
    let text = "int f(int x) { return x > 50 ? x - 3 : f(f(x + 4)); }
        int main() { int x = __VERIFIER_nondet_int(); check(x > @ || f(x) == 48); }";
    safety(text, "51", "52");
}

#[test]
fn polynomial_invariants_pass_through_pointers() {
    let text = "void sum(long *total, long *i, int *n) { if (*i < *n) { *i += 1; *total += *i; sum(total, i, n); } }
        int main() { long t = 0, i = 0; int n = __VERIFIER_nondet_int(); sum(&t, &i, &n); check(2 * t == i * (i @ 1)); }";
    safety(text, "+", "-");
}

#[test]
fn equations_survive_wrap_around_only_as_congruences() {
    let text = "int main() { unsigned z = __VERIFIER_nondet_uint(), x = 1, y = z;
        while (__VERIFIER_nondet_int()) { x = x * z + 1; y = y * z; } check(@); }";
    safety(text, "x * z - x == y - 1", "z < 2 || y >= z");
}

#[test]
fn a_common_divisor_divides() {
    let text = "int gcd(int a, int b) { return a == b ? a : a > b ? gcd(a - b, b) : gcd(a, b - a); }
        int main() { int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int(); if (a > 0 && b > 0) check(@ == 0); }";
    safety(text, "a % gcd(a, b)", "gcd(a, b) % a");
}

#[test]
fn a_power_of_two_halves_exactly() {
    let text = "int main() { int n = __VERIFIER_nondet_int(); long long unit = 1, scaled = n;
        while (__VERIFIER_nondet_int()) { unit *= @; scaled *= @; }
        while (unit != 1) { unit /= 2; scaled /= 2; check(scaled == unit * n); } }";
    safety(text, "2", "3");
}

#[test]
fn aliased_pointers_are_not_taken_apart() {
    let text = "void twice(int *p, int *q, int n) { if (n > 0) { *p += 1; *q -= 1; twice(p, q, n - 1); } }
        int main() { int a = 0, b = 0, n = __VERIFIER_nondet_int(); twice(&a, &@, n); check(n < 1 || a == n); }";
    safety(text, "b", "a");
}

#[test]
fn a_global_behind_a_parameter_is_not_taken_apart() {
    let text = "int g, other; void bump(int *p, int n) { if (n > 0) { *p += 1; g = 0; bump(p, n - 1); } }
        int main() { int n = __VERIFIER_nondet_int(); bump(&@, n); check(n < 1 || @ == n); }";
    safety(text, "other", "g");
}

#[test]
fn a_cycle_with_two_entries_is_covered() {
    let text = "int main() { int x = 0; if (__VERIFIER_nondet_int()) goto inside;
        top: x += 2; inside: x += @; if (__VERIFIER_nondet_int()) goto top; check(x % 2 == 0); }";
    safety(text, "4", "3");
}

#[test]
fn products_are_bounded_by_their_factors() {
    let text = "int times(int a, int b) { return b == 0 ? 0 : a + times(a, b - 1); }
        int main() { int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int();
            if (a >= 0 && a <= @ && b >= 0 && b <= 32768) times(a, b); }";
    tells_apart(Property::NoOverflow, text, "65535", "65536");
}

#[test]
fn a_long_procedure_keeps_what_it_still_needs() {
    let calls = "{ int n = __VERIFIER_nondet_int(); if (n >= 0) check(same(n) == n); }".repeat(30);
    let text = "int same(int n) { return n == 0 ? 0 : same(n - 1) + 1; }
        int main() { int first = __VERIFIER_nondet_int(); if (first < 7) return 0; CALLS check(first >= @); }";
    safety(&text.replace("CALLS", &calls), "7", "8");
}

#[test]
fn a_long_procedure_keeps_the_calls_that_a_value_derives_from() {
    let text = "int same(int n) { return n == 0 ? 0 : same(n - 1) + 1; }
        int main() { int n = __VERIFIER_nondet_int(), sum = 0; if (n < 0) return 0;
            int first = same(n); CALLS check(first + sum == @ * n); }";
    safety(&text.replace("CALLS", &"check(same(n) == n); sum += same(n);".repeat(30)), "31", "30");
}

#[test]
fn a_halved_product_needs_only_the_second_round() {
    let program = program_of(&format!(
        "{PRELUDE} int main() {{ unsigned a = __VERIFIER_nondet_uint(), b = __VERIFIER_nondet_uint();
            long long rest = a, step = b, unit = 1, count = 0;
            if (b == 0) return 0;
            while (rest >= step) step *= 2, unit *= 2;
            while (unit != 1) {{ step /= 2; unit /= 2; if (rest >= step) rest -= step, count += unit; }}
            check(a == count * b + rest); }}"
    ));
    let outcome = verify_within(&program, Property::UnreachCall, &[EngineName::Contracts], 2, &mut |_| ());
    assert!(matches!(outcome.verdict, Verdict::True(_)));
}

#[test]
fn samples_get_past_an_operand_that_may_overtake() {
    let text =
        "int grow(int k, int n) { return k == 0 ? n + 2 : n == 0 ? grow(k - 1, 1) : grow(k - 1, grow(k, n - 1)); }
        int main() { int n = __VERIFIER_nondet_int(); if (n >= 0 && n <= @) grow(1, n); }";
    tells_apart(Property::NoOverflow, text, "1073741822", "1073741823");
}

#[test]
fn a_long_chain_of_checked_calls_is_proved_from_near_or_far() {
    let chain = |each: &str, last: &str| {
        format!(
            "int id(int n) {{ return n <= 0 ? 0 : id(n - 1) + 1; }}
            int main(int n) {{ int x = n; if (n < 0) return 0; {} check({last}); }}",
            format!("x = id(x); check({each});").repeat(45)
        )
    };
    let step_by_step = |text: String| {
        Contracts::prove_step_by_step(&Context::new(&program_of(&format!("{PRELUDE}{text}")), Property::UnreachCall))
    };
    assert!(step_by_step(chain("x == n", "x >= 0")).is_some());
    assert!(step_by_step(chain("x == n", "x > 0")).is_none());
    assert!(proves(Property::UnreachCall, &chain("x >= 0", "x == n")));
}

/// Whether the first `rounds` prove that `x`, multiplied by `base` in the loop `growth`, divides exactly by `divisor`.
fn divides_exactly(ty: &str, growth: &str, base: i32, divisor: i32, rounds: u32) -> bool {
    let program = program_of(&format!(
        "{PRELUDE}\n#define any __VERIFIER_nondet_int()\n#define B ({base})\n
        int main() {{ {ty} x = 1; {growth} while (x != 1) {{ check(x % {divisor} == 0); x /= B; }} }}"
    ));
    let outcome = verify_within(&program, Property::UnreachCall, &[EngineName::Contracts], rounds, &mut |_| ());
    matches!(outcome.verdict, Verdict::True(_))
}

#[test]
fn powers_of_any_base_divide_exactly() {
    let growths = [
        "while (any && x <= 2147483647 / B) x *= B;",
        "while (x < 1000000 && any) x = B * x;",
        "while (any) { if (x > 2147483647 / B) break; x *= B; }",
        "for (int i = 0; i < 3 && any; i++) x *= B;",
        "int n = any; if (n > 3) return 0; while (n-- > 0) x *= B;",
        "again: if (any && x < 100000) { x *= B; goto again; }",
    ];
    for (base, ty) in [5, 7, 10, 6, 211].into_iter().flat_map(|base| [(base, "int"), (base, "unsigned")]) {
        for growth in growths {
            assert!(divides_exactly(ty, growth, base, base, 2), "{ty}, {base}: {growth}");
        }
        assert!(!divides_exactly(ty, growths[0], base, base * base, 2), "{ty}, {base}");
    }
    assert!(divides_exactly("int", "while (any && x < 1000 && x > -1000) x *= B;", -3, 3, 2));
    assert!(divides_exactly("long", "int b = B; while (any && x < 1000000000000) x *= b;", 13, 13, 2));
}

#[test]
fn a_power_that_wraps_or_strays_in_runs_that_no_sample_makes_does_not_divide() {
    for growth in [
        "for (int i = 0; i < 14 && any == i + 40000; i++) x *= B;",
        "while (any && x <= 2147483647 / B) x = any * 3 == 370371 ? x + 1 : x * B;",
    ] {
        assert!(!divides_exactly("unsigned", growth, 5, 5, 4), "{growth}");
    }
}

#[test]
fn exponentials_take_their_base_from_the_program_or_its_runs() {
    let text = "long long f(int n) { return n == 0 ? 0 : 7 * f(n - 1) + 6; } long long g(int n) { return n == 0 ? 1 : g(n - 1) * @; }
        int main() { int n = __VERIFIER_nondet_int(); if (n >= 0) check(f(n) + 1 == g(n)); }";
    safety(text, "7", "8");
}

#[test]
fn congruences_take_their_modulus_from_the_program() {
    let text = "int main() { int x = 0, y = 0; while (__VERIFIER_nondet_int()) if (__VERIFIER_nondet_int()) x += 11; else x += 3, y++;
        check(x != 3 * y + @); }";
    safety(text, "1000", "1100");
}

#[test]
fn a_counterexample_to_induction_gives_a_modulus_that_no_sample_shows() {
    let program = program_of(&format!(
        "{PRELUDE} int main() {{ int x = 0;
            while (__VERIFIER_nondet_int()) if (__VERIFIER_nondet_int() / 7 == 52910) x += 6;
            check(x != 1000); }}"
    ));
    let is_proved = |learns: bool| {
        let (mut context, mut guesser) = (Context::new(&program, Property::UnreachCall), Guesser::default());
        [Breadth::Narrow, Breadth::Widest(0)].into_iter().any(|breadth| {
            context.refuted.retain(|_| learns);
            let candidates = guesser.guess(&mut context, breadth);
            proving::prove(&mut context, &candidates, Effort::Quick).is_ok()
        })
    };
    assert_eq!([is_proved(true), is_proved(false)], [true, false]);
}

#[test]
fn samples_pass_memory_and_functions_without_a_body() {
    let text = "int sensor(int); int main() { int a[2] = {0, 0}, x = 0, y = 0;
        while (sensor(x)) { if (a[0] != 0) return 0; x += 3; y += 5; } check(x != 30 || y == @); }";
    safety(text, "50", "51");
}

#[test]
fn a_violation_that_only_the_model_has_does_not_end_the_search() {
    let program = program_of(&format!(
        "{PRELUDE} int main() {{ float f = 1; int i = 0, sum = 0;
            while (__VERIFIER_nondet_int()) sum += ++i;
            check(sum != 1 || i == 1);
            check(f == 1); }}"
    ));
    let outcome = verify_until_stopped(&program, Property::UnreachCall, &[EngineName::Contracts], &(), &mut |_| ());
    assert_eq!(
        Vec::from_iter(outcome.assertions.iter().map(|assertion| assertion.status)),
        [Status::Proved, Status::Open]
    );
}

#[test]
fn alternating_coefficients_are_bounded_by_the_equations_of_each_sign() {
    let text = "int main() {
        int m = __VERIFIER_nondet_int(), n = __VERIFIER_nondet_int();
        if (m < 1 || n < 1) return 0;
        long long high = m, low = n, before = 1, now = 0;
        while (low != 0) {
            long long rest = high, times = 0;
            while (rest >= low) rest -= low, times++;
            long long next = before - now * times;
            high = low, low = rest, before = now, now = next;
            if (now * m @ == n) return 1;
        }
    }";
    let is_proved = |more| {
        let program = program_of(&format!("{PRELUDE}{}", text.replace('@', more)));
        let outcome = verify_within(&program, Property::NoOverflow, &[EngineName::Contracts], 1, &mut |_| ());
        matches!(outcome.verdict, Verdict::True(_))
    };
    assert!(is_proved("") && !is_proved("* 4"));
}

#[test]
fn a_congruence_that_is_divided_by_a_power_rests_on_an_equation() {
    let text =
        "int main() { unsigned n = __VERIFIER_nondet_uint(), root = 0, bit = 1, rest = n; if (n > 1000000000) return 0;
        while (bit <= n) bit *= 4;
        while (1) { check(root * root + rest * bit == n * bit); if (bit == 1) break;
          bit /= 4; unsigned step = root + bit; root /= 2; if (rest >= step) root += bit, rest -= @; } }";
    safety(text, "step", "step - (bit == 1 << 20)");
}
