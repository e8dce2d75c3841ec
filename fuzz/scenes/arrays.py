"""Arrays `a` and `b` of `n` cells: sweeps, folds, searches, sorts and strings."""

import re
from dataclasses import replace
from itertools import pairwise
from random import Random

from .mutations import mutant
from .script import Script, words
from .stage import Stage

ELEMENTS = (*["int"] * 7, "unsigned", "short", "struct cell")
STORAGE = ("{T} {a}[n];", "{T} *{a} = malloc(n * sizeof *{a});", "{T} *{a} = calloc(n, sizeof *{a});")
SIZES = (
    *["n = ANY;\nif (n < 1 || n > 10000) return 0;"] * 5,
    "n = ANY;\nif (n < 1 || n > 4) return 0;",
    "n = 4;",
    "n = 23;",
)
# Of the cell at `i`.
VALUES = ("0", "7", "k", "i", "2 * i + 1", "i + k", "n - i", "i % 2", "(i < k ? 1 : 2)")
SORTS = (
    """for (i = 1; i < n; i++) {
    for (j = i; j > 0 && a[j - 1] > a[j]; j--) {
    t = a[j];
    a[j] = a[j - 1];
    a[j - 1] = t;
    }
    }""",
    """for (i = 0; i < n; i++) {
    for (j = i + 1; j < n; j++) {
    if (a[j] < a[i]) { t = a[j]; a[j] = a[i]; a[i] = t; }
    }
    }""",
    """for (s = 1; s; ) {
    s = 0;
    for (i = 1; i < n; i++) {
    if (a[i - 1] > a[i]) { t = a[i]; a[i] = a[i - 1]; a[i - 1] = t; s = 1; }
    }
    }""",
)


def program(random: Random) -> Script:
    arrays = Arrays(random)
    return arrays.order() if arrays.chance(0.05) else mutant(arrays.correct(), random)


