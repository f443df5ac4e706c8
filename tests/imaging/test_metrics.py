import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from quatcompress.imaging.metrics import psnr, ssim
from tests.support import gaussian, photo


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
