"""Putting a picture's file together, in each layout."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import STRIPPING
from ...imaging.picture import Picture, Samples
from ...linalg.frames import Framed
from ...runtime.blas import single_threaded
from ...runtime.threads import SERIAL, ThreadPool
from ..container import deep_samples, envelope, webp, whole_layout
from ..container.envelope import (
    ALPHA,
    BLOCKS,
    DEEP_SAMPLES,
    LOSSLESS,
    LOSSY_ALPHA,
    TONE_CURVE,
    WHOLE,
    Container,
)
from ..container.metadata import metadata_sections
from ..options import Options
from . import rate_control, whole_image
from .alpha import alpha_sections
from .analysis.tone import choose_tone
from .plan import EFFORTS, Encoder
from .screen.detection import has_flat_colours

LOSSLESS_METHODS = {1: 1, 2: 4, 3: 4, 4: 4, 5: 5}  # libwebp's, by effort; 4 is its default


class Encoded(NamedTuple):
    data: bytes
    layout: str
    rank: int


def encode_lossy(
    picture: Picture, options: Options, pool: ThreadPool, overlay: bytes | None = None
) -> Encoded:
    """The block layout, or the mixed one if it has an `overlay`."""
    beside = side_sections(picture, options, pool) | ({LOSSLESS: overlay} if overlay else {})
    samples, visual = picture.colour, options.tune == "visual"
    curve, step_factor = choose_tone(picture, visual)
    if curve:
        samples, beside[TONE_CURVE] = curve.coded(samples), curve.section()
    effort = EFFORTS[options.effort]
    if visual and picture.depth == 8 and (overlay or has_flat_colours(picture)):
        effort = effort._replace(larger_model=True)  # hard edges need the deeper filter
    with single_threaded():
        encoder = Encoder.of(samples, visual, effort, pool)
        encoder = encoder._replace(dither=visual and picture.depth == 8)
        if options.psnr is not None:
            coded = rate_control.at_psnr(encoder, options.psnr, picture, curve)
        elif options.size is not None:
            overhead = len(pack(picture, {BLOCKS: b"", **beside}, 0).data)
            coded = rate_control.at_size(
                encoder, options.size, overhead, partial(_advice, beside, options)
            )
        else:
            coded = rate_control.at_quality(encoder, options.quality, step_factor)
    return pack(picture, {BLOCKS: coded.data, **beside}, coded.rank)


def _advice(beside: dict[bytes, bytes], options: Options, excess: int) -> str:
    """Which of the sections `beside` the image could make a file `excess` bytes smaller."""
    metadata = sum(envelope.SECTION.size + len(beside[tag]) for tag in beside if tag.islower())
    alpha = sum(len(beside.get(tag, b"")) for tag in (ALPHA, LOSSY_ALPHA))
    if metadata >= excess:
        return f"; {STRIPPING} may make room"
    if metadata + alpha < excess or options.alpha_quality == 0:
        return ""
    kind, flag = ("alpha", "a lower ") if options.lossy_alpha else ("exact alpha", "")
    flag += "`alpha_quality`" + f" with {STRIPPING}" * (alpha < excess)
    return f", of which its {kind} takes {alpha}; {flag} may make room"


def encode_lossless(picture: Picture, options: Options, pool: ThreadPool) -> Encoded:
    if picture.depth > 8:
        samples = picture.colour[..., : 1 if picture.grey else 3]
        section = deep_samples.write(samples, pool, LOSSLESS_METHODS[options.effort])
        return pack(picture, {DEEP_SAMPLES: section, **side_sections(picture, options, pool)}, 0)
    pixels = picture.colour if picture.alpha is None else np.dstack([picture.colour, picture.alpha])
    if picture.visible is not None:
        pixels *= picture.visible[..., None]
    method = LOSSLESS_METHODS[options.effort]
    section = webp.write(pixels, webp.PICTURE_SIDE, pool, exact=options.exact, method=method)
    return pack(picture, {LOSSLESS: section, **metadata_sections(picture.metadata)}, 0)


def encode_whole(
    picture: Picture, result: Framed, rank: int, pixels: Samples, warnings: list[str]
) -> bytes:
    """Store a solver's `result` for `picture`; `pixels` is that result, rounded."""
    with single_threaded():
        section = whole_layout.write(whole_image.quantise(result, rank, picture, pixels, warnings))
    return pack_whole(picture, section, side_sections(picture, Options(), SERIAL))


def pack_whole(picture: Picture, section: bytes, beside: dict[bytes, bytes]) -> bytes:
    return pack(picture, {WHOLE: section, **beside}, 0).data


def side_sections(picture: Picture, options: Options, pool: ThreadPool) -> dict[bytes, bytes]:
    sections = {} if picture.alpha is None else alpha_sections(picture.alpha, options, pool)
    return sections | metadata_sections(picture.metadata)


def pack(picture: Picture, sections: dict[bytes, bytes], rank: int) -> Encoded:
    inner_alpha = picture.alpha is not None and ALPHA not in sections
    version = envelope.oldest_version(sections, picture.depth)
    parts = Container(
        picture.width, picture.height, picture.grey, sections, version, inner_alpha, picture.depth
    )
    return Encoded(envelope.pack(parts), parts.layout, rank)
