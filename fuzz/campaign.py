"""Runs the engines on a range of seeds, shrinks the faults and keeps a log to resume from."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from . import journal
from .cases import Case
from .families import FAMILIES, cases
from .journal import Entry
from .verifier import Result, Verifier, can_be_wrong, works_on

PROGRAMS_PER_COMPILATION = 100
# One in so many programs of a family gets the long limit.
LONG_PERIOD = 10


@dataclass(frozen=True)
class Campaign:
    verifier: Verifier
    engines: Sequence[str]
    properties: Sequence[str]
    family: str
    folder: Path
    shrink_attempts: int
    # For a run that can show a crash, but no wrong verdict.
    short_timeout_s: float | None
    # For a tenth of the programs, so that the engines get to their later rounds.
    long_timeout_s: float | None
    # The most runs of one program, if they are to be chosen. Those that can be wrong come first.
    runs: int | None

    def run(self, seeds: range, jobs: int, resumes: bool) -> Iterator[Entry]:
        """An entry for each seed. To resume, those that any log of the folder has come first."""
        self.folder.mkdir(parents=True, exist_ok=True)
        path = journal.log_of(self.folder, seeds)
        path.write_text("".join(entry.line() for entry in journal.read(path)) if resumes else "")
        earlier = {entry.seed: entry for entry in journal.read_all(self.folder) if resumes and entry.seed in seeds}
        yield from earlier.values()
        todo = [seed for seed in seeds if seed not in earlier]
        size = PROGRAMS_PER_COMPILATION * (len(FAMILIES) if self.family == "mixed" else 1)
        with ThreadPoolExecutor(jobs) as pool, path.open("a", buffering=1) as log:
            for start in range(0, len(todo), size):
                for entry in pool.map(self.test, cases(todo[start : start + size], self.family)):
                    log.write(entry.line())
                    yield entry

    def test(self, case: Case) -> Entry:
        results = [self.result(case, *pair) for pair in self.questions(case)]
        # One bug often shows in several engines and properties.
        for result in {result.fault(): result for result in results if result.fault()}.values():
            self.report(case, result)
        return Entry(case.seed, case.family, self.is_long(case), results)

    def questions(self, case: Case) -> list[tuple[str, str]]:
        """Pairs of an engine and a property."""
        pairs = [(engine, name) for name in self.properties for engine in self.engines if works_on(engine, name)]
        weights = {pair: weight for pair in pairs if (weight := case.weight(*pair))}
        if self.runs is None:
            return list(weights)
        random = Random(f"questions {case.seed}")

        def rank(pair: tuple[str, str]) -> tuple[bool, float]:
            # A wrong TRUE is the worse fault, and the likelier one.
            expected = case.behaviour.verdict(pair[1])
            weight = weights[pair] * (4 if expected == "FALSE" else 1)
            return not can_be_wrong(*pair, expected), random.expovariate(weight)

        return sorted(weights, key=rank)[: self.runs]

    def is_long(self, case: Case) -> bool:
        return self.long_timeout_s is not None and case.seed // len(FAMILIES) % LONG_PERIOD == 0

    def verifier_for(self, case: Case) -> Verifier:
        if self.long_timeout_s and self.is_long(case):
            return replace(self.verifier, timeout_s=self.long_timeout_s)
        return self.verifier

    def result(self, case: Case, engine: str, property_: str) -> Result:
        verifier, expected = self.verifier_for(case), case.behaviour.verdict(property_)
        if self.short_timeout_s and not can_be_wrong(engine, property_, expected):
            verifier = replace(verifier, timeout_s=self.short_timeout_s)
        return Result(engine, property_, expected, verifier.answer(case, engine, property_))

    def report(self, case: Case, result: Result) -> None:
        def has_same_fault(smaller: Case) -> bool:
            if replace(result, expected=smaller.behaviour.verdict(result.property)).fault() is None:
                return False
            return self.verifier_for(case).answer(smaller, result.engine, result.property) == result.answer

        path = self.folder / f"{case.seed}-{result.engine}-{result.property}.c"
        print(f"FAULT seed {case.seed}: {result.fault()}, see {path}", flush=True)
        flags = " ".join(self.verifier.flags(case, result.engine, result.property))
        comment = f"// Seed {case.seed} of {case.family}, {result.fault()} with {flags}\n"
        path.write_text(comment + case.text())
        path.write_text(comment + case.shrunk(has_same_fault, self.shrink_attempts).text())
