"""From ideal steps to the nearest that the format can hold: two small tables and a map.

What is left over becomes each error's importance, which the quantiser weighs against bits.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..entropy.hierarchy import bordered, stages, without_border
from ..entropy.step_map import SYMBOLS, UNKNOWN, predictions, step_prior
from ..entropy.tables import Table
from ..transform import wavelet
from ..transform.steps import (
    FOLLOWING,
    LEVELS_AN_OCTAVE,
    MIDDLE,
    OCTAVE,
    STEP_LEVELS,
    Steps,
    halved,
    of_blocks,
    set_level,
)
from ..transform.wavelet import LEVEL_KINDS, SUBBANDS
from .luminance import brightening
from .source import GROUP_SIZES, GROUPS, Source

MEAN_STEP = 1.55  # in steps: the trellis makes a step act about this much wider
_BITS_LOST = 0.28  # by a weight in use, for each squared octave that its step is off
_IMPORTANCE = (1 / 8, 3)
_COMPENSATED_FROM = 1.0  # a finer step is for keeping the numbers, not the look


class Allocation(NamedTuple):
    """For a nominal step of 1. An importance multiplies a squared error in the actual step."""

    steps: Steps
    importance: Floats  # (GROUPS, rows, columns)
    mean_importance: Floats  # (3, rows, columns)
    brightening: Floats | None = None  # for each patch, if luma is to make up for chroma
    mean_brightening: Floats | None = None  # and for each of the means' coefficients

    @classmethod
    def even(cls, shape: tuple[int, int]) -> "Allocation":
        ones = np.broadcast_to(np.float32(1), (GROUPS, *shape))
        return cls(Steps(1, MEAN_STEP), ones, ones[:3])


def allocate(source: Source, ideal: Floats, step: float) -> Allocation:
    """`ideal` is what `Sensitivity.ideal` gives for `step`, and is overwritten."""
    rows, columns = source.shape
    detail, means = ideal[:GROUPS], in_wavelet_order(ideal[GROUPS:])
    stake = _in_use(source.energies, detail, step) * GROUP_SIZES[:, None, None]
    mean_stake = _in_use(np.square(source.wavelet), means, step * MEAN_STEP)

    # Alternating least squares, for the table and the map.
    by_group, by_patch = stake.sum(axis=(1, 2)), stake.sum(axis=0)
    group_sums = np.einsum("gyx,gyx->g", stake, detail)
    patch_sums, by_block = np.einsum("gyx,gyx->yx", stake, detail), 4 * halved(by_patch)
    octaves = (
        4
        * halved(np.einsum("gyx,gyx->yx", stake[:2], detail[:2]))
        / (4 * halved(stake[:2].sum(axis=0)))
    )
    for _ in range(2):
        table = (group_sums - np.tensordot(stake, of_blocks(octaves, rows, columns), 2)) / by_group
        octaves = 4 * halved(patch_sums - np.tensordot(table, stake, 1)) / by_block
    centre = float((octaves * by_block).sum() / by_block.sum())
    octaves -= centre

    # Where few weights are in use, the map matters most to the finest means.
    by_level, following = _fit_means(means, mean_stake, octaves)
    pull, target = _level(mean_stake, 0), _level(means - by_level[:, :1, None], 0)
    power = following[0]
    moved = (pull * target).sum(axis=(0, 1)) * power + by_block * octaves
    by_block += pull.sum(axis=(0, 1)) * power**2
    step_map = _cheapest_map(moved / by_block * LEVELS_AN_OCTAVE + MIDDLE, by_block)
    octaves = (step_map - np.float32(MIDDLE)) / LEVELS_AN_OCTAVE

    local = of_blocks(octaves, rows, columns)
    table = (group_sums - np.tensordot(stake, local, 2)) / by_group
    by_level, following = _fit_means(means, mean_stake, octaves)
    base = float(table[0])
    tables = (table - base).reshape(3, -1) * OCTAVE, by_level * OCTAVE, following * FOLLOWING
    stored = [np.rint(values).clip(-127, 127).astype(np.int8) for values in tables]
    steps = Steps(2**base, MEAN_STEP, stored[0], stored[1], stored[2], step_map)
    detail -= local
    detail -= (base + steps.by_frequency.reshape(-1, 1, 1) / OCTAVE).astype(np.float32)
    means -= np.log2(steps.of_means(rows, columns) / np.float32(MEAN_STEP))
    importance, mean_importance = (np.exp2(-2 * off).clip(*_IMPORTANCE) for off in (detail, means))
    if step < _COMPENSATED_FROM:
        return Allocation(steps, importance, mean_importance)
    slopes = brightening(source.means)
    mean_slopes = in_wavelet_order(slopes.repeat(LEVEL_KINDS, axis=0))
    return Allocation(steps, importance, mean_importance, slopes, mean_slopes)


def in_wavelet_order(by_patch: Floats) -> Floats:
    """(3 × LEVEL_KINDS, rows, columns) values, averaged over each wavelet coefficient's patches."""
    _, rows, columns = by_patch.shape
    values = by_patch.reshape(3, LEVEL_KINDS, rows, columns)
    ordered = np.empty((3, rows, columns), np.float32)
    for level in range(wavelet.level_count(rows, columns)):
        values = halved(values)
        set_level(ordered, level, values[:, 0])
        values = values[:, 1:] if level < LEVEL_KINDS - 1 else values
    ordered[:, 0, 0] = values[:, -1, 0, 0]
    return ordered


