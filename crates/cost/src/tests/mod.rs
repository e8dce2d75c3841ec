//! Every bound that a test gets is also compared with runs of the interpreter.

mod checker;
mod expression;
mod flows;
mod random;
mod runs;

use self::runs::{checked, problem};
use super::Resource;

/// Each source must have the class beside it.
fn assert_classes(resource: Option<Resource>, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(class, source)| {
        let (bounds, runs) = checked(source, resource);
        (runs < 4 || bounds.class != Some(format!("O({class})")))
            .then(|| format!("{source}\n{runs} runs, {bounds:#?}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

fn reason(source: &str) -> String {
    let (bounds, _) = checked(source, Some(Resource::Calls));
    assert_eq!(bounds.upper, None, "{source}");
    bounds.doubt.unwrap().reason
}

#[test]
fn loops_multiply_and_add_up() {
    assert_classes(
        None,
        &[
            ("n", "int main(int n) { for (int i = 0; i < n; i += 3) cost++; }"),
            ("n", "int main(unsigned n) { while (n--) cost++; }"),
            ("n", "int main(int n) { int i = 0; while (i != n) { i++; cost++; } }"),
            ("n m", "int main(int n, int m) { for (int i = 0; i < n; i++) for (int j = 0; j < m; j++) cost++; }"),
            ("n^2", "int main(int n) { for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) cost++; }"),
            ("n^2", "int main(int n) { for (int i = 0; i < n * n; i++) cost++; }"),
            ("n^3", "int main(int n) { for (int i = 0; i < n; i++) for (int j = i; j < n; j++) cost += n; }"),
            ("log n", "int main(int n) { while (n > 0) { n /= 10; cost++; } }"),
            ("log n", "int main(unsigned n) { for (; n; n >>= 1) cost++; }"),
            ("n log n", "int main(int n) { for (int w = 1; w < n; w *= 2) for (int i = 0; i < n; i++) cost++; }"),
            ("1", "int main(int n) { for (int i = 0; i < 256; i++) cost++; }"),
            ("n", "int main(unsigned char n) { for (unsigned char i = 0; i < n; i++) cost++; }"),
            ("n", "void drain(int *p) { while (*p > 0) --*p, cost++; } int main(int n) { drain(&n); }"),
            (
                "n",
                "int main(int n) { int j = 0; for (int i = 0; i < n; i++) while (j < n && __VERIFIER_nondet_int()) j++, cost++; }",
            ),
        ],
    );
}

#[test]
fn sorting_has_its_class_in_every_style() {
    let merge = "void merge(int lo, int mid, int hi) { int i = lo, j = mid;
        while (i < mid && j < hi) { cost++; if (__VERIFIER_nondet_int() > 0) i++; else j++; }
        while (i < mid) { cost++; i++; } while (j < hi) { cost++; j++; } }";
    let half_open = format!(
        "{merge} void sort(int lo, int hi) {{ if (hi - lo < 2) return; int mid = (lo + hi) / 2;
        sort(lo, mid); sort(mid, hi); merge(lo, mid, hi); }} int main(int n) {{ sort(0, n); }}"
    );
    assert_classes(None, &[
        ("n log n", &half_open),
        ("n log n", "void sort(int l, int r) { if (l >= r) return; int c = l + (r - l) / 2; sort(l, c); sort(c + 1, r);
            for (int k = l; k <= r; k++) cost++; } int main(int n) { sort(0, n - 1); }"),
        ("n log n", "void sort(unsigned long len) { if (len <= 1) return; unsigned long half = len / 2; sort(half);
            sort(len - half); for (unsigned long k = 0; k < len; k++) cost++; } int main(unsigned long n) { sort(n); }"),
        ("n log n", "void sort(int n) { if (n < 3) return; sort(n / 3); sort(n - n / 3); cost += n; } int main(int n) { sort(n); }"),
        ("n^2", "int split(int lo, int hi) { int p = lo; for (int j = lo; j < hi; j++) { cost++; if (__VERIFIER_nondet_int() > 0) p++; }
            return p; } void sort(int lo, int hi) { if (lo < hi) { int p = split(lo, hi); sort(lo, p - 1); sort(p + 1, hi); } }
            int main(int n) { sort(0, n - 1); }"),
    ]);
}

#[test]
fn dividing_recursions_follow_the_master_theorem() {
    assert_classes(None, &[
        ("log n", "void raise(int e) { cost++; if (e > 0) { if (e % 2) raise(e - 1); else raise(e / 2); } } int main(int n) { raise(n); }"),
        ("n^log2(3)", "void add(int n) { for (int i = 0; i < n; i++) cost++; } void mul(int n) { if (n <= 3) { cost += 9; return; }
            int low = n / 2, high = n - low; add(high); mul(low); mul(high); mul(high + 1); add(2 * n); } int main(int n) { mul(n); }"),
        ("n^log2(7)", "void mul(int n) { if (n <= 1) { cost++; return; } for (int p = 0; p < 7; p++) mul((n + 1) / 2);
            cost += 18 * (n / 2) * (n / 2); } int main(int n) { mul(n); }"),
        ("n", "void pick(int n) { if (n < 10) return; cost += n; pick(n / 5); pick(7 * n / 10); } int main(int n) { pick(n); }"),
        ("log n", "int find(int lo, int hi) { while (lo <= hi) { int mid = lo + (hi - lo) / 2, c = __VERIFIER_nondet_int(); cost++;
            if (c == 0) return mid; if (c < 0) hi = mid - 1; else lo = mid + 1; } return -1; } int main(int n) { find(0, n - 1); }"),
        ("n", "void visit(int i, int n) { if (i >= n) return; cost++; visit(2 * i + 1, n); visit(2 * i + 2, n); }
            int main(int n) { visit(0, n); }"),
    ]);
}

#[test]
fn subtracting_recursions_are_exponential_where_they_branch() {
    assert_classes(Some(Resource::Calls), &[
        ("1.62^n", "int fib(unsigned n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); } int main(unsigned n) { fib(n); }"),
        ("2^n", "void move(int n) { if (n == 0) return; move(n - 1); move(n - 1); } int main(int n) { move(n); }"),
        ("3^n", "void fill(int i, int n) { if (i < n) for (int c = 0; c < 3; c++) fill(i + 1, n); } int main(int n) { fill(0, n); }"),
        ("n^n", "void order(int n) { for (int i = 0; i < n; i++) order(n - 1); } int main(int n) { order(n); }"),
        ("n", "int odd(unsigned n); int even(unsigned n) { return n == 0 || odd(n - 1); }
            int odd(unsigned n) { return n != 0 && even(n - 1); } int main(unsigned n) { even(n); }"),
        ("6^n", "void b(int n); void a(int n) { if (n > 0) { b(n); b(n); } } void b(int n) { a(n - 1); a(n - 1); a(n - 1); }
            int main(int n) { a(n); }"),
    ]);
}

#[test]
fn depth_follows_the_deepest_call() {
    assert_classes(Some(Resource::Depth), &[
        ("n", "int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); } int main(int n) { fib(n); }"),
        ("log n", "void leaf(void) {} void f(int n) { while (__VERIFIER_nondet_int() > 1) leaf(); if (n > 1) { f(n / 2); f(n - n / 2); } }
            int main(int n) { f(n); }"),
    ]);
}

#[test]
fn euclid_is_logarithmic() {
    let gcd = "T gcd(T a, T b) { return b == 0 ? a : gcd(b, a % b); } int main(T m, T n) { gcd(m, n); }";
    let [signed, unsigned] = ["int", "unsigned"].map(|ty| gcd.replace('T', ty));
    let (bounds, _) = checked(&signed, Some(Resource::Calls));
    assert!(bounds.must_end.is_empty() && bounds.class.is_some_and(|class| class.starts_with("O(log (")));
    let upper = problem(&unsigned, Some(Resource::Depth)).bounds(&mut |_| ()).upper.unwrap();
    assert!(expression::evaluate(&upper, &[("m", 1 << 32), ("n", 1 << 32)]) < 56.0, "{upper}");
}

#[test]
fn simple_costs_are_exact() {
    let exactly = |source: &str, resource, bound: &str| {
        let bounds = problem(source, Some(resource)).bounds(&mut |_| ());
        assert_eq!([bounds.lower.as_deref(), bounds.upper.as_deref()], [Some(bound); 2], "{source}");
    };
    exactly(
        "void f(int n) { if (n > 0) { f(n - 1); f(n - 1); } } int main(int n) { f(n); }",
        Resource::Calls,
        "2*2^max(0, n)",
    );
    exactly("int id(int x) { return x; } int main() { return id(id(1)); }", Resource::Calls, "3");
    exactly("int id(int x) { return x; } int main() { return id(id(1)); }", Resource::Depth, "2");
    exactly("int main() { int i = 0; do i++; while (i < 5); while (i > 0) break; }", Resource::Steps, "7");
    exactly("int main() { int i = 0; again: if (++i < 5) goto again; }", Resource::Steps, "5");
    exactly("int main() { goto work; done: return 0; work: goto done; }", Resource::Steps, "1");
    exactly(
        "int main(int n) { again: if (n <= 0) return 0; do n--; while (n < 0); goto again; }",
        Resource::Steps,
        "2*max(0, n) + 1",
    );
}

#[test]
fn a_run_that_exits_counts() {
    assert_classes(
        None,
        &[(
            "n",
            "void f(int n) { cost++; if (n <= 0) exit(0); f(n - 1); cost += 5; } int main(int n) { f(n); cost += 100; }",
        )],
    );
}

#[test]
fn the_limit_of_a_type_is_no_bound() {
    for ty in ["int", "unsigned", "unsigned char", "short", "long"] {
        for limit in ["x", "x / 4"] {
            let source = format!(
                "void f(void) {{}} int main() {{ {ty} x = __VERIFIER_nondet_int(); for ({ty} i = 0; i < {limit}; i++) f(); }}"
            );
            assert!(reason(&source).contains("an input that is read later"), "{source}");
        }
    }
}

#[test]
fn no_bound_comes_with_its_cause() {
    let list = "int next[9]; int length(int i) { return i ? 1 + length(next[i]) : 0; }
        int main(int n) { next[1] = n % 2; return length(1); }";
    assert!(reason(list).contains("the depth of the recursion of length depends on heap data"));
    let collatz = "void step(void) {} int main(int n) { while (n > 1) { step(); n = n % 2 ? 3 * n + 1 : n / 2; } }";
    assert!(reason(collatz).contains("the loop in main has no bound"));
    let nested = "int a(int m, int n) { return m <= 0 ? n + 1 : a(m - 1, n <= 0 ? 1 : a(m, n - 1)); } int main(int m, int n) { a(m, n); }";
    assert!(reason(nested).contains("the recursion of a has no bound"));
}

#[test]
fn a_long_function_keeps_all_its_calls() {
    let ticks = "tick(); ".repeat(80);
    let source = format!(
        "void tick(void) {{}} void down(int n) {{ if (n > 0) down(n - 1); }} int main(int n) {{ down(n); {ticks} }}"
    );
    assert_eq!(checked(&source, Some(Resource::Depth)).0.upper.unwrap(), "max(0, n) + 2");
}

#[test]
fn the_counter_takes_what_a_call_returns() {
    let upper = |body: &str| {
        let source = format!("unsigned long cost;\nunsigned long external(void); int main() {{ {body} }}");
        problem(&source, None).bounds(&mut |_| ()).upper
    };
    assert!(upper("cost = strlen(\"hello\");").is_none_or(|upper| upper == "5"));
    assert_eq!(upper("cost = external();"), None);
    assert_eq!(upper("cost = 2; external(); cost++;").unwrap(), "3");
}

#[test]
fn a_wrap_into_the_counter_is_reported_or_exact() {
    let may_wrap = |source| problem(source, None).counter_may_wrap();
    assert!(may_wrap("int main(long n) { cost = n; }") && may_wrap("unsigned cost;\nint main() { cost++; }"));
    assert!(!may_wrap("int main(short n) { cost = n; cost += 2 * n; }"));
    let (bounds, _) = checked("unsigned char cost;\nint main(int n) { if (n > 0) cost += 200; }", None);
    assert_eq!(bounds.upper.unwrap(), "200");
    checked("unsigned char cost;\nint main(unsigned n) { cost = 3 * n % 256; }", None);
}

#[test]
fn the_root_of_an_ascent_may_be_negative() {
    let source = "void f(int i, int n) { if (i > n) return; cost += n - i + 1;
        for (int j = 0; j < 2; j++) if (i >= 1) f(2 * i + j, n); } int main(int m, int n) { f(m, n); }";
    let upper = checked(source, None).0.upper.unwrap();
    assert!(expression::evaluate(&upper, &[("m", -5), ("n", 0)]) >= 6.0, "{upper}");
}

#[test]
fn a_fraction_of_a_limit_is_no_bound() {
    let drain = "int main(int n) { if (n < 0) return 0; int front = 2 * n, back = 2 * n; while (front >= n) { cost++;
        if (__VERIFIER_nondet_int()) front--; else { int kept = front; front = back - 1; back = kept; } } }";
    assert_classes(None, &[("n", drain)]);
    let converted =
        "void f(void) {} int main() { for (int i = (signed char) __VERIFIER_nondet_int(); i < 0; i++) f(); }";
    let mutual = "void b(int n); void tick(void) {} void a(int n) { if (n > 0) b(n - 1); } void b(int n) {
        unsigned char x = nondet_uchar(); for (int i = 0; i < x; i++) tick(); a(n); } int main(int n) { a(n); }";
    let mutual = format!("unsigned char nondet_uchar(void); {mutual}");
    for source in [converted, &mutual] {
        assert!(reason(source).contains("an input that is read later"), "{source}");
    }
}

