import numpy as np
import pytest

from quatcompress import QuatcompressError, approximate
from quatcompress.approximation import stages
from tests.support import METHODS, photo, tail


def counted(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or real(*a, **k))
    return calls


@pytest.mark.parametrize("method", METHODS)
def test_a_sweep_gives_what_each_rank_gives_alone(method):
    pixels, options = photo(size=(200, 150)), {"method": method, "max_iter": 70, "drsm_steps": 30}
    results = approximate(pixels, [10, 4, 20], **options)
    assert [result.rank for result in results] == [10, 4, 20]
    for result in results:
        alone = approximate(pixels, result.rank, **options)
        assert result.error == pytest.approx(alone.error, rel=2e-4)
        assert result.lower_bound == pytest.approx(alone.lower_bound, rel=2e-4)
        assert result.lower_bound <= tail(pixels, result.rank)


def test_a_sweep_takes_one_qsvd_at_the_highest_rank(monkeypatch):
    calls = counted(monkeypatch, stages, "first_qsvd")
    approximate(photo(), np.array([5, 12, 8]))
    assert [rank for _, rank, *_ in calls] == [12]


def test_in_a_sweep_drsm_takes_a_qsvd_for_each_rank(monkeypatch):
    calls = counted(monkeypatch, stages, "first_qsvd")
    approximate(photo(), [5, 8], "drsm", max_iter=2)
    assert [rank for _, rank, *_ in calls] == [5, 8]


def test_repeats_and_lowered_ranks_are_solved_once_and_each_has_a_result(monkeypatch):
    solves = counted(monkeypatch, stages.Stages, "solve")
    results = approximate(photo(), (90, 5, 40, 5, 70))
    assert len(solves) == 2
    assert [result.rank for result in results] == [40, 5, 40, 5, 40]
    lowered = [[warning.split(" is ")[0] for warning in result.warnings] for result in results]
    assert lowered == [["rank 90"], [], [], [], ["rank 70"]]


def test_a_list_of_one_rank_gives_a_list():
    assert [result.rank for result in approximate(photo(), [3])] == [3]


@pytest.mark.parametrize(
    ("ranks", "options", "cause"),
    [
        ([], {}, "empty"),
        ([4, 0], {}, "rank is 0"),
        ([4, 2.5], {}, "rank is 2.5"),
        ("5,10", {}, "rank is '5,10'"),
        ([8, 2], {"method": "qsvdtr"}, "at least 4"),
        ([4, 8], {"psnr": 30}, "give one"),
    ],
)
def test_bad_ranks_are_refused(ranks, options, cause):
    with pytest.raises(QuatcompressError, match=cause):
        approximate(photo(), ranks, **options)
