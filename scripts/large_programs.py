"""Safe programs of any size, in several shapes. Each is made of pairs of a recursive function and a plain one."""

import random
from collections.abc import Callable

PRELUDE = """\
extern int __VERIFIER_nondet_int(void);
extern void reach_error(void);
"""
PAIRS_PER_FILE = 5


def main_of(*statements: str) -> str:
    start = ["int n = __VERIFIER_nondet_int();", "if (n < 0 || n > 100000) return 0;"]
    return "int main(void) {\n" + "".join(f"  {line}\n" for line in [*start, *statements, "return 0;"]) + "}"


def counting(pair: int, step: int) -> str:
    return f"int count{pair}(int n) {{ return n <= 0 ? 0 : count{pair}(n - 1) + {step}; }}"


def wrapped(pairs: range, step: Callable[[int], int] = lambda pair: pair % 5 + 1) -> list[str]:
    return [f"{counting(pair, step(pair))}\nint get{pair}(int n) {{ return count{pair}(n); }}" for pair in pairs]


def independent(pairs: range) -> list[str]:
    """Each pair has its own input and assertion."""
    generator = random.Random(0)
    parts = []
    for pair in pairs:
        base, step = generator.randint(0, 50), generator.randint(1, 9)
        recursion, claim = generator.choice(
            [
                (f"count{pair}(n - 1) + {step}", f"== {step} * n + {base}"),
                (f"count{pair}(n - 1) + count{pair}(n - 2) + {step}", f">= {base}"),
                (f"count{pair}(n / 2) + 1", f"<= n + {base}"),
            ]
        )
        parts.append(f"int count{pair}(int n) {{ return n <= 0 ? {base} : {recursion}; }}")
        parts.append(f"void check{pair}(int n) {{ if (n >= 0 && !(count{pair}(n) {claim})) reach_error(); }}")
    return [*parts, main_of(*(f"check{pair}(__VERIFIER_nondet_int());" for pair in pairs))]


def shared_input(pairs: range) -> list[str]:
    return [*wrapped(pairs), main_of(*(f"if (get{pair}(n) != {pair % 5 + 1} * n) reach_error();" for pair in pairs))]


def total(pairs: range) -> list[str]:
    additions = [f"sum += get{pair}(n);" for pair in pairs]
    return [*wrapped(pairs), main_of("long long sum = 0;", *additions, "if (sum < 0) reach_error();")]


def pipeline(pairs: range) -> list[str]:
    stages = [f"x = get{pair}(x);" for pair in pairs]
    return [*wrapped(pairs, lambda _: 1), main_of("int x = n;", *stages, "if (x != n) reach_error();")]


def checked_pipeline(pairs: range) -> list[str]:
    stages = [f"x = get{pair}(x); if (x != n) reach_error();" for pair in pairs]
    return [*wrapped(pairs, lambda _: 1), main_of("int x = n;", *stages)]


def switch(pairs: range) -> list[str]:
    cases = [f"case {pair}: x = get{pair}(n); break;" for pair in pairs]
    choice = ["switch (__VERIFIER_nondet_int()) {", *cases, "}"]
    return [*wrapped(pairs), main_of("int x = 0;", *choice, "if (x < 0) reach_error();")]


def deep_calls(pairs: range) -> list[str]:
    parts = []
    for pair in pairs:
        rest = f"up_to{pair - 1}(n)" if pair else "0"
        parts += [counting(pair, pair % 5 + 1), f"int up_to{pair}(int n) {{ return count{pair}(n) + {rest}; }}"]
    return [*parts, main_of(f"if (up_to{pairs[-1]}(n) < 0) reach_error();")]


def one_cycle(pairs: range) -> list[str]:
    """All the recursive functions call each other in a ring."""
    parts = [f"int count{pair}(int n);\nint next{pair}(int n) {{ return n + 1; }}" for pair in pairs]
    for pair in pairs:
        call = f"count{(pair + 1) % len(pairs)}(n - 1)"
        parts.append(f"int count{pair}(int n) {{ return n <= 0 ? 0 : next{pair}({call}); }}")
    return [*parts, main_of("if (count0(n) != n) reach_error();")]


def global_counters(pairs: range) -> list[str]:
    parts = []
    for pair in pairs:
        parts.append(f"int g{pair};\nvoid count{pair}(int n) {{ if (n > 0) {{ count{pair}(n - 1); g{pair}++; }} }}")
        parts.append(f"void check{pair}(int n) {{ g{pair} = 0; count{pair}(n); if (g{pair} != n) reach_error(); }}")
    return [*parts, main_of(*(f"check{pair}(n);" for pair in pairs))]


def arrays(pairs: range) -> list[str]:
    """Each pair fills an array of any length, and checks any of its cells."""
    parts = []
    for pair in pairs:
        parts.append(f"void fill{pair}(int *a, int n) {{ if (n > 0) {{ a[n - 1] = {pair}; fill{pair}(a, n - 1); }} }}")
        check = f"if (k >= 0 && k < n && a[k] != {pair}) reach_error();"
        parts.append(f"void check{pair}(int n, int k) {{ int a[n]; fill{pair}(a, n); {check} }}")
    return [*parts, main_of(*(f"check{pair}(n + 1, __VERIFIER_nondet_int());" for pair in pairs))]


def project(pairs: range) -> list[list[str]]:
    """The files use the same names for their static functions, and each checks the function of the one before."""
    modules = range(max(1, len(pairs) // PAIRS_PER_FILE))
    files = []
    for module in modules:
        own, before = range(PAIRS_PER_FILE - 1), (module - 1) % len(modules)
        parts = [f"int scaled{before}(int n);"]
        for pair in own:
            parts.append(f"static {counting(pair, module % 7 + pair)}")
            parts.append(f"static void check{pair}(int n) {{ if (count{pair}(n) < 0) reach_error(); }}")
        parts.append(f"int scaled{module}(int n) {{ return n <= 0 ? 0 : scaled{module}(n - 1) + {module % 5}; }}")
        checks = [f"check{pair}(n);" for pair in own] + [f"if (scaled{before}(n) != {before % 5} * n) reach_error();"]
        files.append([*parts, f"void test{module}(int n) {{ if (n >= 0) {{ {' '.join(checks)} }} }}"])
    files[0] += [f"void test{module}(int n);" for module in modules]
    files[0].append(main_of(*(f"test{module}(__VERIFIER_nondet_int());" for module in modules)))
    return files


IN_ONE_FILE = {
    shape.__name__: shape
    for shape in (
        independent,
        shared_input,
        total,
        pipeline,
        checked_pipeline,
        switch,
        deep_calls,
        one_cycle,
        global_counters,
        arrays,
    )
}
SHAPES = (*IN_ONE_FILE, "project")


def program(shape: str, functions: int) -> list[str]:
    """The text of each of its files."""
    pairs = range(functions // 2)
    files = project(pairs) if shape == "project" else [IN_ONE_FILE[shape](pairs)]
    return ["\n".join([PRELUDE, *parts]) + "\n" for parts in files]
