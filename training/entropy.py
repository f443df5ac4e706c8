"""Train the context networks and their tables: python -m training.entropy TRAIN_DIR

The quantiser's choices depend on the model, and the model is trained on those choices, so the two
take turns. Values here are the format's integers divided by 64; the last steps train on rounded
weights.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from quatcompress.codec.container.patch_layout import Quantised
from quatcompress.codec.encoder.quantiser import EFFORTS, Encoder
from quatcompress.codec.entropy import means, weights
from quatcompress.codec.entropy.contexts import CONTEXTS, KNOWN, MAGNITUDE, RETIRED, Grid
from quatcompress.codec.entropy.tables import ALPHABET, DIRECT, to_symbols
from quatcompress.codec.entropy.weights import BAND_EDGES, MAPS, ROWS
from quatcompress.codec.models.constants import constants

from .corpus import SIDE, samples
from .store import store

ROUNDS = ((112, 700), (224, 1500), (560, 9000))  # images to quantise, and steps to train on them
CROP, CROPS = 16, 6
KNOTS = 22
BAND_OF = np.concatenate(
    [np.repeat(np.arange(weights.BANDS), np.diff(BAND_EDGES)), np.arange(weights.BANDS)]
)
rng = np.random.default_rng(0)


def rounded(values: Tensor, unit: int, on: bool) -> Tensor:
    values = values.clamp(-127 / unit, 127 / unit)
    return values + ((values * unit).round() / unit - values).detach() if on else values


class Tables(nn.Module):
    """Distributions that vary smoothly with the context, starting from geometric ones."""

    def __init__(self, groups: int, size: int, widest: float) -> None:
        super().__init__()
        symbols = np.arange(size)
        octaves = np.maximum(symbols - DIRECT, 0) // 2
        low = np.where(symbols < DIRECT, symbols, DIRECT * 2.0**octaves)
        high = np.where(symbols < DIRECT, symbols + 1, 2 * low)
        mean = np.geomspace(0.004, widest, KNOTS)[:, None]
        survival = [(1 + np.log1p(1 / mean) * edge / 12) ** -12.0 for edge in (low, high)]
        mass = (survival[0] - survival[1]) / np.where(symbols < DIRECT, 1, 2) + 1e-9
        self.start = torch.tensor(np.log(mass), dtype=torch.float32)
        self.change = nn.Parameter(torch.zeros(groups, KNOTS, size))

    def logs(self) -> Tensor:
        """Log probabilities, as (groups, CONTEXTS, size)."""
        knots = (self.start + 3 * self.change).transpose(1, 2)
        spread = nn.functional.interpolate(knots, CONTEXTS, mode="linear", align_corners=True)
        return spread.transpose(1, 2).log_softmax(2)

    def bits(self, contexts: Tensor, groups: Tensor, symbols: Tensor) -> Tensor:
        logs = self.logs()
        inside = contexts.clamp(0, CONTEXTS - 1.001)
        below = inside.detach().floor()
        at = (groups * CONTEXTS + below.long()) * logs.shape[2] + symbols
        pair = [logs.reshape(-1).index_select(0, at + shift) for shift in (0, logs.shape[2])]
        stray = 1e-4 * (contexts - inside).abs().sum()
        return stray - torch.lerp(*pair, inside - below).sum() / np.log(2)

    def export(self) -> Any:
        return self.logs().exp().flatten(0, 1).detach().numpy() * 65536


class Network(nn.Module):
    def __init__(self, rows: int) -> None:
        super().__init__()
        self.first, self.second, self.last = nn.Linear(36, 32), nn.Linear(32, 16), nn.Linear(16, 1)
        self.first_bias = nn.Parameter(torch.zeros(2 * rows, 32))
        self.last_bias = nn.Parameter(torch.zeros(2 * rows))
        self.half_bias = nn.Parameter(torch.zeros(2, 32))
        self.rounding = False

    def biases(self) -> tuple[Tensor, Tensor]:
        shared = (self.first.bias + self.half_bias).repeat(len(self.last_bias) // 2, 1)
        return self.first_bias + shared, self.last_bias + self.last.bias + 3

    def matrices(self) -> list[Tensor]:
        return [rounded(f.weight, 64, self.rounding) for f in (self.first, self.second, self.last)]

    def forward(self, inputs: Tensor, passes: Tensor) -> Tensor:
        (w1, w2, w3), (b1, b3) = self.matrices(), self.biases()
        hidden = torch.addmm(b1.index_select(0, passes), inputs, w1.T).relu()
        hidden = torch.addmm(self.second.bias, hidden, w2.T).relu()
        return 8 * (hidden @ w3[0] + b3.index_select(0, passes))

    def export(self, name: str) -> dict[str, Any]:
        (w1, w2, w3), (b1, b3) = self.matrices(), self.biases()
        parts = {"w1": w1 * 64, "w2": w2 * 64, "w3": w3[0] * 64}
        # Half a unit on each bias turns the format's floors into rounding.
        parts["b1"], parts["b2"] = b1.reshape(-1, 2, 32) * 4096 + 32, self.second.bias * 4096 + 32
        parts["b3"] = b3.reshape(-1, 2) * 4096 + 256
        return {f"{name}_{part}": values.detach().numpy() for part, values in parts.items()}


class WeightModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.network = Network(ROWS)
        self.tables, self.flags = Tables(3, ALPHABET, 60), Tables(1, 2, 1)
        self.flags.start = torch.stack([torch.zeros(KNOTS), torch.linspace(-6, 6, KNOTS)], 1)
        position = np.concatenate([np.arange(MAPS), BAND_EDGES[:-1]])
        channel, frequency = np.divmod(constants()["order"].astype(int), 63)
        u, v = np.divmod(frequency + 1, 8)
        apart = np.abs(u[position, None] - u) + np.abs(v[position, None] - v)
        same = channel[position, None] == channel
        earlier = position[:, None] > np.arange(MAPS)
        kernels = [0.3**apart * same, 0.4**apart * ~same, 0.8**apart * (0.3 + same)]
        start = np.stack(kernels, axis=1) * earlier[:, None]
        start /= start.sum(axis=2, keepdims=True) + 1e-3
        self.start = torch.tensor(start, dtype=torch.float32)
        self.earlier = torch.tensor(earlier[:, None])
        self.change = nn.Parameter(torch.zeros(ROWS, 3, MAPS))

    def mixing(self) -> Tensor:
        return rounded(self.start + 0.25 * self.change, 128, self.network.rounding) * self.earlier

    def forward(self, images: list[dict[str, Any]]) -> Tensor:
        grid = Grid(CROP, CROP)
        picked = [images[index] for index in rng.integers(len(images), size=CROPS)]
        corners = rng.integers(0, SIDE // 8 - CROP + 1, (CROPS, 2))

        def gather(name: str) -> Any:
            crops = [
                i[name][:, y : y + CROP, x : x + CROP]
                for i, (y, x) in zip(picked, corners, strict=True)
            ]
            return np.hstack([grid.pad(crop) for crop in crops])

        symbols, states, bands = gather("symbols"), gather("states"), gather("bands")[0]
        inside = np.tile(grid.pad(np.ones((1, CROP * CROP), bool))[0], CROPS)
        odd_half = np.tile(np.isin(np.arange(grid.size), grid.halves[1]), CROPS)
        history = MAGNITUDE[2 * symbols - (states & (symbols > 0))]
        reached = bands >= (BAND_OF + (np.arange(ROWS) < MAPS))[:, None]
        present = np.stack([image["present"] for image in picked], axis=1).repeat(grid.size, axis=1)
        row, cell = np.nonzero(reached & inside & present & (rng.random(ROWS) < 0.5)[:, None])

        is_map = row < MAPS
        going_on = bands > BAND_OF[MAPS:, None]
        after = np.vstack([history + KNOWN, np.where(going_on, KNOWN, RETIRED)]).astype(np.float32)
        before = np.where(reached | ~inside, 0, RETIRED).astype(np.float32)
        # Of a cell's neighbours, only the four of the other half can be known in this map.
        early = np.where(reached & inside & ~odd_half, after, before)
        around = (row * len(bands) + cell)[:, None] + grid.neighbours
        current = np.where(odd_half[cell, None], early.ravel()[around], before.ravel()[around])

        planes = (self.mixing() @ torch.from_numpy(history / 64)).transpose(1, 2).reshape(-1, 3)
        near = planes.index_select(0, torch.from_numpy(around.ravel())).reshape(-1, 9, 3)
        inputs = torch.cat([near, torch.from_numpy(current / 64)[..., None]], 2).flatten(1)
        contexts = self.network(inputs, torch.from_numpy(2 * row + odd_half[cell]))

        split = int(is_map.sum())
        at = row[:split], cell[:split]
        groups, coded = weights.STATE_GROUP[states[at]], symbols[at].astype(np.int64)
        flags = torch.from_numpy(going_on[row[split:] - MAPS, cell[split:]]).long()
        total = self.tables.bits(
            contexts[:split], torch.from_numpy(groups), torch.from_numpy(coded)
        )
        return (total + self.flags.bits(contexts[split:], 0 * flags, flags)) / (CROPS * CROP**2)

    def export(self) -> dict[str, Any]:
        return self.network.export("weights") | {
            "weights_mixing": self.mixing().detach().numpy() * 128,
            "weights_prior": self.tables.export(),
            "flags_prior": self.flags.export(),
        }


class MeanModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.network, self.tables = Network(3 * means.LEVEL_KINDS), Tables(1, ALPHABET, 600)

    def forward(self, data: list[Tensor]) -> Tensor:
        some = torch.from_numpy(rng.integers(len(data[0]), size=4096))
        inputs, passes, symbols = (column[some] for column in data)
        contexts = self.network(inputs.float() / 64, passes)
        return self.tables.bits(contexts, 0 * symbols, symbols) / len(some)

    def export(self) -> dict[str, Any]:
        return self.network.export("means") | {"means_prior": self.tables.export()}


def weight_sample(image: Quantised) -> dict[str, Any]:
    symbols = to_symbols((np.abs(image.levels) + 1) >> 1)
    states, state = np.zeros_like(symbols), np.zeros(symbols.shape[1], np.int64)
    for row in np.flatnonzero(image.modes):
        states[row], state = state, weights.NEXT_STATE[state, symbols[row] & 1]
    maps = {"symbols": symbols, "states": states, "bands": weights.last_bands(image.levels)[None]}
    flags = [image.modes[first:last].any() for first, last in pairwise(BAND_EDGES)]
    shaped = {name: values.reshape(-1, SIDE // 8, SIDE // 8) for name, values in maps.items()}
    return shaped | {"present": np.concatenate([image.modes > 0, flags])}


def mean_samples(images: list[Quantised]) -> list[Tensor]:
    inputs, passes, coded = [], [], []
    for image in images:
        symbols = to_symbols(np.abs(image.means))
        for cells, grid, where, row, half, places in means.passes(symbols, 3):
            inputs.append(cells[where[:, None] + grid.neighbours].reshape(-1, 36).astype(np.int16))
            passes.append(np.full(len(where), 2 * row + half))
            coded.append(symbols.ravel()[places].astype(np.int64))
    return [torch.from_numpy(np.concatenate(column)) for column in (inputs, passes, coded)]


def train(model: WeightModel | MeanModel, loss: Callable[[], Tensor], steps: int) -> None:
    optimiser = torch.optim.Adam(model.parameters(), 5e-3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 5e-3, total_steps=steps, pct_start=0.05
    )
    losses = []
    for step in range(steps):
        model.network.rounding = step > 0.8 * steps
        value = loss()
        optimiser.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 10)
        optimiser.step()
        schedule.step()
        losses.append(value.item())
    print(
        type(model).__name__,
        np.round([part.mean() for part in np.array_split(losses, 5)], 3),
        flush=True,
    )


def main(folder: Path) -> None:
    torch.manual_seed(0)
    weight_model, mean_model = WeightModel(), MeanModel()
    store(weight_model.export() | mean_model.export())
    for seed, (count, steps) in enumerate(ROUNDS):
        images = []
        for pixels, step in samples(folder, count, seed):
            encoder = Encoder(pixels, EFFORTS[3 if seed else 1])
            encoder.learn(step)
            images.append(encoder.quantise(step))
        train(weight_model, partial(weight_model, [weight_sample(i) for i in images]), steps)
        train(mean_model, partial(mean_model, mean_samples(images)), steps)
        store(weight_model.export() | mean_model.export())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
