"""The true verdicts, from running each program on all its inputs under gcc's UBSan."""

import math
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from .layouts import LAYOUTS
from .printer import Printer, indented, literal
from .tree import (
    SINK,
    Address,
    Assign,
    Binary,
    Element,
    Function,
    Loop,
    Node,
    Probe,
    Program,
    Release,
    Statement,
    Touch,
    Unary,
    Variable,
    walk,
)

HARNESS = Path(__file__).with_name("harness.h")
GCC = ["gcc", "-std=gnu11", "-O0", "-w", "-pipe", "-fsanitize=signed-integer-overflow,shift"]
MACHINES = {"ILP32": "-m32", "LP64": "-m64"}
MACROS = {"ARITHMETIC": ("+", "-", "*"), "DIVISION": ("/", "%"), "SHIFT": ("<<", ">>")}
# For each property, the endings of runs that violate it, and those after which nothing is known of it.
VIOLATIONS = {
    "unreach-call": ({"error"}, {"invalid"}),
    "no-overflow": ({"overflow"}, {"invalid"}),
    "termination": ({"cycle"}, {"invalid", "restarted"}),
    "valid-memsafety": ({"invalid", "lost"}, {"overflow"}),
    "valid-memcleanup": ({"unfreed"}, {"invalid", "overflow"}),
}
PROPERTIES = tuple(VIOLATIONS)


@dataclass
class Behaviour:
    endings: set[str] = field(default_factory=set)
    # The values at each probe, modulo 2^64.
    samples: dict[int, list[list[int]]] = field(default_factory=dict)

    def violates_any(self) -> bool:
        return any(self.verdict(name) == "FALSE" for name in PROPERTIES)

    def verdict(self, property_: str) -> str | None:
        """A run stops at its first overflow, which unreach-call and termination assume away. None if unsure."""
        violating, doubtful = VIOLATIONS[property_]
        if self.endings & violating:
            return "FALSE"
        return None if self.endings & {"undefined", "unfinished", *doubtful} else "TRUE"


