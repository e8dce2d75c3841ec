"""Measures how time and memory grow from programs of 200 functions to those of 2,000, half of them recursive."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from large_programs import SHAPES, program
from runs import Run, bench

PROPERTY = Path(__file__).resolve().parent.parent / "sv-benchmarks-subset/properties/unreach-call.prp"
MAX_GROWTH = 15


def write_task(shape: str, functions: int, folder: Path) -> Path:
    task = folder / f"{shape}-{functions}.yml"
    files = {f"{task.stem}-{number}.c": text for number, text in enumerate(program(shape, functions))}
    for name, text in files.items():
        (folder / name).write_text(text)
    task.write_text(
        f"format_version: '2.0'\ninput_files: [{', '.join(files)}]\n"
        f"properties: [{{property_file: {PROPERTY.name}, expected_verdict: true}}]\n"
    )
    shutil.copy(PROPERTY, folder)
    return task


def measure(tasks: list[Path], arguments: argparse.Namespace) -> list[Run]:
    """The median run of each task. They take turns, so that a slow spell of the machine is shared."""
    rounds: list[list[Run]] = []
    while len(rounds) < arguments.repeats:
        rounds.append(
            [bench(arguments.chora, [task], arguments.timeout, task.with_suffix(".csv"))[0] for task in tasks]
        )
        if not all(run.solved for run in rounds[-1]):
            return rounds[-1]
    return [sorted(runs, key=lambda run: run.cpu_s)[len(runs) // 2] for runs in zip(*rounds, strict=True)]


def scales(shape: str, folder: Path, arguments: argparse.Namespace) -> bool:
    sizes = (arguments.functions, 10 * arguments.functions)
    small, large = measure([write_task(shape, size, folder) for size in sizes], arguments)
    if not (small.solved and large.solved):
        print(f"{shape:16} was not proved ({small.status}, {large.status}), so its cost says nothing", flush=True)
        return False
    time, memory = large.cpu_s / small.cpu_s, large.memory_bytes / small.memory_bytes
    print(
        f"{shape:16} {small.cpu_s:5.2f} s to {large.cpu_s:5.2f} s ({time:4.1f} times), "
        f"{small.memory_bytes / 1e6:3.0f} MB to {large.memory_bytes / 1e6:3.0f} MB ({memory:.1f} times)",
        flush=True,
    )
    return max(time, memory) <= MAX_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chora", required=True, type=Path)
    parser.add_argument("--shape", action="append", choices=SHAPES, help="may be repeated (default: each)")
    parser.add_argument("--functions", type=int, default=200, help="the smaller size (default 200)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each program (default 3)")
    parser.add_argument("--timeout", type=int, default=300, help="seconds a run (default 300)")
    parser.add_argument("--keep", type=Path, help="leave the programs in this folder")
    arguments = parser.parse_args()
    if arguments.functions < 2 or arguments.repeats < 1:
        parser.error("--functions must be at least 2, and --repeats at least 1")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        failures = [shape for shape in arguments.shape or SHAPES if not scales(shape, folder, arguments)]
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
