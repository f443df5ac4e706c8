"""Every method, step by step, against its formulas in literal.py."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quatcompress import approximate
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.solvers import auglag, bound, drsm
from quatcompress.solvers.core import Core
from quatcompress.study.paper.pictures import texture
from tests.solvers import literal
from tests.support import gaussian, phi, photo, singular_values

PIXELS = photo(size=(19, 17))
A = phi(PIXELS.astype(float))
DRSM_STEPS = 6
FORMULAS = {
    "qsvdtr": literal.qsvdtr,
    "altproj": literal.altproj,
    "drsm": literal.drsm,
    "drsm-altproj": lambda a, rank: literal.drsm_altproj(a, rank, DRSM_STEPS),
}


def residuals(result, phase=None):
    return [step.residual for step in result.history if phase in (None, step.phase)]


@pytest.mark.parametrize("steps", [1, 2, DRSM_STEPS + 1, 30])
@pytest.mark.parametrize("method", FORMULAS)
def test_with_full_svds_the_papers_methods_follow_their_formulas(method, steps):
    expected, matrices = zip(*islice(FORMULAS[method](A, 4), steps), strict=True)
    result = approximate(
        PIXELS, 4, method, tol=0, max_iter=steps, drsm_steps=DRSM_STEPS, svd="full"
    )
    assert_allclose(residuals(result), expected, rtol=1e-7)
    assert_allclose(phi(result.matrix), matrices[-1], atol=1e-6)


@pytest.mark.parametrize(
    ("method", "rank", "steps", "tolerance"), [("qsvdtr", 4, 1, 1e-9), ("altproj", 2, 60, 1e-3)]
)
def test_on_the_core_the_papers_methods_follow_their_formulas(method, rank, steps, tolerance):
    expected, matrices = zip(*islice(FORMULAS[method](A, rank), steps), strict=True)
    result = approximate(PIXELS, rank, method, tol=0, max_iter=steps)
    assert_allclose(residuals(result), expected, rtol=tolerance)
    assert np.linalg.norm(phi(result.matrix) - matrices[-1]) <= tolerance / 10 * np.linalg.norm(A)


@pytest.mark.parametrize(
    ("matrix", "rank", "tolerance"),
    [(photo("coffee", (70, 36)), 6, 0.02), (gaussian(68, 30, 3), 3, 1e-3)],
    ids=["photograph", "normal"],
)
def test_by_default_drsm_altproj_follows_its_formulas_through_both_phases(matrix, rank, tolerance):
    """The core is narrowed at step 26, and singular values cross at the cut before that."""
    a = phi(matrix * 1.0)
    expected, matrices = zip(*islice(literal.drsm_altproj(a, rank, 100), 120), strict=True)
    result = approximate(matrix, rank, "drsm-altproj", tol=0, max_iter=120, drsm_steps=100)
    assert_allclose(residuals(result), expected, atol=tolerance * max(expected))
    assert result.error == pytest.approx(np.linalg.norm(a - matrices[-1]) / 2, rel=3e-3)


def test_by_default_drsms_start_loses_to_altproj_on_a_normal_matrix_as_it_does_literally():
    matrix = gaussian(40, 40, 3)
    default, full = (
        [
            approximate(matrix, 3, m, drsm_steps=120, svd=svd).error
            for m in ("altproj", "drsm-altproj")
        ]
        for svd in ("auto", "full")
    )
    assert default == pytest.approx(full, rel=3e-3)
    assert default[1] > 1.01 * default[0]


@pytest.mark.parametrize(("rank", "precision"), [(8, np.float32), (36, np.float64)])
def test_drsm_takes_double_precision_where_the_last_value_is_tiny(monkeypatch, rank, precision):
    """At rank 36 the error allows float32, whose rounding would add 0.4% to it in 500 steps."""
    seen, projection = [], Core.projection
    monkeypatch.setattr(
        Core, "projection", lambda core, *x: seen.append(core.a.dtype) or projection(core, *x)
    )
    approximate(texture(90), rank, "drsm", max_iter=2)
    assert seen == [precision]


def test_drsm_begins_on_the_whole_of_a_small_matrix_and_on_part_of_a_large_one(monkeypatch):
    shapes, narrowed = [], Core.narrowed
    monkeypatch.setattr(
        Core, "narrowed", lambda core, *x: shapes.append(core.a.shape) or narrowed(core, *x)
    )
    for size in (150, 130), (400, 300):
        approximate(photo(size=size), 3, "drsm", max_iter=28)
    assert shapes == [(130, 150, 4), (212, 212, 4)]


@pytest.mark.parametrize(
    ("matrix", "guards"), [(photo(size=(90, 80)), [16, 0]), (gaussian(80, 90, 3), [16, 4])]
)
def test_drsm_drops_its_guard_columns_only_where_no_value_can_cross(monkeypatch, matrix, guards):
    asked, projection = [], Core.projection
    monkeypatch.setattr(
        Core,
        "projection",
        lambda core, tolerance, guard=0: asked.append(guard) or projection(core, tolerance, guard),
    )
    approximate(matrix, 3, "drsm", max_iter=60)
    assert asked == guards


def test_altproj_takes_over_from_drsms_y():
    y, z = list(islice(literal.drsm_steps(A, 4), 2))[-1]
    result = approximate(PIXELS, 4, "drsm-altproj", max_iter=3, drsm_steps=2, svd="full")
    starts = {"Y": y, "pure Y": literal.pi2(y), "Z": z, "A": A}
    distances = {
        name: np.abs(phi(result.matrix) - next(literal.altproj(start, 4))[1]).max()
        for name, start in starts.items()
    }
    assert [name for name in starts if distances[name] < 1e-6] == ["Y"]


def test_drsms_penalty_doubles_1000_times_and_its_step_size_falls_to_the_floor():
    tau, alpha = np.array(list(islice(drsm.schedule(), 2500))).T
    k = np.arange(2500)
    assert tau.tolist() == (2.0 ** np.minimum(k, 1000)).tolist()
    assert_allclose(alpha[:1900], 75 * 0.7 ** k[:1900], rtol=1e-12)
    assert np.flatnonzero(alpha == 0.99 / (1 + 2.0**1000)).tolist() == list(range(1956, 2500))


@pytest.mark.parametrize("method", ["altproj", "drsm-altproj"])
def test_an_iteration_stops_at_the_first_residual_within_the_tolerance(method):
    expected = [residual for residual, _ in islice(FORMULAS[method](A, 4), 40)]
    options = {"drsm_steps": DRSM_STEPS, "svd": "full"}
    result = approximate(PIXELS, 4, method, tol=1.0001 * expected[25], **options)
    assert (result.iterations, result.stop_reason) == (26, "tolerance")
    relative = 1.0001 * expected[25] / np.linalg.norm(PIXELS.astype(float))
    assert approximate(PIXELS, 4, method, rtol=relative, **options).iterations == 26


@pytest.mark.parametrize("tolerance", [40, 100, 200, 300])
def test_drsm_stops_when_its_result_is_also_near_the_previous_z(tolerance):
    previous = None
    for count, (y, z) in enumerate(literal.drsm_steps(A, 4), 1):  # noqa: B007
        distance = np.linalg.norm((z if previous is None else previous) - literal.pi2(y)) / 2
        if max(np.linalg.norm(literal.real_part(z)), distance) <= tolerance:
            break
        previous = z
    result = approximate(PIXELS, 4, "drsm", tol=tolerance, svd="full")
    assert (result.iterations, result.stop_reason) == (count, "tolerance")


@pytest.mark.parametrize(
    ("matrix", "rank", "penalties"),
    [
        (PIXELS, 5, np.geomspace(5, 100, 60)),
        (PIXELS, 9, np.geomspace(5, 100, 60)),
        (gaussian(140, 134, 3), 35, np.geomspace(5, 100, 2)),
        (gaussian(60, 56, 3), 51, np.geomspace(20, 200, 4)),
    ],
    ids=["small system", "Woodbury's identity", "large system", "high rank"],
)
def test_auglags_sweeps_follow_their_formulas(matrix, rank, penalties):
    """At these ranks the core is the whole matrix."""
    result = approximate(matrix, rank, max_iter=len(penalties) + 1, svd="full")
    expected = [each for each, _ in literal.auglag_sweeps(phi(matrix * 1.0), rank, penalties)]
    assert_allclose(residuals(result, "auglag"), expected, rtol=1e-5, atol=1e-7)


def test_auglags_exact_sweeps_follow_their_formulas(monkeypatch):
    pixels, sweep, calls = photo(size=(40, 36)), auglag.sweep, []

    def recorded(matrix: PlanarMatrix, left):
        calls.append((matrix, left, sweep(matrix, left)))
        return calls[-1][-1]

    monkeypatch.setattr(auglag, "sweep", recorded)
    result = approximate(pixels, 4)
    for matrix, left, found in calls:
        factor = np.einsum("mp,prq->mrq", left.frame, left.coordinates)
        expected = literal.exact_sweep(phi(factor), phi(matrix.dense()), 4)
        assert_allclose(phi(found.result.matrix()), expected, atol=1e-6)
        assert found.energy == pytest.approx(np.sum(expected**2) / 4)
    assert [matrix.shape for matrix, *_ in calls[:4]] == [(16, 16, 3)] * 3 + [pixels.shape]
    assert_allclose(result.matrix, calls[-1][-1].result.matrix(), atol=1e-6)


def test_the_certified_bound_is_the_formula_at_the_multiplier_that_was_found(monkeypatch):
    shifted, qsvd = [], bound.truncated_qsvd
    monkeypatch.setattr(
        bound, "truncated_qsvd", lambda m, rank: shifted.append(m.dense()) or qsvd(m, rank)
    )
    result = approximate(PIXELS, 3, certify=True)
    assert_allclose(shifted[-1][..., 1:], PIXELS)
    assert shifted[-1][..., 0].any()
    captured = np.sum(singular_values(shifted[-1])[:3] ** 2)
    assert result.lower_bound == pytest.approx(np.sqrt(np.sum(PIXELS**2.0) - captured), rel=1e-9)


@pytest.mark.parametrize("svd", ["auto", "full"])
@pytest.mark.parametrize("method", ["altproj", "drsm", "drsm-altproj"])
def test_each_steps_error_is_that_of_the_result_if_it_stopped_there(method, svd):
    pixels = photo(size=(230, 70) if svd == "auto" else (19, 17))
    options = {"tol": 0, "drsm_steps": 30, "svd": svd}
    history = approximate(pixels, 3, method, max_iter=40, **options).history
    for steps in 2, 20, 29, 35:
        stopped = approximate(pixels, 3, method, max_iter=steps, **options)
        assert history[steps - 1].error == pytest.approx(stopped.error, rel=1e-4)


@pytest.mark.parametrize("rank", [5, 14], ids=["from the factors", "from their product"])
def test_auglags_errors_are_those_of_its_iterates_pure_parts(rank):
    sweeps = literal.auglag_sweeps(A, rank, np.geomspace(5, 100, 60))
    expected = [np.linalg.norm(A - literal.pi2(x)) / 2 for _, x in sweeps]
    found = [step.error for step in approximate(PIXELS, rank).history[:60]]
    assert_allclose(found, expected, rtol=2e-3)
