"""The fixed frame of the patch layout: opponent colour, and a lapped 8×8 DCT.

Coefficients are laid out as (channel, 8 × vertical + horizontal frequency, patch), so that each
step of the transform is one matrix product over all patches.
"""

import numpy as np

from ..arrays import Floats, Pixels
from ..models.constants import constants

SIDE = 8
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype("f4")
LAPPING = [
    [1170, 517, 163, 163],
    [-548, 1080, 297, 138],
    [-11, -259, 1121, 183],
    [-32, -41, -86, 1147],
]
MEAN_NEIGHBOURS = [(y, x) for y in range(-2, 3) for x in range(-2, 3) if 0 < abs(y) + abs(x) <= 2]


def _filters() -> tuple[Floats, Floats]:
    """The pre-filter across a patch edge, and the DCT scaled so that synthesis has unit norm."""
    eye, zero = np.eye(4), np.zeros((4, 4))
    butterfly = np.block([[eye, eye[::-1]], [eye[::-1], -eye]]) / np.sqrt(2)
    edge = butterfly @ np.block([[eye, zero], [zero, np.divide(LAPPING, 1024)]]) @ butterfly
    frequency, position = np.indices((SIDE, SIDE))
    cosines = np.cos((2 * position + 1) * frequency * np.pi / 16) / np.where(frequency, 2, 8**0.5)
    undo = np.linalg.inv(edge)
    synthesis = np.vstack([undo[:, 4:] @ cosines.T[:4], undo[:, :4] @ cosines.T[4:]])
    return edge, cosines * np.linalg.norm(synthesis, axis=0)[:, None]


_EDGE, _COSINES = (matrix.astype(np.float32) for matrix in _filters())
_UNDO_EDGE, _UNDO_COSINES = (np.linalg.inv(matrix).astype(np.float32) for matrix in _filters())


def patch_counts(height: int, width: int) -> tuple[int, int]:
    return -(-height // SIDE), -(-width // SIDE)


def analyse(pixels: Pixels) -> Floats:
    """Height × width × 3 pixels to coefficients of shape (3, 64, patches)."""
    rows, columns = patch_counts(*pixels.shape[:2])
    margins = (0, rows * SIDE - len(pixels)), (0, columns * SIDE - pixels.shape[1]), (0, 0)
    tiled = np.pad(pixels, margins, "edge").reshape(rows, SIDE, columns, SIDE, 3)
    centred = np.subtract(tiled.transpose(4, 1, 3, 0, 2), 128, dtype=np.float32, order="C")
    planes = _along(OPPONENT, centred, 0)
    del centred
    for plane in planes:
        _filter_edges(_EDGE, plane)
        plane[:] = _along(_COSINES, _along(_COSINES, plane, 0), 1)
    return planes.reshape(3, SIDE * SIDE, -1)


def synthesise(coefficients: Floats, rows: int, columns: int) -> Floats:
    """In place, coefficients to opponent samples of shape (3, 8, 8, rows, columns)."""
    planes = coefficients.reshape(3, SIDE, SIDE, rows, columns)
    for plane in planes:
        plane[:] = _along(_UNDO_COSINES, _along(_UNDO_COSINES, plane, 0), 1)
        _filter_edges(_UNDO_EDGE, plane)
    return planes


def _along(matrix: Floats, array: Floats, axis: int) -> Floats:
    """Apply `matrix` along the first or the second axis."""
    lines = array.reshape(*array.shape[: axis + 1], int(np.prod(array.shape[axis + 1 :])))
    return (matrix @ lines).reshape(array.shape)


def _filter_edges(matrix: Floats, plane: Floats) -> None:
    """Apply `matrix` to the eight samples across every inner edge of (8, 8, rows, columns)."""
    across = _along(matrix, np.concatenate([plane[4:, :, :-1], plane[:4, :, 1:]]), 0)
    plane[4:, :, :-1], plane[:4, :, 1:] = across[:4], across[4:]
    across = _along(matrix, np.concatenate([plane[:, 4:, :, :-1], plane[:, :4, :, 1:]], axis=1), 1)
    plane[:, 4:, :, :-1], plane[:, :4, :, 1:] = across[:, :4], across[:, 4:]


def slope_features(means: Floats, step: float) -> Floats:
    """Each mean's differences from its neighbours, as they are and limited: (3, 24, patches)."""
    _, rows, columns = means.shape
    padded = np.pad(means, ((0, 0), (2, 2), (2, 2)), "edge")
    count = len(MEAN_NEIGHBOURS)
    features = np.empty((3, 2 * count, rows, columns), np.float32)
    for index, (y, x) in enumerate(MEAN_NEIGHBOURS):
        shifted = padded[:, 2 + y : 2 + y + rows, 2 + x : 2 + x + columns]
        np.subtract(shifted, means, out=features[:, index])
    features[:, :count].clip(np.float32(-4 * step), np.float32(4 * step), out=features[:, count:])
    return features.reshape(3, 2 * count, -1)


def add_slopes(detail: Floats, means: Floats, step: float, sign: int) -> None:
    """Add to (or take from) `detail` (3, 63, patches) what the neighbouring means predict of it.

    Without this a sky whose weights are all zero would be a staircase of flat patches.
    """
    predictor = (sign * constants()["slopes"] / 4096).astype(np.float32)
    for channel, features in zip(detail, slope_features(means, step), strict=True):
        channel += predictor @ features
