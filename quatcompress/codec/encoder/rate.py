"""Rate control: finding the step that meets a quality, a PSNR or a size."""

import io
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from PIL import Image

from ...errors import QuatcompressError
from ...imaging.metrics import psnr
from ...imaging.opening import opened
from ..arrays import Floats, Pixels
from ..container import patch_layout
from ..container.patch_layout import Quantised
from .quantiser import COARSEST_STEP, FINEST_STEP, Encoder

# The step that matches JPEG's PSNR at each quality, over that for 75, on the training photographs.
# The two ends are set wider than JPEG's, so that 100 is nearly lossless.
_RELATIVE_STEPS = {0: 12, 5: 7, 10: 3.7, 25: 2.03, 50: 1.42, 75: 1, 90: 0.62, 95: 0.46, 100: 0.08}
# JPEG halves the chroma, which can ruin a saturated picture. Quality 75 follows it only so far.
_STEP_AT_75 = (8.0, 34.0)
_CAUTIOUS_STEP = 16.0  # for tiny images, and at most for drawn ones, whose text would smear
_SAMPLE = 4096  # patches that the first guess looks at
_MOST_TRIALS = 24
_NOISE, _PSNR_GAIN, _KNEE, _BITS_EACH = 0.19, -1.93, 0.55, 0.47

Outcome = TypeVar("Outcome")


def at_quality(encoder: Encoder, quality: float) -> tuple[Quantised, Pixels]:
    relative = np.interp(quality, list(_RELATIVE_STEPS), np.log(list(_RELATIVE_STEPS.values())))
    step = math.exp(relative) * _step_at_75(encoder)
    encoder.learn(step)
    return encoder.finish(encoder.quantise(step))


def _step_at_75(encoder: Encoder) -> float:
    """The step at which this image has about the PSNR of its own JPEG at quality 75.

    Other qualities are multiples of it, so that a higher quality is always a finer step.
    """
    # Off the 8×8 grid, or an image that was a JPEG before would seem to lose nothing.
    crop = encoder.pixels[3:65000, 3:65000]
    if min(crop.shape[:2]) < 16:
        return _CAUTIOUS_STEP
    jpeg = io.BytesIO()
    Image.fromarray(crop).save(jpeg, "JPEG", quality=75)
    with opened(jpeg, "JPEG", crop.size) as image:
        target = psnr(crop, np.asarray(image))
    step = float(np.clip(_Estimate(encoder).step_for_psnr(target), *_STEP_AT_75))
    drawn = (crop[::8, 1:] == crop[::8, :-1]).all(axis=2).mean() > 0.6
    return min(step, _CAUTIOUS_STEP) if drawn else step


def at_psnr(encoder: Encoder, target: float) -> tuple[Quantised, Pixels]:
    best_reached = -math.inf

    def trial(step: float) -> tuple[float, tuple[Quantised, Pixels]]:
        nonlocal best_reached
        image, pixels = encoder.finish(encoder.quantise(step))
        reached = psnr(encoder.pixels, pixels)
        best_reached = max(best_reached, reached)
        return min(reached - target, 30), (image, pixels)

    estimate = _Estimate(encoder)
    step = estimate.step_for_psnr(target)
    encoder.learn(step)
    slope = (estimate.psnr(step * 1.1) - estimate.psnr(step / 1.1)) / (2 * math.log(1.1))
    found = _search(trial, step, min(slope, -1), window=0.09, limit=COARSEST_STEP)
    if found is None:
        raise QuatcompressError(
            f"{target:g} dB cannot be reached; the most for this image is "
            f"{math.floor(best_reached * 100) / 100:.2f} dB"
        )
    return found


