"""Asks one engine of chora about one property, and judges the answer."""

import json
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .cases import Case

# These have nothing to say of termination.
MACHINES = ("listing", "induction", "refinement")
ENGINES = ("execution", "unrolling", "contracts", "recurrences", "shapes", *MACHINES)
EXIT_STATUS = {"TRUE": 0, "FALSE": 1, "UNKNOWN": 3}
# How long after its own timeout a run counts as stuck. Generous, so that a busy machine causes no fault.
GRACE_S = 30


@dataclass(frozen=True)
class Result:
    engine: str
    property: str
    expected: str | None
    # A verdict, `timeout`, `out-of-memory`, `crash`, `stuck` or `no verdict`.
    answer: str

    def fault(self) -> str | None:
        if self.answer in ("TRUE", "FALSE"):
            return f"wrong {self.answer}" if self.expected not in (None, self.answer) else None
        return None if self.answer in ("UNKNOWN", "timeout", "out-of-memory") else self.answer


def works_on(engine: str, property_: str) -> bool:
    return property_ != "termination" or engine not in MACHINES


def can_be_wrong(engine: str, property_: str, expected: str | None) -> bool:
    """Whether the engine has a verdict that the label would contradict."""
    refutes = engine in ("execution", "unrolling", *MACHINES) or (engine, property_) == ("contracts", "termination")
    return works_on(engine, property_) and (expected == "FALSE" or (expected == "TRUE" and refutes))


@dataclass(frozen=True)
class Verifier:
    binary: Path
    timeout_s: float

    def flags(self, case: Case, engine: str, property_: str) -> list[str]:
        return [f"--engine={engine}", f"--property={property_}", f"--data-model={case.data_model}"]

    def answer(self, case: Case, engine: str, property_: str) -> str:
        with tempfile.NamedTemporaryFile("w", suffix=".c") as file:
            file.write(case.text())
            file.flush()
            flags = [*self.flags(case, engine, property_), f"--timeout={self.timeout_s}", "--json"]
            command = [str(self.binary), "verify", file.name, *flags]
            try:
                process = subprocess.run(command, capture_output=True, text=True, timeout=self.timeout_s + GRACE_S)
            except subprocess.TimeoutExpired:
                return "stuck"
        if process.returncode in (-signal.SIGINT, 128 + signal.SIGINT):
            raise KeyboardInterrupt
        return read_answer(process)


def read_answer(process: subprocess.CompletedProcess[str]) -> str:
    if process.returncode < 0 or "panicked" in process.stderr:
        return "crash"
    try:
        report = json.loads(process.stdout)
        verdict, stopped = str(report["verdict"]), report["stopped"]
    except (ValueError, KeyError):
        return "no verdict"
    if EXIT_STATUS.get(verdict) != process.returncode:
        return "no verdict"
    if stopped and (verdict == "UNKNOWN" or stopped["reason"] == "crash"):
        return str(stopped["reason"])
    return verdict
