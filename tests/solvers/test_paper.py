import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import QuatcompressError, approximate, qsvd
from quatcompress.solvers import first_qsvd
from tests.support import PAPER, gaussian, photo, singular_values, tail


@pytest.mark.parametrize("svd", ["auto", "full"])
def test_the_five_by_five_example(svd):
    example = PAPER["example_5x5"]
    matrix = np.dstack([example[part] for part in "ijk"])
    result = approximate(matrix, 4, "altproj", tol=1e-6, svd=svd)
    assert result.converged
    assert result.error == pytest.approx(0.6478, abs=1e-4)
    assert_allclose(singular_values(result.matrix), example["altproj_singular_values"], atol=0.01)
    assert approximate(matrix, 4, "qsvdtr", svd=svd).error == pytest.approx(5.3600, abs=1e-4)


@pytest.mark.parametrize("rank", PAPER["ranks"])
def test_table_1_is_recovered_in_one_iteration(rank):
    matrix = qsvd(gaussian(100, 100, 4, seed=rank), rank // 4).matrix()[..., 1:]
    result = approximate(matrix, rank, "altproj", tol=1e-6)
    assert (result.iterations, result.converged) == (1, True)
    assert result.error < 1e-12
    printed = PAPER["table_1_low_rank_random"]["qsvdtr"]["100"][PAPER["ranks"].index(rank)]
    assert approximate(matrix, rank, "qsvdtr").error == pytest.approx(printed, rel=0.05)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("qsvdtr", 1e-4), ("altproj", 1e-4), ("drsm", 0.002), ("drsm-altproj", 0.002)],
)
@pytest.mark.parametrize(
    ("name", "size", "rank"),
    [("astronaut", (36, 30), 4), ("coffee", (30, 40), 8), ("chelsea", (70, 66), 4)],
)
def test_auto_agrees_with_full(method, tolerance, name, size, rank):
    auto, full = (
        approximate(photo(name, size), rank, method, max_iter=50, drsm_steps=35, svd=svd)
        for svd in ("auto", "full")
    )
    assert auto.error == pytest.approx(full.error, rel=tolerance)


def test_drsm_outlasts_its_thousand_doublings():
    result = approximate(photo(size=(12, 10)), 2, "drsm", tol=0, max_iter=2300)
    assert result.iterations == 2300
    assert np.isfinite(result.matrix).all()


def test_drsm_does_not_call_a_grey_image_converged_at_full_rank():
    grey = photo()[..., :1].repeat(3, axis=2)
    assert not approximate(grey, 4, "drsm", max_iter=1).converged
    result = approximate(grey, 4, "drsm")
    assert result.converged
    assert tail(result.matrix, 4) <= 1e-4 * np.linalg.norm(grey.astype(float))


@pytest.mark.parametrize(("max_iter", "phases"), [(4, (4, 0)), (10, (10, 0)), (13, (10, 3))])
def test_max_iter_counts_both_phases(max_iter, phases):
    result = approximate(photo(), 6, "drsm+altproj", max_iter=max_iter, drsm_steps=10)
    assert [s.phase for s in result.history] == ["drsm"] * phases[0] + ["altproj"] * phases[1]
    assert (result.converged, result.stop_reason) == (False, "max_iter")
    assert "did not converge" in result.warnings[0]


def test_truncate_at_is_the_classic_use():
    classic = approximate(photo(), method="qsvdtr", truncate_at=3)
    assert classic.rank == 12
    assert_allclose(classic.matrix, approximate(photo(), 15, "qsvdtr").matrix, atol=1e-8)
    with pytest.raises(QuatcompressError, match="`truncate_at=3`"):
        approximate(photo(), 3, "qsvdtr")


def test_full_refuses_what_would_not_fit(monkeypatch):
    monkeypatch.setattr(first_qsvd, "available_memory", lambda: 10**6)
    with pytest.raises(QuatcompressError, match="`svd='auto'`"):
        approximate(photo(), 4, "altproj", svd="full")
