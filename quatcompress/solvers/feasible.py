"""Matrices that are pure and of rank r by construction, and sweeps that improve them.

For X = U W*, with U♭ the m×4r real matrix of all of U's parts, Re X = U♭ W♭ᵀ. So X is pure exactly
when W♭'s rows lie in U♭'s null space. If U♭ has rank p, W♭ has at most 4r − p, and
X = P G Qᵀ with real frames of p and 4r − p columns.
"""

from typing import NamedTuple

import numpy as np

from ..linalg.frames import Framed, frame_of, restrict
from ..linalg.orthogonal import orthonormalise
from ..linalg.quaternion import (
    Array,
    matmul,
    matmul_real,
    norm,
    real_matmul,
    side_by_side,
    squared_norm,
    star,
    star_matmul,
)

_SMALL_PIXELS = 160 * 160


class Factor(NamedTuple):
    """U = P E: a real orthonormal `frame` (m×p) times orthonormal `coordinates` (p×r×4)."""

    frame: Array
    coordinates: Array

    def lifted(self, frame: Array) -> "Factor":
        return Factor(frame @ self.frame, self.coordinates)


class Feasible(NamedTuple):
    """A feasible X, its left factor, ‖X‖² (which is ‖A‖² less the squared error) and ‖Re X‖."""

    result: Framed
    left: Factor
    energy: float
    residual: float


def sweep(matrix: Array, left: Factor) -> Feasible:
    """The best feasible right factor for `left`, then the best left factor for that."""
    right, _ = _best_partner(left, real_matmul(left.frame.T, matrix))
    left, core = _best_partner(right, star(matmul_real(matrix, right.frame)))
    result = Framed(left.frame, star(core[..., 1:]), right.frame)
    return Feasible(result, left, squared_norm(core), norm(core[..., 0]))


def _best_partner(known: Factor, framed_rows: Array) -> tuple[Factor, Array]:
    """Given U = P E and Pᵀ A, the W nearest to A* U that keeps U W* pure; and the core of U W*."""
    size, rank, _ = known.coordinates.shape
    null_space = np.linalg.qr(side_by_side(known.coordinates).T, mode="complete")[0][:, size:]
    allowed = side_by_side(star_matmul(framed_rows, known.coordinates)) @ null_space
    frame, triangle = np.linalg.qr(allowed)
    partner = (triangle @ null_space.T).reshape(-1, rank, 4)
    return Factor(frame, orthonormalise(partner)), matmul(known.coordinates, star(partner))


def splits(matrix: Array, left: Array, right: Array, count: int) -> list[Factor]:
    """The `count` most promising ways to cut the nearly feasible `left` factor to real rank p.

    A split at p denies the right factor the p leading directions of U♭, and the left factor the
    4r − p leading directions of V♭. The two losses added together rank the choices.
    """
    rows, columns, _ = matrix.shape
    rank = left.shape[1]
    frame, values, directions = np.linalg.svd(side_by_side(left), full_matrices=False)
    opposite = np.linalg.svd(side_by_side(right), full_matrices=False)[2]
    right_loss = _running_energy(side_by_side(star_matmul(matrix, left)) @ directions.T)
    left_loss = _running_energy(side_by_side(matmul(matrix, right)) @ opposite.T)

    most = min(3 * rank, rows)
    sizes = range(min(max(rank, 4 * rank - columns), most), most + 1)
    ranked = sorted(sizes, key=lambda p: right_loss[p - 1] + left_loss[: 4 * rank - p][-1])
    coordinates = (values[:, None] * directions).reshape(-1, rank, 4)
    return [Factor(frame[:, :p], orthonormalise(coordinates[:p])) for p in ranked[:count]]


def _running_energy(columns: Array) -> Array:
    return np.cumsum(np.square(columns).sum(axis=0))


def best_unfolding(matrix: Array, reduced: Framed, rank: int, to_beat: float) -> Framed | None:
    """The better rank-r real SVD of [R G B] and of its vertical stack, if ‖X‖² exceeds `to_beat`.

    These are the splits p = r and p = 3r. Each is found by subspace iteration from a whole frame
    of the reduction, and given up as soon as its progress shows that it cannot win. A small
    matrix is searched whole instead, since its best unfolding may well lie outside the frames.
    """
    if matrix.size <= 3 * _SMALL_PIXELS:
        reduced = restrict(matrix, frame_of(matrix), frame_of(star(matrix)))
    best = None
    for transposed, frame in enumerate((reduced.left, reduced.right)):
        unfolded = side_by_side(star(reduced.core) if transposed else reduced.core)
        on_core = float(np.linalg.eigvalsh(unfolded @ unfolded.T)[-rank:].sum())
        # The core holds nearly all that an unfolding can capture: far behind there is hopeless.
        if to_beat - on_core > 0.1 * (squared_norm(matrix) - to_beat):
            continue
        energy = on_core
        for _ in range(100):
            frame, values = _unfolding_pass(matrix, frame, bool(transposed))
            previous, energy = energy, squared_norm(values[:rank])
            if 20 * (energy - previous) <= max(to_beat - energy, 1e-13 * energy):
                break
        if energy > to_beat:
            to_beat = energy
            best = _within(matrix, frame[:, :rank], bool(transposed))
    return best


def _seen_through(matrix: Array, frame: Array, transposed: bool) -> Array:
    """Pᵀ A, or (A Q)ᵀ."""
    if transposed:
        return matmul_real(matrix, frame).transpose(1, 0, 2)
    return real_matmul(frame.T, matrix)


def _unfolding_pass(matrix: Array, frame: Array, transposed: bool) -> tuple[Array, Array]:
    """One pass of subspace iteration on an unfolding: its left singular vectors and values."""
    seen = _seen_through(matrix, frame, transposed)
    basis = np.linalg.qr(side_by_side(seen).T)[0]
    if transposed:
        channels = basis.reshape(len(matrix), 3, -1)
        image = sum(matrix[..., part].T @ channels[:, part] for part in range(3))
    else:
        image = side_by_side(matrix) @ basis
    vectors, values, _ = np.linalg.svd(image, full_matrices=False)
    return vectors, values


def _within(matrix: Array, frame: Array, transposed: bool) -> Framed:
    """The projection of `matrix` on one real frame, with the other frame as small as it can be."""
    other = frame_of(star(_seen_through(matrix, frame, transposed)))
    return restrict(matrix, other, frame) if transposed else restrict(matrix, frame, other)
