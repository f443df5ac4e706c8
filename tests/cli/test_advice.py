"""Each remedy that is printed is followed here, and must work."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support import noise, photo


def test_a_scan_is_not_told_to_lower_the_quality(cli):
    blots = Image.fromarray(noise(30, 40)).resize((800, 600), Image.Resampling.BICUBIC)
    Image.fromarray(np.asarray(blots) > 128).save("in.tif", compression="group4")
    warning = cli("encode", "in.tif").stderr
    assert "not smaller" in warning
    assert "lower" not in warning
    assert "skipped" in cli("encode", "in.tif", "--skip-if-larger", "--force").stdout


@pytest.mark.parametrize(
    ("option", "high", "low", "named"),
    [
        ("-q", 100, 0, "the quality"),
        ("--psnr", 45, 15, "--psnr"),
        ("--size", 9000, 500, "--size"),
        ("--bpp", 12, 1, "--bpp"),
    ],
)
def test_a_larger_result_names_the_target_that_was_set(cli, option, high, low, named):
    Image.fromarray(noise(64, 64, 3)).save("in.jpg", quality=20)
    assert f"lower {named}," in cli("encode", "in.jpg", option, high).stderr
    assert not cli("encode", "in.jpg", option, low, "--force").stderr


def test_strip_is_advised_only_if_it_makes_room(cli, refused):
    Image.fromarray(photo()).save("in.jpg", comment=noise(900).tobytes())
    assert "--strip" not in refused("encode", "in.jpg", "--size", 30)
    assert "--strip" in refused("encode", "in.jpg", "--size", 500)
    cli("encode", "in.jpg", "--size", 500, "--strip")
    assert Path("in.qcz").stat().st_size <= 500


def test_a_psnr_that_only_lossless_reaches(cli, refused):
    Image.fromarray(photo(size=(200, 200))).save("in.png")
    assert "--lossless" in refused("encode", "in.png", "--psnr", 120)
    assert "exact" in cli("encode", "in.png", "--lossless").stdout


def test_the_classic_use_of_qsvdtr(cli, refused, image):
    message = refused(image, "--method", "qsvdtr", "--rank", 2, code=2)
    assert "--truncate-at 2 in place of --rank" in message
    cli(image, "--method", "qsvdtr", "--truncate-at", 2)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--max-iter 2", "leave out --max-iter"),
        ("--method altproj --max-iter 5", "raise --max-iter"),
        ("--method altproj --tol 1e-6 --max-iter 300", "loosen the tolerance"),
        ("--method altproj --tol 0 --max-iter 1", "loosen the tolerance"),
    ],
)
def test_a_solve_that_did_not_converge_gets_advice_that_would_help(options, advice, cli, image):
    said = cli(image, "--rank", 8, *options.split(), "--require-converged", code=3).stderr
    assert advice in said
    assert ("raise" in said) == ("raise" in advice)
    assert ("tolerance" in said) == ("altproj" in options)


def test_a_name_that_is_too_long_is_not_blamed_on_the_disk(refused, image):
    image.rename(name := "a" * 248 + ".png")
    assert "file name too long; give the output a shorter name" in refused(name)
