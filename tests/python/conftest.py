import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    """The output, on both streams, of a command that must succeed."""
    words = [str(word) for word in command]
    process = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert process.returncode == 0, process.stdout
    return process.stdout


def program(*names):
    """A program on PATH. Without it the test is skipped, except in CI."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


@pytest.fixture(scope="session")
def chora():
    return ROOT / os.environ.get("CHORA", "target/release/chora")


@pytest.fixture(scope="session")
def archive(chora, tmp_path_factory):
    """The top folder of the competition archive, unpacked outside the checkout."""
    folder = tmp_path_factory.mktemp("archive")
    run(sys.executable, ROOT / "scripts/archive.py", chora, folder)
    run(program("unzip"), "-q", folder / "chora.zip", "-d", folder / "unpacked")
    [top] = (folder / "unpacked").iterdir()
    return top
