"""The library's quaternion linear algebra."""

from numpy.typing import ArrayLike

from ..errors import QuatcompressError
from ..linalg import quaternion
from ..linalg.dense import QSVD
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import Array
from ..linalg.scaling import checked_matrix, in_range
from ..linalg.truncation import truncated_qsvd
from ..runtime.checks import whole_number


def qsvd(matrix: ArrayLike, rank: int | None = None) -> QSVD:
    """The quaternion singular value decomposition A = U diag(s) V*, whole or truncated.

    Parameters
    ----------
    matrix : array_like
        Of shape (m, n, 4), with the real part first; or (m, n, 3), for a pure matrix.
    rank : int, optional
        The most terms to give. The error is then within 0.0001% of the best at that rank, or
        within 1e-7 ‖A‖ of it for a matrix that is very nearly of low rank.

    Returns
    -------
    QSVD
        ``U, s, V``. U is m×k×4 and V is n×k×4, with orthonormal columns, and s descends.
        k is min(m, n), or `rank` if that is smaller.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> matrix = np.random.default_rng(0).standard_normal((6, 5, 4))
    >>> factors = quatcompress.qsvd(matrix)
    >>> factors.U.shape, np.allclose(factors.matrix(), matrix)
    ((6, 5, 4), True)
    """
    scaled, scale = in_range(checked_matrix(matrix))
    short_side = min(scaled.shape[:2])
    count = short_side if rank is None else min(whole_number("rank", rank, 1), short_side)
    # A pure matrix takes a quarter less work in its three-part form.
    pure = scaled.shape[2] == 4 and not scaled[..., 0].any()
    left, values, right = truncated_qsvd(PlanarMatrix(scaled[..., pure:]), count).factors
    return QSVD(left, values * scale, right)


def matmul(left: ArrayLike, right: ArrayLike) -> Array:
    """The product of two quaternion matrices.

    Parameters
    ----------
    left, right : array_like
        Of shapes (m, k, 4) and (k, n, 4), with the real part first. Either may leave that out.

    Returns
    -------
    ndarray
        Of shape (m, n, 4).

    Examples
    --------
    >>> import quatcompress
    >>> i, j = [[[1, 0, 0]]], [[[0, 1, 0]]]
    >>> quatcompress.matmul(i, j).tolist() == [[[0, 0, 0, 1]]]
    True
    """
    first, second = checked_matrix(left), checked_matrix(right)
    if first.shape[1] != len(second):
        raise QuatcompressError(
            f"`left` has {first.shape[1]} columns and `right` has {len(second)} rows; "
            "give as many of each"
        )
    return quaternion.matmul(first, second)


def conjugate_transpose(matrix: ArrayLike) -> Array:
    """A*, the conjugate transpose of a quaternion matrix.

    Parameters
    ----------
    matrix : array_like
        Of shape (m, n, 4), with the real part first; or (m, n, 3), for a pure matrix.

    Returns
    -------
    ndarray
        Of shape (n, m, 4) or (n, m, 3), as `matrix` was.

    Examples
    --------
    >>> import quatcompress
    >>> quatcompress.conjugate_transpose([[[1, 2, 3, 4]]]).tolist()
    [[[1.0, -2.0, -3.0, -4.0]]]
    """
    return quaternion.star(checked_matrix(matrix))
