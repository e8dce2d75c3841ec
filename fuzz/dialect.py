"""The part of C that one program uses, and random expressions in it.

Each program leaves most features out. One with all of them would be beyond every prover, and so test none.
"""

from collections.abc import Sequence
from random import Random

from .layouts import LAYOUTS
from .tree import (
    BOOL,
    CHAR,
    DATA_MODELS,
    INT,
    SPELLINGS,
    UCHAR,
    UINT,
    Array,
    Binary,
    Block,
    Cast,
    Conditional,
    Constant,
    Element,
    Expression,
    Fill,
    Move,
    Type,
    Unary,
    Variable,
    integer_types,
)

PLAIN = ("sum", "sum", "scale")
FEATURES = ("product", "division", "bits", "shift", "cast", "choice", "limits")


class Dialect:
    def __init__(self, random: Random, family: str) -> None:
        self.random = random
        self.data_model = random.choice(DATA_MODELS)
        self.all_types = integer_types(self.data_model)
        self.types = [random.choice([INT] * 14 + [UINT] * 5 + [CHAR, UCHAR] + self.all_types[1:])]
        self.types += random.sample(self.all_types, random.choice([0, 0, 0, 1, 1, 3]))
        self.features = random.sample(FEATURES, random.choice([0, 0, 1, 1, 1, 2, 4]))
        # Calls may be operands only if no function writes shared memory, fails or runs forever: then the
        # order of evaluation cannot matter.
        self.pure = self.chance(0.3)
        self.pointers = not self.pure and self.chance(0.4)
        self.globals = not self.pure and self.chance(0.4)
        self.may_diverge = not self.pure and self.chance(0.35)
        self.size = random.choice([1, 1, 2, 3])
        self.minimal = self.chance(0.35)
        # Whether only a helper writes the globals, so that its callers must answer for it.
        self.helper = self.globals and self.chance(0.25)
        if self.minimal:
            self.focus_on(random.choice([*FEATURES, *["division"] * 2, *["pointers"] * 3, "helper"]))
        self.is_reactive = family == "events"
        structures = self.chance(0.4) if self.is_reactive else family != "integers"
        if family in ("memory", "events"):
            self.pure = self.may_diverge = False
            self.globals |= self.is_reactive
        has_arrays = family == "memory" or (structures and not self.pure and self.chance(0.8))
        self.arrays = self.some_arrays() if has_arrays else ()
        # Whether the assertions are about what `memmove` and `memset` leave behind.
        self.bulk = any(LAYOUTS[array.layout].is_contiguous for array in self.arrays) and self.chance(0.4)
        self.spellings = frozenset(each for each in SPELLINGS if structures and self.chance(0.25))
        # All that the functions of a pure program may share.
        self.tally = Variable("calls", random.choice([INT, UINT, UCHAR])) if structures and self.pure else None

    def some_arrays(self) -> tuple[Array, ...]:
        choose = self.random.choice
        types = [self.types[0], self.counter_type()]
        names = choose(["u", "u", "uv"])
        return tuple(Array(name, choose(types), choose([2, 4]), choose(list(LAYOUTS))) for name in names)

    def elements(self, index: Expression) -> list[Element]:
        """Some that depend on `index`, and so may or may not be the same as the others."""
        found = []
        for array in self.arrays:
            found += [array.at(index), array.at(self.random.choice([self.small(0, 3), Unary("~", index)]))]
            if LAYOUTS[array.layout].is_contiguous and self.chance(0.25):
                found.append(array.byte(self.random.choice([index, self.small(0, 7)])))
        return found

    def bulk_write(self, variables: Sequence[Variable]) -> Block:
        array = self.random.choice(self.arrays)
        to, source = self.random.sample(range(array.length), 2)
        count = self.atom(variables)
        write = Move(array, to, source, count) if self.chance(0.6) else Fill(array, to, self.atom(variables), count)
        return (write,) if LAYOUTS[array.layout].is_contiguous else ()

    def focus_on(self, feature: str) -> None:
        """A minimal program has one feature, and little else."""
        self.pointers = feature == "pointers"
        self.helper = feature == "helper"
        self.globals |= self.helper
        self.features = [feature] if feature in FEATURES else []
        self.types, self.size = self.types[:1], 1
        self.pure = self.may_diverge = False

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def extra(self, probability: float) -> bool:
        """Whether to add something that a minimal program does without."""
        return not self.minimal and self.chance(probability)

    def type(self) -> Type:
        return self.random.choice(self.types)

    def counter_type(self) -> Type:
        return self.random.choice([type_ for type_ in self.types if type_ != BOOL])

    def small(self, lowest: int = 0, highest: int = 4) -> Constant:
        return Constant(self.random.randint(lowest, highest))

    def constant(self) -> Constant:
        if "limits" in self.features and self.chance(0.35):
            type_ = self.random.choice([self.type(), self.random.choice(self.all_types)])
            margin = self.random.choice([0, 0, 1, 2, 9]) % (type_.highest + 1)
            return Constant(self.random.choice([type_.lowest + margin, type_.highest - margin, type_.highest // 2]))
        return Constant(self.random.choice([0, 1, 1, 1, 2, 2, 3, 5, 10, -1, -3]))

    def atom(self, variables: Sequence[Variable]) -> Expression:
        return self.random.choice(variables) if self.chance(0.65) else self.constant()

    def expression(self, variables: Sequence[Variable], depth: int | None = None) -> Expression:
        depth = self.random.randint(0, self.size) if depth is None else depth
        if depth == 0:
            return self.atom(variables)
        left = self.random.choice(variables) if depth == 1 else self.expression(variables, depth - 1)
        return self.operation(left, variables)

    def featured(self, left: Expression, variables: Sequence[Variable]) -> Expression:
        return self.operation(left, variables, plain=())

    def operation(self, left: Expression, variables: Sequence[Variable], plain: Sequence[str] = PLAIN) -> Expression:
        choose = self.random.choice
        right = self.expression(variables, int(self.size > 1 and self.chance(0.2)))
        match choose([*plain, *self.features, *self.features]):
            case "scale":
                return Binary(self.small(2, 3), "*", left) if self.chance(0.8) else Unary("-", left)
            case "product":
                return Binary(left, "*", right)
            case "division":
                divisor = Constant(choose([2, 2, 3, 4, 7, 10, 256, -1, -2, -3]))
                return Binary(left, choose("/%%"), divisor if self.chance(0.75) else Binary(right, "|", Constant(1)))
            case "bits":
                mask = Constant(choose([1, 3, 6, 255, -2, -8]))
                return Unary("~", left) if self.chance(0.2) else Binary(left, choose("&|^"), choose([right, mask]))
            case "shift":
                count = choose([self.small(1, 3), self.small(0, 31), Binary(right, "&", Constant(choose([3, 31])))])
                return Binary(left, choose(["<<", ">>", ">>"]), count)
            case "cast":
                return Cast(choose(self.all_types), left)
            case "choice":
                condition = self.condition(variables)
                return Conditional(condition, left, right) if self.chance(0.6) else Binary(left, "+", condition)
        return Binary(left, choose("++-"), right)

    def condition(self, variables: Sequence[Variable]) -> Expression:
        choose = self.random.choice
        left = self.operation(choose(variables), variables) if self.chance(0.25) else choose(variables)
        if self.chance(0.15):
            return Binary(Binary(left, "%", self.small(2, 3)), choose(["==", "!="]), self.small(0, 1))
        right = self.atom([variable for variable in variables if variable != left] or variables)
        comparison = Binary(left, choose(["<", "<=", ">", ">=", "==", "!="]), right)
        if self.chance(0.15):
            return Binary(comparison, choose(["&&", "||"]), self.condition(variables))
        return Unary("!", left) if self.chance(0.05) else comparison

    def descent(self, counter: Variable) -> tuple[Expression, str, Expression]:
        """A condition to go on, and the operator and operand that move the counter."""
        step = self.random.choice([1, 1, 1, 2, 3])
        one, two = Constant(1), Constant(2)
        ending = [
            (">", step - 1, "-", Constant(step)),
            (">", step - 1, "-", Constant(step)),
            (">=", step + 1, "-", Constant(step)),
            ("<", self.random.randint(5, 12), "+", Constant(step)),
            (">", 1, "/", two),
            ("!=", 0, "/", Constant(step + 1)),
            (">", 0, ">>", one),
        ]
        # Whether these end depends on the counter's type and first value.
        doubtful = [
            ("!=", 0, "-", Constant(step)),
            ("!=", 12, "+", Constant(step)),
            (">", 0, "-", two),
            (">=", 0, self.random.choice("-/"), Constant(step)),
            ("!=", 0, ">>", one),
            (">", step, "%", self.small(2, 6)),
            ("<", 20, "*", two),
            (">", 0, "-", Binary(Binary(counter, "!=", self.small(0, 14)), "*", Constant(step))),
        ]
        choices = doubtful if self.may_diverge and self.chance(0.7) else ending
        comparison, limit, operator, operand = self.random.choice(choices)
        return Binary(counter, comparison, Constant(limit)), operator, operand
