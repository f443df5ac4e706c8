"""Quaternion matrices go in and come out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import QuatcompressError, approximate, conjugate_transpose, matmul, qsvd
from tests.support import METHODS, gaussian, phi, photo, strict_json

GENERAL = gaussian(14, 12, 4)


class quaternion(np.void):
    """A stand-in for numpy-quaternion's scalar, which has that name and four doubles."""


def as_quaternions(parts):
    return parts.view(np.dtype((quaternion, [(name, "f8") for name in "wxyz"])))[..., 0]


@pytest.mark.parametrize("kind", [float, np.uint8])
def test_an_array_with_a_zero_real_part_is_the_pure_matrix(kind, cli):
    np.save("in.npy", parts := np.dstack([np.zeros((40, 48)), photo()]).astype(kind))
    result, expected = approximate(parts, 5), approximate(photo(), 5)
    assert (result.error, result.gap, result.psnr) == (expected.error, expected.gap, expected.psnr)
    assert ["if it is RGBA" in each for each in result.warnings] == [True] * (kind is np.uint8)
    assert strict_json(cli("in.npy", "--rank", 5, "--json").stdout)["error"] == expected.error


def test_any_other_array_of_four_bands_is_told_how_to_be_a_quaternion_matrix():
    assert "`bands=[1,2,3]`" in approximate(GENERAL, 3).warnings[0]
    assert approximate(GENERAL, 3, bands=[1, 2, 3]).error == approximate(GENERAL[..., 1:], 3).error


@pytest.mark.parametrize("wrapped", [as_quaternions, qsvd])
def test_a_real_part_counts_toward_the_error_and_the_bound(wrapped):
    result, pure = (approximate(a, 3, "altproj") for a in (wrapped(GENERAL), GENERAL[..., 1:]))
    real = np.linalg.norm(GENERAL[..., 0])
    assert_allclose(result.matrix, pure.matrix, atol=1e-3)
    assert result.error == pytest.approx(np.linalg.norm(phi(GENERAL) - phi(result.matrix)) / 2)
    assert result.relative_error == pytest.approx(result.error / np.linalg.norm(GENERAL))
    assert result.lower_bound == pytest.approx(np.hypot(pure.lower_bound, real))
    assert result.history[0].error == pytest.approx(np.hypot(pure.history[0].error, real))


def test_a_result_that_lacks_the_real_part_is_never_exact():
    parts = np.dstack([np.ones((40, 48)), photo()])
    assert approximate(as_quaternions(parts), 40).psnr < np.inf


def test_the_rounding_in_a_pure_matrixs_qsvd_is_no_real_part():
    assert not any("real part" in each for each in approximate(qsvd(photo()), 3).warnings)


@pytest.mark.parametrize("method", METHODS)
def test_the_frames_are_orthonormal_and_multiply_out_to_the_result(method):
    result = approximate(photo() * 1e20, 4, method, max_iter=70)
    p, g, q = result.frames
    assert_allclose(np.einsum("mp,pqc,nq->mnc", p, g, q) / 1e20, result.matrix / 1e20, atol=1e-8)
    for frame in p, q:
        assert_allclose(frame.T @ frame, np.eye(frame.shape[1]), atol=1e-12)


def test_auglags_frames_hold_the_numbers_that_are_counted():
    for pixels in photo(size=(100, 90)), 0 * photo():
        result = approximate(pixels, 4)
        assert sum(each.size for each in result.frames) == result.stored_numbers


@pytest.mark.parametrize("side", [5, 70])
def test_the_product_and_the_conjugate_transpose_are_those_of_the_real_representation(side):
    left, right = gaussian(side + 1, side, 4), gaussian(side, side + 2, 3, seed=1)
    assert_allclose(phi(matmul(left, right)), phi(left) @ phi(right), atol=1e-10)
    assert_allclose(
        phi(matmul(right, conjugate_transpose(right))), phi(right) @ phi(right).T, atol=1e-10
    )
    assert_allclose(phi(conjugate_transpose(as_quaternions(left))), phi(left).T)
    with pytest.raises(QuatcompressError, match="as many of each"):
        matmul(left, left)
