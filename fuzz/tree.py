"""The syntax trees of generated programs.

Every variable is declared and initialised at the top of its function, no pointer outlives its target, and every
function ends in a return. So any statement can be dropped, and any expression replaced, without making the C invalid.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, TypeVar

DATA_MODELS = ("ILP32", "LP64")
SPELLINGS = ("goto", "switch", "function pointers")


@dataclass(frozen=True)
class Type:
    name: str
    nondet: str
    bits: int
    signed: bool

    @property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1


BOOL = Type("_Bool", "bool", 1, False)
CHAR, UCHAR = Type("char", "char", 8, True), Type("unsigned char", "uchar", 8, False)
SHORT, USHORT = Type("short", "short", 16, True), Type("unsigned short", "ushort", 16, False)
INT, UINT = Type("int", "int", 32, True), Type("unsigned", "uint", 32, False)
LLONG, ULLONG = Type("long long", "longlong", 64, True), Type("unsigned long long", "ulonglong", 64, False)


def integer_types(data_model: str) -> list[Type]:
    bits = 32 if data_model == "ILP32" else 64
    longs = [Type("long", "long", bits, True), Type("unsigned long", "ulong", bits, False)]
    return [BOOL, CHAR, UCHAR, SHORT, USHORT, INT, UINT, *longs, LLONG, ULLONG]


class Node:
    pass


class Expression(Node):
    pass


class Statement(Node):
    pass


Block = tuple[Statement, ...]


@dataclass(frozen=True)
class Constant(Expression):
    value: int


@dataclass(frozen=True)
class Variable(Expression):
    """An integer variable or, if indirect, what the pointer of that name points to."""

    name: str
    type: Type
    indirect: bool = False


# Takes results that nothing reads.
SINK = Variable("sink", LLONG)


@dataclass(frozen=True)
class Array(Node):
    """A global sequence, stored in one of the `LAYOUTS`. Element `i` starts as `i`."""

    name: str
    type: Type
    length: int
    layout: str

    def at(self, index: Expression) -> Element:
        return Element(self.name, self.type, array=self, index=index)

    def byte(self, index: Expression) -> Element:
        return Element(self.name, UCHAR, array=self, index=index, is_byte=True)

    def elements(self) -> list[Element]:
        return [self.at(Constant(index)) for index in range(self.length)]


@dataclass(frozen=True)
class Element(Variable):
    """The index counts modulo the length."""

    _: KW_ONLY
    array: Array
    index: Expression
    is_byte: bool = False


@dataclass(frozen=True)
class Address(Node):
    of: Variable


@dataclass(frozen=True)
class Unary(Expression):
    operator: str
    operand: Expression


@dataclass(frozen=True)
class Binary(Expression):
    left: Expression
    operator: str
    right: Expression


@dataclass(frozen=True)
class Cast(Expression):
    type: Type
    operand: Expression


@dataclass(frozen=True)
class Conditional(Expression):
    condition: Expression
    then: Expression
    otherwise: Expression


@dataclass(frozen=True)
class Call(Expression):
    function: str
    arguments: tuple[Expression | Address, ...]


@dataclass(frozen=True)
class Assign(Statement):
    """With an operator, a compound assignment."""

    target: Variable
    value: Expression
    operator: str = ""


@dataclass(frozen=True)
class Repoint(Statement):
    pointer: Variable
    address: Address


@dataclass(frozen=True)
class Move(Statement):
    """`memmove` of as many elements as `count` says, modulo one more than fit."""

    array: Array
    to: int
    source: int
    count: Expression


@dataclass(frozen=True)
class Fill(Statement):
    """`memset`, with a count as for `Move`."""

    array: Array
    to: int
    byte: Expression
    count: Expression


@dataclass(frozen=True)
class Touch(Statement):
    """Reads the element at `index`, which need not exist."""

    array: Array
    index: Expression


@dataclass(frozen=True)
class Release(Statement):
    """Frees an array that is one block of the heap, or just sets its pointer to null. Only at the end of `main`."""

    array: Array
    frees: bool


@dataclass(frozen=True)
class If(Statement):
    condition: Expression
    then: Block
    otherwise: Block = ()


@dataclass(frozen=True)
class Loop(Statement):
    condition: Expression
    body: Block
    step: Assign
    tests_first: bool


@dataclass(frozen=True)
class JumpIf(Statement):
    """`break` or `continue`; only directly in the body of a loop."""

    condition: Expression
    keyword: str


@dataclass(frozen=True)
class Return(Statement):
    value: Expression


@dataclass(frozen=True)
class Assert(Statement):
    condition: Expression


@dataclass(frozen=True)
class Probe(Statement):
    """Where an assertion about the first variable goes, once a run has shown the values."""

    site: int
    variables: tuple[Variable, ...]


@dataclass(frozen=True)
class Declaration(Node):
    variable: Variable
    value: Expression | Address


@dataclass(frozen=True)
class Input(Node):
    """A variable of `main` that is read at the start. Runs with a value out of the range end at once."""

    variable: Variable
    lowest: int
    highest: int


@dataclass(frozen=True)
class Function(Node):
    name: str
    type: Type
    parameters: tuple[Variable, ...]
    locals: tuple[Declaration, ...]
    body: Block
    result: Expression


@dataclass(frozen=True)
class Program(Node):
    data_model: str
    globals: tuple[Declaration, ...]
    inputs: tuple[Input, ...]
    functions: tuple[Function, ...]
    main: Function
    arrays: tuple[Array, ...] = ()
    # Which of `SPELLINGS` replace the plain loops, conditions and calls.
    spellings: frozenset[str] = frozenset()
    # Whether `main` starts over for ever, with new inputs and with the globals and arrays as they are.
    is_reactive: bool = False


N = TypeVar("N", bound=Node)


def parts(node: Any) -> dict[str, Any]:
    return {field.name: getattr(node, field.name) for field in fields(node)}


def walk(tree: object) -> Iterator[Node]:
    if isinstance(tree, Node):
        yield tree
        tree = tuple(parts(tree).values())
    if isinstance(tree, tuple):
        for part in tree:
            yield from walk(part)


def rewrite(node: N, expand: Callable[[Node], tuple[Node, ...] | None]) -> N:
    """Replaces each member of a tuple by what `expand` makes of it, unless that is None."""

    def visit(part: Any) -> Any:
        if isinstance(part, tuple):
            expanded = ((member, expand(member)) for member in part)
            return tuple(new for old, members in expanded for new in ((visit(old),) if members is None else members))
        return rewrite(part, expand) if isinstance(part, Node) else part

    return changed(node, **{name: visit(part) for name, part in parts(node).items()})


def changed(node: N, **changes: object) -> N:
    return replace(node, **changes)  # type: ignore[type-var]
