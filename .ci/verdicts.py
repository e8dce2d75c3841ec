"""Fails on any wrong verdict or fault, as the outside scorer in ../shared sees them.

The limits are short, because a timeout is no failure here: baseline.py guards what we solve.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SHARED = Path("../shared")
CATEGORY = SHARED / "sv-benchmarks/ReachSafety-Recursive.set"
C_SEMANTICS = SHARED / "c-semantics/tasks"
EVERYDAY = SHARED / "everyday-c/tasks"
TEXTBOOK = SHARED / "textbook/tasks"
SUBSET = Path("sv-benchmarks-subset")
EXCEPTIONS = Path(__file__).with_name("label-exceptions.csv")
# The engines that may answer TRUE without running the program. Among all engines, a bug finder that answers
# first would hide an unsound one.
PROVERS = ("recurrences", "contracts", "unrolling")
TARGETS = {
    "unreach-call": [CATEGORY, C_SEMANTICS, EVERYDAY, SUBSET],
    "no-overflow": [CATEGORY, SUBSET],
    "termination": [CATEGORY, SUBSET],
    "valid-memsafety": [EVERYDAY, TEXTBOOK],
    "valid-memcleanup": [EVERYDAY, SHARED / "sv-benchmarks/MemSafety-MemCleanup.set"],
}
ALL_ENGINES_LIMIT_S = 2
ONE_ENGINE_LIMIT_S = 1

Row = dict[str, str]


def read_csv(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def score(chora: str, name: str, targets: list[Path], limit: int, flags: str = "") -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "runs.csv")
        options = [f"--chora={chora}", f"--property={name}", f"--timeout={limit}", f"--flags={flags}", f"--csv={table}"]
        command = [str(SHARED / "tools/score"), *options, f"--jobs={os.cpu_count()}", *map(str, targets)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout
        print(name, flags or "(all engines)", *output.splitlines()[-1:], flush=True)
        return [{**row, "flags": flags} for row in read_csv(table)]


def main(chora: str) -> int:
    roots = [CATEGORY.parent, C_SEMANTICS, EVERYDAY, TEXTBOOK, SUBSET]
    paths = {f"{path.parent.name}/{path.name}": path for root in roots for path in root.rglob("*.yml")}
    rows: list[Row] = []
    for name, targets in TARGETS.items():
        together = score(chora, name, targets, ALL_ENGINES_LIMIT_S)
        unsafe = [paths[row["task"]] for row in together if row["expected"] == "false"]
        rows += together
        for prover in PROVERS:
            rows += score(chora, name, unsafe, ONE_ENGINE_LIMIT_S, f"--engine {prover}")

    # An exception corrects the label, so a TRUE that agrees with the published one is wrong.
    refuted = {(row["task"], row["property"]) for row in read_csv(EXCEPTIONS)}
    failures = 0
    for row in rows:
        expected = "false" if (row["task"], row["property"]) in refuted else row["expected"]
        if row["status"] not in (expected, "unknown"):
            print(f"FAILED {row['task']} {row['property']} {row['flags']}: {row['status']}, expected {expected}")
            failures += 1
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
