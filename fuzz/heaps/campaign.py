"""Holds the proofs of one engine against the violations that compiled runs show."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..verifier import GRACE_S, Result, read_answer
from .programs import PRELUDE, program

PROPERTIES = ("unreach-call", "valid-memsafety", "valid-memcleanup", "termination")
ORACLE = Path(__file__).with_name("oracle.c")


def violated(text: str) -> set[str]:
    """The properties that some short run violates. The others may still be violated by a longer one."""
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "oracle"
        subprocess.run(["gcc", "-w", "-xc", "-", "-o", binary], input=ORACLE.read_text() + text, text=True, check=True)
        return set(subprocess.run([binary], capture_output=True, text=True, check=True).stdout.split())


@dataclass(frozen=True)
class Campaign:
    binary: Path
    engine: str
    timeout_s: float
    # Whether to ask for the properties that no run has violated too.
    asks_all: bool

    def test(self, seed: int) -> list[Result]:
        text = program(seed)
        labels = violated(text)
        return [
            Result(self.engine, name, "FALSE" if name in labels else None, self.answer(PRELUDE + text, name))
            for name in PROPERTIES
            if self.asks_all or name in labels
        ]

    def answer(self, text: str, property_: str) -> str:
        with tempfile.NamedTemporaryFile("w", suffix=".c") as file:
            file.write(text)
            file.flush()
            flags = [f"--engine={self.engine}", f"--property={property_}", f"--timeout={self.timeout_s}", "--json"]
            command = [str(self.binary), "verify", file.name, *flags]
            try:
                process = subprocess.run(command, capture_output=True, text=True, timeout=self.timeout_s + GRACE_S)
            except subprocess.TimeoutExpired:
                return "stuck"
        return read_answer(process)


def summary(results: list[Result]) -> str:
    rows = [("property", "violated", "wrongly proved", "not violated", "proved")]
    for name in PROPERTIES:
        cells = []
        for label in ("FALSE", None):
            group = [result for result in results if (result.property, result.expected) == (name, label)]
            cells += [len(group), sum(result.answer == "TRUE" for result in group)]
        rows.append((name, str(cells[0]), str(cells[1]), str(cells[2]), str(cells[3])))
    return "\n".join(f"{row[0]:<18}" + "".join(f"{cell:>16}" for cell in row[1:]) for row in rows)
