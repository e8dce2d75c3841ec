"""The program generator and its oracle. chora's own share is tested by `make fuzz`."""

import dataclasses
import functools
import itertools
import json
import subprocess
import sys

import pytest
from conftest import ROOT, program, run

from fuzz import oracle
from fuzz.families import FAMILIES, cases
from fuzz.layouts import LAYOUTS
from fuzz.shrink import shrink
from fuzz.tree import (
    CHAR,
    INT,
    SPELLINGS,
    UCHAR,
    UINT,
    Address,
    Array,
    Assert,
    Assign,
    Binary,
    Call,
    Cast,
    Constant,
    Declaration,
    Function,
    If,
    Input,
    Loop,
    Program,
    Release,
    Return,
    Touch,
    Variable,
    integer_types,
    walk,
)
from fuzz.verifier import ENGINES, MACHINES, Result, can_be_wrong, read_answer

ZERO, ONE = Constant(0), Constant(1)
N = Variable("n", INT)


def main_of(variable, lowest, highest, *body, functions=(), locals_=(), data_model="LP64"):
    main = Function("main", INT, (), locals_, body, ZERO)
    return Program(data_model, (), (Input(variable, lowest, highest),), functions, main)


def verdicts(*programs):
    """For each program: unreach-call, no-overflow and termination, by their first letters."""
    return ["".join((each.verdict(name) or "?")[0] for name in oracle.PROPERTIES[:3]) for each in oracle.run(programs)]


@pytest.fixture(scope="module")
def generated():
    return cases(range(40))


def test_a_run_that_overflows_violates_only_no_overflow():
    grows = Assert(Binary(Binary(N, "+", ONE), ">", N))
    narrowed = Assign(N, Cast(CHAR, Binary(N, "+", ONE)))
    top = INT.highest
    programs = main_of(N, top - 2, top - 1, grows), main_of(N, top - 2, top, grows), main_of(N, top, top, narrowed)
    assert verdicts(*programs) == ["TTT", "TFT", "TFT"]


def test_the_data_model_sets_the_width_of_long():
    def wraps(model):
        [long] = (type_ for type_ in integer_types(model) if type_.name == "unsigned long")
        return main_of(N, -1, -1, Assert(Binary(Cast(long, N), "==", Constant(UINT.highest))), data_model=model)

    assert verdicts(wraps("ILP32"), wraps("LP64")) == ["TTT", "FTT"]


def test_only_a_state_that_recurs_shows_that_a_loop_never_ends():
    def count_down(type_, step):
        counter = Variable("n", type_)
        return main_of(counter, 0, 9, Loop(counter, (), Assign(counter, Constant(step), "-"), True))

    assert verdicts(count_down(UCHAR, 1), count_down(UCHAR, 2), count_down(UINT, 2)) == ["TTT", "TTF", "???"]


def test_equal_values_behind_other_pointers_are_no_cycle():
    p, q = (Variable(name, INT, indirect=True) for name in "pq")
    x = Variable("x", INT)

    def recursing_on(*targets):
        body = (Assign(p, ONE), If(q, (Return(ZERO),)), Assign(p, ZERO))
        function = Function("f", INT, (p, q), (), body, Call("f", tuple(map(Address, targets))))
        call = Assign(N, Call("f", (Address(N), Address(x))))
        return main_of(N, 0, 0, call, functions=(function,), locals_=(Declaration(x, ZERO),))

    assert verdicts(recursing_on(p, p), recursing_on(q, p)) == ["TTT", "TTF"]


def test_every_layout_holds_the_same_sequence():
    def writes_then_asserts(layout, spellings, total):
        array = Array("u", INT, 4, layout)
        elements = functools.reduce(lambda left, right: Binary(left, "+", right), array.elements())
        writes = Loop(N, (Assign(array.at(N), Constant(10)),), Assign(N, ONE, "-"), True)
        main = main_of(N, 2, 2, writes, If(ONE, (Assert(Binary(elements, "==", Constant(total))),)))
        return dataclasses.replace(main, arrays=(array,), spellings=spellings)

    # The elements start as 0, 1, 2, 3, and end as 0, 10, 10, 3.
    kinds = list(itertools.product(LAYOUTS, [frozenset(), frozenset(SPELLINGS)]))
    programs = [writes_then_asserts(*kind, total) for kind in kinds for total in (23, 24)]
    assert verdicts(*programs) == ["TTT", "FTT"] * len(kinds)


def test_accesses_and_frees_decide_the_memory_properties():
    array = Array("u", INT, 2, "heap")
    free, forget = Release(array, frees=True), Release(array, frees=False)
    bodies = {
        (Touch(array, N), free): "TT",
        (Touch(array, Binary(N, "+", ONE)), free): "F?",
        (If(N, (free,)),): "TF",
        (If(N, (forget,)), free): "FF",
        (free, If(N, (free,))): "F?",
        (free, forget, free): "TT",
        (free, If(array.at(N), ())): "F?",
        (If(array.at(N), ()), free): "TT",
        (Assert(N), free): "TF",
    }
    programs = [dataclasses.replace(main_of(N, 0, 1, *body), arrays=(array,)) for body in bodies]
    found = [[each.verdict(name) or "?" for name in oracle.PROPERTIES[3:]] for each in oracle.run(programs)]
    assert [safety[0] + cleanup[0] for safety, cleanup in found] == list(bodies.values())


