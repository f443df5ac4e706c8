import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from quatcompress import approximate
from quatcompress.imaging.colour.profiles import adobe_rgb
from tests.batch.folders import make
from tests.support import photo, psnr, strict_json


@pytest.mark.parametrize("command", ["approximate", "encode"])
def test_a_result_just_under_the_minimum_is_written_and_named(command, cli, image):
    record = strict_json(cli(command, image, "--json").stdout)
    Path(record["output"]).unlink()
    out = cli(command, image, "--force", "--quiet", "--min-psnr", record["psnr"] + 1e-6, code=3)
    assert Path(record["output"]).exists()
    assert f"{record['output']}: its PSNR of" in out.stderr
    assert float(out.stderr.split("PSNR of ")[1].split()[0]) <= record["psnr"]
    assert "error" not in cli(command, image, "--force", "--min-psnr", record["psnr"]).stderr


def test_an_exact_result_meets_any_minimum(cli, image):
    assert "exact" in cli("encode", image, "--lossless", "--min-psnr", 1000).stdout


def test_only_the_ranks_that_fall_short_are_named(cli, image):
    errors = cli(image, "--rank", "1,30", "--min-psnr", 25, code=3).stderr.splitlines()
    assert ["in.r1.auglag.png" in line for line in errors] == [True]


def test_convergence_counts_only_when_it_is_required(cli, image):
    short = image, "--rank", 4, "--method", "altproj", "--force", "--max-iter"
    cli(*short, 2)
    assert "error: in.png" in cli(*short, 2, "--require-converged", code=3).stderr
    cli(*short, 5000, "--rtol", 0.01, "--require-converged")


def test_a_failure_outranks_a_shortfall(cli):
    make("d/a.png")
    Path("d/b.png").write_text("broken")
    out = cli("encode", "d", "--min-psnr", 99, code=1)
    assert "below --min-psnr 99" in out.stderr
    assert out.stdout.startswith("1 done, 0 skipped, 1 failed; 1 fell short")


CUT_OUT = np.dstack([photo(), np.full((40, 48), 128, np.uint8)])


@pytest.mark.parametrize(
    ("pixels", "name"),
    [
        (photo(), "x.jpg"),
        (photo(), "x.gif"),
        (photo(), "x.avif"),
        (photo(), "x.qcz"),
        (CUT_OUT, "x.bmp"),
    ],
)
def test_a_gate_judges_the_file_that_was_written(pixels, name, cli):
    Image.fromarray(pixels).save("in.png")
    command = "in.png", "--rank", 38, "-o", name, "--json", "--update", "--min-psnr"
    line = strict_json(cli(*command, 1).stdout)
    true = psnr(photo(), np.asarray(Image.open(name).convert("RGB")))
    assert line["psnr"] == approximate(photo(), 38).psnr > true == pytest.approx(line["file_psnr"])
    cli(*command, true + 1e-3, code=3)
    del line["file_psnr"]  # as in a report from release 0.4
    Path("x.json").write_text(json.dumps(line))
    assert strict_json(cli(*command, true + 1e-3, code=3).stdout)["status"] == "skipped"
    cli(*command, true - 1e-3)


def test_converting_the_colours_for_a_format_is_no_loss(cli):
    Image.fromarray(photo()).save("in.png", icc_profile=adobe_rgb(False))
    line = strict_json(cli("in.png", "--rank", 30, "-o", "x.gif", "--json").stdout)
    assert line["file_psnr"] > psnr(photo(), np.asarray(Image.open("x.gif").convert("RGB"))) + 1


@pytest.mark.parametrize("length", [0, 5, 40, 200])
def test_a_damaged_array_in_a_folder_fails_and_another_kind_of_array_is_passed_over(length, cli):
    np.save("labels.npy", np.arange(5))
    np.save("a.npy", photo())
    Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:length])
    done = cli(".", code=1)
    assert "0 done, 0 skipped, 1 failed" in done.stdout and "a.npy: " in done.stderr
