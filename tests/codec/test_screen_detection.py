"""Which pictures pay for the trials of the layouts for screen content."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw, ImageFont

from evaluation.files import load
from quatcompress import decode, encode
from quatcompress.codec.container import webp
from quatcompress.codec.encoder.screen import trials
from quatcompress.codec.encoder.screen.detection import has_flat_colours
from quatcompress.imaging.picture import Picture
from tests.codec.test_lossless import layout
from tests.support import file_bytes, photo


def recompressed(format="JPEG", quality=75, grey=False):
    """A photograph under a clear sky, in which the codec leaves flat runs."""
    sky = np.linspace((150, 180, 230), (160, 186, 232), 192)[:, None]
    sky = sky + np.random.default_rng(0).normal(0, 1, (192, 384, 3))
    pixels = np.vstack([np.rint(sky).astype(np.uint8), photo("coffee", (384, 192))])
    pixels = load(file_bytes(pixels[..., 1] if grey else pixels, format, quality=quality))
    assert has_flat_colours(Picture.from_array(pixels))
    return pixels


@pytest.fixture
def no_trials(monkeypatch):
    monkeypatch.setattr(webp, "write", None)
    monkeypatch.setattr(trials, "continuous_tone", None)


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize(
    ("format", "quality"), [("JPEG", 15), ("JPEG", 75), ("WEBP", 75), ("AVIF", 50)]
)
def test_a_recompressed_photograph_has_no_trial(format, quality, grey, no_trials):
    assert layout(encode(recompressed(format, quality, grey))) == "patches"


@pytest.mark.parametrize(
    "target", [{"size": 9000}, {"psnr": 35}, {"effort": 1}, {"quality": 95}], ids=str
)
def test_a_cropped_jpeg_has_no_trial_for_any_target(target, no_trials):
    assert layout(encode(recompressed(quality=15)[3:, 5:], **target)) == "patches"


def test_a_recompressed_photograph_does_not_load_scipy(tmp_path):
    np.save(tmp_path / "in.npy", recompressed())
    script = "import numpy, quatcompress, sys; quatcompress.encode(numpy.load('in.npy'))"
    probe = [sys.executable, "-c", f"{script}; print('scipy.ndimage' in sys.modules)"]
    assert subprocess.check_output(probe, text=True, cwd=tmp_path).strip() == "False"


@pytest.mark.parametrize("target", [{"psnr": 150}, {"size": 500_000}], ids=str)
def test_a_recompressed_photograph_is_stored_exactly_if_the_target_calls_for_it(target):
    assert_array_equal(decode(encode(recompressed(), **target)), recompressed())


def test_a_photograph_with_enlarged_pixels_is_stored_exactly_where_that_is_smaller():
    pixels = photo(size=(48, 48)).repeat(8, axis=0).repeat(8, axis=1)
    assert layout(encode(pixels, 95)) == "lossless"


def test_a_caption_under_a_jpeg_stays_out_of_the_block_layout():
    image = Image.new("RGB", (384, 430), "white")
    image.paste(Image.fromarray(recompressed()))
    for top in 388, 408:
        words = "A cup of coffee on a wooden table, under a clear blue sky"
        ImageDraw.Draw(image).text((4, top), words, "black", ImageFont.load_default(14))
    assert layout(encode(np.asarray(image))) == "mixed"
