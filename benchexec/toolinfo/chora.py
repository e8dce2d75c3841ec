"""BenchExec's tool-info module for chora."""

import re
from contextlib import suppress
from typing import Any

import benchexec.result as result
from benchexec.tools.template import BaseTool2, ToolNotFoundException, UnsupportedFeatureException

MEGABYTE = 1_000_000
# chora stops just short of BenchExec's limits, so that it can still say what was left open.
TIME_MARGIN_S = 1.0
MEMORY_SHARE = 0.9

# The last line of the output, with the exit status that goes with it.
VERDICTS: dict[tuple[str, int], str] = {
    ("TRUE", 0): result.RESULT_TRUE_PROP,
    ("FALSE(unreach-call)", 1): result.RESULT_FALSE_REACH,
    ("FALSE(no-overflow)", 1): result.RESULT_FALSE_OVERFLOW,
    ("FALSE(termination)", 1): result.RESULT_FALSE_TERMINATION,
    ("FALSE(valid-deref)", 1): result.RESULT_FALSE_DEREF,
    ("FALSE(valid-free)", 1): result.RESULT_FALSE_FREE,
    ("FALSE(valid-memtrack)", 1): result.RESULT_FALSE_MEMTRACK,
    ("FALSE(valid-memcleanup)", 1): result.RESULT_FALSE_MEMCLEANUP,
    ("UNKNOWN", 3): result.RESULT_UNKNOWN,
}
BAD_INPUT = 2
# Where the binary may be in the tool directory.
FOLDERS = ("bin", "target/release", "")
# The first line of `validate`.
WITNESS = re.compile(r"A (correctness|violation) witness for ([a-z-]+)")
# Where the property has parts, `validate` names the one that a run violates.
VIOLATED = re.compile(r"(?:Confirmed|Rejected): .*, which violates (valid-[a-z]+)\.$")


def verdict_of_validator(output: Any, is_confirmed: bool) -> str:
    """A validator confirms a witness by repeating its verdict, and rejects it by the opposite one."""
    witness = next(filter(None, map(WITNESS.match, output)), None)
    if witness is None:
        return str(result.RESULT_ERROR)
    if (witness[1] == "correctness") == is_confirmed:
        return str(result.RESULT_TRUE_PROP)
    part = next(filter(None, map(VIOLATED.match, output)), None)
    return f"{result.RESULT_FALSE_PROP}({part[1] if part else witness[2]})"


class Tool(BaseTool2):
    """
    Tool info for chora, a verifier for recursive C programs.
    The tool directory is an unpacked archive, an installation prefix, a built checkout or the binary's folder.
    With the option --witness FILE, chora validates that witness.
    """

    REQUIRED_PATHS = ("chora", "../lib/libz3.*")

    def name(self) -> str:
        return "chora"

    def executable(self, tool_locator: Any) -> str:
        for folder in FOLDERS[:-1]:
            with suppress(ToolNotFoundException):
                return str(tool_locator.find_executable("chora", subdir=folder))
        return str(tool_locator.find_executable("chora", subdir=FOLDERS[-1]))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="chora"))

    def cmdline(self, executable: str, options: list[str], task: Any, rlimits: Any) -> list[str]:
        task_options = task.options or {}
        if task_options.get("language", "C") != "C":
            raise UnsupportedFeatureException(f"chora verifies C, not {task_options['language']}")
        seconds = min((limit for limit in (rlimits.cputime, rlimits.walltime) if limit), default=None)
        given = {option.partition("=")[0] for option in options}
        validates = "--witness" in given
        defaults = {
            "--property": task.property_file,
            "--data-model": task_options.get("data_model"),
            "--timeout": seconds and f"{max(seconds - TIME_MARGIN_S, seconds / 2):.10g}",
            "--memory": rlimits.memory and max(1, int(rlimits.memory * MEMORY_SHARE / MEGABYTE)),
            "--witness-dir": None if validates else ".",
        }
        added = [word for flag, value in defaults.items() if value and flag not in given for word in (flag, str(value))]
        if validates and "--infer" not in given:
            added.append("--infer")
        return [executable, "validate" if validates else "verify", *options, *added, *task.input_files_or_identifier]

    def determine_result(self, run: Any) -> str:
        if run.exit_code.value == BAD_INPUT:
            return f"{result.RESULT_ERROR} (bad input)"
        last_line = run.output[-1].strip() if run.output else ""
        if (last_line, run.exit_code.value) in (("CONFIRMED", 0), ("REJECTED", 1)):
            return verdict_of_validator(run.output, is_confirmed=last_line == "CONFIRMED")
        status = VERDICTS.get((last_line, run.exit_code.value), str(result.RESULT_ERROR))
        stopped = self.get_value_from_output(run.output, "Stopped")
        if status != result.RESULT_UNKNOWN or stopped is None:
            return status
        if stopped.startswith("timeout"):
            return "TIMEOUT"
        return "OUT OF MEMORY" if stopped.startswith("out of memory") else f"{result.RESULT_ERROR} (crash)"

    def get_value_from_output(self, output: Any, identifier: str) -> str | None:
        """What follows "identifier: " on a line, such as "Engine" or "Stopped"."""
        prefix = f"{identifier}: "
        return next((line.removeprefix(prefix).rstrip(".") for line in output if line.startswith(prefix)), None)
