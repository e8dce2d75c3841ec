//! Shortcuts never change how a run ends: random programs are run with and without them.

use super::{Drift, Interval, Reach, Shortcuts};
use chora_algebra::Random;
use chora_frontend::program_of;
use chora_program::Property;
use chora_program::interpreter::{Code, Ending, Machine, Number, Observer, Request};

const PLAIN_STEPS: u64 = 150_000;
const TYPES: [&str; 6] = ["int", "unsigned", "unsigned char", "short", "long long", "unsigned long"];
const VARIABLES: [&str; 5] = ["a", "b", "c", "(*p)", "g"];

/// Writes programs of nested loops and tail calls that are mostly, but not quite, linear.
struct Generator {
    random: Random,
    functions: Vec<String>,
    types: [&'static str; 4],
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.random.below(bound)
    }

    fn pick(&mut self, items: &[&'static str]) -> &'static str {
        items[self.below(items.len())]
    }

    fn atom(&mut self) -> &'static str {
        let constants = ["1", "2", "3", "-1", "8", "40", "255", "70000", "50000000", "i"];
        if self.below(2) == 0 { self.pick(&VARIABLES) } else { self.pick(&constants) }
    }

    fn expression(&mut self) -> String {
        let atom = self.atom();
        match self.below(6) {
            0 | 1 => atom.to_owned(),
            2 => format!("({atom} {} {})", self.pick(&["+", "-", "-", "*", "^"]), self.atom()),
            3 => format!(
                "({atom} {})",
                self.pick(&["/ 2", "/ -50", "% 2", "% 60", ">> 1", ">> 5", "& 63", "* 2", "<< 1"])
            ),
            4 => format!("{}({atom})", self.pick(&["-", "~", "(signed char)", "(unsigned)", "*(char *)&g + "])),
            _ => format!("({} + i)", self.expression()),
        }
    }

    fn statements(&mut self, nesting: u32) -> String {
        (0..=self.below(3)).map(|_| self.statement(nesting)).collect()
    }

    fn statement(&mut self, nesting: u32) -> String {
        let target = self.pick(&VARIABLES);
        match self.below(if nesting == 0 { 6 } else { 10 }) {
            0..=2 => format!("{target} {} {};\n", self.pick(&["+=", "-="]), self.pick(&["1", "2", "7", "30000000"])),
            3 => format!("{target} {} {};\n", self.pick(&["=", "=", "+="]), self.expression()),
            4 | 5 => {
                let test =
                    format!("{} {} {}", self.expression(), self.pick(&["<", "<=", "==", "!=", ">"]), self.atom());
                let body = if self.below(6) == 0 { "reach_error();".to_owned() } else { self.statement(nesting) };
                format!("if ({test}) {{ {body} }}\n")
            }
            kind => {
                let limit = self.pick(&["30", "90", "300", "(unsigned char)a", "(signed char)b", "(*p) % 200", "i"]);
                let (step, body) = (self.pick(&["1", "1", "2", "3"]), self.statements(nesting - 1));
                if kind < 8 {
                    return format!("{{ int n = {limit}; for (int i = 0; i < n; i += {step}) {{ {body} }} }}\n");
                }
                let (name, [a, b, c, p]) = (format!("f{}", self.functions.len()), self.types);
                self.functions.push(format!(
                    "int {name}(int i, int n, {a} a, {b} b, {c} c, {p} *p) {{
                        if (i >= n) return a ^ b ^ c;
                        {body} return {name}(i + {step}, n, a, b, c, p); }}\n"
                ));
                format!("{{ int r = {name}(0, {limit}, a, b, c, p); {target} = r; }}\n")
            }
        }
    }

    fn program(seed: u64) -> String {
        let mut generator = Self { random: Random::new(seed), functions: Vec::new(), types: [""; 4] };
        generator.types = [(); 4].map(|()| generator.pick(&TYPES));
        let body = generator.statements(2) + &generator.statements(2);
        let ([a, b, c, p], pointee) = (generator.types, generator.pick(&["d", "d", "g"]));
        format!(
            "void reach_error(void); short __VERIFIER_nondet_short(void); {p} g;\n{}
             int main() {{
                {a} a = __VERIFIER_nondet_short(); {b} b = __VERIFIER_nondet_short(); {c} c = 0;
                {p} d = 5, *p = &{pointee}; int i = 20;
                {body} return a + 3ul * b + 5ul * c + 7ul * d + 11ul * g; }}",
            generator.functions.concat()
        )
    }
}

/// The ending and the line of a run.
fn run(code: &Code, inputs: [i128; 2], observer: &mut impl Observer, steps: u64) -> (Ending, u32) {
    let (mut machine, mut inputs) = (Machine::new(code), inputs.into_iter());
    let ending = machine.run(&mut |_: &Request| Number::Int(inputs.next().unwrap()), observer, steps);
    (ending, machine.state().location().line)
}

#[test]
fn shortcuts_keep_the_ending_of_a_run_and_of_its_neighbours() {
    let (mut accelerated, mut wide) = (0, 0);
    for seed in 0..200 {
        let text = Generator::program(seed);
        let program = program_of(&text);
        let code = Code::of(&program);
        for inputs in [[0, 0], [45, 100], [-300, 77]] {
            let expected = run(&code, inputs, &mut (), PLAIN_STEPS);
            if expected.0 == Ending::OutOfSteps {
                continue;
            }
            assert_eq!(run(&code, inputs, &mut Drift::default(), u64::MAX), expected, "on {inputs:?}:\n{text}");

            let mut shortcuts = Shortcuts::new(Reach::Skipping, Property::UnreachCall);
            assert_eq!(run(&code, inputs, &mut shortcuts, u64::MAX), expected, "on {inputs:?}:\n{text}");
            accelerated += u32::from(shortcuts.has_skipped_rounds());

            let mut shortcuts = Shortcuts::new(Reach::Neighbours, Property::UnreachCall);
            assert_eq!(run(&code, inputs, &mut shortcuts, u64::MAX), expected, "on {inputs:?}:\n{text}");
            let near =
                shortcuts.neighbourhood(&inputs.map(|input| Interval { low: -32768, high: 32767 }.shifted(-input)));
            wide += u32::from(near != [Interval::ZERO; 2]);
            let [first, second] = [0, 1].map(|index| near[index].shifted(inputs[index]));
            let middle = [(first.low + first.high) / 2, (second.low + 2 * second.high) / 3];
            for neighbour in [[first.low, second.low], [first.high, second.low], [first.high, second.high], middle] {
                let (ending, line) = run(&code, neighbour, &mut (), PLAIN_STEPS);
                let is_alike =
                    std::mem::discriminant(&ending) == std::mem::discriminant(&expected.0) && line == expected.1;
                let is_defined = !matches!(expected.0, Ending::Fault(_));
                assert!(
                    is_alike || ending == Ending::OutOfSteps || !is_defined,
                    "{inputs:?} and {neighbour:?}:\n{text}"
                );
            }
        }
    }
    assert!(accelerated > 100 && wide > 100, "{accelerated} runs skipped rounds, {wide} had neighbours");
}
