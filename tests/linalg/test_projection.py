"""The warm-started π1, and the estimates by which the iterations stop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import qsvd
from quatcompress.linalg import krylov, orthogonal
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.linalg.projection import TrackingProjection
from quatcompress.linalg.quaternion import matmul_star
from quatcompress.linalg.scaling import in_range
from quatcompress.linalg.truncation import truncated_qsvd
from tests.solvers import literal
from tests.support import gaussian, phi, photo, rebuild, singular_values

LEFT, _, RIGHT = qsvd(gaussian(66, 64, 4))
SPECTRUM = np.r_[100, 50, 20, 10, 9.9, 9.8, np.geomspace(1, 0.1, 58)]


def distance_from_pi1(found, matrix):
    return np.linalg.norm(phi(found) - literal.pi1(phi(matrix), 4)) / np.linalg.norm(phi(matrix))


def test_the_product_with_a_conjugate_transpose():
    left, right = gaussian(9, 3, 4), gaussian(7, 3, 4, seed=1)
    assert_allclose(phi(matmul_star(left, right)), phi(left) @ phi(right).T, atol=1e-12)


@pytest.mark.parametrize(("accuracy", "precision"), [(1e-3, np.float32), (3e-6, np.float64)])
def test_pi1_keeps_its_accuracy_through_jumps_with_near_ties_at_the_cut(accuracy, precision):
    pi1 = TrackingProjection(RIGHT[:, :8], 4, accuracy * np.linalg.norm(SPECTRUM))
    for seed, jump in enumerate([0.3, 0.3, 0.02, 0.02]):
        matrix = rebuild(LEFT, SPECTRUM, RIGHT) + jump * gaussian(66, 64, 4, seed=seed + 1)
        assert distance_from_pi1(pi1(matrix.astype(precision)), matrix) <= 3 * accuracy


@pytest.mark.parametrize(("guard", "seen"), [(0, False), (3, True)])
def test_guard_columns_see_a_singular_value_overtake_the_last_that_is_kept(guard, seen):
    pi1, crossed = TrackingProjection(RIGHT[:, : 4 + guard], 4, 1e-4), SPECTRUM.copy()
    pi1(rebuild(LEFT, SPECTRUM, RIGHT))
    crossed[5] = 10.1
    matrix = rebuild(LEFT, crossed, RIGHT)
    assert (distance_from_pi1(pi1(matrix), matrix) <= 1e-6) == seen


def test_pi1_does_not_lag_behind_a_steady_drift():
    spectrum = np.r_[100, 50, 20, 10, np.geomspace(4, 0.1, 60)]
    pi1, lags = TrackingProjection(RIGHT[:, :4], 4, tolerance=100), []  # one pass is enough
    for step in range(6):
        matrix = rebuild(LEFT, spectrum, RIGHT) + 0.002 * step * gaussian(66, 64, 4, seed=1)
        lags.append(distance_from_pi1(pi1(matrix), matrix))
    assert lags[-1] < lags[1] / 5


def test_the_shortfall_is_the_residuals_square_over_the_gap_and_is_finite_with_no_gap():
    residuals = np.zeros((32, 2, 4))
    residuals[0] = [[0.3, 0, 0.4, 0], [0, 2, 0, 0]]
    expected = 4 * (0.5**2 / 100 + 2 / (2 / 32) ** 0.5)
    assert krylov.shortfall(np.array([110.0, 10]), residuals) == pytest.approx(expected)


@pytest.mark.parametrize("rank", [5, 40], ids=["Lanczos", "subspace iteration"])
def test_the_shortfall_covers_what_an_early_stop_lacks_and_meets_the_accuracy(rank):
    matrix = photo(size=(215, 205)).astype(float)
    found = truncated_qsvd(PlanarMatrix(matrix), rank, accuracy=1e-4)
    squares = singular_values(matrix) ** 2
    assert squares[:rank].sum() - np.sum(found.factors.s**2) <= found.shortfall
    assert 0 < found.shortfall <= 1.1e-4 * squares[rank:].sum()


def test_lanczos_gives_up_with_a_shortfall_that_says_so(monkeypatch):
    monkeypatch.setattr(krylov, "_MOST_PASSES", 2)
    matrix, passes = gaussian(90, 80, 4), []
    found = truncated_qsvd(PlanarMatrix(matrix), 3, on_pass=passes.append)
    assert passes == [1, 2, 3, 4, 5]  # the first three find the start
    assert np.sum(singular_values(matrix)[:3] ** 2) - np.sum(found.factors.s**2) <= found.shortfall


def test_warm_cholesky_qr_follows_a_small_change_with_no_new_factorisation(monkeypatch):
    columns, follow = gaussian(40, 6, 4), orthogonal.WarmCholeskyQR(6)
    follow(columns.astype(np.float32))
    monkeypatch.setattr(orthogonal, "_inverse_factor", None)
    found = phi(follow((columns + 3e-4 * gaussian(40, 6, 4, seed=1)).astype(np.float32)))
    assert_allclose(found.T @ found, np.eye(24), atol=2e-6)


def test_huge_negative_values_are_brought_into_range_too():
    scaled, scale = in_range(np.array([-(2.0**600), 1]))
    assert (scaled[0], scale) == (-0.5, 2.0**601)
