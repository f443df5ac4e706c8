"""The byte breakdown: where a file's bits went, and what else a decoder can tell of it."""

from typing import NamedTuple


class Breakdown(NamedTuple):
    spent: dict[str, float]  # the bits of each part of the block or the whole-image layout
    rank: int = 0
    classes: int = 0  # this and the model's number are 0 unless it has the block layout
    model: int = 0
