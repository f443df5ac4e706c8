import io
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from evaluation.soft_alpha import KINDS, soft_alpha
from quatcompress import QuatcompressError, decode, encode
from tests.support import photo


def cut_out(kind="smoke", seed=0, size=(200, 150)):
    return np.dstack([photo(size=size), soft_alpha(kind, size[::-1], seed)])


def alpha_psnr(pixels, data):
    error = decode(data)[..., -1].astype(float) - pixels[..., -1]
    return 10 * np.log10(255**2 / np.mean(error**2))


@pytest.mark.parametrize("quality", [0, 30, 75, 95])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_clear_and_opaque_pixels_stay_exact(kind, quality, kernels):
    pixels = cut_out(kind)
    alpha = decode(encode(pixels, effort=1, alpha_quality=quality))[..., 3]
    for end in 0, 255:
        assert set(alpha[pixels[..., 3] == end]) == {end}


@pytest.mark.parametrize("kind", KINDS)
def test_a_higher_quality_is_larger_and_closer(kind):
    pixels = cut_out(kind)
    files = [encode(pixels, alpha_quality=quality) for quality in (20, 50, 75)]
    assert (np.diff([len(data) for data in [*files, encode(pixels)]]) > 0).all()
    assert (np.diff([alpha_psnr(pixels, data) for data in files]) > 0).all()
    assert alpha_psnr(pixels, files[-1]) > 38


def test_the_default_and_100_are_exact_and_need_nothing_of_version_3():
    pixels = cut_out()
    data = encode(pixels)
    assert encode(pixels, alpha_quality=100) == data
    assert encode(pixels, tune="psnr")[4] == 2
    assert_array_equal(decode(data)[..., 3], pixels[..., 3])


def test_a_hard_mask_stays_exact_because_that_is_smaller():
    pixels = cut_out("matte")
    pixels[..., 3] = 255 * (pixels[..., 3] > 127)
    assert encode(pixels, alpha_quality=75) == encode(pixels)


def test_deep_alpha_stays_deep():
    pixels = cut_out().astype(np.uint16) * 257
    alpha = decode(encode(pixels, depth=16, alpha_quality=90), depth=16)[..., 3]
    assert len(np.unique(alpha)) > 5000
    assert np.std(alpha.astype(float) - pixels[..., 3]) < 2 * 257
    for end in 0, 65535:
        assert set(alpha[pixels[..., 3] == end]) == {end}


def test_the_command_and_the_plugin_take_it(cli, tmp_path):
    pixels, saved = cut_out(), io.BytesIO()
    Image.fromarray(pixels).save(saved, "QCZ", alpha_quality=60)
    Image.fromarray(pixels).save(tmp_path / "smoke.png")
    cli("encode", "smoke.png", "--alpha-quality", "60")
    data = encode(pixels, alpha_quality=60)
    assert (tmp_path / "smoke.qcz").read_bytes() == saved.getvalue() == data
    facts = json.loads(cli("info", "smoke.qcz", "--json").stdout)
    assert facts["version"] == 3
    assert facts["parts"]["alpha"] > 10 * facts["parts"]["overhead"]


def test_a_size_that_alpha_defeats_names_the_argument_which_then_works():
    pixels = cut_out()
    with pytest.raises(QuatcompressError, match=r"exact alpha takes \d+; `alpha_quality` may"):
        encode(pixels, size=4000)
    with pytest.raises(QuatcompressError, match="a lower `alpha_quality`"):
        encode(pixels, size=4000, alpha_quality=95)
    assert 3800 < len(encode(pixels, size=4000, alpha_quality=30)) <= 4000


@pytest.mark.parametrize(
    "options", [{"alpha_quality": 101}, {"alpha_quality": "x"}, {"alpha_quality": 5, "lossless": 1}]
)
def test_bad_values_are_refused(options):
    with pytest.raises(QuatcompressError, match="alpha_quality"):
        encode(cut_out(), **options)
