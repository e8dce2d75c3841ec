"""Measures chora through its own `bench` command."""

import csv
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    task: Path
    expected: str
    status: str
    cpu_s: float
    memory_bytes: int

    @property
    def verdict(self) -> str | None:
        verdict = self.status.partition("(")[0]
        return verdict if verdict in ("true", "false") else None

    @property
    def solved(self) -> bool:
        return self.verdict == self.expected


def bench(chora: Path, targets: Sequence[Path], timeout: int, output: Path) -> list[Run]:
    """One task at a time, so that no run disturbs another."""
    command = [chora.resolve(), "bench", "--jobs=1", f"--timeout={timeout}", "--output", output, *targets]
    if subprocess.run([str(word) for word in command], stdout=subprocess.DEVNULL).returncode not in (0, 1):
        sys.exit("chora bench failed")
    with output.open(newline="") as file:
        return [
            Run(Path(row["task"]), row["expected"], row["status"], float(row["cputime_s"]), int(row["memory_bytes"]))
            for row in csv.DictReader(file)
        ]
