"""Rate control: finding the step that meets a quality, a PSNR or a size.

A search codes the picture at several steps. `_reused` alone decides what one trial takes from the
trials before it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import QuatcompressError
from ...imaging import metrics
from ...imaging.picture import Picture
from ..container.tone_curve import ToneCurve
from ..models.constants import SIDE
from ..rendering import Renderer
from ..transform.quantised import FlatBlocks
from ..transform.restoration import Window
from .analysis.recompression import detect_recompression
from .plan import COARSEST_STEP, FINEST_STEP, Effort, Encoder, Plan, make_plan
from .quality import step_for
from .quantiser import Coded, quantise, quantise_once
from .rate_model import RateModel
from .refinement import refine, refinement_dampings
from .root_finding import Secant
from .targets import Targets

# How far a step may be, as a factor, from the one that each thing was made for.
_BASIS_REACH, _PLAN_REACH = 2.0, 1.2
_TARGET_REACH = 1.5  # a step finer than this would code the refined targets' offsets, as errors
_CONTEXT_REACH = 1.12  # updating them sooner would add noise to the size and the error
_MOST_TRIALS = 24
_NUDGE = 1.1  # the factor each way over which RateModel's slope is taken
_FLATTER = 0.85  # the slope that is measured under one plan, over RateModel's
_REFINED_DB = 0.14  # what the first refinement adds at the same step
# Below 1/8 a strong edge's quantised values can overflow, so only a measured PSNR goes this far.
_FINEST_DEEP_STEP = 1 / 64
_MANY_SLICES = 16  # past 20 megapixels, memory matters more than the time that kept contexts save


class Section(NamedTuple):
    data: bytes
    rank: int

    @classmethod
    def of(cls, coded: Coded) -> "Section":
        return cls(coded.section(), coded.image.rank)


class _Start(NamedTuple):
    """What a trial starts from."""

    plan: Plan
    targets: Targets
    update_contexts: bool = False
    # The steps at which things were made, or 0 if they have not been.
    refined_at: float = 0  # the targets
    learnt_at: float = 0  # the plan's filter gains and first contexts
    updated_at: float = 0  # its latest contexts
    planned: tuple[float, ...] = ()  # the plans before this one

    def code(self, encoder: Encoder, step: float) -> Coded:
        return quantise(
            encoder, self.plan, step, self.targets, update_contexts=self.update_contexts
        )


def at_quality(encoder: Encoder, quality: float, step_factor: float = 1) -> Section:
    before = detect_recompression(encoder.analysis)
    step = step_factor * step_for(encoder, quality, coded_before=before.step_bound > 0)
    encoder = encoder._replace(recompressing=step < before.step_bound)
    if encoder.recompressing and before.screen_content:
        step /= 2  # its error is nearly all rounding, which would otherwise double
    keep = not (encoder.recompressing and len(encoder.analysis.slices) > _MANY_SLICES)
    plan, targets = make_plan(encoder, step), Targets(encoder.analysis)
    for damping in refinement_dampings(encoder, step):
        coded = quantise(encoder, plan, step, targets, keep_contexts=keep)
        refine(encoder, coded, targets, damping)
        plan = coded.plan
        del coded
    return Section.of(quantise(encoder, plan, step, targets, keep_contexts=False))


def at_psnr(
    encoder: Encoder, target_psnr: float, picture: Picture, curve: ToneCurve | None
) -> Section:
    """The PSNR is that of the picture's visible pixels, after the `curve`."""
    if not encoder.sensitivity:  # the trials search again, which is slow on a large image
        iterations = min(
            encoder.effort.trellis_iterations, 2 if len(encoder.analysis.slices) == 1 else 1
        )
        encoder = encoder._replace(effort=encoder.effort._replace(trellis_iterations=iterations))
    if picture.depth > 8:
        encoder = encoder._replace(finest_step=_FINEST_DEEP_STEP)
    # The coded samples' PSNR is higher by this. Invisible pixels are smooth, and have next to no
    # error; and a curve that stretches the samples stretches their errors too.
    visible = picture.visible
    dilution = 0 if visible is None else -10 * math.log10(max(visible.mean(), 1e-6))
    dilution += 20 * math.log10(np.ptp(curve.knots) / 65535) if curve else 0
    rate_model, step = _first_step(
        encoder, lambda rate_model: rate_model.step_for_psnr(target_psnr + dilution)
    )
    secant = Secant(min(_slope(rate_model.psnr, step), -1), window=0.095)
    reached: list[float] = []

    def margin(coded: Coded) -> float:
        reached.append(_psnr(encoder, coded, picture, curve))
        return min(reached[-1] - target_psnr, 30)

    def shortfall(round_: int, coded: Coded, squared_error: float) -> float:
        psnr = metrics.decibels(squared_error, encoder.analysis.pixels.size) - dilution
        return target_psnr + 0.04 - (psnr + _REFINED_DB * (round_ == 0))

    found = _search(encoder, step, secant, margin, shortfall, limit=COARSEST_STEP)
    if found is None:
        raise QuatcompressError(
            f"{target_psnr:g} dB cannot be reached; the most for this image is "
            f"{math.floor(max(reached) * 100) / 100:.2f} dB, unless you use `lossless`"
        )
    return found