class Arrays(Stage):
    def correct(self) -> Script:
        scenes = (*[self.closed_forms] * 3, self.copies, self.folds, self.searches, self.sorts, self.strings)
        scene = self.choose(scenes)
        self.element = "char" if scene == self.strings else self.choose(ELEMENTS)
        body = scene()
        used = words([body])
        setup = [self.choose(SIZES)] + ["k = ANY;\nif (k < -1000 || k > 1000) return 0;"] * ("k" in used)
        for name in sorted(used & {"a", "b"}):
            setup.append(self.choose(STORAGE).format(T=self.element, a=name))
            body += f"\nfree({name});" * ("alloc" in setup[-1])
        script = self.script("\n".join(setup), body)
        if self.element != "struct cell":
            return script
        fields = [tuple(line.replace("]", "].value") for line in each.body) for each in script.definitions]
        definitions = (replace(each, body=body) for each, body in zip(script.definitions, fields, strict=True))
        return replace(script, definitions=tuple(definitions))

    def order(self) -> Script:
        """Claims that a few inputs, which are only compared, are never in some order."""
        cells = [f"a[{index}]" for index in self.random.sample(range(4), 4)]
        chain = " && ".join(f"{low} {self.choose(['<', '<', '<', '<='])} {high}" for low, high in pairwise(cells))
        body = f"for (i = 0; i < n; i++) {{\na[i] = ANY;\n}}\n{self.claim(f'!({chain})')}"
        return self.script(f"n = 4;\n{self.choose(['int', 'unsigned'])} a[n];", body)

    def sweep(self, statement: str, first: str = "0", end: str = "n", ascends: bool = False) -> str:
        """Does the statement for each `i` from `first` to before `end`, by some loop or recursion."""
        loops = [f"for (i = {first}; i < {end}; i++) {{\n{statement}\n}}"] * 2
        if not ascends:
            loops.append(f"for (i = {end} - 1; i >= {first}; i--) {{\n{statement}\n}}")
            loops.append(f"for (i = {end}; i > {first}; ) {{\ni--;\n{statement}\n}}")
        used = words([statement, first, end])
        if used & {"s", "t", "j"} or self.chance(0.6):
            return self.choose(loops)
        names = [name for name in "abnk" if name in used]
        head = "void SELF(" + ", ".join(f"{self.element} *{n}" if n in "ab" else f"int {n}" for n in names)
        call = ", ".join(names)
        halves = f"""if (hi <= lo) return;
            i = lo + (hi - lo) / 2;
            SELF({call}, lo, i);
            {statement}
            SELF({call}, i + 1, hi);"""
        more, body, arguments = self.choose(
            [
                ("", self.choose(loops), ""),
                (", int i", f"if (i >= {end}) return;\n{statement}\nSELF({call}, i + 1);", f", {first}"),
                (", int i", f"if (i < {first}) return;\nSELF({call}, i - 1);\n{statement}", f", {end} - 1"),
                (", int lo, int hi", halves, f", {first}, {end}"),
            ]
        )
        return f"{self.define(head + more + ')', body)}({call}{arguments});"

    def for_all(self, condition: str, first: str = "0", end: str = "n") -> str:
        if self.chance(0.35):
            return f"i = ANY;\nif (i >= {first} && i < {end}) {{\n{self.claim(condition)}\n}}"
        return self.sweep(self.claim(condition), first, end)

    def inputs(self, are_small: bool = True) -> str:
        return self.sweep("a[i] = ANY % 100;" if are_small or self.element != "int" else "a[i] = ANY;", ascends=True)

    def closed_forms(self) -> str:
        """Changes the arrays a few times, and knows all along what each cell holds."""
        value = self.choose(VALUES)
        steps, (array, other) = [self.sweep(f"a[i] = {value};")], "ab"
        for _ in range(self.choose([0, 1, 1, 2])):
            step, new = self.random.randint(1, 3), self.choose(VALUES)
            match self.random.randrange(7):
                case 0:
                    steps.append(self.sweep(f"{array}[i] += {step};"))
                    value = f"{value} + {step}"
                case 1:
                    steps.append(self.sweep(f"{other}[i] = {array}[i] + {new};"))
                    array, other, value = other, array, f"{value} + {new}"
                case 2:
                    steps.append(self.sweep(f"{other}[i] = {array}[n - 1 - i];"))
                    array, other, value = other, array, at(value, "(n - 1 - i)")
                case 3:
                    steps.append(self.sweep(f"{array}[i] = {array}[i - 1] + {step};", "1", ascends=True))
                    value = f"{at(value, '0')} + {step} * i"
                case 4:
                    steps.append(f"if (k >= 0 && k < n) {array}[k] = {step};")
                    value = f"(i == k ? {step} : {value})"
                case 5:
                    steps.append(self.sweep(f"{array}[i] = {new};", end="n / 2"))
                    value = f"(i < n / 2 ? {new} : {value})"
                case _:
                    steps.append(f"memset({array} + 1, 0, (n - 1) * sizeof *{array});")
                    value = f"(i < 1 ? {value} : 0)"
        return "\n".join([*steps, self.for_all(f"{array}[i] {self.choose(['==', '==', '<=', '>='])} {value}")])

    def copies(self) -> str:
        start = self.inputs()
        match self.random.randrange(4):
            case 0:
                return f"{start}\nmemmove(b, a, n * sizeof *a);\n{self.for_all('a[i] == b[i]')}"
            case 1:
                copy = self.sweep("b[i] = a[i];")
                shift = self.sweep("a[i - 1] = a[i];", "1", ascends=True)
                return "\n".join([start, copy, shift, self.for_all("a[i - 1] == b[i]", "1")])
            case 2:
                keep = self.sweep("if (a[i] >= k) { b[j] = a[i]; j++; }")
                return "\n".join([start, keep, self.for_all("b[i] >= k", end="j")])
        source = self.choose(["a[i]", "a[i] + 1", "a[n - 1 - i]", "(a[i] < 0 ? 0 : a[i])"])
        return "\n".join([start, self.sweep(f"b[i] = {source};"), self.for_all(f"b[i] == {source}")])

    def fold(self, total: str, array: str, operator: str) -> str:
        if self.chance(0.7):
            return self.sweep(f"{total} = {total} {operator} {array}[i];")
        body = f"if (n <= 0) return 0;\nreturn SELF(a, n - 1) {operator} a[n - 1];"
        return f"{total} = {self.define(f'int SELF({self.element} *a, int n)', body)}({array}, n);"

    def folds(self) -> str:
        if self.chance(0.3):
            value, condition = self.choose([("3", "s == 3 * n"), ("i", "2 * s == n * (n - 1)"), ("i % 2", "s <= n")])
            return "\n".join([self.sweep(f"a[i] = {value};"), self.fold("s", "a", "+"), self.claim(condition)])
        operator = self.choose("+++^|")
        start = [self.inputs(), self.fold("s", "a", operator)]
        match self.random.randrange(4):
            case 0:
                change, array = "", "a"
            case 1:
                change, array = "j = a[0];\na[0] = a[n - 1];\na[n - 1] = j;", "a"
            case 2:
                change, array = f"j = a[0];\n{self.sweep('a[i - 1] = a[i];', '1', ascends=True)}\na[n - 1] = j;", "a"
            case _:
                change, array = self.sweep(f"b[i] = a[{self.choose(['i', 'n - 1 - i'])}];"), "b"
        return "\n".join(filter(None, [*start, change, self.fold("t", array, operator), self.claim("s == t")]))

    def searches(self) -> str:
        start = self.inputs(are_small=False)
        match self.random.randrange(4):
            case 0:
                return "\n".join([start, "s = a[0];", self.sweep("if (a[i] > s) s = a[i];"), self.for_all("a[i] <= s")])
            case 1:
                return "\n".join([start, self.sweep("if (a[i] < a[j]) j = i;"), self.for_all("a[j] <= a[i]")])
            case 2:
                search = "a[n - 1] = 5;\nfor (j = 0; a[j] != 5; j++) {\n}"
                return "\n".join([start, search, self.claim("j < n")])
        search = "for (j = 0; j < n && a[j] != k; j++) {\n}"
        return "\n".join([start, search, self.for_all("a[i] != k", end="j")])

    def sorts(self) -> str:
        if self.chance(0.3):
            descent = "for (i = 0; i < n; i++) {\nfor (; a[i] > 0; ) {\na[i] = a[i] - 1;\n}\n}"
            return "\n".join([self.inputs(), descent, self.for_all("a[i] <= 0")])
        return "\n".join([self.inputs(are_small=False), self.choose(SORTS), self.for_all("a[i - 1] <= a[i]", "1")])

    def strings(self) -> str:
        start = f"{self.inputs()}\na[n - 1] = 0;"
        match self.random.randrange(3):
            case 0:
                return f"{start}\nfor (j = 0; a[j]; j++) {{\n}}\n{self.claim('j < n')}"
            case 1:
                length = self.define("int SELF(char *a)", "if (!a[0]) return 0;\nreturn SELF(a + 1) + 1;")
                return f"{start}\nj = {length}(a);\n{self.claim('a[j] == 0')}"
        copy = "for (j = 0; a[j]; j++) {\nb[j] = a[j];\n}\nb[j] = 0;\nfor (t = 0; b[t]; t++) {\n}"
        return f"{start}\n{copy}\n{self.claim('t == j')}"


def at(value: str, index: str) -> str:
    return re.sub(r"\bi\b", index, value)
