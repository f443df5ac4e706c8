"""From .qcz bytes to pictures."""

import os
from typing import Protocol

from ..imaging.picture import Picture, Samples
from ..imaging.wanted_depth import checked_depth
from ..runtime.checks import whole_number
from ..runtime.input_files import naming, read_source
from ..runtime.limits import MAX_PIXELS
from ..runtime.threads import ThreadPool
from .breakdown import Breakdown
from .container import envelope
from .container.envelope import Container
from .container.metadata import read_metadata
from .kernels import choice


class Decoder(Protocol):
    """What `numpy_decoder` and `compiled_decoder` both offer."""

    def samples(
        self, parts: Container, pool: ThreadPool, preview: bool
    ) -> tuple[Samples, Samples | None]: ...

    def breakdown(self, parts: Container, pool: ThreadPool) -> Breakdown: ...


def decode(
    data: bytes | bytearray | memoryview | str | os.PathLike[str],
    *,
    max_pixels: int = MAX_PIXELS,
    preview: bool = False,
    threads: int | None = None,
    depth: int | None = None,
) -> Samples:
    """The pixels of a .qcz file, given as bytes or by path, in the shape that `encode` takes.

    They are uint8, or with `depth=16` uint16, whatever the file's own depth.
    `preview` gives the picture quickly, at an eighth of each side, rounded up.

    Raises FormatError for data that is truncated, altered, foreign, newer than this release, or
    of more than `max_pixels` pixels.
    """
    max_pixels, pool = whole_number("max_pixels", max_pixels, 1), ThreadPool.of(threads)
    bits = checked_depth(depth) or 8

    def pixels(stored: bytes) -> Samples:
        picture = decode_picture(envelope.unpack(stored, max_pixels), pool, preview)
        return picture.at_depth(bits).to_array()

    if isinstance(data, str | os.PathLike):
        with naming(data):
            return pixels(read_source(data))
    return pixels(memoryview(data).tobytes())


def decode_picture(parts: Container, pool: ThreadPool, preview: bool = False) -> Picture:
    metadata = read_metadata(parts)
    colour, alpha = chosen_decoder().samples(parts, pool, preview)
    return Picture(colour, parts.grey, alpha, metadata)


def chosen_decoder() -> Decoder:
    if choice.chosen() == choice.NUMPY:
        from . import numpy_decoder

        return numpy_decoder
    from . import compiled_decoder

    return compiled_decoder
