"""Trees as the C text that chora reads."""

from collections.abc import Iterable

from .tree import (
    INT,
    LLONG,
    UINT,
    Address,
    Assert,
    Assign,
    Binary,
    Block,
    Call,
    Cast,
    Conditional,
    Constant,
    Declaration,
    Function,
    If,
    Input,
    JumpIf,
    Loop,
    Node,
    Program,
    Repoint,
    Return,
    Statement,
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

    def text(self) -> str:
        lines = [*self.header(), *(self.declaration(declared) for declared in self.program.globals)]
        lines += [self.signature(function) + ";" for function in self.program.functions]
        for function in (*self.program.functions, self.program.main):
            lines += ["", self.signature(function) + " {", *indented(self.body(function)), "}"]
        return "\n".join(lines) + "\n"

    def header(self) -> list[str]:
        types = dict.fromkeys(read.variable.type for read in self.program.inputs)
        return [PRELUDE, *(f"extern {type_.name} __VERIFIER_nondet_{type_.nondet}(void);" for type_ in types)]

    def name(self, name: str) -> str:
        return name

    def declarator(self, variable: Variable) -> str:
        return f"{variable.type.name} {'*' * variable.indirect}{self.name(variable.name)}"

    def declaration(self, declared: Declaration) -> str:
        return f"{self.declarator(declared.variable)} = {self.expression(declared.value)};"

    def signature(self, function: Function) -> str:
        parameters = ", ".join(map(self.declarator, function.parameters)) or "void"
        return f"{function.type.name} {self.name(function.name)}({parameters})"

    def body(self, function: Function) -> list[str]:
        lines = self.start() if function is self.program.main else []
        lines += map(self.declaration, function.locals)
        return lines + [line for part in (*function.body, Return(function.result)) for line in self.statement(part)]

    def start(self) -> list[str]:
        return [line for read in self.program.inputs for line in self.input(read)]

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
            case If(condition, then, otherwise):
                rest = ["} else {", *self.block(otherwise)] if otherwise else []
                return [f"if ({self.expression(condition)}) {{", *self.block(then), *rest, "}"]
            case Loop():
                return self.loop(statement, self.expression(statement.condition))
            case JumpIf(condition, keyword):
                return [f"if ({self.expression(condition)}) {keyword};"]
            case Return(value):
                return [f"return {self.expression(value)};"]
            case Assert(condition):
                return [f"__VERIFIER_assert({self.expression(condition)});"]
        raise TypeError(statement)

    def loop(self, loop: Loop, condition: str) -> list[str]:
        if loop.tests_first:
            return [f"for (; {condition}; {self.assignment(loop.step)}) {{", *self.block(loop.body), "}"]
        return ["do {", *self.block((*loop.body, loop.step)), f"}} while ({condition});"]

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
            case Variable(name, _, indirect):
                return "*" * indirect + self.name(name)
            case Address(variable):
                return "&" * (not variable.indirect) + self.name(variable.name)
            case Unary(operator, operand):
                return operator + self.operand(operand)
            case Binary(left, operator, right):
                return f"{self.operand(left)} {operator} {self.operand(right)}"
            case Cast(type_, operand):
                return f"({type_.name}){self.operand(operand)}"
            case Conditional(condition, then, otherwise):
                return f"{self.operand(condition)} ? {self.operand(then)} : {self.operand(otherwise)}"
            case Call(function, arguments):
                return f"{self.name(function)}({', '.join(map(self.expression, arguments))})"
        raise TypeError(node)
