"""Turns probes into assertions, sums and products at the edge of the observed values: just true, or false by one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random

from .layouts import LAYOUTS, PADDED
from .tree import (
    INT,
    LLONG,
    SINK,
    ULLONG,
    Array,
    Assert,
    Assign,
    Binary,
    Cast,
    Constant,
    Declaration,
    Expression,
    If,
    Node,
    Probe,
    Program,
    Release,
    Statement,
    Touch,
    Unary,
    Variable,
    rewrite,
    walk,
)

Column = list[int]


def place(program: Program, samples: dict[int, list[list[int]]], random: Random, memory: bool = False) -> Program:
    reached = [node for node in walk(program) if isinstance(node, Probe) and node.site in samples]
    broken = random.choice(reached) if reached and random.random() < (0.15 if memory else 0.55) else None
    overflowing = random.choice(reached) if reached and random.random() < (0.1 if memory else 0.5) else None

    def expand(node: Node) -> tuple[Statement, ...] | None:
        if not isinstance(node, Probe):
            return None
        if node.site not in samples:
            return (Assert(Constant(0)),)
        columns = {
            variable: [word - (word >> 63 << 64) if variable.type.signed else word for word in words]
            for variable, words in zip(node.variables, zip(*samples[node.site], strict=True), strict=True)
        }
        assertion = Assert(claim(columns, int(node is broken), random))
        rest = result_at_limit(columns, random) if node is overflowing else ()
        if memory:
            rest += access_at_limit(random.choice(program.arrays), columns, random)
        if memory and node is program.main.body[-1]:
            rest += tuple(each for array in program.arrays for each in clean_up(array, columns, random))
        return (assertion, *rest)

    program = rewrite(program, expand)
    if SINK in walk(program):
        return replace(program, globals=(*program.globals, Declaration(SINK, Constant(0))))
    return program


def constant(value: int) -> Constant:
    return Constant(max(LLONG.lowest, min(value, ULLONG.highest)))


def plus(base: Expression | None, offset: int) -> Expression:
    if base is None:
        return constant(offset)
    return Binary(base, "+" if offset > 0 else "-", constant(abs(offset))) if offset else base


def spread(column: Column) -> int:
    return max(column) - min(column)


def differences(columns: dict[Variable, Column]) -> list[tuple[Expression | None, Column]]:
    """Terms that the first variable may be compared with, and by how much it exceeds each."""
    (_, values), *others = columns.items()
    found: list[tuple[Expression | None, Column]] = [(None, values)]
    for variable, column in others:
        if spread(column):
            low, high = column.index(min(column)), column.index(max(column))
            slope = (values[high] - values[low]) // spread(column)
            for scale in sorted({1, slope if 0 < abs(slope) < 1000 else 1}):
                term = variable if scale == 1 else Binary(Constant(scale), "*", variable)
                found.append((term, [value - scale * other for value, other in zip(values, column, strict=True)]))
    return found


def claim(columns: dict[Variable, Column], error: int, random: Random) -> Expression:
    """Holds of all the values if `error` is 0, and just fails if it is 1. C's conversions may change either."""
    subject, *others = columns
    values = columns[subject]
    kind = random.random()
    if kind < 0.1 and others:
        other = random.choice(others)
        point = random.choice([min, max])(columns[other])
        there = [value for value, at in zip(values, columns[other], strict=True) if at == point]
        return Binary(Binary(other, "!=", constant(point)), "||", bound(subject, None, there, error, random))
    if kind < 0.2:
        edge = random.choice([min(values) - 1 + error, max(values) + 1 - error])
        return Binary(subject, "!=", constant(edge))
    modulus = math.gcd(*(value - values[0] for value in values))
    if kind < 0.5 and 1 < modulus < 1000:
        remainder = Binary(plus(subject, -(values[0] % modulus)), "%", Constant(modulus * (1 + error)))
        return Binary(remainder, "==", Constant(0))
    choices = differences(columns)
    closest = min(choices, key=lambda choice: spread(choice[1]))
    term, excess = random.choice([closest, closest, choices[0], choices[0], random.choice(choices)])
    return bound(subject, term, excess, error, random)


def bound(subject: Variable, term: Expression | None, excess: Sequence[int], error: int, random: Random) -> Expression:
    lowest, highest = min(excess), max(excess)
    if lowest == highest and random.random() < 0.6:
        return Binary(subject, "==", plus(term, lowest + error))
    comparison, offset = random.choice(
        [("<=", highest - error), ("<", highest + 1 - error), (">=", lowest + error), (">", lowest - 1 + error)]
    )
    return Binary(subject, comparison, plus(term, offset))


def result_at_limit(columns: dict[Variable, Column], random: Random) -> tuple[Statement, ...]:
    """A signed sum or product that reaches the limit of its type, or goes one beyond."""
    subject, values = next(iter(columns.items()))
    type_ = subject.type if subject.type.bits >= INT.bits else INT
    error = int(random.random() < 0.7)
    offset = random.choice([type_.highest - max(values) + error, type_.lowest - min(values) - error])
    result = plus(subject, offset)
    if random.random() < 0.3 and (size := max(map(abs, values))):
        offset = random.choice([1, -1]) * (type_.highest // size + error)
        result = Binary(subject, "*", constant(offset))
    return (Assign(SINK, result),) if type_.signed and abs(offset) <= type_.highest else ()


def access_at_limit(array: Array, columns: dict[Variable, Column], random: Random) -> tuple[Statement, ...]:
    """Reads the first or the last element for the largest value, or the one beyond."""
    subject, values = next(iter(columns.items()))
    least = max(min(values), max(values) - array.length + 1)
    index: Expression = Cast(INT, plus(subject, -least))
    index = plus(index, array.length - 1 - (max(values) - least) + (random.random() < 0.2))
    if random.random() < 0.3:
        index = Binary(Constant(array.length - 1), "-", index)
    return () if array.layout in PADDED else (If(Binary(subject, ">=", constant(least)), (Touch(array, index),)),)


def clean_up(array: Array, columns: dict[Variable, Column], random: Random) -> tuple[Statement, ...]:
    """Frees a block, and goes wrong in some way for the values that break a claim, if there are any."""
    if not LAYOUTS[array.layout].is_one_block:
        return ()
    fails = Unary("!", claim(columns, random.random() < 0.5, random))
    free, forget = Release(array, frees=True), Release(array, frees=False)
    ways: list[tuple[Statement, ...]] = [
        (If(fails, (), (free,)),),
        (If(fails, (free,)), free),
        (If(fails, (forget,)), free),
        (If(fails, (free, forget)), free),
        (free, If(fails, (Touch(array, Constant(0)),))),
    ]
    return random.choice(ways)
