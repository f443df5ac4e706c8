"""The patch layout: what a file holds of it, its bytes, and the image that it stands for."""

import struct
from dataclasses import dataclass

import numpy as np

from ...errors import damaged
from ..arrays import Floats, Integers, Pixels
from ..entropy.classes import MOST_CLASSES, code_classes
from ..entropy.contexts import Grid
from ..entropy.means import code_mean_symbols
from ..entropy.rans import Reader, Stream, Writer, signed_values
from ..entropy.weights import WeightCoder, code_modes
from ..models.constants import MAPS
from ..transform import patches, restoration, wavelet
from ..transform.basis import MOST_TWISTS, Basis, colour_rotation

STEP_UNIT = 4096
_PATCHES_PER_LANE = 256
# Step, the means' step, their channels and rotation, level shifts, filter gains, classes, twists.
_HEAD = struct.Struct("<IIB3b3b3BBH")


@dataclass(frozen=True)
class Quantised:
    """An image as integers. The steps are multiples of 1 / STEP_UNIT."""

    height: int
    width: int
    step: float
    mean_step: float
    mean_colours: Integers  # (3,): the colour rotation of the means
    means: Integers  # (3, rows, columns): their wavelet coefficients
    basis: Basis
    modes: Integers  # (MAPS,): 0 for an absent map
    levels: Integers  # (MAPS, patches)
    shifts: Integers  # (3,): what levels 1, 2 and more really stand for, less themselves, × 128
    gains: Integers  # (3,): the filter's strength in each opponent channel

    @property
    def rank(self) -> int:
        """How many weight maps are in use: a patch is its mean and this many basis patches."""
        return int(self.levels.any(axis=1).sum())


def decoded_means(means: Integers, colours: Integers, step: float) -> Floats:
    planes = wavelet.inverse(means.astype(np.float32) * np.float32(step))
    return (colour_rotation(colours).T @ planes.reshape(3, -1)).reshape(planes.shape)


def unfiltered_cells(image: Quantised) -> Floats:
    """The stored factorisation multiplied out, as the cells that the filter works on."""
    rows, columns = patches.patch_counts(image.height, image.width)
    shifts = (np.concatenate([-image.shifts[::-1], [0], image.shifts]) / 128).astype(np.float32)
    weights = np.zeros(image.levels.shape, np.float32)
    for first in range(0, MAPS, 21):
        some = image.levels[first : first + 21].ravel()
        where = np.flatnonzero(some != 0)
        levels = some[where]
        values = (levels + shifts[levels.clip(-3, 3) + 3]) * np.float32(image.step)
        weights[first : first + 21].ravel()[where] = values
    coefficients = np.empty((3, 64, rows * columns), np.float32)
    image.basis.detail(weights, out=coefficients[:, 1:])
    del weights
    means = decoded_means(image.means, image.mean_colours, image.mean_step)
    patches.add_slopes(coefficients[:, 1:], means, image.step, +1)
    coefficients[:, 0] = means.reshape(3, -1)
    return restoration.to_cells(patches.synthesise(coefficients, rows, columns))


def reconstruct(image: Quantised) -> Pixels:
    cells = unfiltered_cells(image)
    if image.gains.any():
        correction = restoration.correction(cells, image.step)
        restoration.apply(cells, correction, image.gains)
    return restoration.to_pixels(cells, image.height, image.width)


def write(image: Quantised) -> bytes:
    channels = 3 if image.means[1:].any() else 1
    head = _HEAD.pack(
        round(image.step * STEP_UNIT),
        round(image.mean_step * STEP_UNIT),
        channels,
        *image.mean_colours,
        *image.shifts,
        *image.gains,
        len(image.basis.colours),
        len(image.basis.twists),
    )
    writer = Writer()
    _code(writer, image.means, channels, image.basis, image.modes, image.levels)
    stream = writer.finish(image.levels.shape[1] // _PATCHES_PER_LANE)
    rotations = np.concatenate([image.basis.colours, image.basis.twists]).astype(np.uint8)
    return head + rotations.tobytes() + stream


def read(data: bytes, height: int, width: int, spent: dict[str, float]) -> Quantised:
    if len(data) < _HEAD.size:
        raise damaged("its patch section is cut short")
    step, mean_step, channels, *triples, class_count, twist_count = _HEAD.unpack_from(data)
    if not step or not mean_step or channels not in (1, 3) or not 1 <= class_count <= MOST_CLASSES:
        raise damaged("its patch section has an impossible header")
    twists_at = _HEAD.size + 3 * class_count
    stream_at = twists_at + 3 * twist_count
    rows, columns = patches.patch_counts(height, width)
    reader = Reader(data[stream_at:], rows * columns // _PATCHES_PER_LANE, spent)
    spent["basis"] = 8 * (stream_at - _HEAD.size)

    colours = np.frombuffer(data[_HEAD.size : twists_at], np.int8).reshape(-1, 3)
    twists = _unpack_twists(data[twists_at:stream_at])
    blank = Basis(colours, np.zeros(rows * columns, np.uint8), twists)
    means, basis, modes, levels = _code(
        reader, np.zeros((3, rows, columns), np.int32), channels, blank, np.zeros(MAPS, int), None
    )
    reader.finish()
    mean_colours, shifts, gains = np.reshape(triples, (3, 3))
    steps = step / STEP_UNIT, mean_step / STEP_UNIT
    return Quantised(
        height, width, *steps, mean_colours, means, basis, modes, levels, shifts, gains
    )


def _code(
    stream: Stream,
    means: Integers,
    channels: int,
    basis: Basis,
    modes: Integers,
    levels: Integers | None,
) -> tuple[Integers, Basis, Integers, Integers]:
    """The coded stream, in its order, for writer and reader alike."""
    shape = means.shape[1:]
    mean_symbols = code_mean_symbols(stream, means, channels)
    stream.mark("means")
    modes = code_modes(stream, modes)
    coder = WeightCoder(Grid(*shape), modes, levels)
    active = coder.code_symbols(stream).reshape(shape)
    stream.mark("weights")
    classes = code_classes(stream, basis.classes.reshape(shape), active, len(basis.colours))
    stream.mark("classes")
    means = signed_values(stream, mean_symbols.ravel(), means.ravel()).reshape(means.shape)
    stream.mark("means")
    levels = coder.code_values(stream)
    stream.mark("weights")
    return means, Basis(basis.colours, classes.ravel(), basis.twists), modes, levels


def _unpack_twists(data: bytes) -> Integers:
    twists = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.int64)
    if (
        len(twists) > MOST_TWISTS
        or (twists[:, :2] >= MAPS).any()
        or (twists[:, 0] == twists[:, 1]).any()
    ):
        raise damaged("its basis has an impossible rotation")
    twists[:, 2] = twists[:, 2].astype(np.int8)
    return twists
