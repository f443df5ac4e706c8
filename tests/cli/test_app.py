import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import quatcompress
from quatcompress import QuatcompressError, approximate
from quatcompress.approximation import pipeline
from quatcompress.cli import options


def test_options_go_anywhere_and_the_command_is_optional(cli, image):
    cli("--rank", 4, "--method", "DRSM+altproj", "--max-iter", 9, image)
    cli("approximate", image, "--psnr", 20)
    cli(image, "--method", "qsvdtr", "--truncate-at", 2, "--format", "webp")
    assert {path.name for path in Path().iterdir()} == {
        "in.png",
        "in.r4.drsm-altproj.png",
        "in.r4.drsm-altproj.json",
        "in.psnr20.auglag.png",
        "in.psnr20.auglag.json",
        "in.r8.qsvdtr.webp",
        "in.r8.qsvdtr.json",
    }


def test_help_has_examples(cli):
    assert quatcompress.__version__ in cli("--version").stdout
    assert "--rank" in cli("--help").stdout
    for command in ([], ["approximate"], ["encode"], ["decode"], ["info"], ["compare"]):
        text = cli(*command, "--help").stdout
        assert "Examples:" in text
        assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    "arguments",
    [
        "in.png --rank 0",
        "in.png --method nope",
        "in.png --method qsvdtr --rank 3",
        "in.png --tol 1 --rtol 1",
        "in.png --rank 3 --psnr 30",
        "in.png --rtol nan",
        "in.png -o out.xyz",
        "in.png --nope",
        "--rank 3",
        "in.png -o a.png --format jpg",
        "in.png -o - --json",
        "in.png --report -",
        "-",
        "in.png . -o a.png",
        "encdoe in.png",
        "encode in.png -q 80 --size 3000",
        "encode in.png --size lots",
        "encode in.png -o b.png",
        "encode in.png -q 101",
        "decode in.png -o a.qcz",
        "encode in.png --force --skip-existing",
        "compare in.png --rank 4,x",
        "compare in.png --plot a.gif",
        "compare in.png --method nope",
    ],
)
def test_wrong_usage_is_one_line_and_exit_2(arguments, refused, image):
    assert "--help" in refused(*arguments.split(), code=2)


def test_running_out_of_memory_is_a_clear_error(refused, image, monkeypatch):
    monkeypatch.setattr(pipeline.Pipeline, "result", lambda *_: np.empty(2**60, np.uint8))
    assert "out of memory" in refused(image)


def test_missing_extras_say_how_to_install_them(refused, image, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install matplotlib" in refused("compare", image, "--plot", "a.png")
    assert "pip install" in refused("encode", image, "--scheduler", "unused")


def test_on_windows_a_name_that_exists_is_no_pattern(cli, image, monkeypatch):
    for name in ("photo[1].png", "photo1.png"):
        Path(name).write_bytes(image.read_bytes())
    monkeypatch.setattr(options, "sys", SimpleNamespace(platform="win32"))
    assert cli("encode", "photo[1].png", "-n").stdout == "photo[1].png -> photo[1].qcz\n"
    assert cli("encode", "photo*.png", "-n").stdout.count("->") == 2


def test_the_library_names_its_arguments_and_the_command_its_flags(refused, image):
    with pytest.raises(QuatcompressError, match=r"^`rank` and `psnr` each set"):
        approximate(image, rank=5, psnr=30)
    assert "--rank and --psnr each set" in refused(image, "--rank", 5, "--psnr", 30, code=2)
    assert "add --method qsvdtr, or use --rank" in refused(image, "--truncate-at", 2, code=2)
