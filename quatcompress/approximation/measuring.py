"""Computing a solve's figures, in the user's units."""

import math
import time
from dataclasses import replace

from ..imaging import metrics
from ..linalg.dense import singular_values
from ..linalg.quaternion import norm
from ..runtime.threads import ThreadPool
from .advice import not_converged
from .result import Result
from .settings import Settings
from .stages import Solved, Stages
from .stored_numbers import rank_of, stored_numbers


def measure(stages: Stages, settings: Settings, solved: Solved, bound: float) -> Result:
    problem, solution, run, file, decoded = solved
    picture, scale = stages.picture, stages.scale
    stages.progress("measuring", 0, None)
    pixels, error = stages.expand(solution.result)
    pixels = pixels if decoded is None else decoded
    values = singular_values(solution.result.core)
    stored = stored_numbers(solution, rank_of(values), stages.matrix.grey)
    # The last step's error is the result's, which is known here to more digits than on the core.
    errors = [*(step.error or 0 for step in run.history[:-1]), error]
    history = tuple(
        replace(step, residual=step.residual * scale, error=stages.distance(own))
        for step, own in zip(run.history, errors, strict=True)
    )
    error, bound, size = map(stages.distance, (error, bound, problem.energy**0.5))
    rank_defect = norm(values[problem.rank :]) * scale
    converged = solution.stop_reason != "max_iter"

    ssim = metrics.picture_ssim(picture, pixels, ThreadPool(stages.pool.threads))
    warnings = ["too little of it is visible for SSIM, which is left unknown"] * math.isnan(ssim)
    if not settings.has_target and settings.wanted_rank > problem.rank:
        warnings.append(
            f"rank {settings.wanted_rank} is above the image's shorter side, "
            f"and was lowered to {problem.rank}"
        )
    if not converged:
        warnings.append(not_converged(settings, run, rank_defect, problem, scale))
    return Result(
        method=settings.method,
        rank=problem.rank,
        error=error,
        relative_error=error / size if size else 0.0,
        residual=history[-1].residual,
        rank_defect=rank_defect,
        lower_bound=bound,
        gap=error / bound - 1 if bound else None,
        converged=converged,
        stop_reason=solution.stop_reason,
        iterations=len(history),
        psnr=metrics.picture_psnr(picture, pixels),
        ssim=ssim,
        stored_numbers=stored,
        compression_ratio=stages.compression_ratio(stored),
        data_range=(picture.data_range.low, picture.data_range.high),
        pixels=pixels,
        seconds=time.perf_counter() - run.started,
        history=history,
        warnings=tuple(warnings),
        source=replace(picture, values=None),
        framed=solution.result,
        scale=scale,
        framed_range=stages.matrix_range,
        terms=max(problem.rank, rank_of(values)),
        file=file,
    )
