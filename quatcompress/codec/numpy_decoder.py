"""The decoder in NumPy. It is the C decoder's plain reference, and serves where that is missing."""

import numpy as np

from ..imaging.picture import Samples, as_stored, rescaled
from ..runtime.blas import single_threaded
from ..runtime.threads import ThreadPool
from . import rendering
from .breakdown import Breakdown
from .container import (
    alpha,
    block_layout,
    block_layout_1,
    deep_samples,
    lossy_alpha,
    webp,
    whole_layout,
)
from .container.envelope import (
    BLOCKS,
    DEEP_SAMPLES,
    LOSSLESS,
    LOSSY_ALPHA,
    TONE_CURVE,
    WHOLE,
    Container,
)
from .container.tone_curve import ToneCurve
from .models.constants import SIDE
from .transform.quantised import QuantisedImage


def samples(parts: Container, pool: ThreadPool, preview: bool) -> tuple[Samples, Samples | None]:
    """The colour and any alpha, at the file's depth."""
    curve, opacity = read_tone_curve(parts), None
    with single_threaded():
        if not parts.has_transform:
            colour, opacity = read_lossless(parts, pool)
        elif preview and parts.layout == "patches" and parts.version > 1:
            section = parts.sections[BLOCKS]
            colour = rendering.preview(
                block_layout.read_dc_layer(section, parts.height, parts.width, {})[0],
                parts.depth,
                curve,
            )
        elif isinstance(quantised := read_quantised(parts, {}, pool), QuantisedImage):
            colour = rendering.render(quantised, pool, parts.depth, curve)
            del quantised
        else:
            colour = whole_layout.reconstruct(quantised, parts.depth)
    if parts.layout == "mixed":
        exact, covered = read_lossless(parts, pool)
        np.copyto(colour, exact, where=np.asarray(covered, bool)[..., None])
        del exact, covered
    opacity = read_alpha(parts, pool) if opacity is None else opacity
    if preview:
        if colour.shape[:2] == (parts.height, parts.width):
            colour = _reduced(colour, opacity)
        opacity = None if opacity is None else _reduced(opacity, None)
    return as_stored(colour, parts.grey), opacity


def breakdown(parts: Container, pool: ThreadPool) -> Breakdown:
    """Reads every section, so it also proves the file sound."""
    read_tone_curve(parts)
    if parts.layout == "mixed" or not parts.has_transform:
        read_lossless(parts, pool)
    read_alpha(parts, pool)
    spent: dict[str, float] = {}
    if not parts.has_transform:
        return Breakdown(spent)
    quantised = read_quantised(parts, spent, pool)
    if not isinstance(quantised, QuantisedImage):
        return Breakdown(spent, quantised.rank)
    classes = max(len(slice_.basis.colours) for slice_ in quantised.slices)
    return Breakdown(spent, quantised.rank, classes, quantised.dc_layer.model.number)


def read_alpha(parts: Container, pool: ThreadPool) -> Samples | None:
    """The alpha that is stored apart from the colour, at the file's depth."""
    exact = alpha.read(parts, pool)
    if exact is None or LOSSY_ALPHA not in parts.sections:
        return exact
    with single_threaded():
        grey = block_layout.read(parts.sections[LOSSY_ALPHA], parts.height, parts.width, {}, pool)
        lossy = rendering.render(grey, pool, parts.depth, lossy_alpha.clamping_curve(parts.depth))
    unset = rescaled(np.array([lossy_alpha.NO_OVERRIDE], np.uint8), parts.depth)
    return np.where(exact == unset, lossy[..., 0], exact)


def read_tone_curve(parts: Container) -> ToneCurve | None:
    if TONE_CURVE not in parts.sections:
        return None
    return ToneCurve.read(parts.sections[TONE_CURVE], parts.depth)


def read_quantised(
    parts: Container, spent: dict[str, float], pool: ThreadPool
) -> QuantisedImage | whole_layout.Whole:
    size = parts.height, parts.width
    with single_threaded():
        if WHOLE in parts.sections:
            return whole_layout.read(parts.sections[WHOLE], *size, spent)
        if parts.version == 1:
            return block_layout_1.read(parts.sections[BLOCKS], *size, spent)
        return block_layout.read(parts.sections[BLOCKS], *size, spent, pool)


def read_lossless(parts: Container, pool: ThreadPool) -> tuple[Samples, Samples | None]:
    """The colour; and any alpha that is stored with it, or in the mixed layout what it covers."""
    if DEEP_SAMPLES in parts.sections:
        size = parts.height, parts.width, 1 if parts.grey else 3
        return deep_samples.read(parts.sections[DEEP_SAMPLES], *size, pool), None
    bands = "RGBA" if parts.inner_alpha or parts.layout == "mixed" else "RGB"
    pixels = webp.read(
        parts.sections[LOSSLESS], parts.height, parts.width, bands, webp.PICTURE_SIDE, pool
    )
    return pixels[..., :3], pixels[..., 3] if "A" in bands else None


def _reduced(pixels: Samples, opacity: Samples | None) -> Samples:
    """Each block's mean, in which hidden colour does not count."""
    starts, rows = np.arange(0, pixels.shape[1], SIDE), []
    for top in range(0, len(pixels), SIDE):
        lines = np.atleast_3d(pixels[top : top + SIDE]).astype(np.int64)
        weights = np.ones_like(lines[..., :1])
        if opacity is not None:
            weights += 1024 * opacity[top : top + SIDE, :, None].astype(np.int64)
        sums, totals = (np.add.reduceat(a.sum(axis=0), starts) for a in (lines * weights, weights))
        rows.append((sums + totals // 2) // totals)
    return np.array(rows, pixels.dtype).reshape(len(rows), -1, *pixels.shape[2:])
