"""From seeds to programs with their true verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from . import edges, oracle
from .generator import Generator
from .tree import Program


@dataclass(frozen=True)
class Case:
    seed: int
    program: Program
    behaviour: oracle.Behaviour


def cases(seeds: Sequence[int], structures: bool = False) -> list[Case]:
    """A case depends on its seed alone, not on the others of the batch."""
    randoms = [Random(seed) for seed in seeds]
    drafts = [Generator(random, structures).program() for random in randoms]
    observed = zip(drafts, oracle.run(drafts), randoms, strict=True)
    programs = [edges.place(draft, behaviour.samples, random) for draft, behaviour, random in observed]
    return [Case(*case) for case in zip(seeds, programs, oracle.run(programs), strict=True)]
