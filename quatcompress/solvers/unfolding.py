"""The two ends of the feasible set: real SVDs of [R G B], and of its vertical stack."""

import numpy as np

from ..linalg.frames import Framed, frame_of, restrict
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import Array, side_by_side, squared_norm, star

_SMALL_PIXELS = 160 * 160
_SPARE = 12  # directions beyond the rank, which speed up the iteration


def best_unfolding(
    matrix: PlanarMatrix, reduced: Framed, rank: int, to_beat: float, reach: float
) -> Framed | None:
    """The better rank-r real SVD of the two unfoldings, if its ‖X‖² exceeds `to_beat`.

    These are the splits p = r and p = 3r. Each is found by subspace iteration from the reduction's
    best, and given up as soon as its progress shows that it cannot win. A small matrix is searched
    whole instead, since its best unfolding may well lie outside the frames.
    One that is more than `reach` behind on the core is not tried.
    """
    if matrix.rows * matrix.columns <= _SMALL_PIXELS:
        dense = matrix.dense()
        reduced = restrict(matrix, frame_of(dense), frame_of(star(dense)))
    best = None
    for transposed, frame in (False, reduced.left), (True, reduced.right):
        unfolded = side_by_side(star(reduced.core) if transposed else reduced.core)
        squares, vectors = np.linalg.eigh(unfolded @ unfolded.T)
        energy = float(squares[-rank:].sum())
        if to_beat - energy > reach:  # Time without: +16% (rank 400)
            continue
        frame = frame @ vectors[:, ::-1][:, : rank + max(rank // 4, _SPARE)]
        for _ in range(100):
            frame, values = _one_pass(matrix, frame, transposed)
            previous, energy = energy, squared_norm(values[:rank])
            if 20 * (energy - previous) <= max(to_beat - energy, 1e-13 * energy):
                break
        if energy > to_beat:
            to_beat = energy
            best = _within(matrix, frame[:, :rank], transposed)
    return best


def _seen_through(matrix: PlanarMatrix, frame: Array, transposed: bool) -> Array:
    """Pᵀ A, or (A Q)ᵀ."""
    return matrix.times_real(frame).transpose(1, 0, 2) if transposed else matrix.real_times(frame)


def _one_pass(matrix: PlanarMatrix, frame: Array, transposed: bool) -> tuple[Array, Array]:
    """One pass of subspace iteration on an unfolding: its left singular vectors and values."""
    basis = np.linalg.qr(side_by_side(_seen_through(matrix, frame, transposed)).T)[0]
    image = matrix.unfolding_times(basis.reshape(-1, 3, basis.shape[1]).swapaxes(0, 1), transposed)
    vectors, values, _ = np.linalg.svd(image, full_matrices=False)
    return vectors, values


def _within(matrix: PlanarMatrix, frame: Array, transposed: bool) -> Framed:
    """The projection of `matrix` on one real frame, with the other frame as small as it can be."""
    other = frame_of(star(_seen_through(matrix, frame, transposed)))
    return restrict(matrix, other, frame) if transposed else restrict(matrix, frame, other)
