"""The last release, installed beside this tree, to measure against."""

import io
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMIT = "a569781"


def _installed(name: str, source: str | Path) -> list[str]:
    """The command, from an environment that holds only it and its HEIC reader."""
    home = ROOT / "build" / name
    if not (home / "bin/pip").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "-q", f"{source}[heif]"], check=True)
    return _command(name)


def _command(name: str) -> list[str]:
    return [str(ROOT / "build" / name / "bin/python"), "-I", "-m", "quatcompress"]


def command() -> list[str]:
    """The release's, which is installed on first use."""
    if (ROOT / f"build/{COMMIT}/bin/quatcompress").exists():
        return _command(COMMIT)
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    with tempfile.TemporaryDirectory() as source, tarfile.open(fileobj=io.BytesIO(archive)) as tree:
        tree.extractall(source, filter="data")
        return _installed(COMMIT, source)


@cache
def own_command() -> list[str]:
    """This tree's, installed in the same way, since an editable install starts more slowly."""
    return _installed("tree", ROOT)
