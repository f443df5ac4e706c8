"""A quality with a floor under its PSNR."""

from pathlib import Path

import pytest

from quatcompress import QuatcompressError, decode, encode
from tests.codec.test_screen_content import page
from tests.support import deep_photo, noise, photo, psnr, strict_json

PHOTO = photo(size=(160, 128))


def test_a_picture_that_reaches_the_floor_keeps_its_bytes():
    plain = encode(PHOTO, 60)
    assert encode(PHOTO, 60, psnr_floor=psnr(PHOTO, decode(plain)) - 1e-6) == plain


@pytest.mark.parametrize(
    "pixels", [PHOTO, PHOTO[..., 0], noise(64, 64, 3)], ids=["photograph", "grey", "noise"]
)
@pytest.mark.parametrize("shortfall", [0.01, 6])
def test_one_that_falls_short_ends_within_1_db_above_it(pixels, shortfall):
    floor = psnr(pixels, decode(encode(pixels, 60))) + shortfall
    assert floor <= psnr(pixels, decode(encode(pixels, 60, psnr_floor=floor))) <= floor + 1


@pytest.mark.parametrize("shortfall", [2, 14])
@pytest.mark.slow
def test_so_does_a_page_with_a_photograph_on_it(shortfall):
    pixels = page(with_photo=True)
    floor = psnr(pixels, decode(encode(pixels, 50))) + shortfall
    assert floor <= psnr(pixels, decode(encode(pixels, 50, psnr_floor=floor))) <= floor + 1


def test_so_does_a_deep_picture():
    decoded = decode(encode(deep_photo(), 50, depth=16, psnr_floor=55), depth=16)
    assert 55 <= psnr(deep_photo() / 257, decoded / 257) <= 56


def test_psnr_still_overrides_the_quality_and_excludes_a_floor():
    assert encode(PHOTO, 95, psnr=28) == encode(PHOTO, psnr=28)
    with pytest.raises(QuatcompressError, match="`psnr` and `psnr_floor` are both set"):
        encode(PHOTO, psnr=28, psnr_floor=30)


def test_on_the_command_line_psnr_is_a_floor_only_beside_a_quality(cli, image):
    def reached(*options):
        return strict_json(cli("encode", image, *options, "--force", "--json").stdout)["psnr"]

    assert reached("--psnr", 20) < 21 < reached("-q", 75) == reached("-q", 75, "--psnr", 20)
    assert 36 <= reached("-q", 75, "--psnr", 36) <= 37
    assert Path("in.qcz").read_bytes() == encode(image, 75, psnr_floor=36)
