"""The C for each way of storing an array. All of them hold the same sequence of integers."""

from dataclasses import dataclass

PROTOTYPES = """\
typedef __typeof__(sizeof 0) size_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t);
void free(void *), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);"""


@dataclass(frozen=True)
class Layout:
    """Templates in which `$a` is the name, `$T` the type of an element, `$N` the even length and `$i` an index."""

    declaration: str
    element: str
    # At the start of `main`.
    setup: str = ""
    is_contiguous: bool = False

    @property
    def allocates(self) -> bool:
        return "alloc" in self.declaration + self.setup

    @property
    def is_one_block(self) -> bool:
        return self.allocates and self.is_contiguous


# In these, an index that is just too large may still be within the object.
PADDED = ("union", "matrix")
LAYOUTS = {
    "static": Layout("$T $a[$N];", "$a[$i]", is_contiguous=True),
    "union": Layout("union { long long whole; $T parts[$N]; } $a;", "$a.parts[$i]", is_contiguous=True),
    "stack": Layout("$T *$a;", "$a[$i]", "$T own_$a[$N]; $a = own_$a;", True),
    "variable length": Layout("$T *$a;", "$a[$i]", "int size_$a = $N; $T own_$a[size_$a]; $a = own_$a;", True),
    "heap": Layout("$T *$a;", "(*($a + $i))", "$a = calloc($N, sizeof *$a);", True),
    "regrown": Layout("$T *$a;", "$a[$i]", "$a = realloc(malloc(1), $N * sizeof *$a);", True),
    "matrix": Layout("$T $a[2][$N / 2];", "$a[$i % 2][$i / 2]"),
    "records": Layout("struct { char tag; $T value; short rest; } $a[$N];", "$a[$i].value"),
    "cells": Layout("$T *$a[$N];", "(*$a[$i])", "for (int i = 0; i < $N; i++) $a[i] = malloc(sizeof($T));"),
    "list": Layout(
        "struct $a { $T value; struct $a *next; } *$a;\n"
        "struct $a *new_$a(int n) { if (!n) return 0;"
        " struct $a *head = malloc(sizeof *head); head->next = new_$a(n - 1); return head; }\n"
        "struct $a *nth_$a(struct $a *head, unsigned n) { return n ? nth_$a(head->next, n - 1) : head; }",
        "nth_$a($a, $i)->value",
        "$a = new_$a($N);",
    ),
}