def at_size(encoder: Encoder, limit: int, overhead: int) -> tuple[Quantised, Pixels]:
    """The finest quantisation for which the section and `overhead` fit in `limit` bytes."""
    budget, smallest = min(max(limit - overhead, 1), 1 << 40), math.inf

    def trial(step: float) -> tuple[float, Quantised]:
        nonlocal smallest
        image = encoder.quantise(step)
        size = len(patch_layout.write(image))
        smallest = min(smallest, size + overhead)
        return math.log(budget / size), image

    estimate = _Estimate(encoder)
    step = estimate.step_for_bits(8 * budget)
    encoder.learn(step)
    slope = math.log((estimate.bits(step / 1.1) + 1) / (estimate.bits(step * 1.1) + 1)) / (
        2 * math.log(1.1)
    )
    found = _search(trial, step, max(slope, 0.3), window=0.024, limit=FINEST_STEP)
    if found is None:
        # With the fixed basis the smallest file is the same whatever was asked for.
        encoder.forget()
        smallest = math.inf
        spare, found = trial(COARSEST_STEP)
        if spare < 0:
            advice = "; --strip may make room" if overhead > 200 else ""
            raise QuatcompressError(
                f"{limit} bytes cannot be reached; the smallest file for this image is "
                f"{smallest} bytes{advice}"
            )
    return encoder.finish(found)


def _search(
    trial: Callable[[float], tuple[float, Outcome]],
    step: float,
    slope: float,
    window: float,
    limit: float,
) -> Outcome | None:
    """The outcome whose margin is least but not negative, stopping at one within `window`.

    Secant steps in log(step), kept inside the bracket once there is one. `slope` is a first guess
    at the margin's derivative, and `limit` the step past which a positive margin is accepted.
    """
    best: tuple[float, Outcome] | None = None
    bracket: dict[bool, float] = {}
    previous, probing = None, False
    for count in range(_MOST_TRIALS):
        margin, outcome = trial(step)
        if margin >= 0 and (best is None or margin <= best[0]):
            best = margin, outcome
        del outcome
        at = bracket[margin >= 0] = math.log(step)
        if 0 <= margin <= window or (margin > 0 and step == limit):
            break
        if previous and (measured := (margin - previous[1]) / (at - previous[0])) * slope > 0:
            slope = measured
        elif previous:
            slope /= 3  # flat ground: lengthen the stride
        previous = at, margin
        goal = at + min(max((0.4 * window - margin) / slope, -2.0), 2.0)
        if len(bracket) == 2:
            low, high = sorted(bracket.values())
            probing = probing or high - low < 3e-4
            if probing:
                # A small image's margin jumps about, so a nearby step may land in the window.
                if best is None or best[0] > 10 * window:
                    break
                goal = at + 0.002 * count * (-1) ** count
            elif count % 3 == 2 or not low < goal < high:
                goal = min(max(goal, low + (high - low) / 4), high - (high - low) / 4)
        if count == _MOST_TRIALS - 2 and best is None:
            goal = math.copysign(30, slope)  # the safe end, before giving up
        following = min(max(math.exp(goal), FINEST_STEP), COARSEST_STEP)
        if math.log(following) == at:
            break
        step = following
    return best[1] if best else None


class _Estimate:
    """PSNR and size as functions of the step, from a sample of the coefficients alone.

    The constants were fitted on the training photographs. They only choose where to start.
    """

    def __init__(self, encoder: Encoder) -> None:
        every = -(-encoder.detail.shape[2] // _SAMPLE) | 1
        sizes = np.abs(
            np.concatenate([encoder.detail[:, :, ::every].ravel(), encoder.means.ravel()[::every]])
        )
        counts = np.bincount((8 * np.log2(np.maximum(sizes, 2**-5)) + 40.5).astype(np.intp))
        self._sizes: Floats = 2 ** (np.arange(len(counts)) / 8 - 5)
        self._shares: Floats = counts / len(sizes)
        self._samples: int = 192 * encoder.detail.shape[2]
        self._steps: Floats = np.geomspace(FINEST_STEP, COARSEST_STEP, 300)

    def psnr(self, step: float) -> float:
        errors = np.minimum(self._sizes**2, _NOISE * step**2)
        return 10 * math.log10(255**2 / float(errors @ self._shares)) + _PSNR_GAIN

    def bits(self, step: float) -> float:
        each = _BITS_EACH * np.log2(1 + (self._sizes / (_KNEE * step)) ** 3)
        return float(each @ self._shares) * self._samples

    def step_for_psnr(self, target: float) -> float:
        return self._invert([-self.psnr(step) for step in self._steps], -target)

    def step_for_bits(self, bits: float) -> float:
        return self._invert([-self.bits(step) for step in self._steps], -bits)

    def _invert(self, rising: list[float], value: float) -> float:
        return float(np.interp(value, np.maximum.accumulate(rising), self._steps))
