"""Two calls of one function, or two ways to compute it, where the function need have no closed form."""

from random import Random

from .mutations import mutant
from .script import Script
from .stage import Stage

# What a round adds. None is negative, and some depend on more than the arguments.
TERMS = ("n", "n * n", "n % 3", "n / 2", "(n > 5 ? n : 1)", "g", "g + n", "table[n % 32]")
# A round that is no sum.
STEPS = ("2 * s + n", "(s * 3 + n) % 7", "(s > 9 ? s - n : s + n)", "s ^ n", "s * n + 1")
# What happens between the calls. It matters only to some functions.
INTERLUDES = ("j++;", "j++;", "g++;", "if (k == 731) g++;", "table[1] = 1;", "if (k == 731) table[2] = 1;")
SETUP = "n = ANY;\nif (n < 0 || n > {}) return 0;\nk = ANY;\nif (k < -1000 || k > 1000) return 0;"


def program(random: Random) -> Script:
    return mutant(Relations(random).correct(), random)


class Relations(Stage):
    def correct(self) -> Script:
        self.type = self.choose(["int", "int", "int", "unsigned"])
        first, second, comparison = self.choose([self.linear, self.linear, self.branching, self.two_arguments])()
        body = [f"s = {first};", self.choose(INTERLUDES), f"t = {second};", self.claim(f"s {comparison} t")]
        return self.script(SETUP.format(self.choose([30, 30, 1000])), "\n".join(body))

    def function(self, parameters: str, body: str) -> str:
        return self.define(f"{self.type} SELF({', '.join(f'int {name}' for name in parameters)})", body)

    def linear(self) -> tuple[str, str, str]:
        base, term = self.random.randint(0, 2), self.choose(TERMS)
        is_sum = self.chance(0.6)
        step = f"s + {term}" if is_sum else self.choose(STEPS)
        body = f"if (n <= 0) return {base};\ns = SELF(n - 1);\nreturn {step};"
        plain, round_ = self.function("n", body), step.replace("n", "i")
        match self.random.randrange(6 if is_sum else 4):
            case 0:
                other = f"{plain}(n)"
            case 1:
                other = f"{self.function('n', body)}(n)"
            case 2:
                loop = f"s = {base};\nfor (i = 1; i <= n; i++) {{\ns = {round_};\n}}\nreturn s;"
                other = f"{self.function('n', loop)}(n)"
            case 3:
                upwards = f"if (i > n) return s;\nreturn SELF(n, i + 1, {round_});"
                other = f"{self.function('nis', upwards)}(n, 1, {base})"
            case 4:
                downwards = f"if (n <= 0) return s;\nreturn SELF(n - 1, {step});"
                other = f"{self.function('ns', downwards)}(n, {base})"
            case _:
                return f"{plain}(n)", f"{plain}(n + 1)", "<="
        return f"{plain}(n)", other, "=="

    def branching(self) -> tuple[str, str, str]:
        scale, extra = self.choose([1, 1, 2]), self.choose(["0", "0", "1", "g"])
        recursion = f"s = SELF(n - 1);\nt = SELF(n - 2);\ns = s + {scale} * t + {extra};"
        plain = self.function("n", f"if (n < 2) return n;\n{recursion}\nreturn s;")
        match self.random.randrange(3):
            case 0:
                memo = f"if (n < 2) return n;\nif (table[n]) return table[n];\n{recursion}\ntable[n] = s;\nreturn s;"
                other = f"{self.function('n', memo)}(n % 32)"
                return f"{plain}(n % 32)", other, "=="
            case 1:
                pair = f"if (n <= 0) return s;\nreturn SELF(n - 1, t, t + {scale} * s + {extra});"
                return f"{plain}(n)", f"{self.function('nst', pair)}(n, 0, 1)", "=="
        loop = f"t = 1;\nfor (i = 0; i < n; i++) {{\nj = t + {scale} * s + {extra};\ns = t;\nt = j;\n}}\nreturn s;"
        return f"{plain}(n)", f"{self.function('n', loop)}(n)", "=="

    def two_arguments(self) -> tuple[str, str, str]:
        goes_on, first, second = self.choose(
            [
                ("n > 0 && k > 0 && n != k", "(n > k ? n - k : n)", "(n > k ? k : k - n)"),
                ("n > 0", "n / 2", "k + n % 2"),
                ("n > 0", "n / 10", "k * 10 + n % 10"),
            ]
        )
        plain = self.function("nk", f"if (!({goes_on})) return k;\nreturn SELF({first}, {second});")
        loop = f"for (; {goes_on}; ) {{\nt = {first};\nk = {second};\nn = t;\n}}\nreturn k;"
        other = self.function("nk", loop) if self.chance(0.7) else plain
        return f"{plain}(n, k)", f"{other}(n, k)", "=="