class Instrumenter(Printer):
    """Prints a program for harness.h, with a prefix on its names so that many fit into one file."""

    def __init__(self, program: Program, prefix: str) -> None:
        super().__init__(program)
        self.prefix = prefix
        self.globals = [declared.variable for declared in program.globals]
        self.globals += [element for array in program.arrays for element in array.elements()]
        self.in_scope: list[Variable] = []
        self.releases = any(isinstance(node, Release) for node in walk(program))

    def run_all(self) -> str:
        runs = math.prod(read.highest - read.lowest + 1 for read in self.program.inputs)
        # The harness makes no input that a guard refuses. In a reactive program, that would end a run with blocks.
        is_guarded = any(len(self.input(read)) > 1 for read in self.program.inputs)
        leaks = self.program.is_reactive and is_guarded and self.blocks() > 0
        return f"run_all({self.name('main')}, {runs});" + ' puts("ending unfreed");' * leaks

    def blocks(self) -> int:
        return sum(LAYOUTS[array.layout].allocates for array in self.program.arrays)

    def name(self, name: str) -> str:
        return self.prefix + name

    def open_calls(self, function: Function) -> str:
        return self.name("open_" + function.name)

    def header(self) -> list[str]:
        lines = [f"struct frame *{self.open_calls(function)};" for function in self.program.functions]
        return lines + [f"enum block {self.name(array.name)}_is;" for array in self.program.arrays]

    def start(self) -> list[str]:
        lines = [f"{self.open_calls(function)} = 0;" for function in self.program.functions]
        lines += [f"{self.name(each.variable.name)} = {self.expression(each.value)};" for each in self.program.globals]
        for read in self.program.inputs:
            count = read.highest - read.lowest + 1
            lines.append(f"{self.declarator(read.variable)} = next_input({literal(read.lowest)}, {count});")
        return lines

    def set_up_arrays(self) -> list[str]:
        lines = [f"{self.name(array.name)}_is = LIVE;" for array in self.program.arrays]
        return [*lines, f"blocks = {self.blocks()};", *super().set_up_arrays()]

    def rounds(self, lines: list[str]) -> list[str]:
        """One round, from the state that the harness has chosen."""
        state = [self.expression(each) for each in self.globals if each != SINK]
        loads = [f"{each} = states[current][{at}];" for at, each in enumerate(state)]
        start = len(self.start()) - len(self.program.inputs)
        end = f"restart(WORDS({', '.join(state) or 0}));"
        return [*lines[:start], "if (current) {", *indented(loads), "}", *lines[start:], end]

    def body(self, function: Function) -> list[str]:
        is_main = function is self.program.main
        given = [read.variable for read in self.program.inputs] if is_main else function.parameters
        at_entry = [*self.globals, *given]
        self.in_scope = at_entry + [declared.variable for declared in function.locals]
        entry = [] if is_main else [f"ENTER({self.open_calls(function)}, {self.state(at_entry)});"]
        return entry + super().body(function)

    def state(self, variables: Sequence[Variable]) -> str:
        """All that the future depends on, since inputs are read at the start: the values, and which are one object."""
        aliases = [
            f"{self.expression(Address(one))} == {self.expression(Address(other))}"
            for one, other in combinations(variables, 2)
            if one.type == other.type and (one.indirect or other.indirect)
        ]
        return ", ".join([*map(self.expression, variables), *aliases]) or "0"

    def statement(self, statement: Statement) -> list[str]:
        if isinstance(statement, Probe):
            return [f"observe({statement.site}, WORDS({', '.join(map(self.expression, statement.variables))}));"]
        if isinstance(statement, Touch):
            array, index = statement.array, self.expression(statement.index)
            return [f"touch({self.name(array.name)}_is, {index}, {array.length});"]
        if isinstance(statement, Release):
            name = self.name(statement.array.name)
            return [f"release(&{name}_is, {int(statement.frees)}, {name}, {name} + {statement.array.length});"]
        return super().statement(statement)

    def loop(self, loop: Loop, condition: str) -> list[str]:
        watched = f"visit(&watch, WORDS({self.state(self.in_scope)})), {condition}"
        return ["{", *indented(["struct watch watch;", "watch.visits = 0;", *super().loop(loop, watched)]), "}"]

    def assignment(self, assign: Assign) -> str:
        if not assign.operator:
            return super().assignment(assign)
        return super().assignment(Assign(assign.target, Binary(assign.target, assign.operator, assign.value)))

    def expression(self, node: Node) -> str:
        if isinstance(node, Address) and isinstance(node.of, Element):
            return "&" + self.element(node.of)
        if self.releases and isinstance(node, Variable) and (node.indirect or isinstance(node, Element)):
            return f"ACCESSED({super().expression(node)})"
        if isinstance(node, Unary) and node.operator == "-":
            return f"NEGATE({self.expression(node.operand)})"
        if isinstance(node, Binary):
            for macro, operators in MACROS.items():
                if node.operator in operators:
                    return f"{macro}({self.expression(node.left)}, {node.operator}, {self.expression(node.right)})"
        return super().expression(node)


def run(programs: Sequence[Program]) -> list[Behaviour]:
    """Calls gcc once for each data model."""
    results = {
        model: iter(run_together([program for program in programs if program.data_model == model], model))
        for model in {program.data_model for program in programs}
    }
    return [next(results[program.data_model]) for program in programs]


def run_together(programs: Sequence[Program], data_model: str) -> list[Behaviour]:
    printers = [Instrumenter(program, f"p{index}_") for index, program in enumerate(programs)]
    main = ["int main(void) {", *(printer.run_all() for printer in printers), "}"]
    source = "\n".join([*(printer.text() for printer in printers), *main])
    return behaviours_of(source, HARNESS, [MACHINES[data_model]])


def behaviours_of(source: str, harness: Path, flags: Sequence[str]) -> list[Behaviour]:
    """Of the programs that the source runs, in their order."""
    with tempfile.TemporaryDirectory() as folder:
        binary = str(Path(folder, "oracle"))
        command = [*GCC, *flags, "-include", str(harness), "-x", "c", "-", "-o", binary]
        subprocess.run(command, input=source, text=True, check=True)
        output = subprocess.run([binary], stdout=subprocess.PIPE, text=True, check=True).stdout
    behaviours = []
    for line in output.splitlines():
        match line.split():
            case ["program"]:
                behaviours.append(Behaviour())
            case ["ending", ending]:
                behaviours[-1].endings.add(ending)
            case ["sample", site, *values]:
                behaviours[-1].samples.setdefault(int(site), []).append(list(map(int, values)))
    return behaviours
