"""Coding the step map, coarse to fine, as differences from the mean of four coded neighbours."""

from functools import cache

import numpy as np

from ..arrays import Integers
from ..transform.steps import MIDDLE, STEP_LEVELS
from .hierarchy import Stage, bordered, stages, without_border
from .rans import Stream
from .tables import Table

UNKNOWN = -1
DIFFERENCES = (np.arange(STEP_LEVELS) + 1) // 2 * (-1) ** np.arange(STEP_LEVELS)
"""What each symbol adds to the prediction, mod STEP_LEVELS: 0, −1, 1, −2, 2 and so on."""
SYMBOLS = np.argsort(DIFFERENCES % STEP_LEVELS)
_WIDEST = 7


@cache
def step_prior() -> Integers:
    """Geometric, and the flatter the more the neighbours differ."""
    prior = np.full((2 * (_WIDEST + 1), STEP_LEVELS), 2048)
    spread = np.arange(len(prior))[:, None] % (_WIDEST + 1)
    for distance in range(1, STEP_LEVELS // 2 + 1):
        prior = np.where(abs(DIFFERENCES) >= distance, prior * (spread + 1) // (spread + 7), prior)
    return np.asarray(prior + 1)


def predictions(known: Integers, stage: Stage) -> tuple[Integers, Integers]:
    """Each cell's predicted level, and its context."""
    around = known[stage.around]
    seen = around != UNKNOWN
    count = seen.sum(axis=0)
    mean = (2 * (around * seen).sum(axis=0) + count) // np.maximum(2 * count, 1)
    spread = around.max(axis=0) - np.where(seen, around, STEP_LEVELS).min(axis=0)
    spread = np.where(count, np.minimum(spread, _WIDEST), _WIDEST)
    return np.where(count, mean, MIDDLE), spread + (_WIDEST + 1) * (stage.distance > 1)


def code_step_map(stream: Stream, levels: Integers) -> Integers:
    table, given = Table(step_prior()), bordered(levels)
    known = np.full(len(given), UNKNOWN)
    for stage in stages(np.ones(levels.shape, bool)):
        predicted, contexts = predictions(known, stage)
        symbols = SYMBOLS[(given[stage.where] - predicted) % STEP_LEVELS]
        symbols = stream.symbols(table, contexts, symbols)
        known[stage.where] = (predicted + DIFFERENCES[symbols]) % STEP_LEVELS
        table.adapt()
    return without_border(known, levels.shape).astype(np.uint8)
