from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import quatcompress
from tests.support import (
    gaussian,
    photo,
    pixels_of,
    psnr,
    rebuild,
    spawn,
    strict_json,
)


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
    assert set(report["history"][0]) == {"phase", "residual", "time", "error"}
    assert len(report["history"]) == report["iterations"] > 500
    assert f"{report['psnr']:.2f} dB" in done.stdout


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
    cli("m.npy", "--rank", 3, "-o", "x.npy", "--factors", "f.npz")
    assert_array_equal(np.load("x.npy"), quatcompress.approximate(gaussian(12, 10, 3), 3).matrix)
    with np.load("f.npz") as f:
        assert (f["U"].shape, f["s"].shape, f["V"].shape) == ((12, 3, 4), (3,), (10, 3, 4))
        assert_allclose(rebuild(f["U"], f["s"], f["V"])[..., 1:], np.load("x.npy"), atol=1e-12)
    assert "the range was taken to be -" in cli("m.npy", "--rank", 3).stderr


def test_the_summary_says_what_was_compressed(cli, image):
    Image.fromarray(photo()).save("small.jpg", quality=30)
    shown = cli("small.jpg", "--rank", 3).stdout
    report = strict_json(Path("small.r3.auglag.json").read_text())
    assert f"{report['stored_numbers']:,} numbers" in shown
    assert f"{report['input_bytes']:,} -> {report['bytes']:,} bytes" in shown
    assert "encode is what saves bytes" in shown
    assert "saves bytes" not in cli(image, "--rank", 3, "--format", "jpg").stdout
