"""Compares `chora bounds` with real runs of generated programs. The status is 1 if a run breaks a bound."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .__main__ import seed_range
from .costly import CALL, INPUTS, ROUND, Costly, costly

HARNESS = Path(__file__).with_name("costs.h")
GCC = ["gcc", "-std=gnu11", "-w", "-pipe", "-fsanitize=signed-integer-overflow", "-fsanitize-undefined-trap-on-error"]
PROGRAMS_PER_COMPILATION = 100
# Bounds are over the reals, and are evaluated in floating point.
TOLERANCE = 1e-6
Report = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    # Or else it was cut off.
    has_ended: bool
    inputs: dict[str, float]
    costs: dict[str, int]


def runs_of(programs: Sequence[Costly]) -> list[list[Run]]:
    parts = []
    for number, program in enumerate(programs):
        text = program.text.replace(ROUND, "step();")
        text = text.replace(CALL, "int frame __attribute__((cleanup(leave))) = enter();")
        renamed = "".join(f"#undef {name}\n#define {name} {name}{number}\n" for name in ("entry", "f", "g"))
        parts.append(renamed + text)
    main = "".join(f"run_all(entry{number});" for number in range(len(programs)))
    with tempfile.TemporaryDirectory() as folder:
        binary = str(Path(folder, "runs"))
        source = "".join(parts) + f"int main(void) {{ {main} }}"
        subprocess.run(
            [*GCC, "-include", str(HARNESS), "-x", "c", "-", "-o", binary], input=source, text=True, check=True
        )
        output = subprocess.run([binary], stdout=subprocess.PIPE, text=True, check=True).stdout
    return [[read_run(line) for line in part.splitlines()] for part in output.split("program\n")[1:]]


def read_run(line: str) -> Run:
    has_ended, *numbers = map(int, line.split())
    costs = dict(zip(("steps", "calls", "depth", "counter"), numbers[len(INPUTS) :], strict=True))
    return Run(bool(has_ended), dict(zip(INPUTS, map(float, numbers), strict=False)), costs)


def value(expression: str, inputs: Mapping[str, float]) -> float:
    python = expression.replace("^", "**").replace("&&", " and ").replace("||", " or ")
    names = {"__builtins__": {}, "log2": math.log2, "max": lambda a, b: float(max(a, b))}
    try:
        return float(eval(python, names, inputs))
    except OverflowError:
        return math.inf


def contradiction(report: Report, resource: str, run: Run) -> str | None:
    cost, upper, lower, condition = run.costs[resource], report["upper"], report["lower"], report.get("condition")
    if condition and not value(condition, run.inputs):
        return f"it ends although {condition} fails" if run.has_ended else None
    # A counter may still fall, but the other costs only grow.
    is_covered = run.has_ended or (resource != "counter" and "termination" not in report["assumes"])
    if is_covered and upper and cost > value(upper, run.inputs) + TOLERANCE:
        return f"{cost} exceeds {upper}"
    if run.has_ended and lower and cost < value(lower, run.inputs) - TOLERANCE:
        return f"{cost} is below {lower}"
    return None


def outcome(chora: Path, timeout_s: float, program: Costly, runs: Sequence[Run]) -> str:
    flags = ["--counter", "cost"] if program.resource == "counter" else ["--cost", program.resource]
    with tempfile.NamedTemporaryFile("w", suffix=".c") as file:
        file.write(program.text.replace("any(", "__VERIFIER_nondet_int("))
        file.flush()
        command = [str(chora), "bounds", file.name, "--function", "entry", *flags, "--json", f"--timeout={timeout_s}"]
        process = subprocess.run(command, capture_output=True, text=True)
    report = json.loads(process.stdout or "{}")
    reason = (report.get("stopped") or {}).get("reason")
    if process.returncode not in (0, 3) or reason == "crash" or "panicked" in process.stderr:
        faults = [f"no report: {process.stderr.strip()}"]
    else:
        faults = [f"on {run.inputs} {why}" for run in runs if (why := contradiction(report, program.resource, run))]
    if faults:
        print(f"FAULT seed {program.seed}, {program.resource}: {faults[0]}\n{program.text}", flush=True)
        return "faults"
    return "bounded" if report["upper"] else "timeouts" if reason else "without an upper bound"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 -m fuzz.bounds", description=__doc__)
    add = parser.add_argument
    add("--chora", type=Path, default=Path("target/release/chora"), help="the binary (default: %(default)s)")
    add("--seeds", type=seed_range, default="1-200", metavar="FIRST[-LAST]", help="default: %(default)s")
    add("--timeout", type=float, default=2, metavar="SECONDS", help="for one run of chora (default: %(default)s)")
    add("--jobs", type=int, default=os.cpu_count(), help="default: one a processor")
    add("--print", action="store_true", help="only print the programs")
    options = parser.parse_args()
    if options.print:
        print("\n".join(f"// Seed {each.seed}, {each.resource}\n{each.text}" for each in map(costly, options.seeds)))
        return 0
    if not options.chora.is_file() or options.jobs < 1 or options.timeout <= 0:
        parser.error("--chora must name the binary, and --jobs and --timeout must be positive")
    outcomes = Counter({"faults": 0})
    with ThreadPoolExecutor(options.jobs) as pool:
        for start in range(0, len(options.seeds), PROGRAMS_PER_COMPILATION):
            batch = [costly(seed) for seed in options.seeds[start : start + PROGRAMS_PER_COMPILATION]]
            outcomes.update(pool.map(partial(outcome, options.chora.resolve(), options.timeout), batch, runs_of(batch)))
    print(f"{len(options.seeds)} programs: " + ", ".join(f"{count} {name}" for name, count in sorted(outcomes.items())))
    return int(outcomes["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
