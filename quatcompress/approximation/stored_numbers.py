"""How many numbers it takes to hold a result exactly."""

import numpy as np

from ..linalg.quaternion import Array, side_by_side, star
from ..solvers.problem import Solution


def stored_numbers(solution: Solution, rank: int, grey: bool) -> int:
    """The count for the smallest factored form, or for the plain matrix if that is smaller still.

    `rank` is the result's own.
    """
    result, _, pure_part_of = solution
    rows, columns = len(result.left), len(result.right)
    p, q = _real_rank(result.core), _real_rank(star(result.core))
    if grey:  # one real matrix, as the product of two
        return min(p * (rows + columns), rows * columns)
    return min(
        rows * p + 3 * p * q + q * columns,  # P G Qᵀ
        rows * p + 3 * p * columns,  # P (G Qᵀ)
        3 * rows * q + q * columns,  # (P G) Qᵀ
        4 * min(rank, pure_part_of or rank) * (rows + columns),  # U V*, or its pure part
        3 * rows * columns,
    )


def _real_rank(core: Array) -> int:
    return rank_of(np.linalg.svd(np.linalg.qr(side_by_side(core).T, mode="r"), compute_uv=False))


def rank_of(singular_values: Array) -> int:
    """How many of them are more than rounding error."""
    return int(np.count_nonzero(singular_values > 1e-13 * singular_values[0]))
