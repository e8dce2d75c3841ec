"""Makes a program smaller for as long as it stays interesting."""

from collections.abc import Callable, Iterator
from typing import Any

from .tree import (
    Address,
    Array,
    Assign,
    Call,
    Constant,
    Declaration,
    Expression,
    Function,
    If,
    Input,
    JumpIf,
    Loop,
    Node,
    Program,
    Statement,
    Variable,
    changed,
    parts,
    rewrite,
    walk,
)


def shrink(program: Program, is_interesting: Callable[[Program], bool], attempts: int) -> Program:
    """Goes round the edits, and stays at the same position after one that works."""
    tried = {program}
    position = 0
    while len(tried) <= attempts:
        candidates = list(variants(program))
        order = [*range(position, len(candidates)), *range(min(position, len(candidates)))]
        for position in order:
            candidate = without_unused(candidates[position])
            if candidate not in tried and len(tried) <= attempts:
                tried.add(candidate)
                if is_interesting(candidate):
                    program = candidate
                    break
        else:
            break
    return program


def variants(tree: Any) -> Iterator[Any]:
    """Each way to make one part of a node or tuple simpler, larger parts first."""
    if isinstance(tree, tuple):
        for index, member in enumerate(tree):
            for members in simpler_statements(member):
                yield (*tree[:index], *members, *tree[index + 1 :])
        for index, member in enumerate(tree):
            for variant in variants(member):
                yield (*tree[:index], variant, *tree[index + 1 :])
    elif isinstance(tree, Input):
        if tree.lowest < tree.highest:
            middle = (tree.lowest + tree.highest) // 2
            yield from (changed(tree, highest=middle), changed(tree, lowest=middle + 1))
    elif isinstance(tree, Node) and not isinstance(tree, Address):
        yield from simpler_expressions(tree)
        for name, part in reversed(parts(tree).items()):
            if name not in ("variable", "target", "pointer", "parameters", "array", "arrays"):
                yield from (changed(tree, **{name: variant}) for variant in variants(part))


def simpler_statements(node: Node) -> Iterator[tuple[Statement, ...]]:
    if isinstance(node, Statement):
        yield ()
    if isinstance(node, If):
        yield from (node.then, node.otherwise)
    if isinstance(node, Loop):
        yield tuple(statement for statement in node.body if not isinstance(statement, JumpIf))
    if isinstance(node, Assign) and node.operator:
        yield (Assign(node.target, node.value),)


def simpler_expressions(node: Node) -> Iterator[Expression]:
    if isinstance(node, Constant):
        yield from (Constant(value) for value in (0, 1) if value < abs(node.value))
    elif isinstance(node, Expression):
        operands = node.arguments if isinstance(node, Call) else parts(node).values()
        yield from (operand for operand in operands if isinstance(operand, Expression))
        yield Constant(0)


def without_unused(program: Program) -> Program:
    """Drops the functions that `main` does not lead to, and the variables whose name occurs nowhere else."""
    called = {program.main.name}
    for _ in program.functions:
        callers = tuple(function for function in (program.main, *program.functions) if function.name in called)
        called |= {node.function for node in walk(callers) if isinstance(node, Call)}
    names = [node.name for node in walk(program) if isinstance(node, Variable)]
    uses = [node for node in walk(program) if isinstance(node, Array)]

    def drop(node: Node) -> tuple[()] | None:
        is_dead_function = isinstance(node, Function) and node.name not in called
        is_dead_variable = isinstance(node, Declaration | Input) and names.count(node.variable.name) == 1
        is_dead_array = isinstance(node, Array) and uses.count(node) == 1
        return () if is_dead_function or is_dead_variable or is_dead_array else None

    smaller = rewrite(program, drop)
    return program if smaller == program else without_unused(smaller)
