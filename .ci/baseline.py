"""Records our verdicts in baseline.csv, or checks that none has been lost.

It guards all of the category, the Loops set, Rec-Supreme and everyday-c, and a sample of each other set. A task
enters the baseline if it is solved within a short limit, and the check allows it a far longer one, so that a
slow or busy machine cannot fail it.
"""

import argparse
import csv
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

BASELINE = Path(__file__).with_name("baseline.csv")
PROPERTIES = ("unreach-call", "no-overflow", "termination", "valid-memsafety", "valid-memcleanup")
# No times and no machine, so that the file changes only when a verdict does.
COLUMNS = ("task", "property", "tool", "expected", "status")
SETS = Path("../shared/sv-benchmarks")
WHOLE = (
    SETS / "ReachSafety-Recursive.set",
    SETS / "ReachSafety-Loops.set",
    Path("../shared/rec-supreme/tasks"),
    Path("../shared/everyday-c/tasks"),
)
SAMPLE_SIZE = 16
RECORD_LIMIT_S = 1
CHECK_LIMIT_S = 60


def bench(chora: str, targets: list[str], name: str, limit: int, folder: str) -> Path:
    output = Path(folder, f"{name}.csv")
    command = [chora, "bench", f"--property={name}", f"--timeout={limit}", f"--output={output}", *targets]
    process = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    # Status 1 is a wrong verdict, which the comparison judges.
    if process.returncode not in (0, 1):
        sys.exit("chora bench failed")
    print(f"{name}:", *process.stdout.splitlines()[-2:], flush=True)
    return output


def solved_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    # The label of a violation of memory safety names its part.
    return [row for row in rows if row["expected"] in (row["status"], row["status"].partition("(")[0])]


def sample(set_file: Path) -> list[Path]:
    """Evenly spaced tasks of the set, among those with a verdict for a property that we check."""
    patterns = [line.strip() for line in set_file.read_text().splitlines() if line.strip() and line[0] != "#"]
    tasks = [task for pattern in patterns for task in sorted(set_file.parent.glob(pattern))]
    labelled = re.compile(rf"({'|'.join(PROPERTIES)})\.prp\s+expected_verdict")
    tasks = [task for task in tasks if labelled.search(task.read_text())]
    return tasks[:: math.ceil(len(tasks) / SAMPLE_SIZE) or 1]


def record(chora: str, folder: str) -> int:
    samples = [task for path in sorted(SETS.glob("*.set")) if path not in WHOLE for task in sample(path)]
    targets = [str(path) for path in dict.fromkeys([*WHOLE, *samples])]
    results = [bench(chora, targets, name, RECORD_LIMIT_S, folder) for name in PROPERTIES]
    rows = {(row["property"], row["task"]): row for path in [BASELINE, *results] for row in solved_rows(path)}
    with BASELINE.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))
    return 0


def check(chora: str, folder: str) -> int:
    tasks: dict[str, list[str]] = {}
    for row in solved_rows(BASELINE):
        tasks.setdefault(row["property"], []).append(row["task"])
    results = [str(bench(chora, targets, name, CHECK_LIMIT_S, folder)) for name, targets in tasks.items()]
    return subprocess.run([chora, "compare", *results, "--baseline", str(BASELINE)]).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "check"])
    parser.add_argument("chora")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.action == "record":
            return record(arguments.chora, folder)
        return check(arguments.chora, folder)


if __name__ == "__main__":
    sys.exit(main())
