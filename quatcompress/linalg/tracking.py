"""The rank-r projection π1 along a slowly changing sequence of matrices."""

import numpy as np

from .dense import QSVD, hermitian_eigh
from .orthogonal import reorthonormalise
from .quaternion import Array, Multiplier, squared_norm, star_matmul


class TrackingProjection:
    """π1 by subspace iteration that starts from the previous call's subspace.

    The result always has rank at most r exactly, and is the nearest such matrix to within about
    `accuracy` times its norm. A pass leaves (σ_{r+1}/σ_r)² of the distance that it moved, so near
    convergence one pass is enough; when a few are not, a dense decomposition takes over.
    """

    def __init__(self, start: QSVD, accuracy: float) -> None:
        self._directions = start.V
        self._latest = start.matrix()
        self._passes = max(4, min(len(start.U), len(start.V)) // 25)  # before a dense step
        self._allowed = accuracy**2 * squared_norm(start.s)

    def __call__(self, matrix: Array) -> Array:
        energy, multiplier = squared_norm(matrix), Multiplier(matrix)
        for _ in range(self._passes):
            before = self._latest
            coefficients = self._step(multiplier, energy)
            # All that was cut off, over the weakest term kept, is at least (σ_{r+1}/σ_r)².
            discarded = energy - squared_norm(coefficients)
            weakest = squared_norm(coefficients[:, -1])
            share = 1.0 if discarded >= weakest else discarded / max(weakest, 1e-300)
            if discarded <= 0 or share**2 * squared_norm(self._latest - before) <= self._allowed:
                return self._latest
        exact = matrix.astype(np.float64)
        self._directions = hermitian_eigh(star_matmul(exact, exact), coefficients.shape[1])[1]
        self._step(multiplier, energy)
        return self._latest

    def _step(self, matrix: Multiplier, energy: float) -> Array:
        """Y = U W*, where U is an orthonormal basis of X times the last W. Returns W = X* U."""
        left = reorthonormalise(matrix.times(self._directions))
        right, self._latest = matrix.projected(left)
        self._directions = right * (1 / (energy**0.5 or 1))
        return right