def _in_use(energy: Floats, ideal: Floats, step: float) -> Floats:
    """About what share of such coefficients is not dropped. It is never quite zero."""
    return energy / (energy + np.exp2(2 * ideal) * np.float32(step**2)) + np.float32(1e-4)


def _level(values: Floats, level: int) -> Floats:
    """A level's three subbands, on a grid of the same size: 0 where there is no entry."""
    found = np.zeros((3, *values[:, :: 2 << level, :: 2 << level].shape), np.float32)
    for subband, (y, x) in zip(found, SUBBANDS, strict=True):
        own = values[:, y << level :: 2 << level, x << level :: 2 << level]
        subband[:, : own.shape[1], : own.shape[2]] = own
    return found


def _fit_means(ideal: Floats, stake: Floats, octaves: Floats) -> tuple[Floats, Floats]:
    """Each channel's octaves at each kind of level, and the power of the map that each takes."""
    by_level, following = np.zeros((3, LEVEL_KINDS), np.float32), np.zeros(LEVEL_KINDS - 1)
    for level in range(LEVEL_KINDS - 1):
        weight, target = _level(stake, level), _level(ideal, level)
        weight, pulled = weight.sum(axis=0), (weight * target).sum(axis=0)
        total = weight.sum(axis=(1, 2)) + 1e-9
        mean, mean_octaves = (
            pulled.sum(axis=(1, 2)) / total,
            np.tensordot(weight, octaves, 2) / total,
        )
        covariance = (pulled.sum(axis=0) * octaves).sum() - (total * mean) @ mean_octaves
        variance = (weight.sum(axis=0) * octaves**2).sum() - total @ mean_octaves**2
        following[level] = power = np.clip(covariance / (variance + 1), 0, 1.5)
        by_level[:, level] = mean - power * mean_octaves
        octaves = halved(octaves)
    rest = np.s_[:, :: 1 << (LEVEL_KINDS - 1), :: 1 << (LEVEL_KINDS - 1)]
    by_level[:, -1] = np.average(ideal[rest], (1, 2), stake[rest])
    return by_level, following


def _cheapest_map(wanted: Floats, stake: Floats) -> Integers:
    """Levels near `wanted`, giving way to the prediction where little is at stake."""
    table, levels = Table(step_prior()), np.arange(STEP_LEVELS)
    ideal, price = bordered(wanted), bordered(stake) * (_BITS_LOST / LEVELS_AN_OCTAVE**2)
    known = np.full(len(ideal), UNKNOWN)
    for stage in stages(np.ones(wanted.shape, bool)):
        predicted, contexts = predictions(known, stage)
        own, each = ideal[stage.where], np.arange(len(predicted))
        nearest = np.rint(own).astype(np.int64)
        choices = np.stack([predicted, nearest, nearest + np.sign(predicted - nearest)]).clip(
            0, levels[-1]
        )
        symbols = SYMBOLS[(choices - predicted) % STEP_LEVELS]
        # A coarse cell predicts many others, and none may stray far.
        loss = (price[stage.where] * stage.distance + 0.1) * (choices - own) ** 2
        best = (loss + table.bits()[contexts, symbols]).argmin(axis=0)
        known[stage.where] = choices[best, each]
        table.observe(contexts * STEP_LEVELS + symbols[best, each])
        table.adapt()
    return without_border(known, wanted.shape).astype(np.uint8)
