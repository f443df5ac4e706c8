import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from quatcompress.imaging.metrics import psnr, ssim
from tests.support import gaussian, photo, strict_json


@pytest.mark.parametrize(("size", "window"), [(None, 7), ((7, 7), 7), ((30, 6), 5), ((3, 40), 3)])
@pytest.mark.parametrize("spread", [2, 90])
def test_metrics_agree_with_scikit_image(size, window, spread):
    original = photo("coffee", size)
    noisy = (original + spread * gaussian(*original.shape)).clip(0, 255).astype(np.uint8)
    assert psnr(original, noisy) == pytest.approx(
        peak_signal_noise_ratio(original, noisy), abs=1e-9
    )
    expected = structural_similarity(original, noisy, channel_axis=2, win_size=window)
    assert ssim(original, noisy) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 9, 3), (20, 20, 3)])
def test_equal_images_have_infinite_psnr_and_an_ssim_of_1(shape):
    white = np.full(shape, 255, np.uint8)
    assert (psnr(white, white), ssim(white, white)) == (np.inf, 1)


ORIGINAL = photo("coffee", (120, 100))
NOISY = (ORIGINAL + 40 * gaussian(100, 120, 3)).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("missing", [0, 0.1, 0.5, 0.8])
def test_scattered_holes_leave_ssim_about_as_it_was(missing):
    visible = np.random.default_rng(0).random((100, 120)) >= missing
    assert ssim(ORIGINAL, NOISY, visible) == pytest.approx(
        ssim(ORIGINAL, NOISY), abs=0.03 * missing + 1e-9
    )


def test_a_windows_statistics_are_those_of_its_visible_pixels():
    x, y, visible = ORIGINAL[:7, :7, :1], NOISY[:7, :7, :1], np.tri(7, dtype=bool)
    a, b, (c1, c2) = x[visible].ravel(), y[visible].ravel(), np.square([2.55, 7.65])
    spread = np.cov(a, b)
    means = (2 * a.mean() * b.mean() + c1) / (a.mean() ** 2 + b.mean() ** 2 + c1)
    assert ssim(x, y, visible) == pytest.approx(
        means * (2 * spread[0, 1] + c2) / (spread.trace() + c2)
    )


@pytest.mark.parametrize(
    "visible", [np.indices((100, 120))[0] < 3, np.random.default_rng(0).random((100, 120)) < 0.05]
)
def test_ssim_is_unknown_where_too_little_is_visible(visible, cli):
    Image.fromarray(np.dstack([ORIGINAL, visible * np.uint8(255)])).save("in.png")
    for command in "approximate", "encode":
        assert "SSIM unknown, as too little is visible" in cli(command, "in.png", "--update").stdout
        again = strict_json(cli(command, "in.png", "--update", "--json").stdout)
        assert (again["status"], again["ssim"]) == ("skipped", None)
