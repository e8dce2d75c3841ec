"""Has Frama-C's WP check the contracts of `summarize --acsl`: for the safe tasks of `recursive`, and for arrays."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

TASKS = Path("../shared/sv-benchmarks/recursive")
ARRAYS = Path(__file__).with_name("arrays.c")
LEAST_PROVED = 10
WP = ["frama-c", "-machdep", "gcc_x86_32", "-wp", "-wp-prover", "z3,cvc4", "-wp-timeout", "5", "-wp-par", "2"]


def is_safe(task: Path) -> bool:
    listed = yaml.safe_load(task.read_text())["properties"]
    return any("unreach-call" in entry["property_file"] and entry["expected_verdict"] for entry in listed)


def annotated(chora: str, program: Path) -> str:
    return subprocess.run([chora, "summarize", "--acsl", str(program)], stdout=subprocess.PIPE, text=True).stdout


def proves(text: str, name: str, folder: Path) -> bool:
    """WP exits with 0 whatever it finds. Among its goals is that no call of the error function is reached."""
    file = folder / "annotated.c"
    file.write_text(text)
    environment = {**os.environ, "WHY3CONFIG": str(folder / "why3.conf")}
    output = subprocess.run([*WP, str(file)], capture_output=True, text=True, env=environment).stdout
    goals = re.search(r"Proved goals: *(\d+) / (\d+)", output)
    print(f"{name}: {goals[0] if goals else 'no goals'}", flush=True)
    return goals is not None and goals[1] == goals[2] and "requires \\false" in text


def main(chora: str) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder, proved = Path(name), []
        subprocess.run(["why3", "config", "detect", "-C", str(folder / "why3.conf")], check=True, capture_output=True)
        tasks = [task for task in sorted(TASKS.glob("*.yml")) if is_safe(task)]
        for task in tasks:
            text = annotated(chora, task)
            if proves(text, task.stem, folder):
                proved.append(text)
        print(f"Frama-C proves all goals of {len(proved)} of {len(tasks)} tasks")
        if len(proved) < LEAST_PROVED or not proves(annotated(chora, ARRAYS), ARRAYS.stem, folder):
            return 1
        falsified = re.sub(r"ensures (?!\\false)([^;]*);", r"ensures !(\1);", proved[0], count=1)
        return int(proves(falsified, "with a contract made false", folder))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
