"""Trees as the C text that chora reads."""

from collections.abc import Iterable
from itertools import count
from string import Template

from .layouts import LAYOUTS, PROTOTYPES
from .tree import (
    INT,
    LLONG,
    UINT,
    Address,
    Array,
    Assert,
    Assign,
    Binary,
    Block,
    Call,
    Cast,
    Conditional,
    Constant,
    Declaration,
    Element,
    Fill,
    Function,
    If,
    Input,
    JumpIf,
    Loop,
    Move,
    Node,
    Program,
    Release,
    Repoint,
    Return,
    Statement,
    Touch,
    Unary,
    Variable,
)

PRELUDE = """\
extern void abort(void);
void reach_error(void) { abort(); }
void __VERIFIER_assert(int holds) { if (!holds) reach_error(); }"""


def literal(value: int) -> str:
    if value in (INT.lowest, LLONG.lowest):
        return f"({literal(value + 1)} - 1)"
    if value < 0:
        return f"(-{literal(-value)})" if value > INT.lowest else f"({value}LL)"
    suffixes = ((INT, ""), (UINT, "u"), (LLONG, "LL"))
    return str(value) + next((suffix for type_, suffix in suffixes if value <= type_.highest), "ULL")


def indented(lines: Iterable[str]) -> list[str]:
    return ["    " + line for line in lines]