def at_size(encoder: Encoder, limit: int, overhead: int, advice: Callable[[int], str]) -> Section:
    """The finest quantisation for which the section and `overhead` fit in `limit` bytes.

    If there is none, `advice` says how to save the bytes that the smallest is over by.
    """
    budget = min(max(limit - overhead, 1), 1 << 40)
    rate_model, step = _first_step(encoder, lambda rate_model: rate_model.step_for_bits(8 * budget))
    secant = Secant(max(_slope(lambda s: -math.log(rate_model.bits(s)), step), 0.3), window=0.028)

    def margin(coded: Coded) -> float:
        return math.log(budget / len(coded.section()))

    def shortfall(round_: int, coded: Coded, squared_error: float) -> float:
        return 0.012 - margin(coded)

    if found := _search(encoder, step, secant, margin, shortfall, limit=FINEST_STEP):
        return found
    none = FlatBlocks.none(*encoder.analysis.shape)
    barest = encoder._replace(
        effort=Effort(0, 0, 1), sensitivity=None, flat_blocks=none, dither=False
    )
    smallest = Section.of(quantise_once(barest, COARSEST_STEP))
    if len(smallest.data) > budget:
        least = len(smallest.data) + overhead
        raise QuatcompressError(
            f"{limit} bytes cannot be reached; the smallest file for this image is "
            f"{least} bytes{advice(least - limit)}"
        )
    return smallest


def _search(
    encoder: Encoder,
    step: float,
    secant: Secant,
    margin_of: Callable[[Coded], float],
    shortfall_of: Callable[[int, Coded, float], float],
    limit: float,
) -> Section | None:
    """The section whose margin over the goal is least but not negative, if one is found.

    The rounds of refinement come first. Each also moves the step, by the shortfall that it sees.
    At the step `limit` any positive margin is accepted, since the step can go no further.
    """
    start = _Start(make_plan(encoder, step), Targets(encoder.analysis))
    for round_, damping in enumerate(refinement_dampings(encoder, step)):
        start = _reused(encoder, start, step)
        coded = start.code(encoder, step)
        shortfall = shortfall_of(round_, coded, refine(encoder, coded, start.targets, damping))
        start = start._replace(plan=coded.plan, refined_at=start.updated_at)
        step = _allowed(encoder, step * math.exp(min(max(shortfall / secant.slope, -1), 1)))
        del coded

    best, least = None, math.inf
    for trial in range(_MOST_TRIALS):
        start = _reused(encoder, start, step)
        if start.plan.contexts is None:  # a fresh start, whose margins differ a little
            secant.forget_bracket()
        coded = start.code(encoder, step)
        start, margin = start._replace(plan=coded.plan), margin_of(coded)
        if 0 <= margin <= least:
            best, least = Section.of(coded), margin
        del coded
        if 0 <= margin <= secant.window or (margin > 0 and step == limit):
            break
        goal = secant.next_after(math.log(step), margin)
        if secant.probing and least > 10 * secant.window:
            break
        if trial == _MOST_TRIALS - 2 and best is None:
            goal = math.copysign(30, secant.slope)  # the safe end, before giving up
        step, tried = _allowed(encoder, math.exp(goal)), step
        if math.log(step) == math.log(tried):
            break
    return best


def _reused(encoder: Encoder, start: _Start, step: float) -> _Start:
    """As much of `start` as still suits `step`, with the rest to be made afresh."""
    plan, targets, _, refined_at, learnt_at, updated_at, planned = start
    # Each reversal of the search widens the range of steps that reuses a plan. The goal may lie in
    # the jump between two plans, and then only keeping one of them can meet it.
    turns = np.count_nonzero(np.diff(np.sign(np.diff([*planned, plan.step, step]))))
    newly_finest = step == FINEST_STEP != plan.step  # that step has a plan of its own
    if newly_finest or not _within(_PLAN_REACH ** (2 ** min(int(turns), 8)), step, plan.step):
        bases = plan.bases if _within(_BASIS_REACH, step, plan.step) else None
        plan, planned = make_plan(encoder, step)._replace(bases=bases), (*planned, plan.step)
    elif _within(_PLAN_REACH, step, learnt_at):
        update = not _within(_CONTEXT_REACH, step, updated_at)
        return start._replace(update_contexts=update, updated_at=step if update else updated_at)
    if step < refined_at / _TARGET_REACH:
        targets, refined_at = Targets(encoder.analysis), 0
    unlearnt = Plan(plan.step, plan.allocation, plan.bases)
    return _Start(unlearnt, targets, False, refined_at, step, step, planned)


def _within(factor: float, step: float, other: float) -> bool:
    return other / factor <= step <= other * factor


def _allowed(encoder: Encoder, step: float) -> float:
    return min(max(step, encoder.finest_step), COARSEST_STEP)


def _slope(modelled: Callable[[float], float], step: float) -> float:
    """The expected derivative by log(step)."""
    return _FLATTER * (modelled(step * _NUDGE) - modelled(step / _NUDGE)) / (2 * math.log(_NUDGE))


def _first_step(
    encoder: Encoder, step_from: Callable[[RateModel], float]
) -> tuple[RateModel, float]:
    rate_model = RateModel(encoder.analysis, encoder.sensitivity)
    step = step_from(rate_model)
    if encoder.sensitivity and not 8 < step < 32:  # far from the step that it was made for
        rate_model = RateModel(encoder.analysis, encoder.sensitivity, step)
        step = step_from(rate_model)
    return rate_model, _allowed(encoder, step)


def _psnr(encoder: Encoder, coded: Coded, picture: Picture, curve: ToneCurve | None) -> float:
    renderer, visible = Renderer(coded.image, depth=encoder.depth), picture.visible

    def error(window: Window) -> tuple[float, int]:
        place, channels = window.region(SIDE), 1 if picture.grey else 3
        result = renderer.pixels(window)[..., :channels]
        return metrics.squared_error(
            picture.samples[place][..., :channels],
            curve.table[result] if curve else result,
            None if visible is None else visible[place],
            None if picture.values is None else picture.data_range,
        )

    errors, counts = zip(*encoder.pool.map("measuring", error, renderer.tiles()), strict=True)
    return metrics.decibels(sum(errors), sum(counts))
