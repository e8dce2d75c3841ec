"""A buffer that is grown, replaced and handed around, beside blocks that are allocated again and again.

Between the steps `a` has `hi` cells, of which the first `lo` hold their indices.
"""

from random import Random

from .mutations import mutant
from .script import Script
from .stage import Stage

SETUP = """n = ANY;
if (n < 1 || n > 10000) return 0;
k = ANY;
hi = {capacity};
int *a = malloc(hi * sizeof *a), *b = 0;
struct record *h = 0;"""
COPIES = ("for (j = 0; j < lo; j++) {\nb[j] = a[j];\n}", "memmove(b, a, lo * sizeof *a);")
MOVES = (
    "a = realloc(a, hi * sizeof *a);",
    *(f"b = malloc(hi * sizeof *b);\n{copy}\nfree(a);\na = b;" for copy in COPIES),
)
# Each takes a null pointer `a`, and a number that is not negative.
SCRATCHES = (
    "a = malloc((n + 1) * sizeof *a);\na[n] = n;\nfree(a);",
    "if (n < 1 || n > 30) return;\na = calloc(n, sizeof *a);\nSELF(0, n - 1);\na[n - 1] = 1;\nfree(a);",
    "if (n < 1 || n > 30) return;\nSELF(0, n / 2);\na = calloc(n, sizeof *a);\na[0] = 1;\nfree(a);",
)
SEARCH = "for (i = 0; i < n; i++) {\nif (a[i] >= k) return a + i;\n}\nreturn 0;"


def program(random: Random) -> Script:
    return mutant(Blocks(random).correct(), random)


class Blocks(Stage):
    def correct(self) -> Script:
        others = [
            self.choose([self.shrink, self.scratch, self.lend, self.search])() for _ in range(self.choose([1, 1, 2]))
        ]
        inside = self.random.randint(0, len(others))
        rounds = ["for (i = 0; i < n; i++) {", self.push(), *others[:inside], "}"]
        claim = ["for (j = 0; j < lo; j++) {", self.claim("a[j] == j"), "}"] * self.chance(0.6)
        setup = SETUP.format(capacity=self.choose([1, 2, 8]))
        return self.script(setup, "\n".join([*rounds, *others[inside:], *claim, "free(a);"]))

    def push(self) -> str:
        growth = self.choose(["hi = 2 * hi;", "hi = hi + 1;", "hi = hi + 4;"])
        return f"if (lo >= hi) {{\n{growth}\n{self.choose(MOVES)}\n}}\na[lo] = lo;\nlo = lo + 1;"

    def shrink(self) -> str:
        return f"if (lo > 2) {{\nlo = lo - 2;\nhi = lo;\n{self.choose(MOVES)}\n}}"

    def scratch(self) -> str:
        return f"{self.define('void SELF(int *a, int n)', self.choose(SCRATCHES))}(0, lo);"

    def lend(self) -> str:
        """For a while, only another block leads to the buffer."""
        meanwhile = "for (j = 0; j < lo; j++) {\nh->to[j] = j;\n}"
        return f"h = malloc(sizeof *h);\nh->to = a;\na = b = 0;\n{meanwhile}\na = h->to;\nfree(h);"

    def search(self) -> str:
        """A pointer that may be null is moved, and tested."""
        find = self.define("int *SELF(int *a, int n, int k)", SEARCH)
        return f"for (b = {find}(a, lo, k); b; b = {find}(b, a + lo - b, k)) {{\nb++;\n}}"
