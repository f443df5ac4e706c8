"""What must hold of every method on any matrix, and what must not change its error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from quatcompress import approximate
from tests.support import METHODS, gaussian, rebuild, tail

seeds = st.integers(0, 2**32 - 1)


@st.composite
def problems(draw):
    """A matrix with channels of any strength and any offset, and a rank."""
    rows, columns = draw(st.integers(6, 22)), draw(st.integers(6, 22))
    strengths = draw(st.tuples(*[st.floats(0.2, 5)] * 3))
    matrix = gaussian(rows, columns, 3, seed=draw(seeds)) * strengths + draw(st.floats(-5, 5))
    return matrix, draw(st.integers(4, 5))


def solved(matrix, rank, method):
    """In double precision, and in too few steps for DRSM to magnify rounding."""
    steps = 70 if method == "auglag" else 10
    return approximate(matrix, rank, method, tol=0, max_iter=steps, drsm_steps=5, svd="full")


@pytest.mark.parametrize("method", METHODS)
@given(problems())
def test_a_result_is_pure_and_as_near_to_its_rank_as_it_says(method, problem):
    matrix, rank = problem
    result, size = approximate(matrix, rank, method, max_iter=70), np.linalg.norm(matrix)
    assert np.abs(rebuild(*result.factors)[..., 0]).max() <= 1e-12 * size
    assert result.rank_defect == pytest.approx(tail(result.matrix, rank), abs=1e-11 * size)
    if method in ("qsvdtr", "auglag"):
        assert result.rank_defect <= 1e-12 * size
    if method == "altproj":  # dropping the real part moved it that far from rank r
        assert result.rank_defect <= result.residual * (1 + 1e-3)


@pytest.mark.parametrize("method", ["qsvdtr", "auglag"])
@given(problems(), st.booleans())
def test_the_bound_is_no_more_than_a_feasible_results_error(method, problem, certify):
    result = approximate(*problem, method, certify=certify and method == "auglag")
    assert tail(*problem) * (1 - 1e-9) <= result.lower_bound <= result.error


@pytest.mark.parametrize("method", METHODS)
@given(problems(), st.floats(-30, 30))
def test_scaling_the_matrix_scales_the_error(method, problem, exponent):
    (matrix, rank), factor = problem, 10**exponent
    expected = factor * solved(matrix, rank, method).error
    assert solved(factor * matrix, rank, method).error == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", METHODS)
@given(problems())
def test_transposing_leaves_the_error(method, problem):
    """A pure matrix's transpose is −A*. auglag fits one factor first, so it ends only near."""
    matrix, rank = problem
    result, other = (solved(each, rank, method) for each in (matrix, matrix.swapaxes(0, 1)))
    assert other.lower_bound == pytest.approx(result.lower_bound, rel=1e-9)
    assert other.error == pytest.approx(result.error, rel=0.02 if method == "auglag" else 1e-6)


@pytest.mark.parametrize("method", METHODS)
@given(problems(), seeds)
def test_rotating_the_colours_rotates_the_result(method, problem, seed):
    (matrix, rank), rotation = problem, Rotation.from_quat(gaussian(4, seed=seed)).as_matrix()
    expected = solved(matrix, rank, method).matrix @ rotation
    difference = solved(matrix @ rotation, rank, method).matrix - expected
    assert np.linalg.norm(difference) <= 1e-6 * np.linalg.norm(matrix)
