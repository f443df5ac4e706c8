"""Each method's formulas, written literally on dense real representations φ(X).

Nothing here comes from the package. Each iteration is a generator of (residual, φ(result)).
"""

from itertools import count

import numpy as np


def real_part(x):
    return x[: len(x) // 4, : x.shape[1] // 4]


def diagonal_blocks(x):
    """Where φ(X) holds X's real part."""
    return np.kron(np.eye(4), np.ones_like(real_part(x))) > 0


def pi1(x, rank):
    u, s, vt = np.linalg.svd(x, full_matrices=False)
    return u[:, : 4 * rank] * s[: 4 * rank] @ vt[: 4 * rank]


def pi2(x):
    return np.where(diagonal_blocks(x), 0, x)


def qsvdtr(a, rank):
    y = pi1(a, rank // 4)
    yield np.linalg.norm(real_part(y)), pi2(y)


def altproj(x, rank):
    while True:
        y = pi1(x, rank)
        x = pi2(y)
        yield np.linalg.norm(real_part(y)), x


def drsm_steps(a, rank, start=None):
    """Yields Y and Z."""
    x, tau, alpha = a if start is None else start, 1.0, 75.0
    for k in count(1):
        y = (alpha * a + x) / (1 + alpha)
        y = np.where(diagonal_blocks(a), x / (1 + alpha + alpha * tau), y)
        z = pi1((alpha * a + 2 * y - x) / (1 + alpha), rank)
        x = x + z - y
        yield y, z
        tau *= 2 if k <= 1000 else 1
        alpha = max(0.7 * alpha, 0.99 / (1 + tau))


def drsm(a, rank):
    for y, z in drsm_steps(a, rank):
        yield np.linalg.norm(real_part(z)), pi2(y)


def drsm_altproj(a, rank, steps):
    for _, (y, z) in zip(range(steps), drsm_steps(a, rank), strict=False):
        yield np.linalg.norm(real_part(z)), pi2(y)
    yield from altproj(y, rank)


def whole(column):
    """φ(X), from its first block column."""
    a, b, c, d = np.split(column, 4)
    return np.block([[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]])


def column_space(x, rank):
    return np.linalg.svd(x)[0][:, : 4 * rank]


def penalised_fit(basis, a, multiplier, tau):
    """The X with columns in `basis` that minimises ‖A − Im X‖² + τ ‖Re X‖² + 2 ⟨Λ, Re X⟩."""
    rows, columns = multiplier.shape
    l0, l1, s = basis[:rows], basis[rows:], a[rows:, :columns]
    return whole(basis @ np.linalg.solve(l1.T @ l1 + tau * l0.T @ l0, l1.T @ s - l0.T @ multiplier))


def auglag_sweeps(a, rank, penalties):
    x, multiplier = pi1(a, rank), np.zeros_like(real_part(a))
    for tau in penalties:
        x = penalised_fit(column_space(x, rank), a, multiplier, tau)
        x = penalised_fit(column_space(x.T, rank), a.T, multiplier.T, tau).T
        multiplier = multiplier + tau / 2 * real_part(x)
        yield np.linalg.norm(real_part(x)), x


def pure_fit(basis, a):
    """The nearest pure X to A whose columns are in `basis`."""
    rows, columns = real_part(a).shape
    _, values, vt = np.linalg.svd(basis[:rows])
    allowed = basis @ vt[np.count_nonzero(values > 1e-9) :].T
    return whole(allowed @ allowed.T @ a[:, :columns])


def exact_sweep(x, a, rank):
    """The best pure right factor for X's left one, and then the best left factor for that."""
    x = pure_fit(column_space(x, rank), a)
    return pure_fit(column_space(x.T, rank), a.T).T
