"""The installation and the competition archive need nothing of the checkout."""

import yaml
from conftest import ROOT, program, run


def z3_of(binary):
    return next(line.split("=> ")[1] for line in run(program("ldd"), binary).splitlines() if "libz3" in line)


def test_an_installation_can_be_moved(chora, tmp_path):
    run("make", "-C", ROOT, "install", f"CHORA={chora}", f"PREFIX={tmp_path / 'first place'}")
    prefix = (tmp_path / "first place").rename(tmp_path / "second")
    assert z3_of(prefix / "bin/chora").startswith(str(prefix))
    assert run(prefix / "bin/chora", "--version").startswith("chora ")


def test_the_archive_passes_its_smoke_test_with_its_own_z3(archive):
    assert "smoke test passed" in run(archive / "smoketest.sh", cwd="/")
    assert z3_of(archive / "bin/chora").startswith(str(archive))
    assert "Microsoft" in (archive / "LICENSE-Z3").read_text()
    assert "lang-c" in (archive / "LICENSE-crates").read_text()
    assert (archive / "LICENSE").is_file() and (archive / "README").is_file()


def test_the_fm_tools_entry_names_the_version_in_the_archive(archive):
    entry = yaml.safe_load((archive.parents[1] / "chora.yml").read_text())
    assert run(archive / "bin/chora", "--version").split() == [entry["id"], entry["versions"][0]["version"]]
