"""Fails unless `chora bounds` finds the tight class for each of the paper's programs in ../shared."""

import json
import subprocess
import sys
from pathlib import Path

PROGRAMS = Path("../shared/paper/bounds")
COUNTER = ["--counter", "__cost"]
# Generous, because a slow machine is no failure.
LIMIT_S = 60
EXPECTED: list[tuple[str, list[str], str | None]] = [
    ("hanoi", COUNTER, "O(2^n)"),
    ("subset_sum", COUNTER, "O(2^n)"),
    ("bst_copy", COUNTER, "O(2^t_height)"),
    ("ball_bins3", COUNTER, "O(3^xlen)"),
    ("fibonacci", COUNTER, "O(1.62^A)"),
    ("karatsuba", COUNTER, "O(N^log2(3))"),
    ("strassen", COUNTER, "O(length^log2(7))"),
    ("merge_sort", COUNTER, "O(len log len)"),
    ("closest_pair", COUNTER, "O((j - i) log (j - i))"),
    ("qsort_calls", COUNTER, "O(len)"),
    ("qsort_steps", COUNTER, "O(argc^2)"),
    ("ack", ["--cost", "calls"], None),
]


def is_as_expected(chora: str, name: str, flags: list[str], expected: str | None) -> bool:
    command = [chora, "bounds", str(PROGRAMS / f"{name}_bounds.c"), *flags, "--json", f"--timeout={LIMIT_S}"]
    ran = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    report = json.loads(ran.stdout or "{}")
    status = 3 if expected is None else 0
    is_right = ran.returncode == status and report.get("class") == expected and "stopped" not in report
    print(f"{name}: {report.get('class')}" if is_right else f"error: {name}: expected {expected}, got {report}")
    return is_right


def main(chora: str) -> int:
    outcomes = [is_as_expected(chora, *row) for row in EXPECTED]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
