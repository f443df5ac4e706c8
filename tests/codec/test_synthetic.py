"""Pictures that are unlike the training set are held to JPEG with full chroma."""

import io

import numpy as np
import pytest
from PIL import Image

from evaluation import synthetic
from quatcompress import decode, encode
from tests.support import file_bytes, psnr

QUALITIES = 50, 75, 90


def ours_and_jpegs(pixels):
    def jpeg(quality):
        data = file_bytes(pixels, "JPEG", quality=quality, subsampling=0)
        return np.asarray(Image.open(io.BytesIO(data)))

    return np.transpose(
        [(psnr(pixels, decode(encode(pixels, q))), psnr(pixels, jpeg(q))) for q in QUALITIES]
    )


@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.parametrize("kind", [synthetic.lettering, synthetic.shapes, synthetic.thin_lines])
def test_saturated_colours_get_no_false_colour(kind, seed, block_layout):
    ours, jpegs = ours_and_jpegs(synthetic.synthetic(kind, seed))
    assert (ours >= jpegs - 1.5).all()
    assert (np.diff(ours) > 0).all()


def test_blue_lettering_on_yellow(block_layout):
    text = synthetic.text(np.random.default_rng(0))
    pixels = synthetic.drawn(text, np.array([0, 0, 255]), np.array([255, 255, 0]))
    ours, jpegs = ours_and_jpegs(np.rint(pixels).astype(np.uint8))
    assert (ours >= jpegs - 1.5).all()
    assert (np.diff(ours) > 0).all()


@pytest.mark.parametrize("seed", [100, 102])
@pytest.mark.parametrize("kind", [synthetic.lettering, synthetic.shapes, synthetic.thin_lines])
def test_no_false_colour_in_the_layout_that_the_encoder_picks(kind, seed):
    ours, jpegs = ours_and_jpegs(synthetic.synthetic(kind, seed))
    assert (ours >= jpegs - 1.5).all()
    assert ((ours[1:] > ours[:-1]) | np.isinf(ours[1:])).all()


@pytest.mark.parametrize("seed", [101, 103])
@pytest.mark.parametrize(
    "kind", [synthetic.gradient, synthetic.colour_noise, synthetic.near_black, synthetic.near_white]
)
def test_other_kinds_with_grain(kind, seed):
    ours, jpegs = ours_and_jpegs(synthetic.synthetic(kind, seed))
    assert (ours >= jpegs - 1.5).all()
    assert (np.diff(ours) > 0).all()
