"""What the planner allows for a job, against the peak of a real process."""

import sys

import numpy as np
import pytest
from PIL import Image

from benchmarks.common import own_peak
from quatcompress.batch import workers
from quatcompress.batch.tasks.decode import Decode
from quatcompress.batch.tasks.encode import Encode
from tests.codec.test_screen_content import page
from tests.support import noise

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


def allowed(task, pixels):
    return workers._BYTES_PER_WORKER + task.bytes_per_pixel * pixels[..., 0].size


def test_the_estimate_holds_for_encoding_a_large_screenshot(cli):
    pixels = np.tile(page(with_photo=True), (5, 5, 1))
    Image.fromarray(pixels).save("in.png", compress_level=1)
    assert own_peak("encode", "in.png", "--threads", 2)[1] < allowed(Encode, pixels)


def test_the_estimate_holds_for_decoding_a_large_lossless_file(cli):
    pixels = noise(2000, 3200, 3)
    Image.fromarray(pixels).save("in.png", compress_level=0)
    cli("encode", "in.png", "--lossless", "--effort", 1)
    task = Decode(None, "png", preview=False, depth=None)
    assert own_peak("decode", "in.qcz", "-o", "out.png", "--threads", 2)[1] < allowed(task, pixels)
