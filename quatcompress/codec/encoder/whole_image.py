"""Choosing the whole-image layout's integers for a solver's result."""

import math
from typing import Any

import numpy as np

from ...errors import QuatcompressError
from ...imaging.metrics import psnr
from ...imaging.picture import Picture, Samples, as_stored
from ...linalg.frames import Framed
from ...linalg.quaternion import Array, matmul_real, norm, real_matmul, side_by_side, star
from ..arrays import Integers
from ..container.whole_layout import MOST_NUMBERS, Whole, reconstruct, unit_columns
from ..entropy.tables import LARGEST

TOLERANCE_DB = 0.08


def quantise(
    result: Framed, rank: int, picture: Picture, pixels: Samples, warnings: list[str]
) -> Whole:
    """Nearly the coarsest integers whose PSNR is within the tolerance of that of `pixels`."""
    original = picture.colour
    wanted = psnr(original, pixels, picture.visible)
    axes = [
        np.linalg.svd(side_by_side(g), full_matrices=False)
        for g in (result.core, star(result.core))
    ]
    # Scaled by its singular value, every entry of a frame weighs the same in the image.
    scaled = [
        (frame @ u * s).T
        for frame, (u, s, _) in zip((result.left, result.right), axes, strict=True)
    ]
    numbers = sum(rows.size for rows in scaled) + result.core.size
    squared_error = max(255**2 / 10 ** (wanted / 10), 1e-3) * original.size
    step = math.sqrt(12 * 0.02 * squared_error / numbers)
    finest = 2 * norm(result.core) / LARGEST
    if numbers > MOST_NUMBERS or finest > 1:
        raise QuatcompressError(
            "these factors are too many or too large for .qcz; use `factors`, or encode"
        )
    while True:
        step = max(step, finest)
        left, right = (np.rint(rows / step).astype(np.int32) for rows in scaled)
        left, right = (rows[rows.any(axis=1)] for rows in (left, right))
        core = core_within(result, left, right)
        core = np.rint(core / step).clip(-LARGEST // 2, LARGEST // 2)
        whole = Whole(rank, step, left, right, core.astype(np.int32))
        reached = psnr(
            original, as_stored(reconstruct(whole, picture.depth), picture.grey), picture.visible
        )
        if reached == wanted or abs(reached - wanted) <= TOLERANCE_DB:
            return whole
        if step == finest:
            warnings.append(f"the stored factors give {reached:.2f} dB at the format's finest step")
            return whole
        step *= 0.85


def core_within(result: Framed, left: Integers, right: Integers) -> Array:
    """The core's rows for quantised frames. Fitted afresh, it takes up some of their rounding."""
    into: list[Any] = [
        np.linalg.lstsq(unit_columns(rows), frame, rcond=1e-3)[0]
        for rows, frame in ((left, result.left), (right, result.right))
    ]
    core = matmul_real(real_matmul(into[0], result.core), into[1].T)
    return core.reshape(len(left), 3 * len(right))
