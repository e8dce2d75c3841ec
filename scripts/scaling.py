"""Measures how time and memory grow from a program of 200 functions to one of 2,000, half of them recursive."""

import argparse
import random
import shutil
import sys
import tempfile
from pathlib import Path

from runs import Run, bench

PROPERTY = Path(__file__).resolve().parent.parent / "sv-benchmarks-subset/properties/unreach-call.prp"
MAX_GROWTH = 15
REPEATS = 3
PRELUDE = """\
extern void abort(void);
extern int __VERIFIER_nondet_int(void);
extern void reach_error(void);
"""


def program(functions: int) -> str:
    """Pairs of a recursive function and a caller that asserts something of it, which takes a summary to prove."""
    generator = random.Random(0)
    parts = [PRELUDE]
    for pair in range(functions // 2):
        base, step = generator.randint(0, 50), generator.randint(1, 9)
        recursion, claim = generator.choice(
            [
                (f"count{pair}(n - 1) + {step}", f"== {step} * n + {base}"),
                (f"count{pair}(n - 1) + count{pair}(n - 2) + {step}", f">= {base}"),
                (f"count{pair}(n / 2) + 1", f"<= n + {base}"),
            ]
        )
        parts.append(f"int count{pair}(int n) {{ return n <= 0 ? {base} : {recursion}; }}")
        parts.append(f"void check{pair}(int n) {{ if (n >= 0 && !(count{pair}(n) {claim})) reach_error(); }}")
    calls = "".join(f"  check{pair}(__VERIFIER_nondet_int());\n" for pair in range(functions // 2))
    return "\n".join([*parts, f"int main(void) {{\n{calls}  return 0;\n}}\n"])


def measure(chora: Path, functions: int, timeout: int, folder: Path) -> Run:
    """The fastest of a few runs, or the first one if that fails."""
    (folder / f"{functions}.c").write_text(program(functions))
    task = folder / f"{functions}.yml"
    task.write_text(
        f"format_version: '2.0'\ninput_files: {functions}.c\n"
        f"properties: [{{property_file: {PROPERTY.name}, expected_verdict: true}}]\n"
    )
    shutil.copy(PROPERTY, folder)
    runs: list[Run] = []
    while len(runs) < REPEATS and all(run.solved for run in runs):
        runs += bench(chora, [task], timeout, folder / f"{functions}.csv")
    best = min(runs, key=lambda run: run.cpu_s)
    print(f"{functions:5} functions: {best.status}, {best.cpu_s:.2f} s, {best.memory_bytes / 1e6:.0f} MB", flush=True)
    return best


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chora", required=True, type=Path)
    parser.add_argument("--functions", type=int, default=200, help="the smaller size (default 200)")
    parser.add_argument("--timeout", type=int, default=300, help="seconds a run (default 300)")
    parser.add_argument("--keep", type=Path, help="leave the programs in this folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        sizes = (arguments.functions, 10 * arguments.functions)
        small, large = (measure(arguments.chora, size, arguments.timeout, folder) for size in sizes)
    if not (small.solved and large.solved):
        print("A program was not proved, so its cost says nothing.")
        return 1
    time, memory = large.cpu_s / small.cpu_s, large.memory_bytes / small.memory_bytes
    print(f"Ten times the program takes {time:.1f} times the CPU time and {memory:.1f} times the memory.")
    return int(max(time, memory) > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
