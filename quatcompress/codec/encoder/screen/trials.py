"""Trying a picture with flat colours in each layout, and keeping the best."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....errors import QuatcompressError
from ....imaging.picture import Picture
from ....imaging.transparency import extended
from ....runtime.threads import ThreadPool
from ...arrays import Mask
from ...container import webp
from ...container.envelope import LOSSLESS, REDUCED
from ...options import Options
from ..layouts import LOSSLESS_METHODS, Encoded, encode_lossless, encode_lossy, pack, side_sections
from ..quality import palette_tolerance
from . import detection
from .palette import with_fewer_colours
from .segmentation import continuous_tone, is_mostly_gradient

# At the same quality, text looks far better from a palette than from the block layout. So a palette
# may take this share more bytes. Likewise the exact picture, over a palette.
_CRISPNESS_WORTH, _EXACTNESS_WORTH = 0.25, 0.1
_NEGLIGIBLE_BYTES = 2000  # not worth giving up exactness for, if that beats the block layout
_LEAST_TONE_QUALITY = 40  # with `size`, for photographs beside crisp text
_FEWEST_PIXELS = 1024  # for an overlay. Any smaller picture has few colours


def encode_screen_content(picture: Picture, options: Options, pool: ThreadPool) -> Encoded:
    if options.size is not None:
        return _at_size(picture, options, options.size, pool)

    best = None
    with suppress(QuatcompressError):  # a PSNR that only an exact layout reaches
        best = encode_lossy(picture, options, pool)
    if best and detection.is_smooth_photograph(picture, len(best.data)):
        return best
    most = len(best.data) if best else 4 * picture.colour.size + (128 << 20)
    by_eye = options.psnr is None and options.tune == "visual"
    if (tone := _continuous_tone(picture, options, most)) is not None and (by_eye or tone.any()):
        overlay = _overlay(picture, tone, options.quality if by_eye else None, options, pool)
        allowed = most + int(_CRISPNESS_WORTH * len(overlay)) * by_eye
        with suppress(QuatcompressError):
            best = _layered(picture, tone, overlay, options, pool, allowed) or best
    if best and best.layout == "palette":
        size = len(best.data)
        most = max(int(size * (1 + _EXACTNESS_WORTH)), min(size + _NEGLIGIBLE_BYTES, most))
    elif best:
        most = len(best.data)
    return (
        _exact_within(picture, options, pool, most) or best or encode_lossy(picture, options, pool)
    )


def _at_size(picture: Picture, options: Options, size: int, pool: ThreadPool) -> Encoded:
    """The first that fits: exact, then with ever fewer colours, and then the block layout."""
    if detection.is_smooth_photograph(picture, size):
        return encode_lossy(picture, options, pool)
    if exact := _exact_within(picture, options, pool, size):
        return exact
    if (tone := _continuous_tone(picture, options, size)) is not None:
        qualities = [None] * int(tone.any()) + [90, 75, 50] * (options.tune == "visual")
        for quality in qualities:
            overlay = _overlay(picture, tone, quality, options, pool)
            with suppress(QuatcompressError):
                if layered := _layered(picture, tone, overlay, options, pool, size):
                    return layered
    return encode_lossy(picture, options, pool)


def _exact_within(
    picture: Picture, options: Options, pool: ThreadPool, most: int
) -> Encoded | None:
    if not detection.might_fit(picture, most):
        return None
    exact = encode_lossless(picture, replace(options, effort=max(options.effort, 2)), pool)
    return exact if len(exact.data) <= most else None


def _continuous_tone(picture: Picture, options: Options, most: int) -> Mask | None:
    """The pixels to leave to the block layout, or None if an overlay is not worth trying."""
    if picture.width * picture.height < _FEWEST_PIXELS:
        return None
    if options.effort == 1:
        nothing = np.zeros(picture.colour.shape[:2], bool)
        return nothing if detection.might_fit(picture, most) else None
    return continuous_tone(detection.shown(picture))


def _overlay(
    picture: Picture, tone: Mask, quality: float | None, options: Options, pool: ThreadPool
) -> bytes:
    """The lossless section for all but the continuous `tone`. With no `quality` it is exact."""
    pixels = detection.shown(picture)
    if quality is not None:
        pixels = with_fewer_colours(pixels, palette_tolerance(quality), tone)
    if tone.any():
        pixels = np.dstack([pixels, np.full(tone.shape, 255, np.uint8)])
        pixels[tone] = 0
    elif picture.alpha is not None and not options.lossy_alpha:
        pixels = np.dstack([pixels, picture.alpha])
    method = LOSSLESS_METHODS[max(options.effort, 2)]
    return webp.write(pixels, webp.PICTURE_SIDE, pool, exact=options.exact, method=method)


def _layered(
    picture: Picture, tone: Mask, overlay: bytes, options: Options, pool: ThreadPool, most: int
) -> Encoded | None:
    """The mixed layout, or with no continuous `tone` the palette one, if it fits `most` bytes."""
    if len(overlay) > most:
        return None
    if tone.any():
        lossy = tone if picture.visible is None else tone & picture.visible
        rest = replace(picture, colour=extended(picture.colour, lossy), visible=lossy)
        if options.size is not None and most - len(overlay) < _least_for(rest, options, pool):
            return None
        if is_mostly_gradient(picture.colour, tone):  # cheap, and beside flat colours errors show
            options = replace(options, quality=(options.quality + 100) / 2)
        found = encode_lossy(rest, options, pool, overlay)
    else:
        alpha_apart = picture if options.lossy_alpha else replace(picture, alpha=None)
        beside = side_sections(alpha_apart, options, pool)
        found = pack(picture, {LOSSLESS: overlay, REDUCED: b"", **beside}, 0)
    return found if len(found.data) <= most else None


def _least_for(rest: Picture, options: Options, pool: ThreadPool) -> int:
    """The bytes below which the continuous tone would be a blur beside the crisp text."""
    quick = replace(options, size=None, quality=_LEAST_TONE_QUALITY, effort=1)
    return len(encode_lossy(rest, quick, pool).data)
