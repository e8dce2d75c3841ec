"""Correct functions on lists and trees, and the scenes that call them.

Each line is one statement, so that a mutation can drop or change it. `AT(p)` is `p`; the oracle checks it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """A way to link nodes. Each scene keeps `p` such a structure, and `n` its number of nodes."""

    fields: tuple[str, ...]
    builds: tuple[str, ...]
    changes: tuple[str, ...]
    claims: tuple[str, ...]
    frees: tuple[str, ...]


# By name. A program gets those that its scenes call.
FUNCTIONS = {
    "make": """Node *make(int v)
        r = malloc(sizeof *r);
        AT(r)->value = v;
        AT(r)->next = 0;
        AT(r)->other = 0;
        return r;""",
    "chain": """Node *chain(int v)
        if (v <= 0) return 0;
        r = make(DATUM());
        AT(r)->next = chain(v - 1);
        return r;""",
    "length": """int length(Node *p)
        if (!p) return 0;
        return 1 + length(AT(p)->next);""",
    "append": """Node *append(Node *p, Node *q)
        if (!p) return q;
        AT(p)->next = append(AT(p)->next, q);
        return p;""",
    "reverse": """Node *reverse(Node *p, Node *q)
        if (!p) return q;
        r = AT(p)->next;
        AT(p)->next = q;
        return reverse(r, p);""",
    "insert": """Node *insert(Node *p, Node *q)
        if (!p || AT(q)->value <= AT(p)->value) {
        AT(q)->next = p;
        return q;
        }
        AT(p)->next = insert(AT(p)->next, q);
        return p;""",
    "sort": """Node *sort(Node *p)
        if (!p) return 0;
        r = sort(AT(p)->next);
        return insert(r, p);""",
    "without": """Node *without(Node *p, int v)
        if (!p) return 0;
        r = without(AT(p)->next, v);
        if (AT(p)->value == v) {
        free(p);
        return r;
        }
        AT(p)->next = r;
        return p;""",
    "push": """int push(Node **top, int v)
        r = make(v);
        AT(r)->next = *top;
        *top = r;
        return 1;""",
    "release": """int release(Node *p)
        if (!p) return 0;
        release(AT(p)->next);
        free(p);""",
    "linked": """Node *linked(int v)
        if (v <= 0) return 0;
        r = make(DATUM());
        s = linked(v - 1);
        AT(r)->next = s;
        if (s) AT(s)->other = r;
        return r;""",
    "grow": """Node *grow(int v)
        if (v <= 0) return 0;
        i = ANY();
        if (i < 0 || i >= v) i = 0;
        r = make(DATUM());
        AT(r)->next = grow(i);
        AT(r)->other = grow(v - 1 - i);
        return r;""",
    "size": """int size(Node *p)
        if (!p) return 0;
        i = size(AT(p)->next);
        i += size(AT(p)->other);
        return i + 1;""",
    "add": """Node *add(Node *p, int v)
        if (!p) return make(v);
        if (v < AT(p)->value) AT(p)->next = add(AT(p)->next, v);
        if (v >= AT(p)->value) AT(p)->other = add(AT(p)->other, v);
        return p;""",
    "mirror": """int mirror(Node *p)
        if (!p) return 0;
        r = AT(p)->next;
        AT(p)->next = AT(p)->other;
        AT(p)->other = r;
        mirror(AT(p)->next);
        mirror(AT(p)->other);""",
    "greatest": """int greatest(Node *p)
        if (!p) return -9;
        i = greatest(AT(p)->next);
        j = greatest(AT(p)->other);
        if (j > i) i = j;
        if (AT(p)->value > i) i = AT(p)->value;
        return i;""",
    "below": """int below(Node *p, int v)
        if (!p) return 0;
        CLAIM(AT(p)->value <= v);
        below(AT(p)->next, v);
        below(AT(p)->other, v);""",
    "fell": """int fell(Node *p)
        if (!p) return 0;
        fell(AT(p)->next);
        fell(AT(p)->other);
        free(p);""",
}

PUSHES = """for (i = 0; i < n; i++) {
    q = make(DATUM());
    AT(q)->next = p;
    p = q;
    }"""
POPS = """while (p) {
    q = AT(p)->next;
    free(p);
    p = q;
    }"""
COUNTS = """i = 0;
    for (q = p; q; q = AT(q)->next) i++;
    CLAIM(i == n);"""
WALKS = """q = p;
    for (i = ANY(); i > 0 && q && AT(q)->next; i--) q = AT(q)->next;"""

LISTS = Family(
    fields=("next",),
    builds=(
        "p = chain(n);",
        PUSHES,
        "for (i = 0; i < n; i++) push(&p, DATUM());",
        """for (i = 0; i < n; i++) {
        r = make(DATUM());
        if (p) AT(q)->next = r;
        if (!p) p = r;
        q = r;
        }""",
    ),
    changes=(
        "p = reverse(p, 0);",
        "p = sort(p);",
        "q = chain(2);\np = append(p, q);\nn += 2;",
        "q = make(DATUM());\np = insert(p, q);\nn++;",
        """q = 0;
        while (p) {
        r = AT(p)->next;
        AT(p)->next = q;
        q = p;
        p = r;
        }
        p = q;""",
        f"""{WALKS}
        if (q && AT(q)->next) {{
        r = AT(q)->next;
        AT(q)->next = AT(r)->next;
        free(r);
        n--;
        }}""",
    ),
    claims=(
        "CLAIM(length(p) == n);",
        COUNTS,
        "for (q = p; q; q = AT(q)->next) CLAIM(AT(q)->value <= 2);",
        "p = without(p, key);\nfor (q = p; q; q = AT(q)->next) CLAIM(AT(q)->value != key);",
        "p = sort(p);\nfor (q = p; q && AT(q)->next; q = AT(q)->next) CLAIM(AT(q)->value <= AT(AT(q)->next)->value);",
    ),
    frees=("release(p);", POPS),
)

DOUBLY_LINKED = Family(
    fields=("next", "other"),
    builds=("p = linked(n);", PUSHES.replace("p = q;", "if (p) AT(p)->other = q;\np = q;")),
    changes=(
        """for (q = p; q; q = r) {
        r = AT(q)->next;
        AT(q)->next = AT(q)->other;
        AT(q)->other = r;
        p = q;
        }""",
        f"""{WALKS}
        if (q && AT(q)->other) {{
        AT(AT(q)->other)->next = AT(q)->next;
        if (AT(q)->next) AT(AT(q)->next)->other = AT(q)->other;
        free(q);
        n--;
        }}""",
    ),
    claims=(COUNTS, "for (q = p; q && AT(q)->next; q = AT(q)->next) CLAIM(AT(AT(q)->next)->other == q);"),
    frees=(
        "release(p);",
        POPS,
        "while (p && AT(p)->next) p = AT(p)->next;\n" + POPS.replace("->next", "->other"),
    ),
)

CYCLES = Family(
    fields=("next",),
    builds=(
        """p = make(0);
        AT(p)->next = p;
        for (i = 0; i < n; i++) {
        q = make(DATUM());
        AT(q)->next = AT(p)->next;
        AT(p)->next = q;
        }
        n++;""",
    ),
    changes=(
        "for (i = ANY(); i > 0; i--) p = AT(p)->next;",
        """q = AT(p)->next;
        if (q != p) {
        AT(p)->next = AT(q)->next;
        free(q);
        n--;
        }""",
    ),
    claims=("i = 1;\nfor (q = AT(p)->next; q != p; q = AT(q)->next) i++;\nCLAIM(i == n);",),
    frees=("q = p;\np = AT(p)->next;\nAT(q)->next = 0;\n" + POPS,),
)

NESTED = Family(
    fields=("next", "other"),
    builds=(PUSHES.replace("p = q;", "r = chain(2);\nAT(q)->other = r;\np = q;"),),
    changes=("p = reverse(p, 0);", f"{WALKS}\nif (q) push(&AT(q)->other, 1);"),
    claims=(COUNTS, "for (q = p; q; q = AT(q)->next) CLAIM(AT(q)->other != 0);"),
    frees=("fell(p);", POPS.replace("free(p);", "release(AT(p)->other);\nfree(p);")),
)

TREES = Family(
    fields=("next", "other"),
    builds=("p = grow(n);", "for (i = 0; i < n; i++) p = add(p, DATUM());"),
    changes=(
        "mirror(p);",
        "p = add(p, key);\nn++;",
        """if (p && AT(p)->next) {
        q = AT(p)->next;
        AT(p)->next = AT(q)->other;
        AT(q)->other = p;
        p = q;
        }""",
        f"""{WALKS}
        if (q && !AT(q)->other) {{
        r = make(1);
        AT(q)->other = r;
        n++;
        }}""",
    ),
    claims=("CLAIM(size(p) == n);", "i = greatest(p);\nbelow(p, i);"),
    frees=("fell(p);",),
)

FAMILIES = (LISTS, LISTS, DOUBLY_LINKED, CYCLES, NESTED, TREES, TREES)
