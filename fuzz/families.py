"""From seeds to cases. A case depends on its seed and its family alone, not on the others of its batch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import TypeVar

from . import edges, oracle
from .cases import Case
from .generator import Generator
from .heaps import oracle as heap_oracle
from .heaps import programs as heaps
from .layouts import LAYOUTS
from .oracle import Behaviour
from .printer import Printer
from .scenes import arrays, blocks, mutations, records, relations
from .scenes import oracle as sampler
from .scenes.script import Script
from .shrink import shrink
from .tree import Address, Loop, Program, walk
from .verifier import MACHINES

# A program without a label can show no wrong verdict, so its seed gets up to so many others.
REDRAWS = 2
P = TypeVar("P")


@dataclass(frozen=True)
class TreeCase(Case):
    program: Program

    @property
    def data_model(self) -> str:
        return self.program.data_model

    def text(self) -> str:
        return Printer(self.program).text()

    @cached_property
    def kinds(self) -> set[type]:
        return set(map(type, walk(self.program)))

    def weight(self, engine: str, property_: str) -> float:
        layouts = [array.layout for array in self.program.arrays]
        if engine == "shapes" and "list" not in layouts:
            return 0
        if engine in MACHINES and not (self.program.is_reactive or Loop in self.kinds):
            return 0
        if property_ == "valid-memcleanup" and not any(LAYOUTS[layout].allocates for layout in layouts):
            return 0
        if property_ == "valid-memsafety" and not (layouts or Address in self.kinds):
            return 0
        return 3 if engine in MACHINES and self.program.is_reactive else 1

    def shrunk(self, is_interesting: Callable[[Case], bool], attempts: int) -> Case:
        def case_of(program: Program) -> TreeCase:
            return replace(self, program=program, behaviour=oracle.run([program])[0])

        return case_of(shrink(self.program, lambda program: is_interesting(case_of(program)), attempts))


@dataclass(frozen=True)
class ScriptCase(Case):
    script: Script

    @property
    def data_model(self) -> str:
        return self.script.data_model

    def text(self) -> str:
        return self.script.text()

    def weight(self, engine: str, property_: str) -> float:
        has_loop = any("for (" in line for definition in self.script.definitions for line in definition.body)
        if engine in MACHINES and not has_loop:
            return 0
        return SCRIPTS[self.family][1].get(engine, 1) * (5 if property_ == self.script.property else 1)

    def shrunk(self, is_interesting: Callable[[Case], bool], attempts: int) -> Case:
        def case_of(script: Script) -> ScriptCase:
            return replace(self, script=script, behaviour=sampler.run([script])[0])

        return case_of(mutations.shrink(self.script, lambda script: is_interesting(case_of(script)), attempts))


@dataclass(frozen=True)
class HeapCase(Case):
    program: str

    @property
    def data_model(self) -> str:
        return "LP64"

    def text(self) -> str:
        return heaps.PRELUDE + self.program

    def weight(self, engine: str, property_: str) -> float:
        return 0 if property_ == "no-overflow" else 20 if engine == "shapes" else 1


def tree_cases(seeds: Sequence[int], family: str) -> Sequence[TreeCase]:
    randoms = [Random(seed) for seed in seeds]
    drafts = [Generator(random, family).program() for random in randoms]
    programs = [
        edges.place(draft, behaviour.samples, random, family == "memory")
        for draft, behaviour, random in zip(drafts, oracle.run(drafts), randoms, strict=True)
    ]
    found = zip(seeds, oracle.run(programs), programs, strict=True)
    return [TreeCase(seed, family, behaviour, program) for seed, behaviour, program in found]


def drawn(
    seeds: Sequence[int], make: Callable[[Random], P], run: Callable[[Sequence[P]], list[Behaviour]]
) -> list[tuple[int, Behaviour, P]]:
    """For the oracles that can only find violations."""
    randoms, found = {seed: Random(seed) for seed in seeds}, dict[int, tuple[int, Behaviour, P]]()
    for _ in range(1 + REDRAWS):
        harmless = [seed for seed in seeds if seed not in found or not found[seed][1].violates_any()]
        if programs := [make(randoms[seed]) for seed in harmless]:
            found |= {entry[0]: entry for entry in zip(harmless, run(programs), programs, strict=True)}
    return [found[seed] for seed in seeds]


def script_cases(seeds: Sequence[int], family: str) -> Sequence[ScriptCase]:
    found = drawn(seeds, SCRIPTS[family][0], sampler.run)
    return [ScriptCase(seed, family, behaviour, script) for seed, behaviour, script in found]


def heap_cases(seeds: Sequence[int], family: str) -> Sequence[HeapCase]:
    found = drawn(seeds, heaps.program, heap_oracle.run)
    return [HeapCase(seed, family, behaviour, program) for seed, behaviour, program in found]


# What makes a script, and the weights of the engines that do not have 1.
SCRIPTS: dict[str, tuple[Callable[[Random], Script], dict[str, float]]] = {
    "arrays": (arrays.program, {"contracts": 6, "recurrences": 5, "shapes": 0}),
    "blocks": (blocks.program, {"contracts": 12, "recurrences": 2, "shapes": 0}),
    "records": (records.program, {"contracts": 6, "unrolling": 2, "shapes": 2}),
    "relations": (relations.program, {"contracts": 2, "recurrences": 8, "shapes": 0}),
}
FAMILIES: dict[str, Callable[[Sequence[int], str], Sequence[Case]]] = {
    **dict.fromkeys(("integers", "structures", "memory", "events"), tree_cases),
    **dict.fromkeys(SCRIPTS, script_cases),
    "heaps": heap_cases,
}


def family_of(seed: int, family: str) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)] if family == "mixed" else family


def cases(seeds: Sequence[int], family: str = "integers") -> list[Case]:
    groups: dict[str, list[int]] = {}
    for seed in seeds:
        groups.setdefault(family_of(seed, family), []).append(seed)
    found = {case.seed: case for name, group in groups.items() for case in FAMILIES[name](group, name)}
    return [found[seed] for seed in seeds]
