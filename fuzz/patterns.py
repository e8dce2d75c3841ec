"""Functions of a fixed pattern, which random statements would hardly ever form."""

from collections.abc import Sequence

from .dialect import Dialect
from .tree import INT, Assign, Binary, Call, Constant, Function, If, Loop, Return, Unary, Variable

HELPER = "touch"
ZERO, ONE = Constant(0), Constant(1)


def helper(dialect: Dialect, globals_: Sequence[Variable]) -> Function:
    choose = dialect.random.choice
    n = Variable("n", INT)
    writes = tuple(Assign(each, dialect.small(1, 3), choose(["+", "-", ""])) for each in globals_)
    return Function(HELPER, INT, (n,), (), (If(dialect.condition([n]), writes),) if dialect.chance(0.5) else writes, n)


def two_counters(dialect: Dialect) -> Function:
    """The inner counter runs down, and restarts when the outer one steps. At one value it may undo that step."""
    outer, inner = Variable("n", dialect.counter_type()), Variable("a", dialect.counter_type())
    restart = dialect.small(1, 4)
    undoing = Constant(restart.value + (dialect.random.randint(0, 1) if dialect.may_diverge else 1))
    undone = Binary(outer, "+", Binary(inner, "==", undoing))
    goes_on, has_steps = Binary(outer, ">", ZERO), Binary(inner, ">", ZERO)
    if dialect.chance(0.5):
        next_round = (Assign(outer, ONE, "-"), Assign(inner, Constant(restart.value + 1)))
        loop = Loop(goes_on, (If(has_steps, (Assign(outer, undone),), next_round),), Assign(inner, ONE, "-"), True)
        return Function("rounds", inner.type, (outer, inner), (), (loop,), inner)
    body = (
        If(Unary("!", goes_on), (Return(inner),)),
        If(has_steps, (Return(Call("rounds", (undone, Binary(inner, "-", ONE)))),)),
    )
    return Function("rounds", inner.type, (outer, inner), (), body, Call("rounds", (Binary(outer, "-", ONE), restart)))
