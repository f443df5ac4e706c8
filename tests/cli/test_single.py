import errno
import io
import os
import re
import shlex
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import quatcompress
from quatcompress.approximation import pipeline
from tests.support import (
    COMMAND,
    METHODS,
    gaussian,
    noise,
    photo,
    pixels_of,
    psnr,
    rebuild,
    spawn,
    strict_json,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals, limits or links")


def test_the_headline_command(image):
    done = spawn(image, "--rank", 20, "--method", "drsm-altproj", text=True)
    assert (done.returncode, done.stderr) == (0, "")
    report = strict_json(Path("in.r20.drsm-altproj.json").read_text())
    assert set(report) >= {
        "input",
        "output",
        "width",
        "height",
        "method",
        "rank",
        "error",
        "relative_error",
        "residual",
        "rank_defect",
        "converged",
        "stop_reason",
        "iterations",
        "psnr",
        "ssim",
        "seconds",
        "history",
        "warnings",
        "lower_bound",
        "gap",
    }
    assert (report["output"], report["width"], report["height"]) == (
        "in.r20.drsm-altproj.png",
        48,
        40,
    )
    assert report["psnr"] == pytest.approx(psnr(photo(), pixels_of(report["output"])))
    assert set(report["seconds"]) == {"read", "solve", "write", "total"}
    assert set(report["history"][0]) == {"phase", "residual", "time"}
    assert len(report["history"]) == report["iterations"] > 500
    assert f"{report['psnr']:.2f} dB" in done.stdout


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


def test_help_needs_no_numpy_and_has_examples(cli):
    probe = "import sys, quatcompress.cli; print({'numpy', 'scipy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
    assert quatcompress.__version__ in cli("--version").stdout
    assert "--rank" in cli("--help").stdout
    for command in ([], ["approximate"], ["encode"], ["decode"], ["info"], ["compare"]):
        text = cli(*command, "--help").stdout
        assert "Examples:" in text
        assert max(map(len, text.splitlines())) <= 80


def test_json_is_one_strict_line_equal_to_the_report(cli, image):
    out = cli(image, "--rank", 99, "--json", "-o", "a.png", "--report", "b.json")
    assert out.stdout.count("\n") == 1
    report = strict_json(out.stdout)
    assert report == strict_json(Path("b.json").read_text())
    assert (report["rank"], report["psnr"], report["gap"]) == (40, None, None)
    assert "lowered to 40" in out.stderr


def test_not_converging_is_a_warning(cli, image):
    out = cli(image, "--method", "altproj", "--rank", 6, "--max-iter", 1, "-o", "a.png")
    assert "did not converge" in out.stderr
    assert "NOT converged" in out.stdout
    assert "not exactly of this rank" in out.stdout
    report = strict_json(Path("a.json").read_text())
    assert (report["converged"], report["gap"] < 0) == (False, True)
    assert cli(image, "--quiet").output == ""


def test_matrices_in_and_out(cli):
    np.save("m.npy", gaussian(12, 10, 3))
    assert cli("m.npy", "--rank", 3, "-o", "x.npy", "--factors", "f.npz").stderr == ""
    assert_array_equal(np.load("x.npy"), quatcompress.approximate(gaussian(12, 10, 3), 3).matrix)
    with np.load("f.npz") as f:
        assert (f["U"].shape, f["s"].shape, f["V"].shape) == ((12, 3, 4), (3,), (10, 3, 4))
        assert_allclose(rebuild(f["U"], f["s"], f["V"])[..., 1:], np.load("x.npy"), atol=1e-12)
    assert "only .npy output keeps them" in cli("m.npy", "--rank", 3).stderr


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
        "encode in.png -q 80 --psnr 30",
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


@pytest.mark.parametrize("existing", ["in.r20.auglag.png", "in.r20.auglag.json"])
def test_nothing_is_overwritten_and_that_is_checked_first(
    existing, cli, refused, image, monkeypatch
):
    Path(existing).write_text("precious")
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "approximate_picture", None)
        assert "--force" in refused(image)
    cli(image, "--force")
    assert Path(existing).read_bytes() != b"precious"


