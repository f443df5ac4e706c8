"""What the patch layout's coded streams hold, in order, for writer and reader alike."""

import numpy as np

from ...errors import damaged
from ..arrays import Integers
from ..entropy.classes import MOST_CLASSES
from ..entropy.rans import Reader, Stream, Writer
from ..entropy.tables import ALPHABET, Table, to_symbols
from ..kernels.table import kernels
from ..models.constants import MAPS
from ..models.trained import Model
from ..transform.basis import MOST_TWISTS, Basis

_PATCHES_PER_LANE = 256
_BYTES_PER_LANE = 400  # lanes then take an eighth of a per cent of a stream


def reader_for(data: bytes, patches: int, spent: dict[str, float]) -> Reader:
    return Reader(data, patches // _PATCHES_PER_LANE, spent)


def finished(writer: Writer, patches: int) -> bytes:
    return writer.finish(patches // _PATCHES_PER_LANE, _BYTES_PER_LANE, kernels().push)


def code_mean_symbols(stream: Stream, model: Model, means: Integers, channels: int) -> Integers:
    """The magnitude symbols of the first `channels` planes; the others are zero."""
    symbols = to_symbols(np.abs(means))
    overall = Table(np.ones((1, ALPHABET), np.int64))
    symbols[:channels, 0, 0] = stream.symbols(
        overall, np.zeros(channels, np.int64), symbols[:channels, 0, 0]
    )
    kernels().scan_means(stream, model, symbols[:channels])
    stream.mark("means")
    return symbols


def read_weight_symbols(
    reader: Reader, model: Model, hints: Integers, class_count: int
) -> tuple[Integers, Integers, Integers]:
    """The modes, the magnitudes and the classes."""
    modes = np.zeros(MAPS, np.uint8)
    magnitudes = np.zeros((MAPS, hints[0].size), np.uint8)
    kernels().scan_weights(reader, model, modes, hints, magnitudes, np.zeros((0, 0), np.uint8))
    reader.mark("weights")
    active = magnitudes.max(axis=0).reshape(hints.shape[1:]) > 0
    classes = kernels().code_classes(reader, np.zeros(active.shape, np.uint8), active, class_count)
    reader.mark("classes")
    return modes, magnitudes, classes.ravel()


def rotation_bytes(basis: Basis) -> bytes:
    return np.concatenate([basis.colours, basis.twists]).astype(np.uint8).tobytes()


def read_rotations(data: bytes, class_count: int, twist_count: int) -> tuple[Integers, Integers]:
    """The classes' colours and the twists, from the start of `data`."""
    if not 1 <= class_count <= MOST_CLASSES or twist_count > MOST_TWISTS:
        raise damaged("its basis has an impossible size")
    if len(data) < 3 * (class_count + twist_count):
        raise damaged("its basis is cut short")
    triples = np.frombuffer(data, np.int8, 3 * (class_count + twist_count)).reshape(-1, 3)
    twists = triples[class_count:].astype(np.int64)
    twists[:, :2] %= 256
    if (twists[:, :2] >= MAPS).any() or (twists[:, 0] == twists[:, 1]).any():
        raise damaged("its basis has an impossible rotation")
    return triples[:class_count], twists
