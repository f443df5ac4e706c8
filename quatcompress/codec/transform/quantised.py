"""An image in the patch layout, as integers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Pixels
from ..models.trained import Model
from . import wavelet
from .basis import Basis, colour_rotation
from .planes import patch_counts
from .steps import Steps


class Backdrops(NamedTuple):
    """Blocks that are one exact colour, whatever their weights give."""

    colours: Pixels  # (n, 3)
    map: Integers  # for each block 0, or 1 + its colour's index


@dataclass(frozen=True)
class Outline:
    """All that is not in the strips. It is enough for a preview."""

    height: int
    width: int
    model: Model
    steps: Steps
    mean_colours: Integers  # (3,): the colour rotation of the means
    means: Integers  # (3, rows, columns): their wavelet coefficients
    backdrops: Backdrops
    gains: Integers  # (3,): the filter's strength in each opponent channel
    dithered: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return patch_counts(self.height, self.width)

    @cached_property
    def decoded_means(self) -> Floats:
        turned = colour_rotation(self.mean_colours).T @ self.means.reshape(3, -1).astype(np.float32)
        return wavelet.inverse(turned.reshape(self.means.shape) * self.steps.of_means(*self.shape))


@dataclass(frozen=True)
class Strip:
    """The weights of some whole rows of patches, which are coded apart from all others."""

    rows: range
    basis: Basis
    modes: Integers  # (MAPS,): 0 for an absent map
    levels: Integers  # (MAPS, patches)
    shifts: Integers  # (3,): what levels 1, 2 and more really stand for, less themselves, × 128


class Quantised(NamedTuple):
    outline: Outline
    strips: list[Strip]

    @property
    def rank(self) -> int:
        """The most weight maps that any strip uses: a patch is its mean and that many terms."""
        return max(int(strip.levels.any(axis=1).sum()) for strip in self.strips)


def strip_rows(rows: int, each: int) -> list[range]:
    return [range(first, min(first + each, rows)) for first in range(0, rows, each)]
