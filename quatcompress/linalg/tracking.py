"""The rank-r projection π1 along a slowly changing sequence of matrices."""

import numpy as np

from .dense import QSVD, hermitian_eigh
from .orthogonal import reorthonormalise
from .quaternion import Array, matmul, squared_norm, star, star_matmul

_PASSES_BEFORE_DENSE = 4


class TrackingProjection:
    """π1 by subspace iteration that starts from the previous call's subspace.

    The result always has rank at most r exactly, and is the nearest such matrix to within about
    `accuracy` times its norm. A pass leaves (σ_{r+1}/σ_r)² of the distance that it moved, so near
    convergence one pass is enough; when a few are not, a dense decomposition takes over.
    """

    def __init__(self, start: QSVD, accuracy: float) -> None:
        self._directions = start.V
        self._latest = start.matrix()
        self._allowed = accuracy**2 * squared_norm(start.s)

    def __call__(self, matrix: Array) -> Array:
        energy = squared_norm(matrix)
        for _ in range(_PASSES_BEFORE_DENSE):
            before = self._latest
            coefficients = self._step(matrix, energy)
            # All that was cut off, over the weakest term kept, is at least (σ_{r+1}/σ_r)².
            discarded = energy - squared_norm(coefficients)
            weakest = squared_norm(coefficients[-1])
            share = 1.0 if discarded >= weakest else discarded / max(weakest, 1e-300)
            if discarded <= 0 or share**2 * squared_norm(self._latest - before) <= self._allowed:
                return self._latest
        exact = matrix.astype(np.float64)
        self._directions = hermitian_eigh(star_matmul(exact, exact), len(coefficients))[1]
        self._step(matrix, energy)
        return self._latest

    def _step(self, matrix: Array, energy: float) -> Array:
        left = reorthonormalise(matmul(matrix, self._directions))
        coefficients = star_matmul(left, matrix)
        self._directions = star(coefficients / (energy**0.5 or 1))
        self._latest = matmul(left, coefficients)
        return coefficients
