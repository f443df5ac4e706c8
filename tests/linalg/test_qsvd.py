import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quatcompress import QuatcompressError, qsvd
from quatcompress.linalg.dense import real_representation_qsvd
from quatcompress.linalg.orthogonal import WarmCholeskyQR, orthonormalise
from quatcompress.linalg.quaternion import with_real_part
from tests.support import PAPER, gaussian, phi, photo, rebuild, singular_values, tail


def with_spectrum(values):
    left, _, right = qsvd(gaussian(len(values) + 5, len(values), 4))
    return rebuild(left, np.asarray(values, float), right)


MATRICES = {
    "one": lambda: gaussian(1, 1, 4),
    "row": lambda: gaussian(1, 9, 4),
    "tall": lambda: gaussian(30, 7, 4),
    "wide": lambda: gaussian(8, 11, 4),
    "large": lambda: gaussian(90, 100, 4),
    "zero": lambda: np.zeros((70, 80, 4)),
    "flat": lambda: np.ones((80, 70, 4)),
    "identity": lambda: np.eye(75)[:, :, None] * [1.0, 2, 0, 3],
    "tiled": lambda: np.tile(gaussian(3, 4, 4), (30, 20, 1)),
    "ties": lambda: with_spectrum([5] * 2 + [3] * 12 + [1] * 60),
    "near ties": lambda: with_spectrum(1 + 1e-13 * np.arange(12)),
    "graded": lambda: with_spectrum(0.5 ** np.arange(80)),
    "photo": lambda: with_real_part(photo(size=(150, 130)).astype(float)),
}


def assert_optimal(matrix, factors, rank):
    left, values, right = factors
    exact, scale = singular_values(matrix), np.linalg.norm(matrix)
    assert len(values) == min(rank, len(exact))
    for factor in (phi(left), phi(right)):
        assert_allclose(factor.T @ factor, np.eye(4 * len(values)), atol=1e-11)
    assert_allclose(values, exact[:rank], rtol=1e-4, atol=1e-12 * scale)
    error = np.linalg.norm(matrix - rebuild(*factors))
    assert error <= np.linalg.norm(exact[rank:]) * (1 + 1e-6) + 1e-12 * scale


@pytest.mark.parametrize("rank", [None, 1, 5, 20])
@pytest.mark.parametrize("name", MATRICES)
def test_factors_are_unitary_and_optimal(name, rank):
    matrix = MATRICES[name]()
    assert_optimal(matrix, qsvd(matrix, rank), rank or 1000)


def test_a_term_is_found_when_the_others_parts_fill_the_real_start():
    matrix, strong = np.zeros((230, 230, 4)), qsvd(gaussian(190, 190, 4), 13)
    matrix[:190, :190] = rebuild(strong.U, np.full(13, 1e3), strong.V)
    matrix[:190, :190] += 0.016 * gaussian(190, 190, 4)  # whose singular values are below 1
    matrix[-1, -1, 1] = 1
    assert qsvd(matrix, 14).s[-1] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("name", ["tall", "wide", "identity", "ties", "zero"])
def test_the_real_representation_survives_a_cut_through_a_tie(name):
    matrix = MATRICES[name]()
    assert_optimal(matrix, real_representation_qsvd(matrix, 5), 5)


def test_the_papers_two_by_two_example():
    example = PAPER["example_2x2"]
    matrix = np.dstack([np.zeros((2, 2)), *(example[part] for part in "ijk")])
    truncation = qsvd(matrix, 1).matrix()
    assert_allclose(truncation, np.dstack(list(example["rank_1_truncation"].values())), atol=0.005)
    assert tail(truncation[..., 1:], example["rank_of_its_pure_part"] - 1) > 0.1


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_qsvd_of_huge_or_tiny_values_does_not_overflow(scale):
    matrix = gaussian(6, 5, 4)
    assert_allclose(qsvd(matrix * scale).s / scale, singular_values(matrix))


def test_same_input_same_output():
    for first, second in zip(*(qsvd(MATRICES["large"](), 3) for _ in range(2)), strict=True):
        assert_array_equal(first, second)


@pytest.mark.parametrize(
    "matrix",
    [
        np.ones((3, 3, 2)),
        np.ones((0, 3, 4)),
        np.full((2, 2, 4), np.nan),
        np.ones((2, 2, 4), complex),
    ],
)
def test_bad_matrices_are_refused(matrix):
    with pytest.raises(QuatcompressError, match="the array"):
        qsvd(matrix)


def test_warm_cholesky_qr_stays_orthonormal_through_drift_and_jumps():
    columns, follow = gaussian(40, 6, 4), WarmCholeskyQR(6)
    for step, change in enumerate([0, 1e-5, 1e-4, 1e-4, 1, 1e-5]):
        columns = columns + change * gaussian(40, 6, 4, seed=step + 1)
        assert np.allclose(follow(columns.astype(np.float32)), orthonormalise(columns), atol=2e-6)
