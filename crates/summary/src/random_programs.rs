//! Seeded random recursive programs, for tests against the interpreter.
//!
//! Each has two functions `int f0(int n, int m)` and `int f1(int n, int m)` that may call each other, a global `g`
//! and a counter `cost` that only grows. Every call lowers n, so all runs end. `main` reads n and m, and calls `f0`.

use chora_algebra::Random;

/// The C source of the program with this seed.
pub fn random_program(seed: u64) -> String {
    let random = &mut Random::new(seed);
    let functions = if random.below(3) == 0 { 2 } else { 1 };
    let mut generator = Generator { random, functions, calls_left: 0 };
    let definitions: Vec<String> = (0..functions).map(|index| generator.function(index)).collect();
    let guard = generator.random.pick(&["1", "n >= 0", "n >= 0 && m >= 0", "m <= n"]);
    format!(
        "int __VERIFIER_nondet_int(void);\nint cost, g;\nint f0(int n, int m);\nint f1(int n, int m);\n{}\
         int main(void) {{\n  int n = __VERIFIER_nondet_int();\n  int m = __VERIFIER_nondet_int();\n  \
         if ({guard}) f0(n, m);\n  return 0;\n}}\n",
        definitions.concat()
    )
}

struct Generator<'a> {
    random: &'a mut Random,
    functions: usize,
    calls_left: usize,
}

impl Generator<'_> {
    fn function(&mut self, index: usize) -> String {
        let limit = self.random.between(0, 2);
        self.calls_left = 0;
        let base_case = self.statement(0);
        self.calls_left = self.random.below(3);
        let body = [self.statement(1), self.call(), self.statement(1), self.statement(1)].join("\n  ");
        let [first, later] = [(); 2].map(|()| self.value());
        format!(
            "int f{index}(int n, int m) {{\n  int r = 0;\n  if (n <= {limit}) {{ {base_case} return {first}; }}\n  \
             {body}\n  return r + {later};\n}}\n"
        )
    }

    fn statement(&mut self, nesting: usize) -> String {
        match self.random.below(if nesting == 0 { 5 } else { 8 }) {
            0 | 1 if self.calls_left > 0 => {
                self.calls_left -= 1;
                self.call()
            }
            0..=2 => format!("cost += {};", self.random.between(1, 3)),
            3 => format!("g {} {};", self.random.pick(&["+=", "-=", "=", "= 2 * g +"]), self.value()),
            4 => format!("r {} {};", self.random.pick(&["+=", "-=", "= 2 * r +", "= r / 2 +"]), self.value()),
            5 | 6 => {
                let condition = *self.random.pick(&["__VERIFIER_nondet_int() > 0", "m > 0", "n % 2 == 0", "r < m"]);
                format!("if ({condition}) {{ {} }} else {{ {} }}", self.statement(0), self.statement(0))
            }
            _ => {
                let range =
                    *self.random.pick(&["0; i < n; i++", "0; i < 2; i++", "n; i > 0; i /= 2", "m; i < n; i += 2"]);
                format!("for (int i = {range}) {{ {} }}", self.statement(0))
            }
        }
    }

    fn call(&mut self) -> String {
        let callee = self.random.below(self.functions);
        let n = *self.random.pick(&["n - 1", "n - 1", "n - 2", "n / 2", "(n - 1) / 3"]);
        format!("r += f{callee}({n}, {});", self.random.pick(&["m", "m", "m + 1", "m + n", "m - 2", "2 * m"]))
    }

    fn value(&mut self) -> &'static str {
        self.random.pick::<&str>(&["0", "1", "1", "2", "n", "m", "n - m", "g", "(unsigned char) m"])
    }
}
