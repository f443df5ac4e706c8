"""Pictures to .qcz bytes and back."""

from dataclasses import dataclass
from typing import NamedTuple

from ..imaging.picture import Picture, as_stored
from ..linalg.frames import Framed
from ..runtime.blas import single_threaded
from . import container, extras, patch_layout, whole_layout
from .arrays import Pixels
from .container import PATCHES, WHOLE, Container


@dataclass(frozen=True)
class Target:
    """What an encode aims at: `psnr` or `size` if one is set, and otherwise `quality`."""

    quality: float
    psnr: float | None = None
    size: int | None = None


class Encoded(NamedTuple):
    data: bytes
    rank: int
    pixels: Pixels  # the colour that a decoder gives, height × width × 3


def encode_patches(picture: Picture, target: Target, effort: int) -> Encoded:
    from . import rate
    from .encoder import EFFORTS, Encoder

    beside = extras.extra_sections(picture)
    with single_threaded():
        encoder = Encoder(picture.colour, EFFORTS[effort])
        if target.psnr is not None:
            image, pixels = rate.at_psnr(encoder, target.psnr)
        elif target.size is not None:
            overhead = len(_pack(picture, {PATCHES: b"", **beside}))
            image, pixels = rate.at_size(encoder, target.size, overhead)
        else:
            image, pixels = rate.at_quality(encoder, target.quality)
        del encoder
        data = _pack(picture, {PATCHES: patch_layout.write(image), **beside})
    return Encoded(data, image.rank, as_stored(pixels, picture.grey))


def encode_whole(
    picture: Picture, result: Framed, rank: int, pixels: Pixels, warnings: list[str]
) -> bytes:
    """Store a solver's `result` for `picture`; `pixels` is that result, rounded."""
    with single_threaded():
        section = whole_layout.write(whole_layout.quantise(result, rank, picture, pixels, warnings))
    return _pack(picture, {WHOLE: section, **extras.extra_sections(picture)})


def _pack(picture: Picture, sections: dict[bytes, bytes]) -> bytes:
    return container.pack(Container(picture.width, picture.height, picture.grey, sections))


def read_factors(
    parts: Container, spent: dict[str, float]
) -> patch_layout.Quantised | whole_layout.Whole:
    with single_threaded():
        if WHOLE in parts.sections:
            return whole_layout.read(parts.sections[WHOLE], parts.height, parts.width, spent)
        return patch_layout.read(parts.sections[PATCHES], parts.height, parts.width, spent)


def decode_picture(data: bytes, max_pixels: int) -> Picture:
    parts = container.unpack(data, max_pixels)
    metadata = extras.read_metadata(parts)
    with single_threaded():
        factors = read_factors(parts, {})
        alpha = extras.read_alpha(parts)
        if isinstance(factors, whole_layout.Whole):
            pixels = whole_layout.reconstruct(factors)
        else:
            pixels = patch_layout.reconstruct(factors)
    return Picture(as_stored(pixels, parts.grey), parts.grey, alpha, metadata)
