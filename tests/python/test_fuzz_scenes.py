"""The families that are put together from scenes, and their oracle."""

from random import Random

import pytest

from fuzz.heaps import oracle as heap_oracle
from fuzz.oracle import PROPERTIES
from fuzz.scenes import mutations, oracle
from fuzz.scenes.arrays import Arrays
from fuzz.scenes.blocks import Blocks
from fuzz.scenes.script import FAIL, MAIN, Definition, Script, lines


def script(body, property_="unreach-call", *functions):
    setup = lines("n = ANY;\nif (n < 1) return 0;\nk = ANY;\nint a[n];")
    return Script("LP64", (*functions, Definition(MAIN, tuple(lines(body)), tuple(setup))), property_)


def violations(*scripts):
    return [{name for name in PROPERTIES if each.verdict(name) == "FALSE"} for each in oracle.run(scripts)]


@pytest.mark.parametrize("stage", [Arrays, Blocks])
def test_scenes_are_correct_until_they_are_changed(stage):
    randoms = [Random(seed) for seed in range(150)]
    correct = [stage(random).correct() for random in randoms]
    assert not any(violations(*correct))
    assert sum(map(bool, violations(*map(mutations.mutant, correct, randoms)))) > 30


def test_samples_never_show_that_a_property_holds():
    [behaviour] = oracle.run([script("a[0] = 1;")])
    assert {behaviour.verdict(name) for name in PROPERTIES} == {None}


@pytest.mark.parametrize("property_", PROPERTIES)
def test_a_claim_that_fails_for_rare_inputs_violates_the_chosen_property(property_):
    [found] = violations(script(f"if (n == 13 && k == 731) {FAIL}", property_))
    # A block that remains is also lost.
    assert found == {property_} | ({"valid-memsafety"} if property_ == "valid-memcleanup" else set())


def test_each_access_is_held_to_its_own_array():
    bodies = {
        "a[n - 1] = 1;": False,
        "a[n] = 1;": True,
        "k = a[-1];": True,
        "if (k == 731) a[k] = 1;": True,
        "memset(a, 0, n * sizeof *a);": False,
        "memset(a + 1, 0, n * sizeof *a);": True,
        "int *p = malloc(4); free(p); k = *p;": True,
        "free(a);": True,
    }
    assert violations(*map(script, bodies)) == [{"valid-memsafety"} if fails else set() for fails in bodies.values()]


def test_a_run_is_endless_only_if_its_cells_recur_too():
    def calls(step):
        function = Definition("void f(int *a)", ("if (a[0] > 1000) return;", step, "f(a);"))
        return script("a[0] = 0;\nf(a);", "unreach-call", function)

    loops = [script(f"for (a[0] = 0; a[0] < 2200; ) {{\n{step}\n}}") for step in ("a[0]++;", "a[0] = 1 - a[0];")]
    assert violations(*loops, calls("a[0]++;"), calls("a[0] = 1 - a[0];")) == [set(), {"termination"}] * 2


def test_shrinking_keeps_what_the_violation_needs():
    large = script(f"k = 1;\na[0] = 2;\nj = 3;\nif (a[0] == 2) {FAIL}")
    small = mutations.shrink(large, lambda smaller: bool(violations(smaller)[0]), 10)
    assert small.definitions[0].body == ("a[0] = 2;", f"if (a[0] == 2) {FAIL}")


def test_a_store_into_a_node_is_checked_after_the_call_that_gives_its_value():
    def stores_through_null(body):
        return f"Node *chain(int v) {{ ENTER(); {body} }} int main(void) {{ Node *p = 0; AT(p)->next = chain(1); }}"

    found = heap_oracle.run([stores_through_null("return 0;"), stores_through_null("return chain(v);")])
    assert [each.verdict("valid-memsafety") for each in found] == ["FALSE", None]
    assert [each.verdict("termination") for each in found] == [None, "FALSE"]
