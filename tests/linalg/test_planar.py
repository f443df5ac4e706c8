import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quatcompress.linalg import quaternion as q
from quatcompress.linalg.orthogonal import inverse_cholesky
from quatcompress.linalg.parallel import using_threads
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.linalg.truncation import Truncation, truncated_qsvd
from tests.support import gaussian, noise, phi, photo, tail

MATRICES = {
    "bytes": noise(70, 90, 3),
    "tall": noise(90, 70, 3),
    "floats": gaussian(66, 71, 3),
    "general": gaussian(71, 66, 4),
}


@pytest.mark.parametrize("name", MATRICES)
def test_products_agree_with_the_real_representation(name):
    matrix = MATRICES[name]
    large, real, dense = PlanarMatrix(matrix), phi(matrix.astype(float)), matrix.astype(float)
    right, left = gaussian(matrix.shape[1], 65, 4), gaussian(len(matrix), 65, 4)
    for found in (large.times(right), q.matmul(dense, right)):
        assert_allclose(phi(found), real @ phi(right), atol=1e-9)
    for found in (large.star_times(left), q.star_matmul(dense, left)):
        assert_allclose(phi(found), real.T @ phi(left), atol=1e-9)
    gram = real.T @ real if len(matrix) > matrix.shape[1] else real @ real.T
    assert_allclose(phi(large.gram), gram, rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [1, 30, 150])
@pytest.mark.parametrize("spread", [0.01, 1])
def test_the_inverse_cholesky_factor(size, spread):
    factor = np.eye(size) + spread * (gaussian(size, size) + 1j * gaussian(size, size, seed=1))
    gram = factor @ factor.conj().T
    assert_allclose(inverse_cholesky(gram), np.linalg.inv(np.linalg.cholesky(gram)), atol=1e-7)


@pytest.mark.parametrize("rank", [10, 60])
def test_a_photographs_truncation_is_accurate_and_the_same_on_any_threads(rank):
    pixels, found = photo(size=(260, 230)), []
    for threads in (1, 3):
        with using_threads(threads):
            found.append(truncated_qsvd(PlanarMatrix(pixels), rank))
    assert_array_equal(found[0].factors.U, found[1].factors.U)
    exact = tail(pixels.astype(float), rank)
    assert found[0].shortfall > 0  # it was iterated
    assert exact * (1 - 1e-6) <= found[0].error_bound(PlanarMatrix(pixels).energy) <= exact


@pytest.mark.parametrize("rank", [8, 24])
def test_a_direction_that_the_real_part_hides_is_found(rank):
    """One quaternion term spreads over four real ones, each weaker than many grey terms."""
    left, right = (np.linalg.qr(gaussian(240, 240, seed=n))[0] for n in (1, 2))
    matrix = np.zeros((240, 240, 4))
    matrix[..., 1] = left[:, :200] * 0.96 ** np.arange(200) @ right[:, :200].T
    matrix += 0.85 * q.matmul(left[:, None, -4:] / 2, q.star(right[:, None, -4:] / 2))
    large = PlanarMatrix(matrix)
    assert truncated_qsvd(large, rank).error_bound(large.energy) == pytest.approx(
        tail(matrix, rank), rel=1e-6
    )


def test_the_error_bound_allows_for_what_the_iteration_may_have_missed():
    factors = truncated_qsvd(PlanarMatrix(np.eye(2)[:, :, None] * [3.0, 0, 0]), 1).factors
    assert 3 - 1e-9 < Truncation(factors, shortfall=7).error_bound(energy=25) < 3
    assert Truncation(factors, shortfall=17).error_bound(energy=25) == 0
