"""From a picture to its results: which solves are run, and what they share."""

import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from ..imaging.picture import Picture
from ..linalg.parallel import using_threads
from ..runtime.threads import ThreadPool
from ..solvers.table import BY_DRSM
from .result import Result
from .settings import Settings
from .stages import Stages
from .targets import reach_psnr, reach_ratio


def approximate_picture(picture: Picture, settings: Settings, pool: ThreadPool) -> Result:
    started = time.perf_counter()
    with threads_for(settings, pool):
        stages = Stages(picture, settings, pool)
        if settings.psnr is not None:
            problem, solution, run = reach_psnr(stages, settings.psnr, started)
        elif settings.ratio is not None:
            problem, solution, run = reach_ratio(stages, settings.ratio, started)
        else:
            problem = stages.problem(settings.wanted_rank)
            solution, run = stages.solve(problem, settings, started)
        return stages.measure(problem, settings, solution, run, stages.lower_bound(problem))


def approximate_ranks(
    picture: Picture, settings: Settings, ranks: Sequence[int], pool: ThreadPool, highest: int
) -> Iterator[Result]:
    """A result for each of `ranks` in turn, from one QSVD at the sweep's `highest` rank.

    The shared QSVD's time counts toward every rank. Ranks that reach the shorter side are all the
    same problem, which is solved once.
    """
    each = [replace(settings, rank=rank) for rank in ranks]
    with threads_for(settings, pool):
        started = time.perf_counter()
        stages = Stages(picture, settings, pool)
        rough = stages.starts_roughly(settings)
        shared = None if settings.method in BY_DRSM else stages.truncation(highest, rough)
        shared_time = time.perf_counter() - started
    at_full_rank = None
    for own in each:
        # Entered for each rank, so that the caller's code in between runs outside it.
        with threads_for(settings, pool):
            solved = at_full_rank if own.wanted_rank >= stages.short_side else None
            started = time.perf_counter() - shared_time
            if solved is None:
                problem = stages.problem(own.wanted_rank, shared)
                solved = problem, *stages.solve(problem, own, started), stages.lower_bound(problem)
            problem, solution, run, bound = solved
            at_full_rank = solved if problem.rank == stages.short_side else at_full_rank
            result = stages.measure(problem, own, solution, replace(run, started=started), bound)
        yield result


def spectrum(
    picture: Picture, settings: Settings, count: int, pool: ThreadPool
) -> tuple[list[float], list[float]]:
    """The first `count` singular values, and the plain lower bound at each of those ranks."""
    with using_threads(pool.threads):
        stages = Stages(picture, replace(settings, svd="auto"), pool)
        truncation, energy = stages.truncation(count, rough=False), stages.matrix.energy
    values = truncation.factors.s * stages.scale
    bounds = (truncation.leading(rank + 1).error_bound(energy) for rank in range(len(values)))
    return values.tolist(), [bound * stages.scale for bound in bounds]


def threads_for(settings: Settings, pool: ThreadPool) -> AbstractContextManager[None]:
    return nullcontext() if settings.svd == "full" else using_threads(pool.threads)
