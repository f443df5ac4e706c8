"""The warm-started π1, and the estimates by which the iterations stop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import qsvd
from quatcompress.linalg import krylov, orthogonal, projection
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.linalg.quaternion import Multiplier
from quatcompress.linalg.scaling import in_range
from quatcompress.linalg.truncation import truncated_qsvd
from tests.solvers import literal
from tests.support import gaussian, phi, photo, rebuild, singular_values

LEFT, _, RIGHT = qsvd(gaussian(66, 64, 4))
SPECTRUM = np.r_[100, 50, 20, 10, 9.9, 9.8, np.geomspace(1, 0.1, 58)]


def tracking(accuracy, precision):
    matrix = rebuild(LEFT, SPECTRUM, RIGHT)
    return projection.TrackingProjection(matrix, qsvd(matrix, 4), accuracy, precision)


def distance_from_pi1(found, matrix):
    return np.linalg.norm(phi(found) - literal.pi1(phi(matrix), 4)) / np.linalg.norm(phi(matrix))


def test_a_large_projection_is_u_times_u_star_times_a():
    matrix, left = gaussian(66, 64, 4), LEFT[:, :5].copy()
    right, projected = Multiplier(matrix).projected(left)
    assert_allclose(phi(right), phi(matrix).T @ phi(left), atol=1e-10)
    assert_allclose(phi(projected), phi(left) @ phi(left).T @ phi(matrix), atol=1e-10)


@pytest.mark.parametrize(("accuracy", "precision"), [(1e-3, np.float32), (3e-6, np.float64)])
def test_pi1_keeps_its_accuracy_through_jumps_with_near_ties_at_the_cut(accuracy, precision):
    pi1 = tracking(accuracy, precision)
    for seed, jump in enumerate([0.3, 0.3, 0.02, 0.02]):
        matrix = rebuild(LEFT, SPECTRUM, RIGHT) + jump * gaussian(66, 64, 4, seed=seed + 1)
        assert distance_from_pi1(pi1(matrix.astype(precision)), matrix) <= 3 * accuracy


@pytest.mark.parametrize(("jump", "dense_searches"), [(0.001, 0), (3, 1)])
def test_the_wide_basis_serves_only_while_it_holds_the_leading_vectors(
    jump, dense_searches, monkeypatch
):
    pi1, sizes, eigh = tracking(1e-3, np.float32), [], projection.hermitian_eigh
    pi1._leading(pi1.start, Multiplier(pi1.start), 4)
    monkeypatch.setattr(
        projection, "hermitian_eigh", lambda m, n: sizes.append(len(m)) or eigh(m, n)
    )
    matrix = (pi1.start + jump * gaussian(66, 64, 4, seed=1)).astype(np.float32)
    right = phi(pi1._leading(matrix, Multiplier(matrix), 4))
    assert sizes == [8] + [64] * dense_searches
    assert_allclose(phi(matrix) @ right @ right.T, literal.pi1(phi(matrix), 4), atol=5e-3)


@pytest.mark.parametrize(("cut_off", "expected"), [(0, 0), (1, 0.25), (3, 1)])
def test_the_contraction_is_the_energy_cut_off_over_the_weakest_terms(cut_off, expected):
    matrix = np.diag([9.0, 5, 2, cut_off])[:, :, None] * [1, 0, 0, 0]
    assert projection._contraction(matrix, matrix[:, :3]) == expected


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
