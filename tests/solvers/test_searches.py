"""The searches for a rank and for the bound's multiplier, and what a solve records."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from quatcompress import approximate
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.linalg.quaternion import with_real_part
from quatcompress.linalg.truncation import truncated_qsvd
from quatcompress.solvers import bound, feasible
from quatcompress.solvers.rank_search import Tried, highest_rank, smallest_rank, truncation_errors
from tests.solvers import literal
from tests.support import METHODS, gaussian, phi, photo, singular_values, tail

PIXELS = photo(size=(19, 17))
MATRIX = photo(size=(110, 100)).astype(float)
SQUARES = singular_values(MATRIX) ** 2
TAILS = SQUARES.sum() - np.cumsum(SQUARES)
ERRORS = {
    "a multiple of the truncation's": lambda rank: 1.3 * TAILS[rank - 1],
    "a cliff": lambda rank: TAILS[0] if rank < 57 else 0,
    "a slope": lambda rank: TAILS[20] * (100 - rank) / 50,
}


@pytest.mark.parametrize("name", ERRORS)
@pytest.mark.parametrize("level", [3, 20, 70])
@pytest.mark.parametrize("stride", [1, 4])
def test_the_search_for_a_psnr_finds_the_least_rank_and_solves_none_twice(name, level, stride):
    error, allowed, solved = ERRORS[name], TAILS[level], []
    found = smallest_rank(
        np.maximum(TAILS, 0), allowed, stride, lambda r: solved.append(r) or Tried(error(r))
    )
    assert found == next(rank for rank in range(stride, 101, stride) if error(rank) <= allowed)
    assert len(set(solved)) == len(solved) <= (5 if "multiple" in name and stride == 1 else 18)


def test_a_prediction_for_the_rank_below_spares_its_solve_and_no_other():
    solved = []

    def solve(rank):
        solved.append(rank)
        return Tried(TAILS[rank - 1], TAILS[rank - 2])

    assert smallest_rank(np.maximum(TAILS, 0), TAILS[20], 1, solve) == 21
    assert solved[-1] == 21


def test_the_errors_of_truncations_are_known_near_the_answer_and_extended_beyond():
    matrix, counts = PlanarMatrix(MATRIX), []
    found = truncation_errors(
        matrix, TAILS[40], lambda r: counts.append(r) or truncated_qsvd(matrix, r)
    )
    assert (len(found), len(counts)) == (100, 2)
    assert_allclose(found[:41], TAILS[:41], rtol=1e-4)
    assert (np.diff(found) < 0).all()


@pytest.mark.parametrize(
    "ratio_at",
    [
        lambda r: 9.0,
        lambda r: 9.0 if r < 78 else 1,
        lambda r: max(400 / r, 1),
        lambda r: 10 - r / 20,
        lambda r: np.inf,
    ],
    ids=["flat", "a cliff", "a power", "a slope", "infinite"],
)
@pytest.mark.parametrize("target", [1, 4, 8, 9])
def test_the_search_for_a_ratio_finds_the_highest_rank_and_solves_none_twice(ratio_at, target):
    solved = []
    found = highest_rank(1, 150, target, lambda rank: solved.append(rank) or ratio_at(rank))
    assert found == max(rank for rank in range(1, 151) if ratio_at(rank) >= target)
    assert len(set(solved)) == len(solved) <= 20


def test_the_bounds_smoothed_objective_and_its_gradient_follow_their_formulas(monkeypatch):
    core, calls = with_real_part(3 * gaussian(7, 6, 3)), []

    def minimize(function, start, **_):
        calls.append(function)
        return scipy.optimize.OptimizeResult(x=start)

    monkeypatch.setattr(scipy.optimize, "minimize", minimize)
    bound._descend(core, 2, 4.0, lambda: None)
    (objective,), point, step = calls, gaussian(42, seed=1), 1e-6 * gaussian(42, seed=2)
    squares = singular_values(np.dstack([point.reshape(7, 6), core[..., 1:] / 2])) ** 2
    least = scipy.optimize.minimize_scalar(lambda mu: 2 * mu + np.logaddexp(0, squares - mu).sum())
    value, gradient = objective(point)
    assert value == pytest.approx(least.fun)
    assert gradient @ step == pytest.approx(
        (objective(point + step)[0] - objective(point - step)[0]) / 2, rel=1e-4
    )


def test_the_bounds_temperature_falls_and_follows_the_last_kept_square(monkeypatch):
    used = []
    monkeypatch.setattr(bound, "_descend", lambda core, r, t, _: used.append(t) or core[..., 0])
    shares = []
    for matrix, rank in (PIXELS, 3), (gaussian(20, 16, 3), 5):
        approximate(matrix, rank, certify=True)
        shares.append(np.array(used) / singular_values(matrix)[rank - 1] ** 2)
        used.clear()
    assert_allclose(*shares)
    assert len(shares[0]) > 1 and (np.diff([1, *shares[0], 0]) < 0).all()


def test_the_splits_are_those_that_cut_off_least():
    rank, core = 3, gaussian(12, 5, 3)
    left, right = (gaussian(side, rank, 4, seed=side) for side in (12, 5))

    def cut_off(factor, product, count):
        directions = np.linalg.svd(factor.reshape(len(factor), -1))[2][:count]
        parts = product[:, :rank].reshape(4, -1, rank).transpose(1, 2, 0)
        return np.sum((parts.reshape(len(parts), -1) @ directions.T) ** 2)

    products = phi(core).T @ phi(left), phi(core) @ phi(right)
    losses = {
        p: cut_off(left, products[0], p) + cut_off(right, products[1], 12 - p) for p in (7, 8, 9)
    }
    found = feasible.splits(PlanarMatrix(core), left, right, 9)
    assert [each.frame.shape[1] for each in found] == sorted(losses, key=losses.get)


@pytest.mark.parametrize("steps", [0, 1])
def test_with_few_drsm_steps_the_hand_over_is_where_it_is_asked_for(steps):
    result = approximate(PIXELS, 4, "drsm-altproj", max_iter=3, drsm_steps=steps)
    assert [step.phase for step in result.history] == ["drsm"] * steps + ["altproj"] * (3 - steps)


def test_drsm_compares_its_result_with_the_z_before():
    """On a grey picture the residual is 0, so only that comparison stops it."""
    grey, tolerance = PIXELS[..., :1].repeat(3, axis=2) * 1.0, 0.5
    steps = literal.drsm_steps(phi(grey), 2)
    (_, before), count = next(steps), 2
    for y, z in steps:
        if np.linalg.norm(before - literal.pi2(y)) / 2 <= tolerance:
            break
        before, count = z, count + 1
    assert approximate(grey, 2, "drsm", tol=tolerance, svd="full").iterations == count


def test_truncate_at_holds_even_where_the_rank_is_lowered():
    result = approximate(PIXELS, method="qsvdtr", truncate_at=9)
    assert_allclose(phi(result.matrix), literal.pi2(literal.pi1(phi(PIXELS * 1.0), 9)), atol=1e-8)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_auglag_returns_a_pure_truncation_at_once_and_no_other(scale):
    pure = scale * np.dstack([PIXELS[..., 0], 0 * PIXELS[..., 0], 0 * PIXELS[..., 0]])
    result = approximate(pure, 3)
    assert ([s.phase for s in result.history], result.stop_reason) == (["auglag"], "exact")
    assert result.error == pytest.approx(tail(pure, 3), rel=1e-9, abs=0)
    assert result.residual <= 1e-9 * scale
    nearly = approximate(pure + 0.3 * scale * gaussian(*pure.shape), 3)
    assert nearly.history[-1].phase == "finish"
    assert nearly.residual <= 1e-9 * scale


def test_a_grey_pictures_truncation_has_no_real_part():
    result = approximate(PIXELS[..., 0], 4, "qsvdtr")
    assert result.residual <= 1e-9
    assert result.lower_bound == pytest.approx(tail(PIXELS[..., :1].repeat(3, axis=2), 4), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_each_iteration_is_recorded_and_reported(method):
    reported = []
    result = approximate(
        PIXELS, 4, method, max_iter=70, progress=lambda *each: reported.append(each)
    )
    steps = [(step.phase, count, step.residual) for count, step in enumerate(result.history, 1)]
    assert [each for each in reported if each[2] is not None] == steps
    assert result.history[0].phase in method
    assert 0 < result.history[0].time <= result.history[-1].time <= result.seconds
    assert (result.stop_reason == "exact") == (method in ("qsvdtr", "auglag"))


@pytest.mark.parametrize(
    ("options", "phases"),
    [({"psnr": 22, "certify": True}, {"qsvd", "certify"}), ({"size": 2000}, {"quantising"})],
)
def test_the_phases_of_a_search_tell_how_far_along_they_are_and_at_which_rank(options, phases):
    reported = []
    result = approximate(MATRIX.astype(np.uint8), **options, progress=lambda *p: reported.append(p))
    counted = [phase for phase, count, _ in reported if 0 < count <= getattr(phase, "total", 0)]
    assert {"auglag", *phases} <= set(counted)
    assert result.rank in {phase.rank for phase in counted if phase == "auglag"}


def test_halfway_through_altproj_its_length_is_foreseen_within_a_factor_of_two():
    totals = []
    result = approximate(MATRIX, 5, "altproj", progress=lambda phase, *_: totals.append(phase))
    halfway = [phase for phase in totals if phase == "altproj"][result.iterations // 2]
    assert 50 < result.iterations / 2 < halfway.total < 2 * result.iterations
