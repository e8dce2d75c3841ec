"""From seeds to programs with their true verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from . import edges, oracle
from .generator import Generator
from .tree import FAMILIES, Program


@dataclass(frozen=True)
class Case:
    seed: int
    program: Program
    behaviour: oracle.Behaviour


def family_of(seed: int, family: str) -> str:
    return FAMILIES[seed % len(FAMILIES)] if family == "mixed" else family


def cases(seeds: Sequence[int], family: str = "integers") -> list[Case]:
    """A case depends on its seed alone, not on the others of the batch."""
    randoms, families = [Random(seed) for seed in seeds], [family_of(seed, family) for seed in seeds]
    drafts = [Generator(*pair).program() for pair in zip(randoms, families, strict=True)]
    programs = [
        edges.place(draft, behaviour.samples, random, own == "memory")
        for draft, behaviour, random, own in zip(drafts, oracle.run(drafts), randoms, families, strict=True)
    ]
    return [Case(*case) for case in zip(seeds, programs, oracle.run(programs), strict=True)]