@posix
def test_the_input_is_never_overwritten(refused, image):
    os.symlink(image, "soft.png")
    os.link(image, "hard.png")
    os.mkdir("sub")
    for spelling in (image, image.resolve(), "sub/../in.png", "soft.png", "hard.png"):
        assert "never overwritten" in refused(image, "--force", "-o", spelling)
        assert "never overwritten" in refused(image, "--force", "--report", spelling)
        assert "never overwritten" in refused("compare", image, "--force", "--plot", spelling)
    assert "both" in refused(image, "-o", "a.png", "--report", "./a.png")


def test_missing_things(refused, image):
    assert "gone.png: no such file" in refused("gone.png")
    assert "does not exist" in refused(image, "-o", "nowhere/a.png")


def test_a_full_disk_leaves_everything_as_it_was(cli, refused, image, monkeypatch):
    cli(image, "-o", "a.png")
    calls = []

    def second_fails(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", second_fails)
    assert "no space left" in refused(image, "--rank", 4, "-o", "a.png", "--force")


def test_a_kill_in_mid_write_leaves_the_old_file(image):
    Path("a.png").write_text("old")
    script = "import os, quatcompress.cli as c; os.fsync = lambda _: os._exit(9); c.main()"
    assert (
        subprocess.run([sys.executable, "-c", script, image, "-o", "a.png", "--force"]).returncode
        == 9
    )
    assert Path("a.png").read_text() == "old"
    assert {path.name for path in Path().glob("[!.]*")} == {"in.png", "a.png"}


def test_running_out_of_memory_is_a_clear_error(refused, image, monkeypatch):
    monkeypatch.setattr(pipeline, "approximate_picture", lambda *_: np.empty(2**60, np.uint8))
    assert "out of memory" in refused(image)


@posix
def test_permissions_and_devices(image):
    spawn(image, "-o", "a.png", "--report", os.devnull, umask=0o027, check=True)
    assert stat.S_IMODE(os.stat("a.png").st_mode) == 0o640
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


@posix
@pytest.mark.parametrize(
    "environment",
    [
        {},
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        {"PYTHONIOENCODING": "ascii"},
    ],
)
def test_names_print_as_they_are(image, environment):
    name = "[red]фото[bold] 写真 :smile: " + "long " * 20 + ".JPG"
    image.rename(name)
    done = spawn(name, "--rank", 4, env=os.environ | environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert name.encode() in done.stdout
    assert name.encode() in spawn("decode", name, env=os.environ | environment).stderr


def test_control_codes_in_a_name_are_not_sent_to_the_terminal(refused):
    assert r"a\x1b[2J\nb" in refused("a\x1b[2J\nb")


@posix
@pytest.mark.parametrize(
    ("ending", "code"),
    [
        ("in.png -o a.png >&-", 0),
        ("in.png -o a.png --rank 99 2>&-", 0),
        ("in.png -o - >&-", 2),
        ("- -o a.png <&-", 1),
    ],
)
def test_closed_streams(image, ending, code):
    done = subprocess.run(f"{shlex.join(COMMAND)} {ending}", shell=True, capture_output=True)
    assert (done.returncode, done.stderr.count(b"\n")) == (code, min(code, 1))
    assert b"unexpected" not in done.stdout + done.stderr
    assert Path("a.png").exists() == (code == 0)


def test_pipes(image):
    coded = spawn("encode", "-", "-o", "-", input=image.read_bytes(), check=True).stdout
    assert coded == quatcompress.encode(photo())
    decoded = spawn("decode", "-", "-o", "-", "--format", "tiff", input=coded, check=True).stdout
    assert_array_equal(pixels_of(io.BytesIO(decoded)), quatcompress.decode(coded))
    solved = spawn("-", "-o", "-", input=decoded, check=True)
    assert solved.stdout.endswith(b"IEND\xaeB`\x82")
    assert b"auglag" in solved.stderr
    assert list(Path().iterdir()) == [image]


@posix
def test_a_terminal_gets_progress_but_no_binary_and_ctrl_c_is_130(image):
    import pty
    import signal

    ours, theirs = pty.openpty()
    done = subprocess.run([*COMMAND, image, "-o", "-"], stdout=theirs, stderr=subprocess.PIPE)
    assert (done.returncode, b"terminal" in done.stderr) == (2, True)
    endless = [*COMMAND, image, "--method", "altproj", "--tol", "0", "--max-iter", "100000"]
    with subprocess.Popen(endless, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        seen = b""
        while not re.search(rb"altproj +iteration \d+ +residual", seen):
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    os.close(ours)
    assert list(Path().iterdir()) == [image]


def test_encode_info_decode(cli, refused, image):
    report = strict_json(cli("encode", image, "--json").stdout)
    size = Path("in.qcz").stat().st_size
    assert (report["bytes"], report["bpp"]) == (size, 8 * size / (48 * 40))
    assert "already exists" in refused("decode", "in.qcz")
    cli("decode", "in.qcz", "-o", "back.png")
    assert report["psnr"] == pytest.approx(psnr(photo(), pixels_of("back.png")))
    info = strict_json(cli("info", "in.qcz", "--json").stdout)
    assert (info["layout"], info["rank"], info["width"]) == ("patches", report["rank"], 48)
    assert sum(info["parts"].values()) == size
    assert 0 < info["parts"]["overhead"] < 80 < info["parts"]["weights"]
    cli(image, "--rank", 6, "-o", "whole.qcz")
    assert re.search(r"layout +whole.*rank +6\n", cli("info", "whole.qcz").stdout, re.S)


@pytest.mark.parametrize(
    ("option", "value", "most"),
    [
        ("--size", "1.2KB", 1200),
        ("--size", "1 KiB", 1024),
        ("--size", "900", 900),
        ("--bpp", "3", 720),
    ],
)
def test_size_spellings(cli, image, option, value, most):
    cli("encode", image, option, value)
    assert 0.97 * most <= Path("in.qcz").stat().st_size <= most


def test_a_larger_result_is_a_warning_or_skipped(cli):
    Image.fromarray(noise(64, 64, 3)).save("in.jpg", quality=5)
    out = cli("encode", "in.jpg", "-q", 100, "--skip-if-larger", "--json")
    assert strict_json(out.stdout)["status"] == "skipped"
    assert not Path("in.qcz").exists()
    assert "not smaller" in cli("encode", "in.jpg", "-q", 100).stderr
    assert Path("in.qcz").exists()


def test_compare_gives_what_each_method_gives_alone(cli, image):
    out = cli("compare", image, "--rank", "2,8", "--max-iter", 80, "--json")
    rows = strict_json(out.stdout)["results"]
    assert [(row["rank"], row["method"]) for row in rows] == [(2, m) for m in METHODS[1:]] + [
        (8, m) for m in METHODS
    ]
    for row in rows:
        assert (
            row["error"]
            == quatcompress.approximate(photo(), row["rank"], row["method"], max_iter=80).error
        )
    assert "left out at rank 2" in out.stderr


def test_compare_shares_one_qsvd_and_fits_80_columns(cli, image, monkeypatch):
    made, real = [], pipeline.Problem
    monkeypatch.setattr(pipeline, "Problem", lambda *a, **k: made.append(1) or real(*a, **k))
    lines = cli("compare", image, "--rank", 8, "--max-iter", 70).stdout.splitlines()
    assert len(made) == 1
    assert max(map(len, lines)) <= 80
    assert [line.split()[0] for line in lines[2:7]] == METHODS


@pytest.mark.parametrize(
    ("kind", "mark", "pixels"),
    [
        ("png", b"PNG", photo()),
        ("svg", b"Singular values", noise(1, 1, 3)),
        ("pdf", b"%PDF", 0 * photo()),
    ],
    ids=["png", "svg", "pdf"],
)
def test_compare_plots(cli, kind, mark, pixels):
    Image.fromarray(pixels).save("$x^$.png")
    cli("compare", "$x^$.png", "--rank", 4, "--max-iter", 30, "--plot", f"figure.{kind}")
    assert mark in Path(f"figure.{kind}").read_bytes()


def test_missing_extras_say_how_to_install_them(refused, image, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install matplotlib" in refused("compare", image, "--plot", "a.png")
    assert "pip install" in refused("encode", image, "--scheduler", "unused")
