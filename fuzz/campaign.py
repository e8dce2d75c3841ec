"""Runs the engines on a range of seeds, shrinks the faults and keeps a log to resume from."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from random import Random

from . import oracle
from .cases import Case, cases
from .printer import Printer
from .shrink import shrink
from .tree import Program
from .verifier import Result, Verifier, can_be_wrong, concerns

PROGRAMS_PER_COMPILATION = 50
LONG_SHARE = 0.1
Results = dict[int, list[Result]]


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
    # The most runs of one program, if they are to be chosen among those that can be wrong.
    runs: int | None

    @property
    def log(self) -> Path:
        return self.folder / "log.jsonl"

    def logged(self) -> Results:
        # What follows the last line end was cut off by an interruption.
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return {entry["seed"]: [Result(*result) for result in entry["results"]] for entry in map(json.loads, lines)}

    def run(self, seeds: range, jobs: int, earlier: Results) -> Iterator[tuple[int, list[Result]]]:
        """The results of the seeds that are not among the earlier ones."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log.write_text("".join(log_line(*entry) for entry in earlier.items()))
        todo = [seed for seed in seeds if seed not in earlier]
        with ThreadPoolExecutor(jobs) as pool, self.log.open("a", buffering=1) as log:
            for start in range(0, len(todo), PROGRAMS_PER_COMPILATION):
                batch = cases(todo[start : start + PROGRAMS_PER_COMPILATION], self.family)
                for case, results in zip(batch, pool.map(self.test, batch), strict=True):
                    log.write(log_line(case.seed, results))
                    yield case.seed, results

    def test(self, case: Case) -> list[Result]:
        results = [self.result(case, *pair) for pair in self.questions(case)]
        # One bug often shows in several engines and properties.
        for result in {result.fault(): result for result in results if result.fault()}.values():
            self.report(case, result)
        return results

    def questions(self, case: Case) -> list[tuple[str, str]]:
        """Pairs of an engine and a property."""
        pairs = [(engine, name) for name in self.properties for engine in self.engines]
        pairs = [pair for pair in pairs if concerns(case.program, *pair)]
        if self.runs is None:
            return pairs
        at_risk = [(engine, name) for engine, name in pairs if can_be_wrong(engine, name, case.behaviour.verdict(name))]
        # A wrong TRUE is the worse fault, and the likelier one.
        random = Random(f"questions {case.seed}")
        weights = {pair: 4 if case.behaviour.verdict(pair[1]) == "FALSE" else 1 for pair in at_risk}
        return sorted(at_risk, key=lambda pair: random.expovariate(weights[pair]))[: self.runs]

    def verifier_for(self, case: Case) -> Verifier:
        if self.long_timeout_s and Random(f"long {case.seed}").random() < LONG_SHARE:
            return replace(self.verifier, timeout_s=self.long_timeout_s)
        return self.verifier

    def result(self, case: Case, engine: str, property_: str) -> Result:
        verifier, expected = self.verifier_for(case), case.behaviour.verdict(property_)
        if self.short_timeout_s and not can_be_wrong(engine, property_, expected):
            verifier = replace(verifier, timeout_s=self.short_timeout_s)
        return Result(engine, property_, expected, verifier.answer(case.program, engine, property_))

    def report(self, case: Case, result: Result) -> None:
        def has_same_fault(program: Program) -> bool:
            expected = oracle.run([program])[0].verdict(result.property)
            if Result(result.engine, result.property, expected, result.answer).fault() is None:
                return False
            return self.verifier_for(case).answer(program, result.engine, result.property) == result.answer

        path = self.folder / f"{case.seed}-{result.engine}-{result.property}.c"
        print(f"FAULT seed {case.seed}: {result.fault()}, see {path}", flush=True)
        flags = " ".join(self.verifier.flags(case.program, result.engine, result.property))
        comment = f"// Seed {case.seed}, {result.fault()} with {flags}\n"
        path.write_text(comment + Printer(case.program).text())
        path.write_text(comment + Printer(shrink(case.program, has_same_fault, self.shrink_attempts)).text())


def log_line(seed: int, results: list[Result]) -> str:
    return json.dumps({"seed": seed, "results": [list(asdict(result).values()) for result in results]}) + "\n"


def summary(results: Results) -> str:
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in (result for of_seed in results.values() for result in of_seed):
        groups.setdefault((result.property, result.engine), []).append(result)
    rows = [("property", "engine", "proved", "refuted", "unlabelled", "timeouts", "faults")]
    for key, group in sorted(groups.items()):
        labels = Counter(result.expected for result in group)
        correct = Counter(result.answer for result in group if result.answer == result.expected)
        proved, refuted = (f"{correct[verdict]}/{labels[verdict]}" for verdict in ("TRUE", "FALSE"))
        timeouts = sum(result.answer == "timeout" for result in group)
        faults = sum(result.fault() is not None for result in group)
        rows.append((*key, proved, refuted, str(labels[None]), str(timeouts), str(faults)))
    table = [f"{row[0]:<18}{row[1]:<12}" + "".join(f"{cell:>13}" for cell in row[2:]) for row in rows]
    return "\n".join([*table, f"{len(results)} programs, {len(faulty_seeds(results))} with a fault"])


def faulty_seeds(results: Results) -> list[int]:
    return [seed for seed, of_seed in results.items() if any(result.fault() for result in of_seed)]
