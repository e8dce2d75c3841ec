"""Times chora beside CBMC on the same unreach-call tasks, one run at a time."""

import argparse
import csv
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import yaml
from runs import Run, bench

# CBMC needs a bound. It gets these in turn, until it finds an error or has unwound everything.
BOUNDS = (2, 6, 12, 17, 21, 40, 200, 400, 1025, 2049)
# Shorter times are noise, and count as this in a ratio.
RESOLUTION_S = 0.001


def cbmc_verdict(output: bytes) -> str | None:
    """None asks for a larger bound."""
    lines = output.splitlines()
    if any(b".assertion." in line and line.endswith(b": FAILURE") for line in lines):
        return "false"
    if b"VERIFICATION SUCCESSFUL" in lines:
        return "true"
    return None if b"VERIFICATION FAILED" in lines else "ERROR"


def run_cbmc(cbmc: str, ours: Run, timeout: int) -> Run:
    task = yaml.safe_load(ours.task.read_text())
    files = task["input_files"]
    program = ours.task.parent / (files if isinstance(files, str) else files[0])
    width = "--32" if task.get("options", {}).get("data_model") == "ILP32" else "--64"
    flags = [width, "--no-standard-checks", "--unwinding-assertions", "--object-bits", "16"]
    run = replace(ours, status="unknown", cpu_s=0.0, memory_bytes=0)
    deadline = time.monotonic() + timeout
    for bound in BOUNDS:
        limit = ["timeout", "--foreground", "--signal=KILL", f"{max(deadline - time.monotonic(), 0.01):.2f}"]
        with tempfile.TemporaryFile() as output:
            command = [*limit, cbmc, *flags, "--verbosity", "4", "--unwind", str(bound), str(program)]
            child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
            _, child.returncode, usage = os.wait4(child.pid, 0)
            output.seek(0)
            verdict = "TIMEOUT" if time.monotonic() >= deadline else cbmc_verdict(output.read())
        cpu_s, memory_bytes = run.cpu_s + usage.ru_utime + usage.ru_stime, max(run.memory_bytes, usage.ru_maxrss * 1024)
        run = replace(run, cpu_s=cpu_s, memory_bytes=memory_bytes)
        if verdict:
            return replace(run, status=verdict)
    return run


def is_wrong(run: Run) -> bool:
    return run.verdict is not None and not run.solved


def figures(tool: str, runs: list[Run]) -> str:
    solved = [run for run in runs if run.solved]
    line = f"{tool:6} solved {len(solved)}/{len(runs)}, wrong {sum(map(is_wrong, runs))}"
    if not solved:
        return line
    times = sorted(run.cpu_s * 1000 for run in solved)
    return (
        f"{line}; on the solved tasks: median {statistics.median(times):.1f} ms, "
        f"90th percentile {times[math.ceil(0.9 * len(times)) - 1]:.1f} ms, "
        f"peak memory {max(run.memory_bytes for run in solved) / 1e6:.0f} MB"
    )


def write_csv(path: Path, tool: str, runs: list[Run]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["task", "tool", "expected", "status", "cputime_s", "memory_bytes"])
        writer.writerows(
            [run.task, tool, run.expected, run.status, f"{run.cpu_s:.6f}", run.memory_bytes] for run in runs
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="+", type=Path, help="set files, folders and task files")
    parser.add_argument("--chora", required=True, type=Path)
    parser.add_argument("--cbmc", required=True, help="CBMC 6 or later")
    parser.add_argument("--output", required=True, type=Path, help="the folder for chora.csv and cbmc.csv")
    parser.add_argument("--timeout", type=int, default=10, help="seconds a task (default 10)")
    arguments = parser.parse_args()
    cbmc = shutil.which(arguments.cbmc) or parser.error(f"cannot run {arguments.cbmc}")

    runs = bench(arguments.chora, arguments.targets, arguments.timeout, arguments.output / "chora.csv")
    ours = [run for run in runs if run.expected]
    print(figures("chora", ours), flush=True)
    theirs = [run_cbmc(cbmc, run, arguments.timeout) for run in ours]
    write_csv(arguments.output / "cbmc.csv", "CBMC", theirs)
    print(figures("CBMC", theirs))

    both = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.solved and b.solved]
    if both:
        ratio = statistics.geometric_mean(max(a.cpu_s, RESOLUTION_S) / max(b.cpu_s, RESOLUTION_S) for a, b in both)
        print(f"chora takes {ratio:.2f} times CBMC's CPU time (geometric mean on the {len(both)} tasks both solve)")
    return int(any(map(is_wrong, ours)))


if __name__ == "__main__":
    sys.exit(main())
