"""Programs as lines of text. Each line is one statement or one end of a block, so it can be changed by itself.

The names of variables are fixed, so that any function can be given the declarations that it needs.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

INTEGERS = ("n", "k", "i", "j", "s", "t", "lo", "hi")
MAIN = "int main(void)"
FAIL = "FAIL;"
# What that stands for, by the property that a failed claim is to violate. So one claim tests the proofs of each.
FAILURES = {
    "unreach-call": "reach_error();",
    "no-overflow": "{ int most = 2147483647; most++; }",
    "termination": "while (1);",
    "valid-memsafety": "{ int *none = 0; *none = 1; }",
    "valid-memcleanup": "malloc(1);",
}
# By a name that it declares. A program gets those that it uses.
DECLARATIONS = {
    "reach_error": "void abort(void);\nvoid reach_error(void) { abort(); }",
    "__VERIFIER_nondet_int": "int __VERIFIER_nondet_int(void);",
    "malloc": "void *malloc(size_t);",
    "calloc": "void *calloc(size_t, size_t);",
    "realloc": "void *realloc(void *, size_t);",
    "free": "void free(void *);",
    "memmove": "void *memmove(void *, const void *, size_t);",
    "memset": "void *memset(void *, int, size_t);",
    "cell": "struct cell { char tag; int value; };",
    "record": "struct record { int u, v; struct record *link; int *to; };",
    "shared": "struct record shared;",
    "g": "int g;",
    "table": "int table[32];",
}


@dataclass(frozen=True)
class Definition:
    head: str
    body: tuple[str, ...]
    # What comes before the body, and is never changed.
    setup: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.head.partition("(")[0].split()[-1].lstrip("*")

    def integers(self) -> list[str]:
        used = words((self.head, *self.setup, *self.body))
        return [name for name in INTEGERS if name in used]

    def lines(self) -> list[str]:
        """Those between the braces."""
        parameters = words([self.head])
        declarations = [f"int {name} = 0;" for name in self.integers() if name not in parameters]
        end = [] if self.head.startswith("void") or self.body[-1].startswith("return") else ["return 0;"]
        return [*declarations, *self.setup, *self.body, *end]


@dataclass(frozen=True)
class Script:
    """It behaves alike in both data models."""

    data_model: str
    definitions: tuple[Definition, ...]
    # What a failed claim violates.
    property: str

    def text(self) -> str:
        parts = [f"{each.head};" for each in self.definitions if each.head != MAIN]
        parts += [f"\n{each.head} {{\n{indented(each.lines())}}}" for each in self.definitions]
        parts = [part.replace(FAIL, FAILURES[self.property]) for part in parts]
        used = words(parts)
        used |= {"record"} if "shared" in used else set()
        needed = [text for name, text in DECLARATIONS.items() if name in used]
        return "\n".join(["typedef __typeof__(sizeof 0) size_t;", *needed, *parts]) + "\n"


def words(texts: Iterable[str]) -> set[str]:
    return set(re.findall(r"\w+", " ".join(texts)))


def lines(text: str) -> list[str]:
    """`ANY` stands for an input."""
    return [line.strip().replace("ANY", "__VERIFIER_nondet_int()") for line in text.splitlines()]


def indented(body: Iterable[str]) -> str:
    text, depth = "", 1
    for line in body:
        depth -= line.startswith("}")
        text += f"{'    ' * depth}{line}\n"
        depth += line.endswith("{")
    return text
