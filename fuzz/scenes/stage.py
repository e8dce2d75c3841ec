"""What the families share while they put a program together."""

from random import Random

from ..tree import DATA_MODELS
from .script import FAIL, FAILURES, MAIN, Definition, Script, lines


class Stage:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.choose = random.choice
        self.functions: list[Definition] = []

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def claim(self, condition: str) -> str:
        return f"if (!({condition})) {FAIL}"

    def define(self, head: str, body: str) -> str:
        """`SELF` stands for the function's name, which is the result."""
        name = f"f{len(self.functions)}"
        self.functions.append(Definition(head.replace("SELF", name), tuple(lines(body.replace("SELF", name)))))
        return name

    def script(self, setup: str, body: str) -> Script:
        main = Definition(MAIN, tuple(lines(body)), tuple(lines(setup)))
        property_ = "unreach-call" if self.chance(0.5) else self.choose(list(FAILURES))
        return Script(self.choose(DATA_MODELS), (*self.functions, main), property_)
