"""Calling the C decoder, and being its host: models, deflate, WebP and threads."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..errors import FormatError
from ..imaging.picture import Samples
from ..runtime.threads import ThreadPool
from .arrays import Pixels
from .breakdown import Breakdown
from .container import envelope, metadata, webp
from .kernels import _native, choice
from .kernels.loading import loaded
from .models import trained

# The released names of the parts, in the order of decoder.h.
_PARTS = "steps", "backdrops", "means", "basis", "weights", "classes", "factors"


class _Host(NamedTuple):
    """kernels/extension/host.c calls these."""

    pool: ThreadPool

    def model(self, number: int) -> Pixels:
        return loaded(trained.model(number))

    def inflate(self, data: bytes, size: int) -> bytes:
        return metadata.inflate(data, size)

    def webp(self, file: bytes, size: int) -> bytes:
        image = webp.decode_file(file)
        return (image if image.mode == "RGBA" else image.convert("RGBA")).tobytes()

    def run(self, stage: str, task: Callable[[int], None], count: int) -> None:
        self.pool.map(stage, task, range(count))

    def refuse(self, message: str) -> NoReturn:
        raise FormatError(message)


class _Memory:
    """What NumPy needs in order to use the decoder's pixels where they are."""

    def __init__(self, owner: object, address: int, shape: tuple[int, ...], depth: int) -> None:
        self._owner = owner
        self.__array_interface__: dict[str, Any] = {
            "version": 3,
            "data": (address, False),
            "shape": shape,
            "typestr": np.dtype(f"uint{depth}").str,
        }


def samples(
    parts: envelope.Container, pool: ThreadPool, preview: bool
) -> tuple[Samples, Samples | None]:
    """The colour and any alpha, at the file's depth."""
    format = parts.has_alpha + 2 * (parts.depth > 8)  # a QczFormat
    owner, address, *size = _native.decode(
        choice.chosen(), _Host(pool), envelope.pack(parts), format, preview
    )
    pixels = np.asarray(_Memory(owner, address, (*size, 3 + parts.has_alpha), parts.depth))
    return (pixels[..., :3].copy(), pixels[..., 3].copy()) if parts.has_alpha else (pixels, None)


def breakdown(parts: envelope.Container, pool: ThreadPool) -> Breakdown:
    rank, classes, model, bits = _native.breakdown(
        choice.chosen(), _Host(pool), envelope.pack(parts)
    )
    spent = dict(zip(_PARTS, bits, strict=True))
    always = _PARTS[2:6] if classes else _PARTS[6:] * parts.has_transform
    return Breakdown(
        {name: n for name, n in spent.items() if n or name in always}, rank, classes, model
    )
