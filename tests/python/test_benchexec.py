"""BenchExec itself drives the unpacked archive, and its table generator reads our results."""

import bz2
import csv
import json
import os
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT, run

TOOLS = Path(sys.executable).parent
NAMES = ["recursive-paper/mccarthy91.yml", "recursive-arithmetic/addition-broken.yml"]
TASKS = [ROOT / "sv-benchmarks-subset" / name for name in NAMES]
WITHOUT_CGROUPS = ["--timelimit=-1", "--memorylimit=-1", "--limitCores=-1", "--walltimelimit=50s"]


@pytest.fixture
def with_module(archive, tmp_path):
    return {"env": {**os.environ, "PYTHONPATH": str(archive)}, "cwd": tmp_path}


def test_the_tool_info_module_raises_no_warning(archive, with_module):
    flags = ["--tool-directory", os.path.relpath(archive, with_module["cwd"]), "--no-container"]
    log = run(sys.executable, "-m", "benchexec.test_tool_info", "toolinfo.chora", *flags, **with_module)
    assert "WARNING" not in log and "Traceback" not in log
    assert "bin/chora" in log and "lib/libz3" in log


@pytest.mark.parametrize(
    "name", ["subset.xml", "ReachSafety-Recursive.xml", "validate-correctness.xml", "validate-violation.xml"]
)
def test_each_definition_covers_the_three_properties(name):
    files = [Path(element.text).stem for element in ElementTree.parse(ROOT / "benchexec" / name).iter("propertyfile")]
    assert files == ["unreach-call", "no-overflow", "termination"]


def test_benchexec_and_bench_agree(chora, archive, with_module, tmp_path):
    """Runs the bundled definition on two tasks, without the limits that would need cgroups."""
    subset = tmp_path / "sv-benchmarks-subset"
    subset.mkdir()
    (subset / "properties").symlink_to(ROOT / "sv-benchmarks-subset/properties")
    (subset / "ReachSafety-Recursive.set").write_text("\n".join(map(str, TASKS)))
    definition = tmp_path / "benchexec/subset.xml"
    definition.parent.mkdir()
    definition.write_text((ROOT / "benchexec/subset.xml").read_text())
    flags = ["--no-container", "--tool-directory", archive, "-r", "unreach-call", "-r", "no-overflow", "-o", "out/"]
    run(TOOLS / "benchexec", definition, *WITHOUT_CGROUPS, *flags, **with_module)

    [log] = (tmp_path / "out").glob("*.logfiles.zip")
    with zipfile.ZipFile(log) as logs:
        command = logs.read(logs.namelist()[0]).decode().splitlines()[0]
    assert all(part in command for part in ["--timeout 49", "--data-model ILP32", "--witness-dir ."]), command

    run(chora, "bench", *TASKS, "--property=unreach-call", "--property=no-overflow", "--output", tmp_path / "ours.xml")
    theirs = sorted((tmp_path / "out").glob("*.xml.bz2"))
    comparison = json.loads(run(chora, "compare", tmp_path / "ours.xml", *theirs, "--json"))
    assert comparison["common_tasks"] == 4
    assert [tool["score"] for tool in comparison["tools"]] == [6, 6]


@pytest.mark.parametrize(
    ("kind", "task", "old", "new", "statuses"),
    [
        ("correctness", TASKS[0], "ensures: '", "ensures: '0 && ", ["true", "false(unreach-call)"]),
        ("violation", TASKS[1], "value: '", "value: '0 && ", ["false(unreach-call)", "true"]),
    ],
)
def test_benchexec_runs_the_validator(chora, archive, with_module, tmp_path, kind, task, old, new, statuses):
    """A witness of ours gets its own verdict, and a forged one the opposite."""
    tasks = tmp_path / "sv-benchmarks/c"
    tasks.mkdir(parents=True)
    (tasks / "properties").symlink_to(ROOT / "sv-benchmarks-subset/properties")
    (tasks / "ReachSafety-Recursive.set").write_text("\n".join(map(str, TASKS)))
    definition = tmp_path / f"benchexec/validate-{kind}.xml"
    definition.parent.mkdir()
    definition.write_text((ROOT / "benchexec" / definition.name).read_text())
    witness = tmp_path / "results/witnesses/unreach-call" / task.name / "witness.yml"
    subprocess.run([chora, "verify", task, "--witness-dir", witness.parent], capture_output=True)
    for index, status in enumerate(statuses):
        flags = ["--no-container", "--tool-directory", archive / "bin", "-r", "unreach-call", "-o", f"out{index}/"]
        run(TOOLS / "benchexec", definition, *WITHOUT_CGROUPS, *flags, **with_module)
        [results] = (tmp_path / f"out{index}").glob("*.xml.bz2")
        columns = ElementTree.fromstring(bz2.decompress(results.read_bytes())).findall("run/column[@title='status']")
        assert [column.get("value") for column in columns] == [status]
        witness.write_text(witness.read_text().replace(old, new))


@pytest.mark.parametrize("name", ["ours.xml", "ours.xml.bz2"])
def test_table_generator_reads_our_results(chora, with_module, tmp_path, name):
    run(chora, "bench", *TASKS, "--output", tmp_path / name)
    log = run(TOOLS / "table-generator", "--name", "table", tmp_path / name, **with_module)
    assert "WARNING" not in log
    with (tmp_path / "table.csv").open() as file:
        cells = [cell for row in csv.reader(file, delimiter="\t") for cell in row]
    assert "false(unreach-call)" in cells and (tmp_path / "table.html").is_file()
