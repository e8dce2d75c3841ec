"""Compares the degrees of `chora bounds --cost steps` with another tool's, on programs of one C function each.

The reference is a result file of the Termination Competition: a JSON object that maps the path of each program to
`{"UP": degree}`, or to anything else if no bound was found. The status is 1 if chora fails on some program.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DEFINITION = re.compile(r"^(?:int|void)\s+(\w+)\s*\([^;{}()]*\)\s*\{", re.MULTILINE)
COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
FACTOR = re.compile(r"(log(?:\^\d+)? )?\w+(?:\^(\d+))?")
NO_BOUND = 3


@dataclass(frozen=True)
class Result:
    # None without a polynomial bound that holds on all inputs.
    degree: int | None
    text: str
    seconds: float
    is_fault: bool = False


def degree_of(order: str) -> int | None:
    """The least degree of a polynomial above a class such as `O(n^2 log m + k)`; None if it is exponential."""
    body = order.removeprefix("O(").removesuffix(")")
    while (simpler := re.sub(r"(max)?\([^()]*\)|\|[^|]*\|", "x", body)) != body:
        body = simpler
    if re.search(r"\^\D|\.", body):
        return None
    degrees = []
    for product in re.split(" [-+] ", body):
        factors = [match for match in FACTOR.finditer(product) if not match[0].isdigit()]
        powers = sum(int(match[2] or 1) for match in factors if not match[1])
        degrees.append(powers + any(match[1] for match in factors))
    return max(degrees)


def bound(chora: Path, program: Path, timeout_s: float) -> Result:
    entry = DEFINITION.findall(COMMENT.sub("", program.read_text(errors="replace")))[-1:] or ["main"]
    flags = ["--function", *entry, "--cost", "steps", "--json", f"--timeout={timeout_s}"]
    start = time.monotonic()
    process = subprocess.run([str(chora), "bounds", str(program), *flags], capture_output=True, text=True)
    seconds = time.monotonic() - start
    if process.returncode not in (0, NO_BOUND):
        return Result(None, process.stderr.strip(), seconds, is_fault=True)
    report = json.loads(process.stdout)
    if report["upper"] is None:
        return Result(None, report.get("reason") or "timeout", seconds)
    if "termination" in report["assumes"] or "condition" in report:
        return Result(None, f"{report['class']}, only for the runs that end", seconds)
    return Result(degree_of(report["class"]), report["class"], seconds)


def reference_degree(results: Mapping[str, Any], program: Path) -> int | None:
    matches = (result for name, result in results.items() if program.resolve().as_posix().endswith(f"/{name}"))
    result = next(matches, None)
    degree = str(result.get("UP") if isinstance(result, dict) else None)
    return int(degree) if degree.isdigit() else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("reference", type=Path, help="the other tool's results")
    add("programs", type=Path, nargs="+", help="C files, or folders of them")
    add("--chora", type=Path, default=Path("target/release/chora"), help="the binary (default: %(default)s)")
    add("--timeout", type=float, default=10, metavar="SECONDS", help="for one program (default: %(default)s)")
    options = parser.parse_args()
    try:
        results = json.loads(options.reference.read_text())
    except (OSError, ValueError) as error:
        parser.error(f"{options.reference}: {error}")
    programs = [file for path in options.programs for file in (sorted(path.rglob("*.c")) if path.is_dir() else [path])]
    if missing := [path for path in (options.chora, *programs) if not path.is_file()]:
        parser.error(f"{missing[0]}: no such file")
    rows = []
    for program in programs:
        ours, theirs = bound(options.chora.resolve(), program, options.timeout), reference_degree(results, program)
        rows.append((ours, theirs))
        print(
            f"{program.parent.name}/{program.name}\t{theirs}\t{ours.degree}\t{ours.seconds:.1f} s\t{ours.text}",
            flush=True,
        )
    both = [(ours.degree, theirs) for ours, theirs in rows if ours.degree is not None and theirs is not None]
    print(
        f"{len(rows)} programs: chora bounds {sum(ours.degree is not None for ours, _ in rows)}, "
        f"the reference {sum(theirs is not None for _, theirs in rows)}, both {len(both)}; "
        f"chora's degree is higher on {sum(a > b for a, b in both)} and lower on {sum(a < b for a, b in both)}"
    )
    return int(any(ours.is_fault for ours, _ in rows))


if __name__ == "__main__":
    sys.exit(main())
