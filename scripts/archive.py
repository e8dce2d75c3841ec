"""Builds the competition archive and its fm-tools entry."""

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SUBSET = ROOT / "sv-benchmarks-subset"
EXAMPLES = ["recursive-paper/mccarthy91", "recursive-paper/mccarthy91-broken"]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def crate_licences() -> str:
    """The licence files of the crates that the binary is built from, each distinct text once."""
    host = output_of("rustc", "--print", "host-tuple").strip()
    metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", host))
    crates_by_text: dict[str, list[str]] = {}
    for crate in metadata["packages"]:
        if crate["source"] is not None:
            files = sorted(Path(crate["manifest_path"]).parent.glob("**/LICEN[CS]E*"))
            texts = [file.read_text(errors="replace") for file in files if file.is_file()]
            for text in texts or [f"Licence: {crate['license']}"]:
                crates_by_text.setdefault(text.strip(), []).append(f"{crate['name']} {crate['version']}")
    return "\n".join(f"==== {', '.join(crates)} ====\n\n{text}\n" for text, crates in crates_by_text.items())


def assemble(binary: Path, top: Path) -> None:
    output_of(ROOT / "scripts/install", binary, top)
    shutil.rmtree(top / "share")
    for name in ["LICENSE", "packaging/LICENSE-Z3", "packaging/README", "packaging/smoketest.sh"]:
        shutil.copy(ROOT / name, top)
    (top / "LICENSE-crates").write_text(crate_licences())
    shutil.copytree(ROOT / "benchexec/toolinfo", top / "toolinfo", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(SUBSET / "properties", top / "examples/properties")
    (top / "examples/tasks").mkdir()
    for example in EXAMPLES:
        for suffix in [".c", ".yml"]:
            shutil.copy(SUBSET / (example + suffix), top / "examples/tasks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path, help="where chora.zip and chora.yml go")
    arguments = parser.parse_args()
    binary, folder = arguments.binary.resolve(), arguments.folder.resolve()
    with tempfile.TemporaryDirectory() as staging:
        assemble(binary, Path(staging, "chora"))
        archive = shutil.make_archive(str(folder / "chora"), "zip", staging, "chora")
    version = output_of(binary, "--version").split()[1]
    entry = (ROOT / "packaging/fm-tools.yml").read_text().replace("@VERSION@", version)
    (folder / "chora.yml").write_text(entry)
    print(f"Wrote {archive} and {folder / 'chora.yml'}; fill in each FILL-IN of the latter before submitting.")


if __name__ == "__main__":
    main()
