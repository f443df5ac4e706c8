import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress.linalg import quaternion as q
from quatcompress.linalg.orthogonal import orthonormalise
from tests.support import gaussian, phi, singular_values


def test_hamiltons_rules():
    one, i, j, k = np.eye(4).reshape(4, 1, 1, 4)
    assert_allclose(q.matmul(i, j), k)
    assert_allclose(q.matmul(j, i), -k)
    assert_allclose(q.matmul(q.matmul(i, j), k), -one)


@pytest.mark.parametrize("seed", range(12))
def test_representations_are_multiplicative(seed):
    rng = np.random.default_rng(seed)
    m, k, n = rng.integers(1, 8, 3)
    a, b = rng.normal(size=(m, k, 3 + seed % 2)), rng.normal(size=(k, n, 3 + seed // 2 % 2))
    product = q.matmul(a, b)
    for represent in (q.real_representation, q.complex_adjoint):
        assert_allclose(represent(product), represent(a) @ represent(b), atol=1e-12)
        assert_allclose(represent(q.star(a)), represent(a).conj().T)
    assert_allclose(q.star_matmul(q.star(a), b), product, atol=1e-12)


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_dropping_the_real_part_at_most_quadruples_the_rank(rank, seed):
    matrix = q.matmul(gaussian(16, rank, 4, seed=seed), gaussian(rank, 15, 4, seed=seed + 50))
    assert np.count_nonzero(singular_values(matrix) > 1e-9) == rank
    assert np.count_nonzero(singular_values(matrix[..., 1:]) > 1e-9) == 4 * rank


@pytest.mark.parametrize(
    "columns",
    [
        gaussian(9, 9, 4),
        np.zeros((9, 4, 4)),
        np.ones((9, 9, 4)),
        gaussian(9, 2, 4).repeat(3, axis=1),
    ],
    ids=["random", "zero", "flat", "repeated"],
)
def test_orthonormalise_spans_its_input_whatever_the_rank(columns):
    basis = phi(orthonormalise(columns))
    assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-13)
    assert_allclose(basis @ basis.T @ phi(columns), phi(columns), atol=1e-12)


def test_the_gram_matrix_from_half_of_the_adjoint():
    matrix = np.random.default_rng(0).normal(size=(7, 3, 4))
    adjoint = q.complex_adjoint(matrix)
    assert_allclose(q.gram_adjoint(q.to_pairs(matrix)), adjoint.conj().T @ adjoint, atol=1e-12)


@pytest.mark.parametrize("shape", [(63, 64, 64), (64, 63, 64), (64, 64, 63), (64, 64, 64)])
def test_products_hold_on_either_side_of_the_size_where_their_method_changes(shape):
    rng, (m, k, n) = np.random.default_rng(0), shape
    a, b = rng.normal(size=(m, k, 4)), rng.normal(size=(k, n, 4))
    expected = q.real_representation(a) @ q.real_representation(b)
    for product in q.matmul(a, b), q.star_matmul(q.star(a), b):
        assert_allclose(q.real_representation(product), expected, atol=1e-10)
