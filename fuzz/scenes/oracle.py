"""Violations of scripts, from running them on sample inputs. No property is ever shown to hold."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..oracle import Behaviour, behaviours_of
from .script import FAIL, FAILURES, Definition, Script, words

HARNESS = Path(__file__).with_name("harness.h")
ACCESS_HOOKS = ["-fsanitize=kernel-address", "--param=asan-instrumentation-with-call-threshold=0"]


def run(scripts: Sequence[Script]) -> list[Behaviour]:
    texts = [instrumented(script, f"_{number}") for number, script in enumerate(scripts)]
    samples = "".join(f"sample(main_{number});" for number in range(len(scripts)))
    return behaviours_of("\n".join([*texts, f"int main(void) {{ {samples} }}"]), HARNESS, ACCESS_HOOKS)


def instrumented(script: Script, suffix: str) -> str:
    text = "\n".join([*(f"{each.head};" for each in script.definitions), *map(watched, script.definitions)])
    text = text.replace(FAIL, "end_run(CYCLE);" if script.property == "termination" else FAILURES[script.property])
    names = "|".join(each.name for each in script.definitions)
    return re.sub(rf"\b({names})\b", rf"\1{suffix}", text)


def watched(definition: Definition) -> str:
    """Reports the state at the call and at each round of a loop, and has its arrays where accesses are checked."""
    lines, parameters = definition.lines(), words([definition.head])
    declared = words((definition.head, *definition.setup))
    variables = [*definition.integers(), *sorted(declared & {"a", "b"})]
    # The harness cannot see the records and integers that lie on the stack, so with them no state may seem to recur.
    unknown = ["ticks"] * bool(declared & {"record", "shared", "r", "e", "w"})
    at_call = ", ".join([*(f"(word){name}" for name in variables if name in parameters), *unknown])
    in_loop = ", ".join([*(f"(word){name}" for name in variables), *unknown])
    body = "\n".join(lines)
    body = re.sub(r"\b(for \([^;]*; )", rf"\1ROUND({in_loop}), ", body)
    body = re.sub(r"(?m)^([\w ]+) ([ab])\[n\];$", r"\1 *\2 = place(n * sizeof *\2, 1, 0);", body)
    return f"{definition.head} {{ CALLED({at_call});\n{body}\n}}"
