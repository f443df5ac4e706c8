import numpy as np
import pytest

from quatcompress import approximate, decode
from quatcompress.approximation.saving import output_bytes
from quatcompress.imaging.formats.table import QCZ
from tests.support import METHODS, gaussian, noise, photo, psnr

WHOLE = {
    **{method: (photo(size=(90, 70)), 8, method) for method in METHODS},
    "high rank": (photo(), 34, "auglag"),
    "nearly exact": (photo(), 38, "auglag"),
    "exact": (photo(), 40, "auglag"),
    "black": (np.zeros((5, 6, 3)), 2, "auglag"),
    "1x1": (noise(1, 1, 3), 1, "altproj"),
    "row": (noise(1, 50, 3), 1, "drsm"),
    "off scale": (300 * gaussian(20, 30, 3), 4, "auglag"),
}


@pytest.mark.parametrize("name", WHOLE)
def test_whole_image_factors_keep_their_psnr(name):
    pixels, rank, method = WHOLE[name]
    result = approximate(pixels, rank, method, max_iter=100)
    decoded = decode(output_bytes(result._result, QCZ, []))
    low, high = result.data_range
    assert psnr((pixels - low) * (255 / (high - low)), decoded) == pytest.approx(
        result.psnr, abs=0.1
    )


def test_an_exact_float_result_is_stored_as_finely_as_the_format_goes():
    row = noise(1, 70, 3) // 2 + 0.500001  # the least error rounds these the other way
    matrix = np.linspace(1, 0.1, 70)[:, None, None] * row
    notes = []
    decoded = decode(output_bytes(approximate(matrix, 1)._result, QCZ, notes))
    assert np.abs(decoded - matrix).max() < 0.501
    assert "finest step" in notes[0]
