"""Puts scenes together, and then spoils most programs a little: with sharing, cycles, early frees and lost nodes."""

import re
from collections.abc import Callable
from random import Random

from .parts import FAMILIES, FUNCTIONS, Family

POINTERS = ("p", "q", "r", "s")
LOCALS = {**dict.fromkeys(POINTERS, "Node *"), **dict.fromkeys("ij", "int ")}
# The macros that the verifier sees. The oracle has its own.
PRELUDE = """void *malloc(__SIZE_TYPE__); void free(void *); void reach_error(void); int __VERIFIER_nondet_int(void);
#define AT(pointer) (pointer)
#define STEP() ((void)0)
#define ENTER() ((void)0)
#define ANY() __VERIFIER_nondet_int()
"""
DECLARATIONS = """typedef struct node { int value; struct node *next, *other; } Node;
#define CLAIM(condition) do { if (!(condition)) reach_error(); } while (0)
static int DATUM(void) { int v = ANY(); return v < 0 || v > 2 ? 0 : v; }
"""
MAIN = "int main(void)"
Bodies = dict[str, list[str]]


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines()]


def program(random: Random) -> str:
    """Without the prelude."""
    family = random.choice(FAMILIES)
    changes = random.choices(family.changes, k=random.randrange(3))
    scenes = [random.choice(family.builds), *changes, random.choice(family.claims), random.choice(family.frees)]
    bodies = with_callees(lines("\n".join(scenes)))
    for _ in range(random.choice((0, 1, 1, 1, 2))):
        body = random.choice([bodies[MAIN], *bodies.values()])
        index = random.randrange(len(body))
        body[index] = random.choice(MUTATIONS)(body[index], family, random)
    prototypes = "".join(f"{head};\n" for head in bodies)
    return DECLARATIONS + prototypes + "".join(definition(head, body) for head, body in bodies.items())


def with_callees(main: list[str]) -> Bodies:
    bodies, pending = {MAIN: main}, list(main)
    while pending:
        for name in re.findall(r"\w+(?=\()", pending.pop()):
            head, *body = lines(FUNCTIONS.get(name, MAIN))
            if head not in bodies:
                bodies[head] = body
                pending += body
    return bodies


def definition(head: str, body: list[str]) -> str:
    start = [f"{kind}{name} = 0;" for name, kind in LOCALS.items() if not re.search(rf"\b{name}\b", head)]
    if head == MAIN:
        start.append("int key = ANY(); int n = ANY(); if (n < 0) n = 0;")
    counted = [re.sub(r"^(while \(|for \([^;]*; )", r"\1STEP(), ", line) for line in body]
    return "\n  ".join([f"{head} {{ ENTER(); {' '.join(start)}", *counted, "return 0;"]) + "\n}\n"


def replace_one(line: str, pattern: str, choices: tuple[str, ...], random: Random) -> str:
    matches = list(re.finditer(pattern, line))
    if not matches:
        return line
    match = random.choice(matches)
    return line[: match.start()] + random.choice(choices) + line[match.end() :]


def drop(line: str, _: Family, __: Random) -> str:
    # An earlier change may have put a statement after a brace.
    return ";" if line.endswith(";") and line.count("{") == line.count("}") else line


def confuse_pointers(line: str, _: Family, random: Random) -> str:
    return replace_one(line, r"\b[pqr]\b", POINTERS[:3], random)


def confuse_fields(line: str, _: Family, random: Random) -> str:
    return replace_one(line, r"\b(next|other)\b", ("next", "other"), random)


def miscount(line: str, _: Family, random: Random) -> str:
    return replace_one(line, r"(?<=[-+<=>] )\d\b", ("0", "1", "2"), random)


def miscompare(line: str, _: Family, random: Random) -> str:
    return replace_one(
        line, r"(?<=\)->value )(<=|>=|<|>|==|!=)|(?<= [inv] )(<=|>=|<|>)", ("<", "<=", ">", ">="), random
    )


def meddle(line: str, family: Family, random: Random) -> str:
    """Some runs share a node, close a cycle, free a node early or lose one."""
    p, q, field = random.choice(POINTERS[:3]), random.choice(POINTERS[:3]), random.choice(family.fields)
    deeper = f"{p} && AT({p})->{field}"
    condition, action = random.choice(
        [
            (p, f"AT({p})->{field} = {q}"),
            (p, f"AT({p})->other = AT({p})->next"),
            (p, f"AT({p})->value = 3"),
            (p, f"free({p})"),
            (deeper, f"AT(AT({p})->{field})->next = {q}"),
            (deeper, f"AT({p})->{field} = AT(AT({p})->{field})->next"),
            (deeper, f"free(AT({p})->{field})"),
        ]
    )
    return f"{line} if ({condition} && ANY()) {action};"


MUTATIONS: tuple[Callable[[str, Family, Random], str], ...] = (
    drop,
    confuse_pointers,
    confuse_pointers,
    confuse_fields,
    miscount,
    miscompare,
    meddle,
    meddle,
    meddle,
)
