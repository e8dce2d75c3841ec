"""Violations of programs with lists and trees, from their short runs."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..oracle import Behaviour, behaviours_of
from .parts import FUNCTIONS
from .programs import DECLARATIONS

HARNESS = Path(__file__).with_suffix(".c")
NAMES = re.compile(rf"\b(main|{'|'.join(FUNCTIONS)})\(")
# A store is no invalid access unless the call that gives its value returns, but gcc may check its target first.
STORE_OF_RESULT = re.compile(r"(AT\(\w+\)->\w+) = ([a-z]+\([^;]*\));")


def run(programs: Sequence[str]) -> list[Behaviour]:
    programs = [STORE_OF_RESULT.sub(r"{ __auto_type result = \2; \1 = result; }", text) for text in programs]
    texts = [NAMES.sub(rf"\1_{number}(", text.removeprefix(DECLARATIONS)) for number, text in enumerate(programs)]
    runs = "".join(f"run_all(main_{number});" for number in range(len(programs)))
    return behaviours_of("".join([DECLARATIONS, *texts, f"int main(void) {{ {runs} }}"]), HARNESS, [])