#[test]
fn a_bound_states_the_inputs_that_it_holds_for() {
    for (source, condition, upper) in [
        ("int main(int n) { while (n > 0) n++, tick(); }", "n <= 0", "1"),
        ("void down(int n) { if (n != 0) down(n - 1); } int main(int n) { down(n); }", "n >= 0", "n + 2"),
        ("void down(int n) { if (n != 10) down(n - 1); } int main(int n) { down(n - 3); }", "n >= 13", "(n - 13) + 2"),
        ("int main(int m, int n) { for (; m != n; m++) tick(); }", "m <= n", "(n - m) + 1"),
        ("int main(int n) { if (n < 2) abort(); tick(); }", "n >= 2", "2"),
        ("int main(int n) { __VERIFIER_assume(n <= 3); tick(); }", "n <= 3", "2"),
    ] {
        let (bounds, _) = checked(&format!("void tick(void) {{}} {source}"), Some(Resource::Calls));
        assert_eq!([bounds.condition.as_deref(), bounds.upper.as_deref()], [Some(condition), Some(upper)], "{source}");
        assert!(bounds.must_end.is_empty(), "{source}");
    }
}

#[test]
fn a_bound_names_the_cycles_that_may_not_end() {
    let must_end = |source| {
        let (bounds, _) = checked(source, Some(Resource::Depth));
        assert!(bounds.upper.is_some(), "{source}");
        Vec::from_iter(bounds.must_end.into_iter().map(|cycle| cycle.name))
    };
    assert_eq!(must_end("void f(int n) { if (n != 0) f(n - 2); } int main(int n) { f(n); }"), ["the recursion of f"]);
    assert_eq!(must_end("int main(int n) { while (n % 7 == 3); }"), ["the loop in main"]);
    let mutual =
        "void b(int n); void a(int n) { if (n > 0) b(n); } void b(int n) { a(n - 1); } int main(int n) { a(n); }";
    assert!(must_end(mutual).is_empty());
}

#[test]
fn a_subtracted_product_grows_too() {
    assert_classes(None, &[("m (-n)", "int main(int n, int m) { for (int i = n * m; i < 0; i++) cost++; }")]);
}

#[test]
fn a_class_does_not_let_one_difference_cancel_another() {
    let source = "int main(int n, int m) { for (int i = m; i < n; i++) cost++; while (m > 0) m--, cost++; }";
    let class = checked(source, None).0.class.unwrap();
    assert!(class.contains("max(0, n - m)"), "{class}");
}
