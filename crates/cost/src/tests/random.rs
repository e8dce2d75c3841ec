//! Small random programs that recurse, loop and count.

use chora_algebra::Random;

const SMALLER: [&str; 10] =
    ["n - 1", "n - 1", "n - 2", "n - 3", "n / 2", "n / 2", "n - n / 2", "n / 3", "2 * n / 3", "n - 1 - n / 2"];
const SECOND: [&str; 6] = ["m", "m", "m", "m - 1", "m + 1", "n"];
const AMOUNTS: [&str; 8] = ["1", "1", "2", "5", "n", "m", "n * n", "-1"];
const CONDITIONS: [&str; 5] = ["n % 2", "m > 2", "n > m", "n < 4", "__VERIFIER_nondet_int() > 0"];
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

pub fn program(random: &mut Random) -> String {
    let callees: &[&str] = if random.below(4) == 0 { &["f", "g"] } else { &["f"] };
    let mut text = "void f(int n, int m); void g(int n, int m);\n".to_owned();
    for name in callees {
        let (limit, base) = (random.between(-1, 3), statement(random, &[], 1));
        let body: String = (0..random.between(2, 4)).map(|_| statement(random, callees, 2)).collect();
        text += &format!("void {name}(int n, int m) {{ if (n <= {limit}) {{ {base} return; }} {body} }}\n");
    }
    text + &format!("int main(int n, int m) {{ cost = 0; {} f(n, m); }}", statement(random, &[], 1))
}

fn statement(random: &mut Random, callees: &[&str], depth: u32) -> String {
    let inner = |random: &mut Random| statement(random, callees, depth - 1);
    match random.below(10) {
        0..4 if !callees.is_empty() => {
            format!("{}({}, {}); ", random.pick(callees), random.pick(&SMALLER), random.pick(&SECOND))
        }
        4 | 5 if depth > 0 => format!("for ({}) {{ {}}} ", random.pick(&LOOPS), inner(random)),
        6 if depth > 0 => {
            format!("if ({}) {{ {}}} else {{ {}}} ", random.pick(&CONDITIONS), inner(random), inner(random))
        }
        7 if random.below(4) == 0 => format!("if ({}) exit(0); ", random.pick(&CONDITIONS)),
        _ => format!("cost += {}; ", random.pick(&AMOUNTS)),
    }
}
