"""Iterating from an earlier result, or from any matrix."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import QuatcompressError, approximate
from tests.solvers import literal
from tests.support import gaussian, phi, photo, tail

PIXELS = photo(size=(30, 26)).astype(float)
START = np.dstack([20 * gaussian(26, 30), photo("coffee", (30, 26))])


@pytest.mark.parametrize("svd", ["auto", "full"])
def test_altproj_from_a_start_is_altproj_on_that_matrix(svd):
    residuals, matrices = zip(*islice(literal.altproj(phi(START), 3), 20), strict=True)
    result = approximate(PIXELS, 3, "altproj", tol=0, max_iter=20, start=START, svd=svd)
    assert_allclose([step.residual for step in result.history], residuals, rtol=1e-3)
    errors = [np.linalg.norm(phi(PIXELS) - x) / 2 for x in matrices]
    assert_allclose([step.error for step in result.history], errors, rtol=1e-4)


@pytest.mark.parametrize("svd", ["auto", "full"])
def test_drsm_takes_a_start_as_its_first_x(svd):
    steps = islice(literal.drsm_steps(phi(PIXELS), 3, phi(START)), 12)
    residuals = [np.linalg.norm(literal.real_part(z)) for _, z in steps]
    result = approximate(PIXELS, 3, "drsm", tol=0, max_iter=12, start=START, svd=svd)
    assert_allclose([step.residual for step in result.history], residuals, rtol=1e-2)


def test_auglag_takes_few_sweeps_from_a_near_start_and_all_of_them_from_a_far_one():
    pixels = photo(size=(128, 120)).astype(float)
    changed = pixels + 3 * gaussian(*pixels.shape)
    cold = approximate(changed, 8)
    near, far = (approximate(changed, 8, start=approximate(a, 8)) for a in (pixels, pixels[::-1]))
    assert near.iterations < 12 and far.iterations > 60
    for result in near, far:
        assert result.converged and result.error <= 1.002 * cold.error
        assert result.lower_bound <= tail(changed, 8) and result.rank_defect < 1e-8


@pytest.mark.parametrize("method", ["auglag", "altproj", "drsm-altproj"])
@pytest.mark.parametrize("rank", [0, 2, 9])
def test_a_start_may_have_any_rank(method, rank):
    start = approximate(PIXELS, rank) if rank else np.zeros_like(PIXELS)
    result = approximate(PIXELS, 5, method, start=start, max_iter=80, drsm_steps=40)
    assert np.linalg.norm(PIXELS - result.matrix) == pytest.approx(result.error)
    assert method == "altproj" or result.error < 1.05 * approximate(PIXELS, 5).error


@pytest.mark.parametrize(
    ("start", "method", "cause"),
    [
        (PIXELS, "qsvdtr", "does not iterate"),
        (PIXELS[1:], "auglag", r"`start`: its shape is \(25, 30, 3\)"),
        (PIXELS * np.nan, "auglag", "NaN"),
        (PIXELS * 1e200, "altproj", "same units"),
    ],
)
def test_a_start_that_cannot_serve_is_refused(start, method, cause):
    with pytest.raises(QuatcompressError, match=cause):
        approximate(PIXELS, 4, method, start=start)
