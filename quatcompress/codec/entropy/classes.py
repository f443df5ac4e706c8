"""Coding each patch's colour class, coarse to fine, by the votes of four coded neighbours."""

import numpy as np

from ..arrays import Integers, Mask
from .rans import Stream
from .tables import Table

MOST_CLASSES = 16
_COARSEST = 8
_DIAGONAL = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])
_AXIAL = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])


def code_classes(stream: Stream, classes: Integers, active: Mask, count: int) -> Integers:
    """Code the classes (rows × columns) of the active patches; the others get class 0.

    A symbol is the class's place in a list sorted by votes, then by nearness to the winner's
    number. Its context is the two highest vote counts.
    """
    if count == 1:
        return np.zeros_like(classes)
    table = Table(_prior(count))
    # `count` stands for no vote.
    known: Integers = np.full(np.add(active.shape, 2 * _COARSEST), count)
    y, x = np.nonzero(active)
    waiting = np.ones(len(y), bool)
    numbers = np.arange(count)
    stages = [(_COARSEST, _AXIAL)] + [(d, way) for d in (4, 2, 1) for way in (_DIAGONAL, _AXIAL)]
    for distance, way in stages:
        now = waiting & (y % distance == 0) & (x % distance == 0)
        if way is _DIAGONAL:
            now &= (y // distance + x // distance) % 2 == 0
        waiting &= ~now
        row, column = y[now], x[now]
        at_y, at_x = row + _COARSEST, column + _COARSEST
        voters = known[at_y + distance * way[0][:, None], at_x + distance * way[1][:, None]]
        votes = (voters[:, :, None] == numbers).sum(axis=0)
        apart = np.abs(numbers - votes.argmax(axis=1)[:, None])
        ranking = np.argsort(apart - MOST_CLASSES * votes, axis=1, kind="stable")
        each = np.arange(len(row))
        contexts = 3 * votes[each, ranking[:, 0]] + votes[each, ranking[:, 1]]
        places = (ranking == classes[row, column][:, None]).argmax(axis=1)
        known[at_y, at_x] = ranking[each, stream.symbols(table, contexts, places)]
        table.adapt()
    return (known[_COARSEST:-_COARSEST, _COARSEST:-_COARSEST] % count).astype(np.uint8)


def _prior(count: int) -> Integers:
    """Light, so that it soon gives way to the image: the more votes, the likelier."""
    most, second = np.divmod(np.arange(15), 3)
    prior = np.tile(512 // (1 + np.arange(count)), (15, 1))
    prior[:, 0] += 1024 * most * most
    prior[:, 1] += 1024 * second * second
    return prior
