"""Has cvc5 recheck the certificates of our inductive proofs, and refute those of falsified ones."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import yaml

CATEGORY = Path("../shared/sv-benchmarks/ReachSafety-Recursive.set")
LEAST_SHARE = 0.9
# The head of a definition on one line, and its body on the next.
DEFINITION = re.compile(r"^(\(define-fun (\|[^|]*\||\S+) .*)\n  (.*)\)$", re.MULTILINE)
ANNOTATION = re.compile(r"\.(requires|ensures|loop\d+)\.\d+\|?$")


@dataclass
class Result:
    answers: Counter[str]
    # What a reader of the files would object to.
    faults: list[str]
    # Whether a falsified copy has a satisfiable obligation; None if the proof has no annotation to falsify.
    is_refuted: bool | None

    def is_confirmed(self) -> bool:
        return not self.faults and self.answers.keys() <= {"unsat"}


def safe_tasks(listing: Path, name: str) -> list[Path]:
    patterns = [line.strip() for line in listing.read_text().splitlines()]
    tasks = {task for line in patterns if line and not line.startswith("#") for task in listing.parent.glob(line)}

    def is_safe(task: Path) -> bool:
        listed = yaml.safe_load(task.read_text())["properties"]
        return any(Path(entry["property_file"]).stem == name and entry.get("expected_verdict") for entry in listed)

    return sorted(filter(is_safe, tasks))


def answer(script: str, limit: float) -> str:
    try:
        command = ["cvc5", "--lang=smt2", "--strict-parsing"]
        process = subprocess.run(command, input=script, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return "timeout"
    return (process.stdout + process.stderr).strip()


def audit(scripts: dict[str, str], index: str) -> list[str]:
    """Each name must mean the same in all files, and each lemma must be what its own file proves."""
    faults = [f"{name} is not in the index" for name in scripts if name not in index]
    meanings: dict[str, str] = {}
    for file, script in scripts.items():
        for definition in DEFINITION.finditer(script):
            name = definition[2]
            if meanings.setdefault(name, definition[0]) != definition[0]:
                faults.append(f"{name} has another meaning in {file}")
            if name.startswith("lemma-") and f"(assert (not ({name} " not in scripts.get(f"{name}.smt2", ""):
                faults.append(f"{file} uses {name}, which has no obligation")
    return faults


def refutes_falsified(scripts: dict[str, str], limit: float) -> bool | None:
    """Negates the first annotation, wherever it is defined."""
    names = (definition[2] for script in scripts.values() for definition in DEFINITION.finditer(script))
    chosen = next((name for name in names if ANNOTATION.search(name)), None)
    if chosen is None:
        return None

    def negated(definition: re.Match[str]) -> str:
        return f"{definition[1]}\n  (not {definition[3]}))" if definition[2] == chosen else definition[0]

    falsified = (DEFINITION.sub(negated, script) for script in scripts.values() if chosen in script)
    return any(answer(script, limit) == "sat" for script in falsified)


def recheck(task: Path, arguments: argparse.Namespace) -> Result | None:
    """None if the provers find no proof in time."""
    with tempfile.TemporaryDirectory() as name:
        command = [arguments.chora, "verify", str(task), "--json", f"--certificate={name}"]
        command += [f"--{flag}={getattr(arguments, flag)}" for flag in ("property", "timeout", "engine")]
        process = subprocess.run(command, stdout=subprocess.PIPE, text=True)
        # A TRUE stands if the time runs out before its certificate is written.
        stopped = process.returncode == 0 and json.loads(process.stdout)["stopped"]
        if process.returncode == 3 or (stopped and stopped["reason"] == "timeout"):
            print(f"{task.stem}: no proof", flush=True)
            return None
        if process.returncode != 0 or not json.loads(process.stdout)["certificate"]:
            result = Result(Counter(), [f"no certificate, and status {process.returncode}"], None)
        else:
            scripts = {path.name: path.read_text() for path in sorted(Path(name).glob("*.smt2"))}
            answers = Counter(answer(script, arguments.solver_timeout) for script in scripts.values())
            faults = audit(scripts, Path(name, "index.txt").read_text())
            result = Result(answers, faults, refutes_falsified(scripts, arguments.solver_timeout))
    counts = [f"{count} {text}" for text, count in sorted(result.answers.items())]
    print(f"{task.stem}: {'; '.join(counts + result.faults) or 'no obligation'}", flush=True)
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chora")
    parser.add_argument("set", nargs="?", type=Path, default=CATEGORY)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth safe task")
    parser.add_argument("--property", default="unreach-call")
    parser.add_argument("--engine", default="contracts")
    parser.add_argument("--timeout", type=float, default=20, help="seconds for chora, on one task")
    parser.add_argument("--solver-timeout", type=float, default=10, help="seconds for cvc5, on one obligation")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()

    tasks = safe_tasks(arguments.set, arguments.property)[:: arguments.every]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = [result for result in pool.map(lambda task: recheck(task, arguments), tasks) if result]
    confirmed = sum(result.is_confirmed() for result in results)
    answers = sum((result.answers for result in results), Counter[str]())
    falsified = [result.is_refuted for result in results if result.is_refuted is not None]
    print(f"cvc5 confirms {confirmed} of {len(results)} proofs, on {len(tasks)} safe tasks")
    print(f"cvc5 answers unsat to {answers['unsat']} of {answers.total()} obligations")
    print(f"cvc5 answers sat to an obligation of {sum(falsified)} of {len(falsified)} falsified proofs")
    # Only running out of ideas or time is excused: `sat`, or an error, is a fault of the certificate.
    is_faulty = any(result.faults for result in results) or not answers.keys() <= {"unsat", "unknown", "timeout"}
    return int(is_faulty or not any(falsified) or confirmed < LEAST_SHARE * len(results))


if __name__ == "__main__":
    sys.exit(main())
