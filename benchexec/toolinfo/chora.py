"""BenchExec's tool-info module for chora."""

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
    ("UNKNOWN", 3): result.RESULT_UNKNOWN,
}
BAD_INPUT = 2


class Tool(BaseTool2):
    """
    Tool info for chora, a verifier for recursive C programs.
    The tool directory is an unpacked archive, an installation prefix or a built checkout.
    """

    REQUIRED_PATHS = ("chora", "../lib/libz3.*")

    def name(self) -> str:
        return "chora"

    def executable(self, tool_locator: Any) -> str:
        try:
            return str(tool_locator.find_executable("chora", subdir="bin"))
        except ToolNotFoundException:
            return str(tool_locator.find_executable("chora", subdir="target/release"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="chora"))

    def cmdline(self, executable: str, options: list[str], task: Any, rlimits: Any) -> list[str]:
        task_options = task.options or {}
        if task_options.get("language", "C") != "C":
            raise UnsupportedFeatureException(f"chora verifies C, not {task_options['language']}")
        seconds = min((limit for limit in (rlimits.cputime, rlimits.walltime) if limit), default=None)
        defaults = {
            "--property": task.property_file,
            "--data-model": task_options.get("data_model"),
            "--timeout": seconds and f"{max(seconds - TIME_MARGIN_S, seconds / 2):.10g}",
            "--memory": rlimits.memory and max(1, int(rlimits.memory * MEMORY_SHARE / MEGABYTE)),
            "--witness-dir": ".",
        }
        given = {option.partition("=")[0] for option in options}
        added = [word for flag, value in defaults.items() if value and flag not in given for word in (flag, str(value))]
        # chora takes one file, and says so itself if a task has more.
        return [executable, "verify", *options, *added, *task.input_files_or_identifier]

    def determine_result(self, run: Any) -> str:
        if run.exit_code.value == BAD_INPUT:
            return f"{result.RESULT_ERROR} (bad input)"
        last_line = run.output[-1].strip() if run.output else ""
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
