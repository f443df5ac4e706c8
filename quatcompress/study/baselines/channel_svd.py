"""A truncated SVD of each of R, G and B."""

import numpy as np

from ...linalg.quaternion import Array
from .base import Ours, Rival, leading_vectors


def rival(ours: Ours) -> Rival:
    channels, stored = truncated(ours.channels(), ours.result.stored_numbers)
    return Rival(ours.pixels_of(channels), stored)


def truncated(channels: Array, numbers: int) -> tuple[Array, int]:
    """The best approximation in so many numbers, and how many it takes.

    A term takes m + n of them. The terms go to the largest singular values of any channel.
    """
    _, rows, columns = channels.shape
    terms = min(numbers // (rows + columns), len(channels) * min(rows, columns))
    vectors, squares = zip(*(leading_vectors(each, terms) for each in channels), strict=True)
    owners = np.argsort(-np.ravel(squares), kind="stable")[:terms] // max(len(squares[0]), 1)
    counts = np.bincount(owners, minlength=len(channels))
    result = np.empty_like(channels)
    for channel, basis, count, into in zip(channels, vectors, counts, result, strict=True):
        np.matmul(basis[:, :count], basis[:, :count].T @ channel, out=into)
    return result, terms * (rows + columns)
