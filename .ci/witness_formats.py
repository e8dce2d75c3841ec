"""What makes a witness well-formed: the official YAML schemas, and the rules that the fact sheet lists for GraphML."""

import hashlib
import re
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from collections.abc import Iterator
from pathlib import Path

import jsonschema
import yaml
from referencing import Registry
from referencing.jsonschema import DRAFT202012

SCHEMAS = Path("../shared/svcomp/schemas")
NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
GRAPH_DATA = {
    "witness-type": r"(correctness|violation)_witness",
    "sourcecodelang": "C",
    "producer": ".+",
    "specification": r"CHECK\( init\(main\(\)\), LTL\(.+\) \)",
    "programfile": ".+",
    "programhash": "[0-9a-f]{64}",
    "architecture": "(32|64)bit",
    "creationtime": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)",
}
VIOLATION_KEYS = {"violation", "sink", "cyclehead", "assumption", "assumption.scope", "assumption.resultfunction"}


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def yaml_faults(witness: Path, program: Path) -> Iterator[str]:
    entries = yaml.load(witness.read_text(), Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    kind = "violation" if entries[0]["entry_type"] == "violation_sequence" else "correctness"
    common = [yaml.safe_load(path.read_text()) for path in SCHEMAS.glob("common/*.yml")]
    registry = Registry().with_resources((part["$id"], DRAFT202012.create_resource(part)) for part in common)
    schema = yaml.safe_load((SCHEMAS / f"{kind}-witness-schema.yml").read_text())
    checker = jsonschema.Draft202012Validator(schema, registry=registry, format_checker=jsonschema.FormatChecker())
    yield from (error.message for error in checker.iter_errors(entries))
    if list(entries[0]["metadata"]["task"]["input_file_hashes"].values()) != [sha256(program)]:
        yield "the hash is not the program's"
    lines = program.read_bytes().split(b"\n")
    for line, column in re.findall(r"line: (\d+), column: (\d+)", witness.read_text()):
        if not lines[int(line) - 1][int(column) - 1 : int(column)].strip():
            yield f"nothing is at line {line}, column {column}"


def data_of(element: ElementTree.Element) -> dict[str, str]:
    return {data.attrib["key"]: data.text or "" for data in element.findall(f"{NAMESPACE}data")}


def graphml_faults(witness: Path, program: Path) -> Iterator[str]:
    root = ElementTree.parse(witness).getroot()
    (graph,) = root.findall(f"{NAMESPACE}graph")
    data = data_of(graph)
    nodes = {node.attrib["id"]: data_of(node) for node in graph.findall(f"{NAMESPACE}node")}
    edges = graph.findall(f"{NAMESPACE}edge")
    used = {element.attrib["key"] for element in root.iter(f"{NAMESPACE}data")}
    invariants = [node["invariant"] for node in nodes.values() if "invariant" in node]
    heads = [node for node in nodes.values() if node.get("cyclehead") == "true"]
    is_violation = data.get("witness-type") == "violation_witness"
    rules = {
        "the required data are there": all(re.fullmatch(form, data.get(key, "")) for key, form in GRAPH_DATA.items()),
        "the hash is the program's": data.get("programhash") == sha256(program),
        "xmlns:xsi is declared": "xmlns:xsi=" in witness.read_text(),
        "every key is declared": used <= {key.attrib["id"] for key in root.findall(f"{NAMESPACE}key")},
        "there is one entry": sum(node.get("entry") == "true" for node in nodes.values()) == 1,
        "edges join declared nodes": all({e.attrib["source"], e.attrib["target"]} <= nodes.keys() for e in edges),
        "there is no self-loop": all(edge.attrib["source"] != edge.attrib["target"] for edge in edges),
        "invariants have no ACSL terms and no calls": not any(re.search(r"\\|\w\(", text) for text in invariants),
        "only violations use the keys of violations": is_violation or not used & VIOLATION_KEYS,
        "a violation ends in an error or a cycle": not is_violation or ("violation" in used) != (len(heads) == 1),
        "a cycle head has an invariant": all("invariant" in head for head in heads),
        "a result names its function": all(
            "assumption.resultfunction" in step
            for step in map(data_of, edges)
            if "\\result" in step.get("assumption", "")
        ),
    }
    yield from (f"it is false that {rule}" for rule, holds in rules.items() if not holds)


def linter_faults(linter: Path, witness: Path, program: Path) -> Iterator[str]:
    command = [sys.executable, str(linter), "--svcomp", "--witness", str(witness), str(program)]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode != 0:
        yield f"the linter exits with {result.returncode}: {result.stderr[-300:]}"
