"""The basis that is learnt from an image, as rotations of (opponent colour) ⊗ (lapped DCT).

Each class of patches turns the colour axes its own way, so that the class's detail lies mostly
along one axis and its other weights vanish. Plane rotations among all 189 directions then
fit the basis to patterns that repeat in the image.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..models.constants import MAPS

UNIT = 128
ANGLE_UNIT = math.pi / 256
MOST_TWISTS = 4096
_IDENTITY = np.eye(3)
_GENERATORS = np.eye(9)[[1, 2, 5]] - np.eye(9)[[3, 6, 7]]


def colour_rotation(parameters: Integers | Floats) -> Floats:
    """(I − S)⁻¹ (I + S), where the skew 3×3 S has `parameters` / UNIT above its diagonal."""
    p = np.asarray(parameters) / UNIT
    skew = (p @ _GENERATORS).reshape(*p.shape[:-1], 3, 3)
    scale = 2 / (1 + (p * p).sum(axis=-1))[..., None, None]
    rotation: Floats = (_IDENTITY + scale * (skew + skew @ skew)).astype(np.float32)
    return rotation


def twist(rows: Floats, twists: Integers) -> None:
    """In place and in order, turn each pair (i, j) of rows by its angle, in units of π / 256."""
    for first, second, angle in twists.tolist():
        cosine, sine = math.cos(angle * ANGLE_UNIT), math.sin(angle * ANGLE_UNIT)
        a, b = rows[first], rows[second]
        rows[first], rows[second] = cosine * a + sine * b, cosine * b - sine * a


@dataclass(frozen=True)
class Basis:
    colours: Integers  # (classes, 3): each class's colour rotation
    classes: Integers  # (patches,)
    twists: Integers  # (n, 3): two maps and an angle, for the rotation that all classes share

    @classmethod
    def fixed(cls, patches: int) -> "Basis":
        """The plain DCT in opponent colour."""
        twists = np.zeros((0, 3), np.int64)
        return cls(np.zeros((1, 3), np.int8), np.zeros(patches, np.uint8), twists)

    def weights(self, detail: Floats, order: Integers) -> Floats:
        """Detail coefficients (3, 63, patches) to weights (189, patches). Overwrites `detail`."""
        _turn_colours(detail, colour_rotation(self.colours), self.classes)
        weights = detail.reshape(MAPS, -1)[order]
        twist(weights, self.twists)
        return weights

    def detail(self, weights: Floats, order: Integers) -> Floats:
        """The inverse of `weights`, which it overwrites."""
        twist(weights, self.twists[::-1] * np.array([1, 1, -1], np.int64))
        detail = weights[np.argsort(order)].reshape(3, MAPS // 3, -1)
        _turn_colours(detail, colour_rotation(self.colours).transpose(0, 2, 1), self.classes)
        return detail


def _turn_colours(detail: Floats, rotations: Floats, classes: Integers) -> None:
    each = np.ascontiguousarray(rotations[classes].transpose(1, 2, 0))
    for frequency in range(detail.shape[1]):
        detail[:, frequency] = np.einsum("ijn,jn->in", each, detail[:, frequency])
