"""The paper's job needs nothing from quatcompress/codec."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT, spawn, strict_json


@pytest.fixture(scope="module")
def package_without_codec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    left_out = shutil.ignore_patterns("codec")
    shutil.copytree(ROOT / "quatcompress", folder / "quatcompress", ignore=left_out)
    # An editable install would still find the checkout's, so make importing it fail.
    (folder / "quatcompress/codec.py").write_text("raise ImportError('the codec is deleted')")
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize(
    "arguments",
    [
        "in.png --rank 20 --method drsm-altproj",
        ". --rank 2,4 --html page.html --summary all.csv",
        "compare in.png --rank 4 --max-iter 20 --html page.html",
        "compare in.png --rank 4 --method quatcompress:qsvd --with in.png --summary t.tex",
    ],
)
def test_the_command_runs_with_the_codec_deleted(arguments, image, package_without_codec):
    done = spawn(*arguments.split(), "--json", env=package_without_codec)
    assert done.returncode == 0, done.stderr
    assert strict_json(done.stdout.splitlines()[0])["width"] == 48
    assert Path("page.html").exists() == ("--html" in arguments)


def test_encode_does_miss_the_deleted_codec(image, package_without_codec):
    assert b"the codec is deleted" in spawn("encode", image, env=package_without_codec).stderr
