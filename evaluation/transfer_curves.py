"""An sRGB picture's twins under other transfer curves, and what a display shows of them.

The curves are written here from their standards, apart from the package's.
"""

import struct
from typing import NamedTuple

import numpy as np

from quatcompress.imaging.metadata import Metadata
from quatcompress.imaging.picture import Picture

WHITE = 203  # cd/m², as in ITU-R BT.2408
M1, M2, C1, C2, C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
A, B, C = 0.17883277, 0.28466892, 0.55991073
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
CODED = np.linspace(0, 1, 65536)


def _pq(light):
    power = (light * WHITE / 10000) ** M1
    return ((C1 + C2 * power) / (1 + C3 * power)) ** M2


def _hlg(light):
    scene = (light * WHITE / 1000) ** (1 / 1.2)
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), A * np.log(abs(12 * scene - B)) + C)


class Space(NamedTuple):
    coded: object  # from light, where white is 1
    depth: int
    tags: dict
    primaries: object = np.eye(3)


def _gamma(gamma):
    return Space(
        lambda light: light ** (1 / gamma), 8, {b"gAMA": struct.pack(">I", round(1e5 / gamma))}
    )


SPACES = {
    "PQ": Space(_pq, 16, {b"cICP": bytes([1, 16, 0, 1])}),
    "PQ, BT.2020": Space(_pq, 16, {b"cICP": bytes([9, 16, 0, 1])}, TO_2020),
    "HLG, BT.2020": Space(_hlg, 16, {b"cICP": bytes([9, 18, 0, 1])}, TO_2020),
    "linear": _gamma(1),
    **{f"gamma {gamma}": _gamma(gamma) for gamma in (1.4, 1.8, 2.8)},
}


def twin(pixels, name, highlight=0):
    """A `highlight` is the light of a small patch in the corner, in whites."""
    space, value = SPACES[name], pixels / 255
    light = np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
    if highlight:
        light[:16, :16] = highlight
    coded = space.coded(light @ space.primaries.T).clip(0, 1)
    samples = np.rint(coded * (2**space.depth - 1)).astype(f"uint{space.depth}")
    return Picture(samples, metadata=Metadata(colour_tags=space.tags))


def shown(samples, name):
    """In sRGB, with anything brighter than white clipped."""
    space, lights = SPACES[name], 4.9 * CODED**4
    light = np.interp(samples / (2**space.depth - 1), space.coded(lights), lights)
    light = (light @ np.linalg.inv(space.primaries).T).clip(0, 1)
    value = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(255 * value).astype(np.uint8)
