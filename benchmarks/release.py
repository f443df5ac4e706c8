"""The last release, installed beside this tree, to measure against."""

import io
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from quatcompress.imaging.picture import Pixels

ROOT = Path(__file__).parent.parent
COMMIT = "5f14d3e"


@cache
def python() -> str:
    """The interpreter of its environment, which is made on first use."""
    home = ROOT / "build/release"
    if not (home / "bin/quatcompress").exists():
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with (
            tempfile.TemporaryDirectory() as source,
            tarfile.open(fileobj=io.BytesIO(archive)) as tree,
        ):
            tree.extractall(source, filter="data")
            subprocess.run([sys.executable, "-m", "venv", home], check=True)
            subprocess.run([home / "bin/pip", "install", "-q", source], check=True)
    return str(home / "bin/python")


def command() -> list[str]:
    return [python(), "-I", "-m", "quatcompress"]


def encode(pixels: Pixels, quality: float) -> bytes:
    matrix = io.BytesIO()
    np.save(matrix, pixels)
    arguments = ["encode", "-", "-o", "-", "-q", str(quality), "--quiet"]
    return subprocess.run(
        [*command(), *arguments], input=matrix.getvalue(), capture_output=True, check=True
    ).stdout
