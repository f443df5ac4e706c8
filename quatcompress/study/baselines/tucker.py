"""The Tucker decomposition P G Qᵀ, with real frames and a free core of p×q×3.

The higher-order SVD gives the start and chooses p and q, and higher-order orthogonal iteration
refines it (De Lathauwer, De Moor and Vandewalle, SIAM J. Matrix Anal. Appl. 21(4), 2000).
"""

import numpy as np

from ...linalg.quaternion import Array
from . import channel_svd
from .base import Ours, Rival, leading_vectors

_ITERATIONS = 3


def rival(ours: Ours) -> Rival:
    if ours.grey:  # one matrix, whose Tucker decomposition is its SVD
        return channel_svd.rival(ours)
    channels = ours.channels()
    left, right = frames(channels, ours.result.stored_numbers)
    core = left.T @ channels @ right
    return Rival(ours.pixels_of(left @ core @ right.T), left.size + core.size + right.size)


def frames(channels: Array, numbers: int) -> tuple[Array, Array]:
    _, rows, columns = channels.shape
    left, _ = leading_vectors(np.hstack(list(channels)), numbers // rows)
    right, _ = leading_vectors(np.vstack(list(channels)).T, numbers // columns)
    # What the leading p×q corner of the core holds, for every p and q that there is room for.
    energy = np.square(left.T @ channels @ right).sum(axis=0).cumsum(axis=0).cumsum(axis=1)
    p, q = np.indices(energy.shape) + 1
    energy[rows * p + 3 * p * q + q * columns > numbers] = -1
    if not energy.size or energy.max() < 0:
        return left[:, :0], right[:, :0]
    sizes = np.add(np.unravel_index(energy.argmax(), energy.shape), 1)
    right = right[:, : sizes[1]]
    for _ in range(_ITERATIONS):
        left, _ = leading_vectors(np.hstack(list(channels @ right)), sizes[0])
        right, _ = leading_vectors(np.vstack(list(left.T @ channels)).T, sizes[1])
    return left, right