class Printer:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.loop_numbers = count()
        self.open_loops: list[int] = []

    def text(self) -> str:
        lines = [*self.header(), *(self.declaration(declared) for declared in self.program.globals)]
        lines += [PROTOTYPES] * bool(self.program.arrays)
        lines += [self.laid_out(array, LAYOUTS[array.layout].declaration) for array in self.program.arrays]
        lines += [self.signature(function) + ";" for function in self.program.functions]
        if "function pointers" in self.program.spellings:
            names = [self.name(function.name) for function in self.program.functions]
            lines += [f"__typeof__({name}) *to_{name} = {name};" for name in names]
        for function in (*self.program.functions, self.program.main):
            lines += ["", self.signature(function) + " {", *indented(self.body(function)), "}"]
        return "\n".join(lines) + "\n"

    def header(self) -> list[str]:
        types = dict.fromkeys(read.variable.type for read in self.program.inputs)
        return [PRELUDE, *(f"extern {type_.name} __VERIFIER_nondet_{type_.nondet}(void);" for type_ in types)]

    def name(self, name: str) -> str:
        return name

    def laid_out(self, array: Array, template: str, index: str = "") -> str:
        return Template(template).substitute(a=self.name(array.name), T=array.type.name, N=array.length, i=index)

    def declarator(self, variable: Variable) -> str:
        return f"{variable.type.name} {'*' * variable.indirect}{self.name(variable.name)}"

    def declaration(self, declared: Declaration) -> str:
        return f"{self.declarator(declared.variable)} = {self.expression(declared.value)};"

    def signature(self, function: Function) -> str:
        parameters = ", ".join(map(self.declarator, function.parameters)) or "void"
        return f"{function.type.name} {self.name(function.name)}({parameters})"

    def body(self, function: Function) -> list[str]:
        lines = [*map(self.declaration, function.locals)]
        lines += [line for part in function.body for line in self.statement(part)]
        if function is not self.program.main:
            return lines + self.statement(Return(function.result))
        if self.program.is_reactive:
            return self.set_up_arrays() + self.rounds(self.start() + lines)
        return self.start() + self.set_up_arrays() + lines + self.statement(Return(function.result))

    def rounds(self, lines: list[str]) -> list[str]:
        return ["for (;;) {", *indented(lines), "}"]

    def start(self) -> list[str]:
        return [line for read in self.program.inputs for line in self.input(read)]

    def set_up_arrays(self) -> list[str]:
        lines = []
        for array in self.program.arrays:
            lines.append(self.laid_out(array, LAYOUTS[array.layout].setup))
            lines += [self.assignment(Assign(element, element.index)) + ";" for element in array.elements()]
        return [line for line in lines if line]

    def input(self, read: Input) -> list[str]:
        name, type_ = read.variable.name, read.variable.type
        outside = [f"{name} < {literal(read.lowest)}"] * (read.lowest > type_.lowest)
        outside += [f"{name} > {literal(read.highest)}"] * (read.highest < type_.highest)
        guard = [f"if ({' || '.join(outside)}) return 0;"] if outside else []
        return [f"{self.declarator(read.variable)} = __VERIFIER_nondet_{type_.nondet}();", *guard]

    def block(self, block: Block) -> list[str]:
        return indented(line for statement in block for line in self.statement(statement))

    def statement(self, statement: Statement) -> list[str]:
        match statement:
            case Assign():
                return [self.assignment(statement) + ";"]
            case Repoint(pointer, address):
                return [f"{self.name(pointer.name)} = {self.expression(address)};"]
            case Move(array, to, source, number):
                size = self.bytes_of(array, number, max(to, source))
                return [f"memmove({self.address_in(array, to)}, {self.address_in(array, source)}, {size});"]
            case Fill(array, to, byte, number):
                size = self.bytes_of(array, number, to)
                return [f"memset({self.address_in(array, to)}, (unsigned char){self.operand(byte)}, {size});"]
            case Touch(array, index):
                element = self.laid_out(array, LAYOUTS[array.layout].element, self.operand(index))
                return [f"{{ {array.type.name} touched = {element}; }}"]
            case Release(array, frees):
                return [self.laid_out(array, "free($a);" if frees else "$a = 0;")]
            case If(condition, then, otherwise) if "switch" in self.program.spellings:
                cases = ["default:", *self.block(then), "    break;", "case 0:;", *self.block(otherwise)]
                return [f"switch ({self.expression(condition)}) {{", *cases, "}"]
            case If(condition, then, otherwise):
                rest = ["} else {", *self.block(otherwise)] if otherwise else []
                return [f"if ({self.expression(condition)}) {{", *self.block(then), *rest, "}"]
            case Loop():
                return self.loop(statement, self.expression(statement.condition))
            case JumpIf(condition, keyword) if self.open_loops:
                return [f"if ({self.expression(condition)}) goto {keyword}_{self.open_loops[-1]};"]
            case JumpIf(condition, keyword):
                return [f"if ({self.expression(condition)}) {keyword};"]
            case Return(value):
                return [f"return {self.expression(value)};"]
            case Assert(condition):
                return [f"__VERIFIER_assert({self.expression(condition)});"]
        raise TypeError(statement)

    def address_in(self, array: Array, index: int) -> str:
        return self.expression(Address(array.at(Constant(index))))

    def bytes_of(self, array: Array, number: Node, start: int) -> str:
        return f"(unsigned){self.operand(number)} % {array.length - start + 1} * sizeof({array.type.name})"

    def loop(self, loop: Loop, condition: str) -> list[str]:
        if "goto" in self.program.spellings:
            return self.loop_of_jumps(loop, condition)
        if loop.tests_first:
            return [f"for (; {condition}; {self.assignment(loop.step)}) {{", *self.block(loop.body), "}"]
        return ["do {", *self.block((*loop.body, loop.step)), f"}} while ({condition});"]

    def loop_of_jumps(self, loop: Loop, condition: str) -> list[str]:
        number = next(self.loop_numbers)
        self.open_loops.append(number)
        body = self.block(loop.body)
        self.open_loops.pop()
        entry = [f"goto test_{number};"] * loop.tests_first
        step, test = f"continue_{number}: {self.assignment(loop.step)};", f"if ({condition}) goto round_{number};"
        return [*entry, f"round_{number}:;", *body, step, f"test_{number}: {test}", f"break_{number}:;"]

    def element(self, element: Element) -> str:
        array = element.array
        length = array.length * (array.type.bits // 8 if element.is_byte else 1)
        if isinstance(element.index, Constant):
            index = str(element.index.value % length)
        else:
            index = f"((unsigned){self.operand(element.index)} % {length})"
        if element.is_byte:
            return f"((unsigned char *){self.address_in(array, 0)})[{index}]"
        return self.laid_out(array, LAYOUTS[array.layout].element, index)

    def assignment(self, assign: Assign) -> str:
        target = self.operand(assign.target)
        if assign.operator in ("+", "-") and assign.value == Constant(1):
            return target + assign.operator * 2
        return f"{target} {assign.operator}= {self.expression(assign.value)}"

    def operand(self, node: Node) -> str:
        bare = isinstance(node, Constant | Call) or (isinstance(node, Variable) and not node.indirect)
        return self.expression(node) if bare else f"({self.expression(node)})"

    def expression(self, node: Node) -> str:
        match node:
            case Constant(value):
                return literal(value)
            case Element():
                return self.element(node)
            case Variable(name, _, indirect):
                return "*" * indirect + self.name(name)
            case Address(variable):
                return self.name(variable.name) if variable.indirect else "&" + self.expression(variable)
            case Unary(operator, operand):
                return operator + self.operand(operand)
            case Binary(left, operator, right):
                return f"{self.operand(left)} {operator} {self.operand(right)}"
            case Cast(type_, operand):
                return f"({type_.name}){self.operand(operand)}"
            case Conditional(condition, then, otherwise):
                return f"{self.operand(condition)} ? {self.operand(then)} : {self.operand(otherwise)}"
            case Call(function, arguments):
                callee = "to_" * ("function pointers" in self.program.spellings) + self.name(function)
                return f"{callee}({', '.join(map(self.expression, arguments))})"
        raise TypeError(node)
