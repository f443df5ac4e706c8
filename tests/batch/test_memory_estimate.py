"""What the planner allows for a job, against the peak of a real process."""

import sys

import numpy as np
import pytest
from PIL import Image

from benchmarks.common import own_peak
from quatcompress.approximation.settings import Settings
from quatcompress.batch import workers
from quatcompress.batch.tasks.approximate import Approximate
from quatcompress.batch.tasks.decode import Decode
from quatcompress.batch.tasks.encode import Encode
from quatcompress.codec.options import Options
from quatcompress.imaging.formats.table import OUTPUTS
from tests.codec.test_screen_content import page
from tests.support import noise, photo

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


def allowed(task, pixels):
    return workers._BYTES_PER_WORKER + task.memory_for(*pixels.shape[1::-1])


def test_the_estimate_holds_for_encoding_a_large_screenshot(cli):
    pixels = np.tile(page(with_photo=True), (5, 5, 1))
    Image.fromarray(pixels).save("in.png", compress_level=1)
    task = Encode(reading=None, options=Options())
    assert own_peak("encode", "in.png", "--threads", 2)[1] < allowed(task, pixels)


def test_the_estimate_holds_for_decoding_a_large_lossless_file(cli):
    pixels = noise(2000, 3200, 3)
    Image.fromarray(pixels).save("in.png", compress_level=0)
    cli("encode", "in.png", "--lossless", "--effort", 1)
    task = Decode(reading=None, extension="png")
    assert own_peak("decode", "in.qcz", "-o", "out.png", "--threads", 2)[1] < allowed(task, pixels)


@pytest.mark.parametrize(("option", "value"), [("bpp", 1), ("size", 100_000)])
def test_the_estimate_holds_for_the_high_rank_that_a_size_calls_for(cli, option, value):
    pixels = photo(size=(1000, 800)) ^ (noise(800, 1000, 3) & 7)
    Image.fromarray(pixels).save("in.png", compress_level=1)
    task = Approximate(reading=None, settings=Settings(**{option: value}), output=OUTPUTS["qcz"])
    assert own_peak("in.png", f"--{option}", value, "--threads", 2)[1] < allowed(task, pixels)


@pytest.mark.parametrize(
    ("pixels", "settings"),
    [
        (photo(size=(400, 400)), {"rank": 190}),
        (photo(size=(400, 400)), {"ratio": 1.8}),
        (photo(size=(360, 360)), {"method": "qsvdtr", "svd": "full"}),
        (noise(700, 700, 3), {"method": "drsm", "rank": 3}),
    ],
    ids=["rank", "ratio", "dense SVD", "wide core"],
)
def test_the_estimate_holds_for_solves_that_take_more_than_their_pixels(cli, pixels, settings):
    Image.fromarray(pixels).save("in.png", compress_level=1)
    task = Approximate(reading=None, settings=Settings(**settings), output=OUTPUTS["png"])
    options = [word for name, value in settings.items() for word in (f"--{name}", value)]
    peak = own_peak("in.png", *options, "--max-iter", 2, "--threads", 2)[1]
    assert workers._BYTES_PER_WORKER + 40 * pixels[..., 0].size < peak < allowed(task, pixels)
