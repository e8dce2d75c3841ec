"""Small changes to a script, and its shrinking.

Half of the changes take effect only for a rare input. An engine samples runs before it proves, so a violation that
every run shows would test little of its proofs.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

from .script import FAIL, Definition, Script, words

# The oracle tries these values.
RARE = {"k": (731,), "n": (9, 13, 23), "i": (8, 12), "lo": (8,), "hi": (9, 13)}
# A divisor stays, lest it become zero.
NUMBER = r"(?<![/%] )\b\d+\b"
MEDDLED = ("0", "n - 1", "n / 2")
# Each with its alternatives.
TOKENS = (
    (r" <= ", (" < ",)),
    (r" < ", (" <= ", " != ")),
    (r" >= ", (" > ",)),
    (r" > ", (" >= ", " != ")),
    (r" \+ ", (" - ",)),
    # Two pointers have a difference, but no sum.
    (r" - (?![ab]\b(?!\[))", (" + ",)),
    (r" \+= ", (" = ", " -= ")),
    (r"\ba\b", ("b",)),
    (r"\bb\b", ("a",)),
)


class Mutator:
    def __init__(self, random: Random, definition: Definition) -> None:
        self.random = random
        self.integers = definition.integers()
        declared = words((definition.head, *definition.setup))
        self.arrays = sorted(declared & {"a", "b"})
        self.field = ".value" * ("cell" in declared)

    def line(self, line: str) -> str:
        ways = (self.shift_number, self.shift_name, self.swap_token, self.swap_token, self.swap_name)
        is_statement = line.endswith(";")
        changed = self.random.choice((*ways, *(self.drop, self.meddle, self.meddle) * is_statement))(line)
        rare = self.rare_condition()
        if changed != line and is_statement and rare and self.random.random() < 0.5:
            return f"if ({rare}) {{ {changed} }} else {{ {line} }}"
        return changed

    def rare_condition(self) -> str | None:
        conditions = [f"{name} == {value}" for name in self.integers for value in RARE.get(name, ())]
        return self.random.choice(conditions) if conditions else None

    def offset(self) -> str:
        rare = self.rare_condition()
        return f"{self.random.choice('+-')} {f'({rare})' if rare and self.random.random() < 0.5 else 1}"

    def change_one(self, line: str, pattern: str, change: Callable[[str], str]) -> str:
        matches = list(re.finditer(pattern, line))
        if not matches:
            return line
        match = self.random.choice(matches)
        return line[: match.start()] + change(match[0]) + line[match.end() :]

    def read_integer(self) -> str:
        return rf"\b({'|'.join(self.integers) or 'n'})\b(?! [-+^|&*]?= |\+\+|--)"

    def shift_number(self, line: str) -> str:
        return self.change_one(line, NUMBER, lambda number: f"({number} {self.offset()})")

    def shift_name(self, line: str) -> str:
        return self.change_one(line, self.read_integer(), lambda name: f"({name} {self.offset()})")

    def swap_name(self, line: str) -> str:
        return self.change_one(line, self.read_integer(), lambda _: self.random.choice(self.integers))

    def swap_token(self, line: str) -> str:
        present = [entry for entry in TOKENS if re.search(entry[0], line) and (" " in entry[0] or len(self.arrays) > 1)]
        if not present:
            return line
        pattern, others = self.random.choice(present)
        return self.change_one(line, pattern, lambda _: self.random.choice(others))

    def drop(self, line: str) -> str:
        return line if "return" in line or FAIL in line else ";"

    def meddle(self, line: str) -> str:
        index = self.random.choice(MEDDLED if "n" in self.integers else MEDDLED[:1])
        targets = [f"{array}[{index}]{self.field}" for array in self.arrays] or ["g"]
        return f"{self.random.choice(targets)} {self.random.choice(['+= 1', '-= 1', '= 0'])}; {line}"


def with_line(script: Script, function: int, index: int, line: str | None) -> Script:
    """Without that line, for `None`."""
    old = script.definitions[function]
    new = replace(old, body=(*old.body[:index], *([] if line is None else [line]), *old.body[index + 1 :]))
    return replace(script, definitions=(*script.definitions[:function], new, *script.definitions[function + 1 :]))


def places(script: Script) -> Iterator[tuple[int, int, str]]:
    for function, definition in enumerate(script.definitions):
        yield from ((function, index, line) for index, line in enumerate(definition.body))


def mutant(script: Script, random: Random) -> Script:
    # Most changes to an index or a range lead out of an array, and then no claim is put to the test.
    keeps_indices = random.random() < 0.7
    while True:
        function, index, line = random.choice(list(places(script)))
        changed = Mutator(random, script.definitions[function]).line(line)
        if changed != line and not (keeps_indices and indices(changed) - indices(line) - set(MEDDLED)):
            return with_line(script, function, index, changed)


def indices(line: str) -> set[str]:
    """The parts of a line that say which cells are used."""
    is_about_range = re.search(r"^for |return;|\bf\d+\([ab]|\bmem|^i = |^if \(i >= .* \{$", line)
    return {line} if is_about_range else set(re.findall(r"\[(.*?)\]", line))


def shrink(script: Script, is_interesting: Callable[[Script], bool], attempts: int) -> Script:
    """Drops statements, the last first."""
    statements = [(function, index) for function, index, line in places(script) if line.endswith(";")]
    for function, index in statements[::-1][:attempts]:
        smaller = with_line(script, function, index, None)
        if smaller.definitions[function].body and is_interesting(smaller):
            script = smaller
    return script
