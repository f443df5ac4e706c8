"""A picture that has been coded before is recognised, and is not ground down."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw

from quatcompress import decode, encode
from quatcompress.codec.encoder import rate_control
from quatcompress.codec.encoder.analysis import coefficients
from quatcompress.codec.encoder.analysis.coefficients import analyse
from quatcompress.codec.encoder.analysis.recompression import detect_recompression
from quatcompress.codec.encoder.quality import visual_step
from quatcompress.runtime.threads import SERIAL
from tests.support import file_bytes, noise, photo, psnr

NAMES = ["astronaut", "coffee", "chelsea"]


def reach(pixels):
    return detect_recompression(analyse(pixels, SERIAL, visual=False)).step_bound


def five_saves(pixels, **options):
    latest, scores, sizes = pixels, [], []
    for _ in range(5):
        data = encode(latest, **options)
        latest = decode(data)
        scores.append(psnr(pixels, latest))
        sizes.append(len(data))
    return scores[0] - np.array(scores), np.array(sizes) / sizes[0]


@pytest.mark.parametrize("options", [{}, {"tune": "psnr"}, {"effort": 1}], ids=str)
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_saving_again_does_not_grind_it_down(name, options):
    losses, sizes = five_saves(photo(name, None), **options)
    assert losses[1] <= 0.7
    assert losses[4] <= 2
    assert 0.9 < sizes.min() <= sizes.max() < 1.15


def test_resaving_a_picture_of_many_slices_loses_little(monkeypatch):
    monkeypatch.setattr(coefficients, "_SLICE_BLOCKS", 1024)
    monkeypatch.setattr(rate_control, "_MANY_SLICES", 1)
    pixels = photo("astronaut", None)
    assert len(analyse(pixels, SERIAL, visual=False).slices) > 1
    losses, sizes = five_saves(pixels)
    assert losses[1] <= 0.7
    assert 0.9 < sizes.min() <= sizes.max() < 1.15


def test_resaving_a_diagram_loses_under_1_db(block_layout):
    rng, image = np.random.default_rng(0), Image.new("RGB", (1280, 1280), "white")
    for corner in rng.integers(0, 1000, (30, 2)):
        box = *corner, *(corner + rng.integers(100, 280, 2))
        ImageDraw.Draw(image).ellipse(box, None, tuple(rng.integers(0, 160, 3)), 6)
    losses, _ = five_saves(np.asarray(image.reduce(4)))
    assert 0 < losses[1] <= 1
    assert losses[4] <= 2.5


@pytest.mark.parametrize("name", NAMES)
def test_the_earlier_step_is_roughly_found(name):
    for quality in (25, 75, 90):
        assert 1 < reach(decode(encode(photo(name, None), quality))) / visual_step(quality) < 5


@pytest.mark.parametrize("name", NAMES)
def test_other_pictures_are_not_taken_for_ours(name):
    pixels = photo(name, None)
    assert reach(pixels) == 0
    for format, quality in ("JPEG", 30), ("JPEG", 85), ("WEBP", 70):
        other = Image.open(io.BytesIO(file_bytes(pixels, format, quality=quality)))
        assert reach(np.asarray(other)) == 0


@pytest.mark.parametrize("shape", [(1, 1), (31, 400), (32, 32), (400, 33), (87, 81)])
def test_noise_and_flat_colour_are_not_taken_for_resaved_pictures(shape):
    assert reach(noise(*shape, 3)) == reach(np.full((*shape, 3), 77, np.uint8)) == 0


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_a_higher_quality_is_better_but_for_the_earlier_one(tune):
    """That one finds the earlier values again, so it may beat those a little above it."""
    pixels = photo("coffee", (256, 256))
    once = decode(encode(pixels, 75, tune=tune))
    assert reach(once) > 0
    scores = {
        quality: psnr(pixels, decode(encode(once, quality, tune=tune)))
        for quality in (5, 20, 40, 60, 82, 92, 98, 100)
    }
    assert list(scores.values()) == sorted(scores.values())
    assert scores[82] > psnr(pixels, once) - 1
    assert scores[100] > psnr(pixels, once) - 0.05
