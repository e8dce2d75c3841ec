"""Verifies each task twice, and fails if the text, the status or a witness differs between runs that end in time."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

PROPERTIES = ("unreach-call", "no-overflow", "termination")
# The formats ask for the time of creation, and for an identifier that is new each time.
STAMPS = re.compile(rb"(?m)^.*(uuid:|creation_time:|key=\"creationtime\").*$")


def task_files(target: Path) -> list[Path]:
    if target.is_dir():
        return sorted(target.rglob("*.yml"))
    patterns = [line.strip() for line in target.read_text().splitlines() if line.strip() and line[0] != "#"]
    return [path for pattern in patterns for path in sorted(target.parent.glob(pattern))]


def properties_of(task: Path) -> list[str]:
    stems = [Path(entry["property_file"]).stem for entry in yaml.safe_load(task.read_text())["properties"]]
    return [name for name in PROPERTIES if name in stems]


def output(chora: Path, task: Path, name: str, timeout: float) -> dict[str, bytes] | None:
    """None if the run was stopped."""
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--property={name}", f"--timeout={timeout}", "--witness-dir=."]
        process = subprocess.run([chora.resolve(), "verify", task.resolve(), *flags], cwd=folder, capture_output=True)
        files = {path.name: STAMPS.sub(b"", path.read_bytes()) for path in Path(folder).iterdir()}
    if b"Stopped: timeout" in process.stdout:
        return None
    return {"status": b"%d" % process.returncode, "text": process.stdout, "messages": process.stderr, **files}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chora", type=Path)
    parser.add_argument("targets", nargs="+", type=Path, help="set files and folders")
    parser.add_argument("--timeout", type=float, default=1, help="seconds a run (default 1)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()

    def differences(question: tuple[Path, str]) -> list[str] | None:
        first = output(options.chora, *question, options.timeout)
        second = first and output(options.chora, *question, 2 * options.timeout)
        if not first or not second:
            return None
        return [part for part in sorted({*first, *second}) if first.get(part) != second.get(part)]

    tasks = [task for target in options.targets for task in task_files(target)]
    questions = [(task, name) for task in tasks for name in properties_of(task)]
    with ThreadPoolExecutor(options.jobs) as pool:
        found = dict(zip(questions, pool.map(differences, questions), strict=True))
    for (task, name), parts in found.items():
        if parts:
            print(f"FAILED {task} {name}: {', '.join(parts)} differ")
    compared = [parts for parts in found.values() if parts is not None]
    print(f"{compared.count([])} of {len(compared)} pairs of runs agree; {len(found) - len(compared)} timed out")
    return int(any(compared) or not compared)


if __name__ == "__main__":
    sys.exit(main())
