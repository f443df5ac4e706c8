"""docs/codec/format.md is enough: a decoder that is written from it alone agrees with ours."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import quatcompress
from quatcompress.codec.container import deep_samples, envelope
from quatcompress.codec.encoder.analysis import coefficients
from quatcompress.runtime.threads import SERIAL
from tests.codec import reference
from tests.codec.test_golden import DEEP_NAMES, EXACT_NAMES, GOLDEN, NAMES, deep_samples_of
from tests.codec.test_lossless import screenshot
from tests.support import deep_noise, noise, photo


def assert_within_one_level(actual, expected):
    assert actual.shape == expected.shape
    assert np.abs(actual.astype(int) - expected).max() <= 1


@pytest.mark.parametrize("name", NAMES)
def test_reference_gives_the_golden_pixels(name):
    colour, alpha = reference.decode((GOLDEN / f"{name}.qcz").read_bytes())
    with Image.open(GOLDEN / f"{name}.png") as image:
        assert (alpha is not None) == ("A" in image.getbands())
        if alpha is not None:
            same = assert_nearly_equal if name == "v3-lossy-alpha" else assert_array_equal
            same(alpha, np.asarray(image.getchannel("A")))
        assert_within_one_level(colour, np.asarray(image.convert(image.mode.removesuffix("A"))))


@pytest.mark.parametrize("name", DEEP_NAMES + EXACT_NAMES)
def test_reference_gives_the_golden_16_bit_samples(name):
    planes = reference.decode((GOLDEN / f"{name}.qcz").read_bytes())
    samples = np.dstack([plane for plane in planes if plane is not None]).astype(int)
    errors = np.abs(samples - np.atleast_3d(deep_samples_of(name)))
    assert errors.max() <= (0 if name in EXACT_NAMES else 16)
    assert errors.mean() < 0.1


@pytest.mark.parametrize("name", ["v3-deep", "v3-pq", "v3-linear"])
def test_previews_of_version_3(name):
    file = reference.File((GOLDEN / f"{name}.qcz").read_bytes())
    ours = quatcompress.decode(GOLDEN / f"{name}.qcz", preview=True, depth=16 if file.deep else 8)
    assert np.abs(file.preview().astype(int) - ours[..., :3]).max() <= (16 if file.deep else 1)


@pytest.mark.parametrize("form", range(32))
def test_each_form_of_16_bit_samples(form):
    samples, used = deep_noise(9, 7, 3), np.zeros(65536, bool)
    used[samples] = True
    residuals = deep_samples._residuals(samples, form, used)
    data = bytes([form]) + deep_samples._table(form, used)
    data += deep_samples._stored(residuals, form, SERIAL, 1)
    file = envelope.pack(envelope.Container(7, 9, False, {b"D": data}, 3, depth=16))
    assert_array_equal(reference.decode(file)[0], samples)
    assert_array_equal(quatcompress.decode(file, depth=16), samples)


def assert_nearly_equal(actual, expected):
    """Few samples may differ, or a fault under one level, as in the dither, would pass."""
    assert_within_one_level(actual, expected)
    assert np.count_nonzero(actual != expected) <= 3 + actual.size // 200


def check(pixels, **options):
    """Encode, compare the two decoders, and give the file as the reference read it."""
    data = quatcompress.encode(pixels, **options)
    file, expected = reference.File(data), quatcompress.decode(data)
    colour, alpha = file.decode()
    assert (alpha is not None) == (pixels.shape[2:] in [(2,), (4,)])
    if alpha is not None:
        assert_array_equal(alpha, expected[..., -1])
        expected = expected[..., 0] if pixels.shape[2] == 2 else expected[..., :3]
    assert_nearly_equal(colour, expected)
    if set(file.sections) == {"P"}:
        assert_nearly_equal(file.preview(), quatcompress.decode(data, preview=True))
    return file


@pytest.mark.parametrize("tune", ["visual", "psnr"])
@pytest.mark.parametrize(("size", "quality"), [((75, 53), 95), ((131, 203), 40)])
def test_a_photograph_and_its_preview(size, quality, tune):
    blocks = check(photo(size=size), quality=quality, tune=tune).blocks
    assert blocks.vary == (tune == "visual")


def test_the_specification_decodes_grey():
    assert check(photo(size=(90, 70))[..., 1]).blocks


@pytest.mark.parametrize("size", [(7, 8), (9, 17), (150, 3), (3, 150)], ids=str)
def test_the_specification_decodes_pictures_of_few_blocks(size):
    assert check(photo(size=size), quality=30).blocks


def test_the_specification_decodes_flat_blocks():
    pixels = np.full((139, 165, 3), (30, 140, 90), np.uint8)
    pixels[:, 80:] = 255
    pixels[30:110, 35:125] = photo(size=(90, 80))
    assert check(pixels, quality=30).blocks.flat_block_map.max() == 2


def test_the_specification_decodes_dither():
    smooth = (90, 140, 210) + np.hypot(*np.indices((100, 140)))[..., None] / (6, 8, 16)
    blocks = check(np.rint(smooth + noise(100, 140, 3) / 128 - 1).astype(np.uint8)).blocks
    assert blocks.dither
    assert not blocks.slices[0][0].any(0).all()


def test_the_specification_decodes_givens_rotations():
    y, x = np.indices((96, 96))
    grating = 128 + np.sin(2 * np.pi * (x + 2 * y) / 8)[..., None] * (90, 60, 30)
    pixels = (grating + noise(96, 96, 3) / 32).astype(np.uint8)
    *_, givens = check(pixels, psnr=32).blocks.slices[0]
    assert givens


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_the_specification_decodes_slices(tune, monkeypatch):
    monkeypatch.setattr(coefficients, "_SLICE_BLOCKS", 100)
    assert len(check(photo(size=(77, 405)), tune=tune).blocks.slices) > 2


@pytest.mark.parametrize(
    "shape", [(9, 7), (9, 7, 2), (20, 31, 3), (20, 31, 4), (2, 16400, 4)], ids=str
)
def test_the_specification_decodes_the_lossless_layout(shape):
    pixels = noise(*shape) & 0xC0  # a quarter of any alpha is 0
    file = check(pixels, lossless=True)
    assert set(file.sections) == {"L"}
    planes = [plane for plane in file.decode() if plane is not None]
    assert_array_equal(np.dstack(planes), np.atleast_3d(pixels))


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.slow
def test_the_specification_decodes_the_mixed_layout(alpha):
    page = screenshot().copy()
    page[64:192, 96:224] = photo(size=(128, 128))
    pixels = np.dstack([page, np.full(page.shape[:2], 200, np.uint8)]) if alpha else page
    assert set(check(pixels).sections) == set("PLA" if alpha else "PL")


def test_the_specification_decodes_alpha_stored_as_webp():
    alpha = np.tile(screenshot()[:28, :, 0], (3, 5))  # wider than one tile
    file = check(np.dstack([photo(size=alpha.shape[::-1]), alpha]), effort=1)
    assert file.sections["A"][0] == 3
