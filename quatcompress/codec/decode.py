"""From .qcz bytes to pictures."""

import os
from typing import Protocol

from ..imaging.picture import Picture, Samples
from ..imaging.read_options import checked_depth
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
    """The pixels of a .qcz file.

    Parameters
    ----------
    data : bytes or path
    max_pixels : int
        A larger picture is refused.
    preview : bool
        Give the picture quickly, at an eighth of each side, rounded up.
    threads : int, optional
        The default is the available cores.
    depth : {8, 16}, optional
        The bits a sample to give, whatever the file's own. The default is 8.

    Returns
    -------
    numpy.ndarray
        uint8 or uint16, in the shape that `encode` takes.

    Raises
    ------
    FormatError
        For data that is truncated, altered, foreign, newer than this release, or too large.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> pixels = np.random.default_rng(0).integers(0, 256, (32, 48, 3), np.uint8)
    >>> np.array_equal(quatcompress.decode(quatcompress.encode(pixels, lossless=True)), pixels)
    True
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
