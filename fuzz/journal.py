"""The results of a campaign, as logs to resume from and as a summary."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path

from .verifier import Result


@dataclass(frozen=True)
class Entry:
    """The runs of one program."""

    seed: int
    family: str
    is_long: bool
    results: list[Result]

    def line(self) -> str:
        return json.dumps({**vars(self), "results": list(map(astuple, self.results))}) + "\n"

    def has_fault(self) -> bool:
        return any(result.fault() for result in self.results)


def log_of(folder: Path, seeds: range) -> Path:
    """Each range has its own log, so that several can run at once."""
    return folder / f"log-{seeds[0]}-{seeds[-1]}.jsonl"


def read(log: Path) -> list[Entry]:
    # What follows the last line end was cut off by an interruption.
    entries = map(json.loads, log.read_text().split("\n")[:-1] if log.exists() else [])
    return [Entry(**{**entry, "results": [Result(*result) for result in entry["results"]]}) for entry in entries]


def read_all(folder: Path) -> list[Entry]:
    return [entry for log in sorted(folder.glob("log-*.jsonl")) for entry in read(log)]


def summary(entries: list[Entry]) -> str:
    by_question: dict[str, list[Result]] = {}
    by_family: dict[str, list[Result]] = {}
    for entry in entries:
        by_family.setdefault(entry.family, []).extend(entry.results)
        for result in entry.results:
            by_question.setdefault(f"{result.property} {result.engine}", []).append(result)
    runs, long = sum(len(entry.results) for entry in entries), sum(entry.is_long for entry in entries)
    faulty = sum(entry.has_fault() for entry in entries)
    total = f"{runs} runs; {long} programs at the long limit\n{len(entries)} programs, {faulty} with a fault"
    return "\n\n".join([table("property and engine", by_question), table("family", by_family), total])


def table(title: str, groups: Mapping[str, list[Result]]) -> str:
    rows: list[tuple[str, ...]] = [(title, "proved", "refuted", "unlabelled", "timeouts", "faults")]
    for name, group in sorted(groups.items()):
        labels = Counter(result.expected for result in group)
        decided = Counter(
            result.expected for result in group if result.answer in ("TRUE", "FALSE") and not result.fault()
        )
        shares = (f"{decided[label]}/{labels[label]}" for label in ("TRUE", "FALSE", None))
        timeouts = sum(result.answer == "timeout" for result in group)
        faults = sum(result.fault() is not None for result in group)
        rows.append((name, *shares, str(timeouts), str(faults)))
    return "\n".join(f"{row[0]:<30}" + "".join(f"{cell:>13}" for cell in row[1:]) for row in rows)
