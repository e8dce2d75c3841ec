//! Families of small random programs, each of which is compared with its runs.

use super::runs::checked;
use crate::Resource;
use chora_algebra::Random;

const ROUND: &str = "/*+ rounds++; +*/";
const NONDET: &str = "__VERIFIER_nondet_int() > 0";
const SMALLER: [&str; 10] =
    ["n - 1", "n - 1", "n - 2", "n - 3", "n / 2", "n / 2", "n - n / 2", "n / 3", "2 * n / 3", "n - 1 - n / 2"];
const SECOND: [&str; 6] = ["m", "m", "m", "m - 1", "m + 1", "n"];
const AMOUNTS: [&str; 8] = ["1", "1", "2", "5", "n", "m", "n * n", "-1"];
const CONDITIONS: [&str; 5] = ["n % 2", "m > 2", "n > m", "n < 4", NONDET];
const LOOPS: [&str; 8] = [
    "int i = 0; i < n; i++",
    "int i = 0; i < m; i++",
    "int i = n; i > 0; i /= 2",
    "int i = 1; i <= n; i *= 2",
    "int i = m; i <= n; i += 3",
    "int i = 0; i < 2; i++",
    "int i = n; i > 1; i--",
    "int i = 0; i < n / 2; i++",
];
const COUNTER: Option<Resource> = None;
const CALLS: Option<Resource> = Some(Resource::Calls);
const STEPS: Option<Resource> = Some(Resource::Steps);
const DEPTH: Option<Resource> = Some(Resource::Depth);
/// The programs' own constants are far smaller, so such a number in a bound comes from the limit of a type.
const HUGE: u64 = 1 << 28;

/// Checks `count` programs, or `CHORA_RANDOM_PROGRAMS`, taking the `resources` in turn. Many must get a bound.
fn check_family(count: u64, resources: &[Option<Resource>], family: fn(&mut Random) -> String) {
    let count = std::env::var("CHORA_RANDOM_PROGRAMS").map_or(count, |count| count.parse().unwrap());
    let mut bounded = 0;
    for (seed, resource) in (0..count).zip(resources.iter().cycle()) {
        let source = family(&mut Random::new(seed)) + "\n";
        let source = source.replacen('\n', "\n/*+ int rounds, wrapped; +*/\n", 1);
        let (bounds, ended) = checked(&source, *resource);
        let mut numbers = bounds.upper.iter().flat_map(|upper| upper.split(|c: char| !c.is_ascii_digit()));
        let is_limit = |number: &str| number.parse().is_ok_and(|number: u64| (HUGE..1 << 34).contains(&number));
        assert!(!numbers.any(is_limit), "{source}\n{bounds:#?}");
        bounded += u64::from(bounds.upper.is_some() && ended > 0);
    }
    assert!(bounded > count / 3, "only {bounded} of {count} programs have a bound");
}

#[test]
fn recursions_with_loops() {
    check_family(24, &[COUNTER, STEPS, COUNTER, DEPTH, COUNTER, CALLS], |random| {
        let callees: &[&str] = if random.below(4) == 0 { &["f", "g"] } else { &["f"] };
        let mut text = "void f(int n, int m); void g(int n, int m);\n".to_owned();
        for name in callees {
            let (limit, base) = (random.between(-1, 3), statement(random, &[], 1));
            let body: String = (0..random.between(2, 4)).map(|_| statement(random, callees, 2)).collect();
            text += &format!("void {name}(int n, int m) {{ if (n <= {limit}) {{ {base} return; }} {body} }}\n");
        }
        text + &format!("int main(int n, int m) {{ cost = 0; {} f(n, m); }}", statement(random, &[], 1))
    });
}

fn statement(random: &mut Random, callees: &[&str], depth: u32) -> String {
    let inner = |random: &mut Random| statement(random, callees, depth - 1);
    match random.below(10) {
        0..4 if !callees.is_empty() => {
            format!("{}({}, {}); ", random.pick(callees), random.pick(&SMALLER), random.pick(&SECOND))
        }
        4 | 5 if depth > 0 => format!("for ({}) {{ {ROUND} {}}} ", random.pick(&LOOPS), inner(random)),
        6 if depth > 0 => {
            format!("if ({}) {{ {}}} else {{ {}}} ", random.pick(&CONDITIONS), inner(random), inner(random))
        }
        7 if random.below(4) == 0 => format!("if ({}) exit(0); ", random.pick(&CONDITIONS)),
        _ => format!("cost += {}; ", random.pick(&AMOUNTS)),
    }
}

/// The one costly call stands anywhere among dozens of cheap ones.
#[test]
fn long_functions() {
    check_family(6, &[DEPTH, DEPTH, STEPS], |random| {
        let mut body = vec!["tick(); ".to_owned(); random.between(25, 70) as usize];
        let [costly, optional] = [(); 2].map(|()| random.below(body.len()));
        body[optional] = format!("if ({}) tick(); ", random.pick(&CONDITIONS));
        body[costly / 2] = match random.below(2) {
            0 => "down(n); ".to_owned(),
            _ => format!("for ({}) {{ {ROUND} down(m); }} ", random.pick(&LOOPS)),
        };
        format!(
            "void tick(void) {{}}\nvoid down(int n) {{ if (n > 0) down(n - 1); }} int main(int n, int m) {{ {} }}",
            body.concat()
        )
    });
}

