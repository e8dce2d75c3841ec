"""Random programs whose cost depends on their inputs. Comments mark what the oracle counts."""

import random
from dataclasses import dataclass

INPUTS = ("a", "b", "c")
RESOURCES = ("steps", "steps", "steps", "counter", "counter", "calls", "depth")
CALL, ROUND = "/*call*/", "/*round*/"
PARAMETERS = ", ".join(f"int {name}" for name in INPUTS)


@dataclass(frozen=True)
class Costly:
    seed: int
    resource: str
    text: str


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.counters = 0

    def pick(self, *options: str) -> str:
        return self.random.choice(options)

    def variables(self) -> list[str]:
        return self.random.sample(INPUTS, len(INPUTS))

    def number(self, lowest: int, highest: int) -> str:
        return str(self.random.randint(lowest, highest))

    def test(self) -> str:
        x, y, _ = self.variables()
        return self.pick("any()", "any()", f"{x} > {y}", f"{x} > {self.number(-2, 4)}", f"{x} % 2 == 0", f"{x} != {y}")

    def effect(self, x: str, y: str, z: str) -> str:
        """Mostly changes `y`, which may then steer a later loop."""
        k = self.number(1, 3)
        amount = self.pick("1", "1", k, x, y, "-1")
        plain = (f"{y} += {k};", f"{y} -= {k};", f"{y} += {x};", f"{y} = {z};", f"{y} = 0;", f"cost += {amount};")
        rare = (f"{y} *= 2;", f"{y} += {z} * {z};", f"{y} = -{y};", f"{y} = any();", f"{x} += {k};", f"{y} /= 2;")
        swap = f"{{ int old = {y}; {y} = {self.pick(z, '-' + z, f'{y} + {z}')}; {z} = old; }}"
        mixed = (swap, f"if (any()) {swap} else {y} += {k};", f"if (any()) {y} = -{y}; else {y} += {x};")
        return self.pick(*plain, *plain, *rare, *mixed)

    def progress(self, x: str, y: str, z: str) -> tuple[str, str]:
        """A guard, and a step that usually leads to its end."""
        k, floor = self.number(1, 3), self.number(-2, 3)
        square = f"{x} * {x}"
        return self.random.choice(
            [
                *[(f"{x} > {floor}", f"{x} -= {k};"), (f"{x} < {y}", f"{x} += {k};")] * 4,
                (f"{x} != {floor}", f"{x}--;"),
                (f"{x} > {k}", f"{x} /= {self.number(2, 4)};"),
                (f"{x} > 0 && {x} < {y}", f"{x} *= {self.number(2, 3)};"),
                (f"{x} > 0", f"{x} += {y}; {y} -= {k};"),
                (f"{x} >= {floor}", f"{x} += {y}; {y} += {z}; {z}--;"),
                (f"{x} > 0 && {y} > 0", f"if ({self.test()}) {x}--; else {y} -= {k};"),
                (f"{x} > 0", f"if ({y} > 0) {y}--; else {{ {x}--; {y} = {self.pick(z, x, k)}; }}"),
                (f"{x} > 0 && {y} > 0", f"int rest = {x} % {y}; {x} = {y}; {y} = rest;"),
                (f"{x} < {y}", f"int mid = {x} + ({y} - {x}) / 2; if (any()) {x} = mid + 1; else {y} = mid;"),
                (f"{x} + {y} > {floor}", f"int old = {x}; {x} = {y} - {k}; {y} = old;"),
                (f"{square} < {y} && {x} != 0", f"{x} *= {self.pick('-2', '2', '3')}; {y} = {k} * {y} + {z};"),
                (f"{x} > {floor}", f"{x} = {self.pick('-2', '-1', '-3')} * {x} + {self.pick(z, k)};"),
                (f"{square} < {y}", f"{x} += {k};"),
                (f"{z} > 0", f"{z}--; int old = {x}; {x} = {self.pick(x + ' - ', '-')}{y}; {y} = old;"),
            ]
        )

    def loop(self, depth: int, callees: list[str]) -> str:
        x, y, z = self.variables()
        inner = (
            self.statement(depth - 1, callees) if self.random.random() < 0.35 else self.pick("", self.effect(x, y, z))
        )
        if self.random.random() < 0.3:
            self.counters += 1
            i = f"i{self.counters}"
            limits = (
                f"0; {i} < {x}; {i}++",
                f"{x}; {i} <= {y}; {i} += 2",
                f"1; {i} < {x}; {i} *= 2",
                f"0; {i} < 3; {i}++",
            )
            return f"for (int {i} = {self.pick(*limits)}) {{ {ROUND} cost++; {inner} }}"
        guard, step = self.progress(x, y, z)
        body = f"{ROUND} {step} cost++; {inner}"
        leave = self.pick("", "", "", "", f"if ({self.test()}) break;")
        return (
            f"do {{ {body} }} while ({guard});"
            if self.random.random() < 0.1
            else f"while ({guard}) {{ {body} {leave} }}"
        )

    def refill(self) -> str:
        """An inner loop makes a value grow that is then counted down, and that the outer loop may set anew."""
        x, y, z = self.variables()
        reset = self.pick(f"{y} = 0;", f"{y} = 1;", f"{y} = {x};", "", f"if (any()) {y} = 0;")
        step, growth = self.pick("i--", "i /= 2"), self.pick(f"{y} += i;", f"{y} *= 2;", self.effect("i", y, z))
        fill = f"for (int i = {x}; i > 0; {step}) {{ {ROUND} {growth} }}"
        drain = f"for (int i = {y}; i > 0; i--) {{ {ROUND} cost++; }}"
        return f"for (; {x} > 0; {x}--) {{ {ROUND} {reset} {fill} {drain} }}"

    def call(self, callee: str) -> str:
        first = self.pick("a - 1", "a - 1", "a - 2", "a / 2", "a / 2", "a - a / 2", "a / 3", "a - 1 - a / 2", "a")
        return f"{callee}({first}, {self.pick('b', 'b', 'b', 'b - 1', 'b + 1', 'a', 'b + a')}, c);"

    def statement(self, depth: int, callees: list[str]) -> str:
        choice = self.random.random()
        if callees and choice < 0.55:
            return self.call(self.pick(*callees))
        if depth > 0 and choice < 0.75:
            return self.loop(depth, callees)
        if depth > 0 and choice < 0.85:
            return f"if ({self.test()}) {{ {self.statement(depth - 1, callees)} }} else {{ cost += 2; }}"
        return self.effect(*self.variables())

    def recursive(self, name: str, callees: list[str]) -> str:
        body = " ".join(self.statement(1, callees) for _ in range(self.random.randint(1, 3)))
        stop = f"a {self.pick('<=', '<=', '<=', '==')} {self.number(0, 2)}"
        return f"void {name}({PARAMETERS}) {{ {CALL} cost++; if ({stop}) return; {body} }}\n"

    def program(self, needs_calls: bool) -> str:
        if needs_calls or self.random.random() < 0.2:
            names = ["f", "g"] if self.random.random() < 0.15 else ["f"]
            functions = "".join(self.recursive(name, names) for name in names)
            body = self.pick("", "", self.statement(1, [])) + f" f({', '.join(self.variables())});"
        else:
            functions = ""
            first = self.refill() if self.random.random() < 0.06 else self.loop(2, [])
            body = " ".join([first, *(self.statement(1, []) for _ in range(self.random.randint(0, 1)))])
        declarations = f"int any(void); int cost; void f({PARAMETERS}); void g({PARAMETERS});\n"
        return f"{declarations}{functions}void entry({PARAMETERS}) {{ {CALL} cost = 0; {body} }}\n"


def costly(seed: int) -> Costly:
    resource = RESOURCES[seed % len(RESOURCES)]
    return Costly(seed, resource, Generator(seed).program(needs_calls=resource in ("calls", "depth")))
