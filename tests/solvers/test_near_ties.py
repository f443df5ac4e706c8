"""The lower bound where singular values nearly tie, on matrices whose first QSVD is loosened.

Each matrix has one entry in every row and column. Its singular values are the entries' lengths,
and keeping the largest r of them is the optimum.
"""

import numpy as np
import pytest

from quatcompress import approximate


def near_ties(side, seed):
    """The matrix and a rank. A few values stand just above a plateau, near which the cut falls."""
    random = np.random.default_rng(seed)
    strong, plateau = random.integers(0, 6), int(side ** random.uniform(0.3, 1))
    values = random.choice([0.01, 0.3, 0.9]) * random.uniform(size=side) ** random.choice([0, 1])
    values[:plateau] = 1 - 10 ** random.uniform(-6, -1) * random.uniform(size=plateau)
    raised = random.integers(1, 4)
    values[:raised] = 1 + 10 ** random.uniform(-2.5, -0.5, raised)
    values[side - strong :] = random.uniform(2, 30, strong)
    colours = random.normal(size=(side, 3)) if seed % 2 else np.tile([1.0, 0, 0], (side, 1))
    matrix = np.zeros((side, side, 3))
    unit = colours / np.linalg.norm(colours, axis=1, keepdims=True)
    matrix[random.permutation(side), random.permutation(side)] = values[:, None] * unit
    return matrix, int(strong + random.integers(1, 5))


def least_error(matrix, rank):
    return np.sqrt(np.sort(np.square(matrix).sum(axis=(1, 2)))[:-rank].sum())


@pytest.mark.parametrize("certify", [False, True])
def test_one_brighter_entry_on_a_diagonal_does_not_lift_the_bound_past_the_optimum(certify):
    pixels = np.zeros((600, 600, 3), np.uint8)
    pixels[range(600), range(600), 0] = 200
    pixels[77, 77, 0] = 220
    optimum = 200 * 599**0.5
    assert 0.9999 * optimum <= approximate(pixels, 1, certify=certify).lower_bound <= optimum


@pytest.mark.parametrize(("side", "seeds"), [(550, range(24)), (1000, range(24, 36))])
def test_the_bound_is_never_above_the_optimum_and_is_near_it(side, seeds):
    for seed in seeds:
        matrix, rank = near_ties(side, seed)
        bound, optimum = approximate(matrix, rank).lower_bound, least_error(matrix, rank)
        assert 0.996 * optimum <= bound <= optimum, seed
