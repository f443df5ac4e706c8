import io
import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw

from quatcompress import FormatError, QuatcompressError, decode, encode
from quatcompress.codec.container import envelope, webp
from tests.support import file_bytes, noise, photo, psnr, strict_json


def screenshot(size=(420, 330)):
    image = Image.new("RGB", size, "#f4f4f0")
    draw = ImageDraw.Draw(image)
    for row in range(size[1] // 14):
        draw.text(
            (4, 14 * row), f"{row:3}  the quick brown fox jumps over the lazy dog " * 2, "navy"
        )
    return np.asarray(image)


def layout(data):
    return envelope.unpack(data, 10**9).layout


@pytest.mark.parametrize(
    "shape", [(1, 1), (9, 7, 2), (20, 31, 3), (20, 31, 4), (2, 16400, 4), (16384, 1)]
)
def test_every_pixel_comes_back(shape):
    pixels = noise(*shape) & 0xC0  # a quarter of any alpha is 0
    assert_array_equal(decode(encode(pixels, lossless=True)), pixels)


def test_alpha_that_is_all_opaque_is_still_alpha():
    pixels = np.dstack([photo(), np.full((40, 48), 255, np.uint8)])
    data = encode(pixels, lossless=True)
    assert_array_equal(decode(data), pixels)
    assert Image.open(io.BytesIO(data)).mode == "RGBA"


@pytest.mark.parametrize(
    "target", [{}, {"psnr": 38}, {"psnr": 150}, {"size": 50_000}, {"effort": 1}], ids=str
)
def test_a_screenshot_is_stored_exactly_and_as_small_as_webp(target):
    data = encode(screenshot(), **target)
    assert_array_equal(decode(data), screenshot())
    assert len(data) <= 1.05 * len(file_bytes(screenshot(), "WEBP", lossless=True))


def test_a_screenshot_is_not_stored_exactly_if_that_misses_the_size():
    exact = len(encode(screenshot()))
    for size, expected in (exact - 1, "palette"), (exact // 4, "patches"):
        data = encode(screenshot(), size=size)
        assert (layout(data), len(data) <= size) == (expected, True)


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("name", ["astronaut", "coffee", "chelsea"])
def test_a_photograph_has_no_trial(name, grey, monkeypatch):
    monkeypatch.setattr(webp, "write", None)
    pixels = photo(name, None)
    assert layout(encode(pixels[..., 1] if grey else pixels, effort=1)) == "patches"


@pytest.mark.parametrize("target", [{"tune": "psnr"}, {"psnr": 35}, {"size": 9000}], ids=str)
@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.slow
def test_a_page_with_a_photograph_is_exact_around_it(target, alpha):
    page = screenshot().copy()
    page[64:192, 96:224] = photo(size=(128, 128))
    pixels = np.dstack([page, np.full(page.shape[:2], 200, np.uint8)]) if alpha else page
    data = encode(pixels, **target)
    decoded = decode(data)
    assert layout(data) == "mixed"
    assert len(data) <= target.get("size", len(encode(pixels, effort=1, **target)) / 2)
    assert psnr(decoded[64:192, 96:224, :3], page[64:192, 96:224]) >= target.get("psnr", 25)
    decoded[64:192, 96:224, :3] = page[64:192, 96:224]
    assert_array_equal(decoded, pixels)


def test_the_commands_name_the_layout(cli):
    Image.fromarray(screenshot()).save("in.png")
    assert "lossless" in cli("encode", "in.png").stdout
    report = strict_json(cli("encode", "in.png", "--lossless", "--force", "--json").stdout)
    assert (report["layout"], report["rank"], report["psnr"], report["ssim"]) == (
        "lossless",
        0,
        None,
        1,
    )
    info = strict_json(cli("info", "in.qcz", "--json").stdout)
    assert (info["layout"], sum(info["parts"].values())) == (
        "lossless",
        Path("in.qcz").stat().st_size,
    )


def test_lossless_is_a_target_of_its_own():
    with pytest.raises(QuatcompressError, match="give one"):
        encode(photo(), psnr=30, lossless=True)


def test_the_inner_size_is_checked_before_decoding(monkeypatch):
    parts = envelope.unpack(encode(photo(), lossless=True), 10**6)
    vast = b"/" + struct.pack("<I", 0x0FFF_BFFE) + parts.sections[b"L"][5:]
    monkeypatch.setattr(webp, "decode_file", None)
    with pytest.raises(FormatError, match="does not fit"):
        decode(envelope.pack(parts._replace(sections={b"L": vast})))


def test_alpha_is_stored_as_webp_where_that_is_smaller():
    alpha = np.tile(screenshot()[:28, :, 0], (3, 5))  # wider than one of its tiles
    data = encode(np.dstack([photo(size=alpha.shape[::-1]), alpha]), effort=1)
    assert envelope.unpack(data, 10**6).sections[b"A"][0] == 3
    assert_array_equal(decode(data)[..., 3], alpha)
