"""Checks the witnesses of our verdicts: their form, that `validate` confirms them, and that it confirms no forgery."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from witness_formats import graphml_faults, linter_faults, sha256, yaml_faults

CATEGORY = Path("../shared/sv-benchmarks/ReachSafety-Recursive.set")
LEAST_SHARE_CONFIRMED = 0.9
# Each keeps all lines and columns, so that a witness still fits the changed program.
MUTATIONS = ((r"\+ ?1\b", "1", "2"), (r"- ?1\b", "1", "2"), (r"return 0", "0", "7"), (r"==", "==", "!="))
COMPILED_RUN_LIMIT_S = 5
ENDLESS_RUN_LIMIT_S = 0.5
# Tells a call of the error function, whatever its body, from any other abort.
ERROR_PROBE = r"""
#include <unistd.h>
void reach_error(void);
__attribute__((no_instrument_function)) void __cyg_profile_func_enter(void *function, void *site) {
  if (function == (void *)reach_error) _exit(77);
}
"""


@dataclass
class Check:
    """All that is done with one task."""

    options: argparse.Namespace
    program: Path
    data_model: str
    property_file: Path
    folder: Path
    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def chora(self, command: str, program: Path, timeout: float, *flags: str) -> str:
        question = [f"--property={self.property_file}", f"--data-model={self.data_model}", f"--timeout={timeout}"]
        words = [self.options.chora, command, str(program), "--json", *question, *flags]
        result = subprocess.run(words, capture_output=True, text=True)
        if result.returncode not in (0, 1, 3):
            self.faults.append(f"{command} fails: {result.stderr}")
            return "UNKNOWN"
        report = json.loads(result.stdout)
        if (report["stopped"] or {}).get("reason") == "crash":
            self.faults.append(f"{command} crashes: {report['stopped']['message']}")
        return str(report["verdict"])

    def validate(self, name: str) -> bool:
        verdict = self.chora("validate", self.program, 3 * self.options.timeout, f"--witness={self.folder / name}")
        if verdict == "REJECTED":
            self.faults.append(f"our own {name} is rejected")
        return verdict == "CONFIRMED"

    def run(self) -> None:
        verdict = self.chora("verify", self.program, self.options.timeout, f"--witness-dir={self.folder}")
        if verdict != "UNKNOWN" and not (self.folder / "witness.yml").exists():
            # A verdict stands if the time runs out just after it.
            verdict = self.chora("verify", self.program, 2 * self.options.timeout, f"--witness-dir={self.folder}")
        self.counts[verdict] += 1
        if verdict == "UNKNOWN":
            return
        if not (self.folder / "witness.yml").exists():
            self.faults.append("no witness is written")
            return
        self.faults += yaml_faults(self.folder / "witness.yml", self.program)
        self.faults += graphml_faults(self.folder / "witness.graphml", self.program)
        if self.options.linter:
            self.faults += linter_faults(self.options.linter, self.folder / "witness.graphml", self.program)
        if verdict == "TRUE":
            self.check_proof()
        else:
            self.check_violation()

    def check_proof(self) -> None:
        witness = (self.folder / "witness.yml").read_text()
        self.counts["TRUE with claims"] += "content: []" not in witness
        if not self.validate("witness.yml"):
            print(f"not confirmed: {self.program}", flush=True)
            return
        self.counts["TRUE confirmed"] += 1
        claim = re.search(r"(?:ensures|requires|value): '(?![01]')(.*)'", witness)
        if claim and "AnyPrev" not in claim[1]:
            falsified = f"{witness[: claim.start(1)]}!({claim[1]}){witness[claim.end(1) :]}"
            self.expect_no_confirmation("falsified claims", self.program, falsified)
        if twin := self.unsafe_twin():
            self.expect_no_confirmation("unsafe twins", twin, witness.replace(sha256(self.program), sha256(twin)))

    def expect_no_confirmation(self, kind: str, program: Path, witness: str) -> None:
        forgery = self.folder / "forgery.yml"
        forgery.write_text(witness)
        for flags in ([], ["--infer"]):
            verdict = self.chora("validate", program, self.options.timeout, f"--witness={forgery}", *flags)
            label = " ".join([kind, *flags])
            self.counts[label] += 1
            self.counts[f"{label} rejected"] += verdict == "REJECTED"
            if verdict == "CONFIRMED":
                self.faults.append(f"a witness is confirmed among the {label}")

    def unsafe_twin(self) -> Path | None:
        twin, text = self.folder / f"twin{self.program.suffix}", self.program.read_text()
        for pattern, old, new in MUTATIONS:
            for found in list(re.finditer(pattern, text))[-1:]:
                twin.write_text(text[: found.start()] + found[0].replace(old, new) + text[found.end() :])
                if self.chora("verify", twin, 0.3, "--engine=execution") == "FALSE":
                    return twin
        return None

    def check_violation(self) -> None:
        for name in ("witness.yml", "witness.graphml"):
            if self.validate(name):
                self.counts[f"FALSE confirmed from {name}"] += 1
            else:
                self.faults.append(f"{name} is not confirmed")
        if "no harness can set" not in (self.folder / "harness.c").read_text():
            self.run_harness()

    def run_harness(self) -> None:
        binary, word = self.folder / "a.out", "-m32" if self.data_model == "ILP32" else "-m64"
        flags = [word, "-w", "-fsanitize=undefined", "-fno-sanitize-recover=all", "-o", str(binary)]
        sources = [self.program, self.folder / "harness.c"]
        if self.options.property == "unreach-call":
            flags.append("-finstrument-functions")
            sources.append(self.folder / "probe.c")
            sources[-1].write_text(ERROR_PROBE)
        subprocess.run(["gcc", *flags, *map(str, sources)], check=True)
        is_endless = self.options.property == "termination"
        try:
            limit = ENDLESS_RUN_LIMIT_S if is_endless else COMPILED_RUN_LIMIT_S
            result = subprocess.run(["prlimit", f"--stack={1 << 30}", binary], capture_output=True, timeout=limit)
        except subprocess.TimeoutExpired:
            self.counts["harnesses that show it" if is_endless else "harnesses too long to run"] += 1
            return
        complaint = result.stderr.decode(errors="replace")
        is_out_of_stack = result.returncode == -11 or "stack-overflow" in complaint
        shows_it = {
            "unreach-call": result.returncode == 77 and not complaint,
            "no-overflow": bool(re.search("runtime error: .*(overflow|cannot be represented)", complaint)),
            "termination": is_out_of_stack,
        }
        if shows_it[self.options.property]:
            self.counts["harnesses that show it"] += 1
        elif is_out_of_stack:
            self.counts["harnesses too long to run"] += 1
        else:
            self.faults.append(f"the harness exits with {result.returncode}: {complaint[:200]}")


def tasks(target: Path) -> Iterator[Path]:
    if target.suffix == ".set":
        patterns = [line for line in target.read_text().split("\n") if line.strip() and not line.startswith("#")]
        yield from (task for pattern in patterns for task in sorted(target.parent.glob(pattern)))
    else:
        yield from sorted(target.glob("*.yml")) if target.is_dir() else [target]


def check(options: argparse.Namespace, path: Path) -> Counter[str]:
    task = yaml.safe_load(path.read_text())
    files = [path.parent / listed["property_file"] for listed in task["properties"]]
    property_file = next((file for file in files if file.stem == options.property), None)
    if property_file is None:
        return Counter()
    with tempfile.TemporaryDirectory() as folder:
        one = Check(
            options, path.parent / task["input_files"], task["options"]["data_model"], property_file, Path(folder)
        )
        one.run()
    for fault in one.faults:
        print(f"FAULT: {path}: {fault}", flush=True)
    return one.counts + Counter(faults=len(one.faults))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chora")
    parser.add_argument("targets", nargs="*", type=Path, default=[CATEGORY], help="tasks, folders or sets")
    parser.add_argument("--property", default="unreach-call")
    parser.add_argument("--timeout", type=float, default=3, help="seconds for one verdict")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--linter", type=Path, help="witnesslinter.py of sosy-lab/sv-witnesses; it needs lxml")
    options = parser.parse_args()
    with ThreadPoolExecutor(options.jobs) as pool:
        paths = [path for target in options.targets for path in tasks(target)]
        counts = sum(pool.map(lambda path: check(options, path), paths), Counter[str]())
    print(options.property, *(f"  {name}: {count}" for name, count in sorted(counts.items())), sep="\n")
    is_enough = counts["TRUE confirmed"] >= max(1, LEAST_SHARE_CONFIRMED * counts["TRUE"])
    return 0 if is_enough and not counts["faults"] else 1


if __name__ == "__main__":
    sys.exit(main())
