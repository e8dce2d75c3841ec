"""Random programs, with probes in place of their assertions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random

from .dialect import Dialect
from .patterns import HELPER, helper, two_counters
from .tree import (
    INT,
    Address,
    Assign,
    Binary,
    Block,
    Call,
    Constant,
    Declaration,
    Element,
    Expression,
    Function,
    If,
    Input,
    JumpIf,
    Loop,
    Probe,
    Program,
    Repoint,
    Return,
    Statement,
    Type,
    Unary,
    Variable,
)

SHAPES = ("linear", "linear", "tail", "tail", "branching", "mutual", "nested", "loop", "loop", "straight")


@dataclass(frozen=True)
class Signature:
    """The first parameter drives the recursion or the loop."""

    name: str
    type: Type
    parameters: tuple[Variable, ...]


@dataclass
class Scope:
    readable: list[Variable]
    # Counters are left out, so that only their own steps move them.
    writable: list[Variable]
    callees: Sequence[Signature]
    may_assert: bool
    locals: list[Declaration] = field(default_factory=list)

    def declare(self, variable: Variable, value: Expression | Address, writable: bool = True) -> Variable:
        self.locals.append(Declaration(variable, value))
        self.readable.append(variable)
        if writable:
            self.writable.append(variable)
        return variable


def is_byte(variable: Variable) -> bool:
    return isinstance(variable, Element) and variable.is_byte


class Generator:
    def __init__(self, random: Random, family: str) -> None:
        self.random = random
        self.dialect = dialect = Dialect(random, family)
        self.chance, self.extra = dialect.chance, dialect.extra
        self.pointee_type = dialect.types[0]
        self.globals = [Variable(f"g{i}", dialect.type()) for i in range(dialect.globals * random.randint(1, 2))]
        self.functions: list[Function] = []
        self.callees: list[Signature] = []
        self.sites = count()

    def program(self) -> Program:
        if self.dialect.helper:
            self.functions.append(helper(self.dialect, self.globals))
        if self.dialect.is_reactive:
            return self.reactive_program()
        if self.dialect.minimal:
            self.add_functions(self.random.choice(["linear", "linear", "tail", "tail", "loop", "straight"]))
        elif self.chance(0.25 if self.dialect.may_diverge else 0.04):
            function = two_counters(self.dialect)
            self.functions.append(function)
            self.callees.append(Signature(function.name, function.type, function.parameters))
        else:
            for _ in range(self.random.choice([0, 1, 1, 1, 1, 1, 1, 2])):
                self.add_functions(self.random.choice(SHAPES))
        inputs = self.inputs()
        declared = tuple(Declaration(variable, self.dialect.small()) for variable in self.globals)
        declared += (Declaration(self.dialect.tally, Constant(0)),) if self.dialect.tally else ()
        main = self.main([read.variable for read in inputs])
        dialect = self.dialect
        return Program(
            dialect.data_model, declared, inputs, tuple(self.functions), main, dialect.arrays, dialect.spellings
        )

    def reactive_program(self) -> Program:
        """A state machine: each round reads an event, and moves some globals and elements, which stay small."""
        dialect, choose = self.dialect, self.random.choice
        if self.chance(0.5):
            self.add_functions(choose(["loop", "loop", "straight", "straight", "linear", "tail"]))
        event = Input(Variable("n", dialect.counter_type()), 0, choose([1, 2, 3, 6]))
        scope = self.scope([event.variable], may_assert=True)
        self.declare_data(scope, "xy" if dialect.pointers else "x")
        body: list[Statement] = []
        for _ in range(self.random.randint(2, 5)):
            counts = (Assign(choose(self.globals), Constant(1), "+"),) * self.chance(0.6)
            is_event = Binary(event.variable, "==", dialect.small(0, event.highest))
            guard = Binary(is_event, "&&", dialect.condition(self.globals)) if self.chance(0.5) else is_event
            body.append(If(guard, (*counts, *self.statements(scope, 1))))
        state = [*self.globals, *(element for array in dialect.arrays for element in array.elements())]
        body.append(self.probe(scope, state))
        for each in state:
            size = choose([2, 3] if isinstance(each, Element) else [3, 4, 7, 12, 16])
            body.append(Assign(each, Constant(size - 1), "&") if size % 4 == 0 else Assign(each, Constant(size), "%"))
        main = Function("main", INT, (), tuple(scope.locals), tuple(body), Constant(0))
        declared = tuple(Declaration(variable, dialect.small()) for variable in self.globals)
        functions = tuple(self.functions)
        return Program(dialect.data_model, declared, (event,), functions, main, dialect.arrays, dialect.spellings, True)

    def inputs(self) -> tuple[Input, ...]:
        """A small number, and often a second one around 0 or a limit."""
        choose = self.random.choice
        size, data = Variable("n", self.dialect.counter_type()), Variable("m", self.dialect.type())
        first = Input(
            size, choose([0, 0, 1, -1, -4, -7]) if size.type.signed else choose([0, 1]), choose([3, 6, 10, 12, 40])
        )
        if self.chance(0.35):
            return (first,)
        if data.type.bits <= 8 and first.highest <= 6:
            return first, Input(data, data.type.lowest, data.type.highest)
        centre = choose([0, 0, 0, 0, 0, data.type.lowest, data.type.highest, data.type.highest // 2])
        lowest, highest = centre - self.random.randint(0, 12), centre + self.random.randint(1, 12)
        return first, Input(data, max(lowest, data.type.lowest), min(highest, data.type.highest))

    def main(self, inputs: list[Variable]) -> Function:
        scope = self.scope(inputs, may_assert=True)
        self.declare_data(scope, "xy" if self.dialect.pointers or not self.callees else "")
        body = list(self.statements(scope, 0)) if self.extra(0.3) else []
        if self.callees:
            callee = self.callees[-1]
            subjects = [scope.declare(Variable("r", callee.type), Constant(0))]
            call = self.call(callee, inputs[0], scope)
            body.append(Assign(subjects[0], call))
            pointees = [argument.of for argument in call.arguments if isinstance(argument, Address)]
            subjects = pointees if pointees and not self.extra(0.5) else subjects + self.globals
            subjects = self.globals if self.dialect.helper else subjects
            subjects = [*subjects, self.dialect.tally] if self.dialect.tally else subjects
            subjects = [*subjects, *(each for each in scope.readable if isinstance(each, Element))]
        else:
            subjects = list(scope.writable)
            body += self.loop(scope, inputs[0], 1)
        body += self.statements(scope, 1) if self.extra(0.2) else ()
        if self.dialect.features and (self.dialect.minimal or self.chance(0.2)):
            # An assertion right after an operation is easy to prove, so it tests the meaning of that operation.
            value = self.dialect.featured(self.random.choice([*inputs, subjects[0]]), scope.readable)
            subjects = [scope.declare(Variable("z", self.dialect.type()), Constant(0))]
            body.append(Assign(subjects[0], value))
        if self.dialect.bulk:
            subjects = [each for each in scope.readable if isinstance(each, Element)]
            body += self.dialect.bulk_write(inputs) if self.chance(0.6) else ()
        body += [self.probe(scope, subjects) for _ in range(1 + self.extra(0.3))]
        return Function("main", INT, (), tuple(scope.locals), tuple(body), Constant(0))

    def add_functions(self, shape: str) -> None:
        parameters = [Variable("n", self.dialect.counter_type())]
        least = int(shape in ("tail", "nested"))
        parameters += [Variable(name, self.dialect.type()) for name in "ab"[: self.random.randint(least, 2)]]
        pointers = self.dialect.pointers * (2 - self.extra(0.4))
        parameters += [Variable(name, self.pointee_type, indirect=True) for name in "pq"[:pointers]]
        group = [
            Signature(f"f{len(self.functions) + index}", self.dialect.type(), tuple(parameters))
            for index in range(2 if shape == "mutual" else 1)
        ]
        descent = self.dialect.descent(parameters[0])
        for own, next_ in zip(group, reversed(group), strict=True):
            scope = self.scope(own.parameters, may_assert=not self.dialect.pure and self.extra(0.8))
            if shape in ("loop", "straight"):
                self.declare_data(scope, "xy"[: self.random.randint(1, 2)])
                body = (
                    self.loop(scope, parameters[0], 1)
                    if shape == "loop"
                    else self.statements(scope, 2 * self.extra(0.8))
                )
                result: Expression = self.random.choice(scope.writable)
            else:
                body, result = self.recursion(shape, next_, descent, scope)
            if self.dialect.helper:
                body = (Assign(scope.declare(Variable("h", INT), Constant(0)), Call(HELPER, (parameters[0],))), *body)
            if self.dialect.bulk and self.chance(0.6):
                body = (*self.dialect.bulk_write(parameters[:1]), *body)
            if self.dialect.tally:
                body = (Assign(self.dialect.tally, self.dialect.small(1, 2), "+"), *body)
            if not self.extra(0.5):
                body = (*self.updates_of_pointees(own), *body)
            self.functions.append(Function(own.name, own.type, own.parameters, tuple(scope.locals), body, result))
        self.callees.append(group[0])

    def updates_of_pointees(self, function: Signature) -> Block:
        """Simple enough to prove things about, and with a result that shows whether the pointers alias."""
        pointees = [parameter for parameter in function.parameters if parameter.indirect]
        return tuple(Assign(each, self.dialect.small(1, 3), self.random.choice(["+", "-", ""])) for each in pointees)

    def scope(self, given: Sequence[Variable], may_assert: bool) -> Scope:
        # No call changes the first parameter or a counter, so it does not matter when such an index is read.
        elements = self.dialect.elements(given[0])
        writable = [*given[1:], *([] if self.dialect.helper else self.globals), *elements]
        return Scope([*given, *self.globals, *elements], writable, list(self.callees), may_assert)

    def declare_data(self, scope: Scope, names: str) -> None:
        for name in names:
            type_ = self.pointee_type if self.dialect.pointers else self.dialect.type()
            scope.declare(Variable(name, type_), self.dialect.atom(scope.readable))
        if self.dialect.pointers and self.chance(0.15):
            scope.declare(Variable("s", self.pointee_type, indirect=True), self.address(scope))

    def recursion(
        self, shape: str, callee: Signature, descent: tuple[Expression, str, Expression], scope: Scope
    ) -> tuple[Block, Expression]:
        goes_on, operator, operand = descent
        self.declare_data(scope, "x" if self.chance(0.25) else "")
        base = (*self.optional(scope, 0.2), Return(self.dialect.expression(scope.readable)))
        body: list[Statement] = [
            If(Unary("!", goes_on), base),
            *self.optional(scope, 0.3 if self.dialect.pure else 0.8),
        ]

        def recursive_call() -> Call:
            return self.call(callee, Binary(callee.parameters[0], operator, operand), scope)

        def value_of(call: Call) -> Expression:
            if self.dialect.pure:
                return call
            result = scope.declare(Variable(f"t{len(scope.locals)}", callee.type), Constant(0))
            body.append(Assign(result, call))
            return result

        if shape == "tail":
            if self.chance(0.3):
                body.append(If(self.dialect.condition(scope.readable), (Return(recursive_call()),)))
            return tuple(body), recursive_call()
        outer = recursive_call()
        result = value_of(recursive_call())
        if shape == "nested":
            result = value_of(Call(outer.function, (outer.arguments[0], result, *outer.arguments[2:])))
        elif shape == "branching":
            result = Binary(result, self.random.choice("++-"), value_of(outer))
        body += self.optional(scope, 0.3)
        if scope.may_assert and self.chance(0.2):
            body.append(self.probe(scope, scope.readable))
        return tuple(body), self.dialect.operation(result, scope.readable) if self.chance(0.85) else result

    def call(self, callee: Signature, first: Expression, scope: Scope) -> Call:
        arguments: list[Expression | Address] = [first]
        for parameter in callee.parameters[1:]:
            passed_on = parameter in scope.readable and not self.extra(0.35)
            if parameter.indirect:
                taken = [argument.of for argument in arguments if isinstance(argument, Address)]
                arguments.append(Address(parameter) if passed_on else self.address(scope, taken))
            elif passed_on:
                arguments.append(self.dialect.operation(parameter, scope.readable) if self.chance(0.7) else parameter)
            else:
                arguments.append(self.dialect.expression(scope.readable))
        return Call(callee.name, tuple(arguments))

    def address(self, scope: Scope, taken: Sequence[Variable] = ()) -> Address:
        targets = [
            variable for variable in scope.writable if variable.type == self.pointee_type and not is_byte(variable)
        ]
        others = [variable for variable in targets if variable not in taken]
        aliases = taken and self.chance(0.5)
        return Address(self.random.choice(taken if aliases or not others else others))

    def optional(self, scope: Scope, probability: float) -> Block:
        return self.statements(scope, 1) if self.extra(probability) else ()

    def statements(self, scope: Scope, depth: int) -> Block:
        if not scope.writable:
            return ()
        number = self.random.randint(1, self.dialect.size + self.dialect.pointers)
        return tuple(statement for _ in range(number) for statement in self.statement(scope, depth))

    def statement(self, scope: Scope, depth: int) -> Block:
        choose = self.random.choice
        pointers = [variable for variable in scope.writable if variable.indirect]
        target = choose(scope.writable + pointers)
        if depth and self.chance(0.2):
            otherwise = self.statements(scope, depth - 1) if self.chance(0.5) else ()
            return (If(self.dialect.condition(scope.readable), self.statements(scope, depth - 1), otherwise),)
        if depth and self.chance(0.05):
            return self.loop(scope, scope.readable[0], depth - 1)
        if scope.callees and self.chance(0.3):
            return (Assign(target, self.call(choose(scope.callees), scope.readable[0], scope)),)
        if scope.may_assert and self.chance(0.1):
            return (self.probe(scope, scope.readable),)
        if self.dialect.arrays and self.chance(0.2):
            return self.dialect.bulk_write(scope.readable)
        if pointers and self.chance(0.03):
            return (Repoint(choose(pointers), self.address(scope)),)
        value = self.dialect.operation(target, scope.readable)
        if isinstance(value, Binary) and value.left == target and self.chance(0.6):
            return (Assign(target, value.right, value.operator),)
        return (Assign(target, value if self.chance(0.7) else self.dialect.expression(scope.readable)),)

    def loop(self, scope: Scope, size: Variable, depth: int) -> Block:
        counter = scope.declare(Variable(f"i{len(scope.locals)}", size.type), Constant(0), writable=False)
        elements = self.dialect.elements(counter)
        scope.readable += elements
        scope.writable += elements
        start: Expression = size
        condition, operator, operand = self.dialect.descent(counter)
        tests_first = self.chance(0.85)
        if self.chance(0.5):
            comparison = self.random.choice(["<", "<", "<=", "!="] if self.dialect.may_diverge else ["<"])
            start, condition, operator, operand = Constant(0), Binary(counter, comparison, size), "+", Constant(1)
        body = list(self.statements(scope, depth))
        if tests_first and self.chance(0.15):
            jump = JumpIf(self.dialect.condition(scope.readable), self.random.choice(["break", "continue"]))
            body.insert(self.random.randint(0, len(body)), jump)
        if scope.may_assert and self.chance(0.25):
            body.append(self.probe(scope, scope.readable))
        return Assign(counter, start), Loop(condition, tuple(body), Assign(counter, operand, operator), tests_first)

    def probe(self, scope: Scope, subjects: Sequence[Variable]) -> Probe:
        subject = self.random.choice(subjects)
        others = [variable for variable in scope.readable if variable != subject]
        return Probe(next(self.sites), (subject, *others[:4]))
