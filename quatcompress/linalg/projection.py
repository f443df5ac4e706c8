"""The paper's two projections: π1 onto the matrices of rank r, and π2 onto the pure ones."""

from collections.abc import Callable

import numpy as np

from .dense import hermitian_eigh, real_representation_qsvd
from .orthogonal import WarmCholeskyQR
from .quaternion import Array, Multiplier, matmul, matmul_star, norm, squared_norm, star_matmul

RankProjection = Callable[[Array], Array]
"""π1, for the iterates of one solve."""

_NEAR = 0.5  # of the r-th σ²: a guard column that is stronger calls for a Rayleigh-Ritz step
_SLOWEST = 0.9  # the contraction that is assumed where values tie, and either vector is as good
_MOST_PASSES = 200
_TINY = 1e-30  # a divisor that float32 holds


def pi2(matrix: Array) -> Array:
    """π2: the same matrix with a real part of zero."""
    pure = matrix.copy("K")
    pure[..., 0] = 0
    return pure


def dense_pi1(matrix: Array, rank: int) -> Array:
    """The reference π1, from a dense SVD of the real representation."""
    return real_representation_qsvd(matrix, rank).matrix()


class TrackingProjection:
    """π1 by subspace iteration, warm-started from the previous call's vectors.

    The result has rank at most r, and is within about `tolerance` of the nearest such matrix.
    Any columns of `start` beyond the rank are guard columns. They follow the next singular vectors,
    so that a Rayleigh-Ritz step sees when one of those overtakes the r-th.
    """

    def __init__(self, start: Array, rank: int, tolerance: float) -> None:
        self._right, self._rank, self._tolerance = start, rank, tolerance
        self._earlier: Array | None = None  # the vectors before those, unless they were re-sorted
        self._orthonormal, self._started = WarmCholeskyQR(start.shape[1]), False

    def __call__(self, matrix: Array) -> Array:
        x, energy, rank = Multiplier(matrix), squared_norm(matrix), self._rank
        shrink = 1 / max(energy**0.5, _TINY)  # so that squares stay within float32's range
        shifted: Array | float = 0.0
        # Vectors that only follow the last ones lag, and DRSM adds the lags up. So extrapolate.
        guess = self._right if self._earlier is None else 2 * self._right - self._earlier
        self._earlier, self._started = self._right if self._started else None, True
        for _ in range(_MOST_PASSES):
            left = self._orthonormal(x.times(guess * shrink) - shifted)
            right = x.star_times(left)
            squares = np.einsum("ijk,ijk->j", right, right).tolist()
            # A pass cuts the error by `rival`/`weakest`: the next σ², or a bound, over the r-th.
            weakest, guards, shift = min(squares[:rank]), squares[rank:], 0.0
            rival = max(guards, default=energy - sum(squares))
            if guards and rival > _NEAR * weakest:
                squares, rotation = hermitian_eigh(star_matmul(right, right), len(squares))
                left, right = matmul(left, rotation), matmul(right, rotation)
                # The guards are now sorted out. Shifting X X* halves the σ² of what lies beyond.
                rival = shift = float(squares[-1]) / 2
                weakest, self._earlier = squares[rank - 1] - shift, None
            kept, change = right[:, :rank], (right - guess)[:, :rank]
            self._right = guess = right
            shifted = left * (shift * shrink) if shift else 0.0
            # The passes to come would move the result by a geometric series, of this ratio.
            ratio = min(max(rival / max(weakest, _TINY), _TINY), _SLOWEST)
            limit = self._tolerance * (1 / ratio - 1)
            if norm(change) <= limit or _beyond_span(change, kept, squares[:rank]) <= limit:
                break
        return matmul_star(left[:, :rank], kept)


def _beyond_span(change: Array, vectors: Array, squares: Array) -> float:
    """The norm of `change` outside the span of nearly orthogonal `vectors`, of those `squares`."""
    within = star_matmul(vectors, change) / np.maximum(squares, _TINY)[:, None, None]
    return norm(change - matmul(vectors, within))