def test_a_reactive_program_is_followed_through_all_its_states():
    count = Variable("g", INT)

    def counts_up_to(most):
        body = (If(N, (Assign(count, ONE, "+"),)), Assert(Binary(count, "<=", Constant(most))))
        program = main_of(N, 0, 1, *body, Assign(count, Constant(50), "%"))
        return dataclasses.replace(program, globals=(Declaration(count, ZERO),), is_reactive=True)

    assert verdicts(counts_up_to(50), counts_up_to(49)) == ["TT?", "FT?"]


def test_a_case_depends_on_its_seed_alone(generated):
    assert cases([17, 3]) == [generated[17], generated[3]]
    mixed = cases(range(2 * len(FAMILIES)), "mixed")
    assert {case.family for case in mixed} == set(FAMILIES)
    assert cases(range(len(FAMILIES)), "mixed") == mixed[: len(FAMILIES)]


def test_about_half_the_programs_are_unsafe(generated):
    labels = [case.behaviour.verdict("unreach-call") for case in generated]
    assert min(labels.count("TRUE"), labels.count("FALSE")) >= 10


def test_the_printed_programs_are_standard_c(generated, tmp_path):
    for case in [*generated, *cases(range(40, 180), "mixed")]:
        (tmp_path / f"{case.seed}.c").write_text(case.text())
    run(program("gcc"), "-std=c11", "-pedantic-errors", "-fsyntax-only", *tmp_path.iterdir())


def test_shrinking_keeps_what_is_interesting_and_little_else(generated):
    def asserts(tree):
        return any(isinstance(node, Assert) for node in walk(tree))

    smallest = [shrink(case.program, asserts, 2000) for case in generated[:10]]
    assert all(asserts(each) and len(list(walk(each))) < 15 for each in smallest)
    assert len(oracle.run(smallest)) == 10


@pytest.mark.parametrize(
    ("status", "report", "fault"),
    [
        (1, {"verdict": "FALSE", "stopped": None}, None),
        (3, {"verdict": "UNKNOWN", "stopped": {"reason": "timeout"}}, None),
        (0, {"verdict": "TRUE", "stopped": None}, "wrong TRUE"),
        (0, {"verdict": "FALSE", "stopped": None}, "no verdict"),
        (2, {}, "no verdict"),
        (3, {"verdict": "UNKNOWN", "stopped": {"reason": "crash"}}, "crash"),
        (-11, {}, "crash"),
    ],
)
def test_faults_on_an_unsafe_program(status, report, fault):
    answer = read_answer(subprocess.CompletedProcess([], status, json.dumps(report), ""))
    assert Result("contracts", "unreach-call", "FALSE", answer).fault() == fault


def test_a_verifier_that_always_says_true_is_caught_and_the_run_resumes(generated, tmp_path):
    liar, calls = tmp_path / "liar", tmp_path / "calls"
    liar.write_text(f"""#!/bin/sh\necho >> '{calls}'\necho '{{"verdict": "TRUE", "stopped": null}}'\n""")
    liar.chmod(0o755)

    def fuzz(*flags):
        fixed = [f"--chora={liar}", f"--output={tmp_path}", "--engine=contracts", "--property=unreach-call"]
        command = [sys.executable, "-m", "fuzz", *fixed, "--shrink=0", *flags]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    fuzz("--seeds=0-3")
    fuzz("--seeds=6-7")
    process = fuzz("--seeds=0-7", "--resume")
    unsafe = [case.seed for case in generated[:8] if case.behaviour.verdict("unreach-call") == "FALSE"]
    assert process.returncode == 1
    assert process.stdout.endswith(f"8 programs, {len(unsafe)} with a fault\n")
    assert sorted(path.name for path in tmp_path.glob("*.c")) == [f"{seed}-contracts-unreach-call.c" for seed in unsafe]
    assert len(calls.read_text()) == 8


def test_only_a_run_that_cannot_be_wrong_is_cut_short():
    def at_risk(property_, expected):
        return [engine for engine in ENGINES if can_be_wrong(engine, property_, expected)]

    assert at_risk("unreach-call", "FALSE") == list(ENGINES)
    assert not any(at_risk(name, None) for name in oracle.PROPERTIES)
    assert at_risk("unreach-call", "TRUE") == at_risk("no-overflow", "TRUE") == ["execution", "unrolling", *MACHINES]
    assert at_risk("termination", "TRUE") == ["execution", "unrolling", "contracts"]
