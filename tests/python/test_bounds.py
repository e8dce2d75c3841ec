"""The tools that test cost bounds: the comparison with real runs, and that with another tool's degrees."""

import json
import sys

import pytest
from conftest import ROOT, program, run

from fuzz.bounds import Run, contradiction, runs_of
from fuzz.costly import CALL, ROUND, Costly
from scripts.complexity import degree_of


def test_the_oracle_counts_every_cost():
    program("gcc")
    text = f"""void f(int a, int b, int c) {{ {CALL} if (a > 0) f(a - 1, b, c); }}
    void entry(int a, int b, int c) {{ {CALL} cost = 0; f(a, b, c); for (; b > 0; b--) {{ {ROUND} cost += 2; }} }}
    """
    [runs] = runs_of([Costly(0, "steps", text)])
    assert len(runs) > 100
    for each in runs:
        a, b = (max(0, each.inputs[name]) for name in "ab")
        assert each.has_ended and each.costs == {"steps": a + b + 2, "calls": a + 2, "depth": a + 2, "counter": 2 * b}


@pytest.mark.parametrize(
    ("claim", "has_ended", "is_broken"),
    [
        ({"upper": "a^2", "lower": "9"}, True, False),
        ({"upper": "2^a"}, True, True),
        ({"lower": "max(0, a) + 7"}, True, True),
        ({"condition": "a >= 4"}, True, True),
        ({"upper": "a"}, False, True),
        ({"upper": "a", "assumes": ["termination"]}, False, False),
    ],
)
def test_a_run_breaks_only_a_false_claim(claim, has_ended, is_broken):
    report = {"upper": None, "lower": None, "assumes": [], **claim}
    assert (contradiction(report, "steps", Run(has_ended, {"a": 3.0}, {"steps": 9})) is not None) == is_broken


@pytest.mark.parametrize(
    ("order", "degree"),
    [
        ("O(1)", 0),
        ("O(2 * k - i + j)", 1),
        ("O(log (|c|^5 + |b|))", 1),
        ("O(max(0, n - y) + z (x - y))", 2),
        ("O(|y - x| n^2 log n)", 4),
        ("O(n^log2(3))", None),
        ("O(1.62^n)", None),
    ],
)
def test_a_class_has_the_degree_of_the_least_polynomial_above_it(order, degree):
    assert degree_of(order) == degree


def test_only_bounds_for_all_inputs_are_compared(chora, tmp_path):
    (tmp_path / "nested.c").write_text("void f(int n) {\nwhile (n-- > 0) for (int i = 0; i < n; i++); }")
    (tmp_path / "partial.c").write_text("void g(int n) { while (n != 0) n--; }")
    reference = tmp_path / "results.json"
    reference.write_text(json.dumps({"nested.c": {"UP": "1"}, "partial.c": {"UP": "1"}}))
    output = run(sys.executable, ROOT / "scripts/complexity.py", "--chora", chora, reference, tmp_path)
    assert "chora bounds 1, the reference 2, both 1; chora's degree is higher on 1 and lower on 0" in output