/// A counter of any type takes values from calls, conversions and large constants.
#[test]
fn stores_to_the_counter() {
    const TYPES: [&str; 6] = ["int", "int", "unsigned", "unsigned char", "short", "unsigned long"];
    const VALUES: [&str; 10] = [
        "strlen(\"hello\")",
        "external(m)",
        "twice(n)",
        "n * 100000000L",
        "n & 255",
        "n",
        "3",
        "200",
        "40000",
        "m % 7",
    ];
    check_family(48, &[COUNTER], |random| {
        let ty = random.pick(&TYPES);
        let mut store = || {
            let (operator, value) = (random.pick(&["=", "+=", "+="]), *random.pick(&VALUES));
            let exact =
                format!("/*+ exact {operator} {value}; if (exact < 0 != cost < 0 || exact != cost) wrapped = 1; +*/");
            let store = format!("cost {operator} {value}; {exact}");
            if random.below(3) == 0 { format!("if ({}) {{ {store} }} ", random.pick(&CONDITIONS)) } else { store }
        };
        format!(
            "{ty} cost;\n/*+ long exact; +*/ int external(int x) /*+ {{ return x + 1; }} +*/;
            int twice(int x) {{ return 2 * x; }} int main(int n, int m) {{ {} external(n); {} }}",
            store(),
            store()
        )
    });
}

/// An index is multiplied up to a limit, from a start that may be negative, by calls that may be skipped.
#[test]
fn ascents() {
    check_family(10, &[COUNTER], |random| {
        let (work, factor) = (random.pick(&["1", "n - i + 1", "n - i + 1"]), random.between(2, 3));
        let (guard, width) = (random.pick(&["i >= 1", "i >= 1", "i >= 0", "i > 2"]), random.between(1, 3));
        format!(
            "\nvoid f(int i, int n) {{ if (i > n) return; cost += {work};
            for (int j = 0; j < {width}; j++) if ({guard}) f({factor} * i + j + {}, n); }}
            int main(int n, int m) {{ f(m, n); }}",
            random.between(0, 1)
        )
    });
}

/// Cycles of `goto` around, inside and into loop statements.
#[test]
fn gotos() {
    check_family(12, &[STEPS], |random| {
        let again = format!("{{ {ROUND} goto again; }}");
        let body = match random.below(6) {
            0 => format!("do {{ {ROUND} n--; }} while (0); if (n > 0) {again}"),
            1 => format!("while (n > 0) {{ {ROUND} n--; if ({}) {again} }}", random.pick(&CONDITIONS)),
            2 => format!("while (n > 0) {{ {ROUND} n -= 2; break; }} if (n > 0) {again}"),
            3 => format!("for ({}) {{ {ROUND} }} if (--n > 0) {again}", random.pick(&LOOPS)),
            4 => format!("if (n <= 0) return 0; do {{ {ROUND} n--; }} while (n < 0); {again}"),
            _ => format!("if (m > 2) goto inside; while (n > 0) {{ {ROUND} inside: n--; }}"),
        };
        format!("\nint main(int n, int m) {{ again: {body} }}")
    });
}

/// Loops and recursions that miss their stop on some inputs.
#[test]
fn endless_runs() {
    const TESTS: [&str; 6] = ["n != 0", "n != 5", "n != m", "n > 0", "n < m", "n != 0 && m > 2"];
    const NEXT: [&str; 5] = ["n - 1", "n - 1", "n + 1", "n - 2", "n - (m > 0)"];
    check_family(24, &[STEPS, DEPTH, CALLS], |random| {
        let (test, next) = (random.pick(&TESTS), random.pick(&NEXT));
        let body = match random.below(3) {
            0 => format!("if ({test}) f({next}, m);"),
            1 => format!("while ({test}) {{ {ROUND} tick(); n = {next}; }}"),
            _ => format!("if ({}) for (;;) {{ {ROUND} tick(); }}", random.pick(&CONDITIONS)),
        };
        let start = random.pick(&["n", "n", "n - 3", "2 * n"]);
        format!("void tick(void) {{}}\nvoid f(int n, int m) {{ {body} }} int main(int n, int m) {{ f({start}, m); }}")
    });
}

/// Only a summary bounds these loops, and their start values cannot exceed a fraction of a type's limit.
#[test]
fn scaled_starts() {
    check_family(4, &[STEPS], |random| {
        let (factor, step) = (random.between(2, 4), random.between(1, 2));
        format!(
            "\nint main(int n) {{ if (n < 0) return 0; int a = {factor} * n, b = {factor} * n;
            while (a >= n) {{ {ROUND} if ({NONDET}) a -= {step}; else {{ int kept = a; a = b - {step}; b = kept; }} }} }}"
        )
    });
}
