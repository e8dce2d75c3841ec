"""Structs and pointers that may alias in many ways. A claim says that a write has not changed what is read.

Nothing here knows whether that is so. It often is not, and a proof must then see the path between the two.
"""

import re
from random import Random

from .script import Script, words
from .stage import Stage

RECORDS = ("x", "y", "shared", "z[0]", "z[1]", "z[k & 1]", "(*h)")
# By the name that it declares; each uses only later ones. Nothing aliases that need not.
SETUP = {
    "d": "int **d = &r;",
    "r": "int *r = &w;",
    "e": "int *e = &g;",
    "o": "void *o = &y;",
    "p": "struct record *p = &x;",
    "q": "struct record *q = &y;",
    "x": "struct record x; x.u = x.v = 0; x.link = &x; x.to = &w;",
    "y": "struct record y; y.u = y.v = 0; y.link = &y; y.to = &g;",
    "z": "struct record z[2]; z->u = z->v = 0; z->link = z; z->to = &w; z[1] = z[0];",
    "h": "struct record *h = malloc(sizeof *h); h->u = h->v = 0; h->link = h; h->to = &g;",
    "shared": "shared.link = &shared; shared.to = &g;",
    "w": "int w = 0;",
    "k": "k = ANY;",
}
CONDITIONS = ("k == 731", "k > 0", "n == 9", "n & 1")
# Each takes two pointers to records and a number, and returns a pointer to a record.
FUNCTIONS = (
    "return n > 1 ? p : q;",
    "p->link = q;\nreturn q->link;",
    "if (n <= 0 || n > 30) return p;\nreturn SELF(q, p->link, n - 1);",
    "struct record x = *p;\nif (n <= 0 || n > 30) return q;\nSELF(&x, q, n - 1);\nq->to = x.to;\nreturn q;",
    "int *r = p->to;\np->to = q->to;\nq->to = r;\nreturn p;",
    "shared.link = p;\nreturn q;",
)


def program(random: Random) -> Script:
    records = Records(random)
    return records.lifetimes() if records.chance(0.2) else records.program()


class Records(Stage):
    def program(self) -> Script:
        # With few objects, two names often mean the same.
        self.records = [*self.random.sample(RECORDS, 2), "(*p)", self.choose(["(*q)", "(*q)", "(*p->link)"])]
        self.field, self.pointee = self.choose("uuv"), self.choose(["*r", "*e", "**d"])
        body = [self.guarded(self.repointing()) for _ in range(self.random.randint(1, 4))]
        read = self.integer()
        body += [f"{read} = 1;", *(self.guarded(self.write()) for _ in range(self.random.randint(1, 2)))]
        body.append(self.claim(f"{read} == 1"))
        if "h" in words(body):
            release = self.choose(["free(h);"] * 6 + ["free(o);", "if (p == h) free(p);"])
            body.insert(len(body) - self.chance(0.2), release)
        used = words([*body, *(line for function in self.functions for line in function.body)])
        setup: list[str] = []
        for name, declaration in SETUP.items():
            if name in words(body + setup):
                setup.insert(0, declaration if "link" in used else re.sub(r"\S*link = [^;]*; ", "", declaration))
        return self.script("\n".join(["n = ANY;", *setup]), "\n".join(body))

    def lifetimes(self) -> Script:
        """Blocks that are freed and used under conditions, also through a pointer to either."""
        setup = "n = ANY;\nk = ANY;\nint *r = malloc(sizeof *r), *e = malloc(sizeof *e), *p = r, *q = e;"
        conditions = self.random.sample(CONDITIONS, 2)
        conditions += [f"!({condition})" for condition in conditions]
        (first, other), early = self.choose([("r", "e"), ("p", "q")]), self.choose(conditions)
        body = [f"if ({self.choose(conditions)}) {{ p = e; q = r; }}"] * self.chance(0.6)
        body.append(self.choose([f"if ({early}) free({first});", f"if (!({early})) *r = 1; else free({first});"]))
        body += [f"if ({self.choose(conditions)}) *{self.choose('repq')} = 2;"] * self.chance(0.5)
        late = self.choose([f"!({early})", "1", self.choose(conditions)])
        return self.script(setup, "\n".join([*body, f"if ({late}) free({first});", f"free({other});"]))

    def guarded(self, statement: str) -> str:
        if self.chance(0.12):
            return f"for (i = 0; i < n && i < 30; i++) {{\n{statement}\n{self.repointing()}\n}}"
        return f"if ({self.choose(CONDITIONS)}) {statement}" if self.chance(0.3) else statement

    def record(self) -> str:
        return self.choose(self.records)

    def address(self) -> str:
        match self.random.randrange(8):
            case 0:
                return f"({self.choose(CONDITIONS)} ? &{self.record()} : &{self.record()})"
            case 1:
                head = "struct record *SELF(struct record *p, struct record *q, int n)"
                function = self.define(head, self.choose(FUNCTIONS))
                return f"{self.choose([function, f'(k ? {function} : {function})'])}(&{self.record()}, q, n)"
            case 2:
                return "(struct record *)o"
            case 3:
                return f"(struct record *)((char *)&{self.record()}.v - sizeof(int))"
        return f"&{self.record()}"

    def integer(self) -> str:
        own = f"{self.record()}.{self.field}"
        return self.choose([own, own, own, own, self.pointee, self.pointee, f"*{self.record()}.to", self.choose("wg")])

    def repointing(self) -> str:
        match self.random.randrange(9):
            case 0 | 1 | 2:
                return f"{self.choose(['p', 'p', 'q', 'o'])} = {self.address()};"
            case 3:
                return f"{self.record()}.link = &{self.record()};" if "(*p->link)" in self.records else self.copy()
            case 4:
                return f"d = &{self.choose(['r', 'e', f'{self.record()}.to'])};"
            case 5:
                return self.copy()
        target = self.choose([self.pointee[1:], self.pointee[1:], f"{self.record()}.to"])
        return f"{target} = {self.choose([f'&{self.integer()}'] * 4 + [f'(int *)&{self.record()}'])};"

    def copy(self) -> str:
        to, source = self.record(), self.record()
        return self.choose([f"{to} = {source};", f"memmove(&{to}, &{source}, sizeof(struct record));"])

    def write(self) -> str:
        target = self.integer()
        match self.random.randrange(9):
            case 0:
                return f"{self.define('void SELF(int *r)', '*r = 2;')}(&{target});"
            case 1:
                body = "if (n > 0 && n < 30) SELF(r, n - 1);\nif (n == 2) *r += 1;"
                return f"{self.define('void SELF(int *r, int n)', body)}(&{target}, n);"
            case 2:
                return f"(({self.choose(['char', 'unsigned char'])} *)&{target})[{self.choose([0, 1])}] = 2;"
            case 3:
                return self.choose([f"memset(&{target}, 0, sizeof(int));", f"*(unsigned *)&{target} = 2;"])
            case 4:
                return self.copy()
        return f"{target} {self.choose(['= 2', '+= 1'])};"
