"""Train a model's contexts and tables: python -m training.entropy TUNE STEPS DIR...

It starts from the stored model. The quantiser's choices depend on the model, and the model is
trained on those choices, so a second run gains a little more. Values here are the format's
integers divided by 64; the last steps train on rounded weights.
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

from quatcompress.codec.entropy import dc
from quatcompress.codec.entropy.ac import end_of_block
from quatcompress.codec.entropy.contexts import KNOWN, MAGNITUDE, PAST_EOB, Grid
from quatcompress.codec.entropy.side_info import side_info
from quatcompress.codec.entropy.tables import to_symbols
from quatcompress.codec.models import trained
from quatcompress.codec.models.constants import (
    BAND_EDGES,
    BANDS,
    CONTEXTS,
    MODEL_ROWS,
    NEXT_STATE,
    SIDE_PLANES,
    STATE_GROUP,
    SUBBANDS,
)
from quatcompress.codec.transform.quantised import QuantisedImage

from .corpus import SIDE, coded
from .store import candidate, store_candidate

IMAGES, CROP, CROPS, ROWS_AT_ONCE, KNOTS = 2500, 14, 10, 28, 22
BAND_OF = np.concatenate([np.repeat(np.arange(BANDS), np.diff(BAND_EDGES)), np.arange(BANDS)])
rng = np.random.default_rng(0)


def parameter(values: Any) -> nn.Parameter:
    return nn.Parameter(torch.tensor(np.array(values), dtype=torch.float32))


def rounded(values: Tensor, unit: int, on: bool) -> Tensor:
    values = values.clamp(-127 / unit, 127 / unit)
    return values + ((values * unit).round() / unit - values).detach() if on else values


class Tables(nn.Module):
    """The stored distributions, with a change that varies smoothly with the context."""

    def __init__(self, prior: np.ndarray) -> None:
        super().__init__()
        self.start = (
            torch.tensor(np.log(prior + 0.02)).float().reshape(-1, CONTEXTS, prior.shape[1])
        )
        self.change = nn.Parameter(torch.zeros(len(self.start), prior.shape[1], KNOTS))

    def logs(self) -> Tensor:
        """Log probabilities, as (groups, CONTEXTS, size)."""
        spread = nn.functional.interpolate(self.change, CONTEXTS, mode="linear", align_corners=True)
        return (self.start + 2 * spread.transpose(1, 2)).log_softmax(2)

    def bits(self, contexts: Tensor, groups: Any, symbols: Any) -> Tensor:
        logs = self.logs()
        inside = contexts.clamp(0, CONTEXTS - 1.001)
        below = inside.detach().floor()
        at = (torch.as_tensor(groups) * CONTEXTS + below.long()) * logs.shape[2] + torch.as_tensor(
            symbols
        )
        pair = [logs.reshape(-1).index_select(0, at + shift) for shift in (0, logs.shape[2])]
        return 1e-4 * (contexts - inside).abs() - torch.lerp(*pair, inside - below) / np.log(2)

    def export(self) -> Any:
        return self.logs().exp().flatten(0, 1).detach().numpy() * 65536


class Network(nn.Module):
    """Half a unit on each stored bias turns the format's floors into rounding."""

    def __init__(self, stored: trained.Network) -> None:
        super().__init__()
        self.w1, self.w2, self.w3 = (parameter(w / 64) for w in (stored.w1, stored.w2, stored.w3))
        self.b1 = parameter((stored.b1.reshape(-1, len(stored.w1)) - 32.0) / 4096)
        self.b2, self.b3 = (
            parameter((stored.b2 - 32.0) / 4096),
            parameter((stored.b3.ravel() - 256.0) / 4096),
        )
        self.shared = nn.Parameter(torch.zeros(len(stored.w1)))
        self.rounding = False

    def matrices(self) -> list[Tensor]:
        return [rounded(weights, 64, self.rounding) for weights in (self.w1, self.w2, self.w3)]

    def forward(self, inputs: Tensor, passes: Tensor) -> Tensor:
        w1, w2, w3 = self.matrices()
        hidden = torch.addmm((self.b1 + self.shared).index_select(0, passes), inputs, w1.T).relu()
        hidden = torch.addmm(self.b2, hidden, w2.T).relu()
        return 8 * (hidden @ w3 + self.b3.index_select(0, passes))

    def export(self, name: str) -> dict[str, Any]:
        parts = {f"w{index}": weights * 64 for index, weights in enumerate(self.matrices(), 1)}
        parts["b1"] = (self.b1 + self.shared).reshape(-1, 2, len(self.w1)) * 4096 + 32
        parts["b2"], parts["b3"] = self.b2 * 4096 + 32, self.b3.reshape(-1, 2) * 4096 + 256
        return {f"{name}_{part}": values.detach().numpy() for part, values in parts.items()}


class WeightModel(nn.Module):
    def __init__(self, model: trained.Model) -> None:
        super().__init__()
        self.network = Network(model.ac)
        self.tables, self.flags = Tables(model.ac_prior), Tables(model.eob_prior)
        position = np.concatenate([np.arange(SUBBANDS), BAND_EDGES[:-1]])
        earlier = np.hstack(
            [position[:, None] > np.arange(SUBBANDS), np.ones((MODEL_ROWS, SIDE_PLANES), bool)]
        )
        start = model.mixing / 128
        if not start[:, 3:].any():
            start[:, 3:, :SUBBANDS] = (
                _near_subbands(model.order, position) * earlier[:, None, :SUBBANDS]
            )
        self.start, self.earlier = torch.tensor(start).float(), torch.tensor(earlier[:, None])
        self.change = nn.Parameter(torch.zeros(self.start.shape))
        self.side_info = nn.Parameter(torch.zeros(7, SIDE_PLANES))  # a change that all rows share

    def mixing(self, rows: Any) -> Tensor:
        mixing = (
            self.start[rows]
            + 0.15 * self.change[rows]
            + nn.functional.pad(self.side_info, (SUBBANDS, 0)) / 2
        )
        return rounded(mixing, 128, self.network.rounding) * self.earlier[rows]

    def forward(self, images: list[dict[str, Any]], busy: np.ndarray) -> Tensor:
        grid = Grid(CROP, CROP)
        picked = [images[index] for index in rng.integers(len(images), size=CROPS)]
        corners = rng.integers(0, SIDE // 8 - CROP + 1, (CROPS, 2))
        rows = np.sort(rng.choice(MODEL_ROWS, ROWS_AT_ONCE, replace=False, p=busy))
        subbands = np.minimum(rows, SUBBANDS - 1)

        def gather(name: str, planes: Any = slice(None)) -> Any:
            crops = [
                i[name][planes, y : y + CROP, x : x + CROP]
                for i, (y, x) in zip(picked, corners, strict=True)
            ]
            return np.pad(np.stack(crops, 1), ((0, 0), (0, 0), (1, 1), (1, 1))).reshape(
                len(crops[0]), -1
            )

        history, bands = gather("history"), gather("bands")[0]
        inside = np.tile(grid.pad(np.ones((1, CROP * CROP), bool))[0], CROPS)
        odd_half = np.tile(np.isin(np.arange(grid.size), grid.halves[1]), CROPS)
        reached = bands >= (BAND_OF[rows] + (rows < SUBBANDS))[:, None]
        present = np.stack([image["present"][rows] for image in picked], axis=1).repeat(
            grid.size, axis=1
        )
        row, cell = np.nonzero(reached & inside & present)

        going_on = bands > BAND_OF[rows, None]
        after = np.where(
            rows[:, None] < SUBBANDS,
            history[subbands] + np.int16(KNOWN),
            np.where(going_on, KNOWN, PAST_EOB),
        )
        before = np.where(reached | ~inside, 0, PAST_EOB)
        # Of a cell's neighbours, only the four of the other half can be known in this subband.
        early = np.where(reached & inside & ~odd_half, after, before)
        own = row * len(bands) + cell
        around = own[:, None] + grid.neighbours
        current = np.where(odd_half[cell, None], early.ravel()[around], before.ravel()[around])

        planes = (self.mixing(rows).flatten(0, 1) @ torch.from_numpy(history).float()) / 64
        planes = planes.reshape(len(rows), 7, -1).transpose(0, 1).flatten(1)
        near = planes[:3].index_select(1, torch.from_numpy(around.T.ravel())).reshape(3, 9, -1)
        near = torch.cat([near, torch.from_numpy(current.T / 64).float()[None]]).transpose(0, 1)
        inputs = torch.cat([near.flatten(0, 1), planes[3:].index_select(1, torch.from_numpy(own))])
        contexts = self.network(inputs.T, torch.from_numpy(2 * rows[row] + odd_half[cell]))

        split = int((rows[row] < SUBBANDS).sum())
        at = row[:split], cell[:split]
        groups, symbols = (
            gather(name, subbands)[at].astype(np.int64) for name in ("groups", "symbols")
        )
        flags = going_on[row[split:], cell[split:]].astype(np.int64)
        bits = torch.cat(
            [
                self.tables.bits(contexts[:split], groups, symbols),
                self.flags.bits(contexts[split:], 0, flags),
            ]
        )
        worth = np.float32([image["worth"] for image in picked])[cell // grid.size]
        return bits @ torch.from_numpy(worth) / (CROPS * CROP**2)

    def export(self) -> dict[str, Any]:
        return self.network.export("weights") | {
            "weights_mixing": self.mixing(slice(None)).detach().numpy() * 128,
            "weights_prior": self.tables.export(),
            "flags_prior": self.flags.export(),
        }


def _near_subbands(order: np.ndarray, position: np.ndarray) -> np.ndarray:
    """A start for the four features of a block's own: the subbands above, beside, in the other
    channels, and just before."""
    channel, frequency = np.divmod(order, 63)
    u, v = (np.abs(part[position, None] - part) for part in np.divmod(frequency + 1, 8))
    same, recent = (
        channel[position, None] == channel,
        np.abs(position[:, None] - np.arange(SUBBANDS)),
    )
    return np.stack(
        [
            0.6**u * (v == 0) * same,
            0.6**v * (u == 0) * same,
            0.7 * (u + v == 0),
            0.2 * 0.85**recent,
        ],
        1,
    )


class MeanModel(nn.Module):
    def __init__(self, model: trained.Model) -> None:
        super().__init__()
        self.network, self.tables = Network(model.dc), Tables(model.dc_prior)

    def forward(self, data: list[Tensor]) -> Tensor:
        some = torch.from_numpy(rng.integers(len(data[0]), size=4096))
        inputs, passes, symbols = (column[some] for column in data)
        return self.tables.bits(
            self.network(inputs.float() / 64, passes.long()), 0, symbols.long()
        ).mean()

    def export(self) -> dict[str, Any]:
        return self.network.export("means") | {"means_prior": self.tables.export()}


def ac_sample(image: QuantisedImage) -> dict[str, Any]:
    dc_layer, (slice_,) = image
    symbols = to_symbols((np.abs(slice_.quantised, dtype=np.int16) + 1) >> 1)
    groups, state = np.zeros_like(symbols), np.zeros(symbols.shape[1], np.int64)
    for row in np.flatnonzero(slice_.offset_codes):
        groups[row], state = STATE_GROUP[state], NEXT_STATE[state, symbols[row] & 1]
    side = side_info(dc_layer.dc, dc_layer.steps.aq_map).reshape(SIDE_PLANES, -1)
    history = np.vstack([MAGNITUDE[2 * symbols - (slice_.quantised & 1)], side])
    subbands = {
        "symbols": symbols,
        "groups": groups,
        "history": history,
        "bands": end_of_block(symbols)[None],
    }
    flags = [slice_.offset_codes[first:last].any() for first, last in pairwise(BAND_EDGES)]
    return {name: values.reshape(-1, *dc_layer.shape) for name, values in subbands.items()} | {
        "present": np.concatenate([slice_.offset_codes > 0, flags]),
        "worth": 10
        / (np.count_nonzero(symbols) / symbols.shape[1] + 4),  # a small file's bits count more
    }


def dc_sample(image: QuantisedImage) -> list[np.ndarray]:
    symbols, found = to_symbols(np.abs(image.dc_layer.dc)), []
    for cells, grid, where, row, half, places in dc.passes(symbols):
        inputs = grid.inputs(cells, where).astype(np.uint8)
        found.append(
            (inputs, np.full(len(where), 2 * row + half, np.uint8), symbols.ravel()[places])
        )
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def train(model: WeightModel | MeanModel, loss: Callable[[], Tensor], steps: int) -> None:
    optimiser = torch.optim.Adam(model.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 3e-3, total_steps=steps, pct_start=0.05
    )
    losses = []
    for step in range(steps):
        model.network.rounding = step > 0.85 * steps
        value = loss()
        optimiser.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 10)
        optimiser.step()
        schedule.step()
        losses.append(value.item())
    print(
        type(model).__name__,
        np.round([part.mean() for part in np.array_split(losses, 8)], 3),
        flush=True,
    )


def main(tune: str, steps: int, folders: list[Path]) -> None:
    model, images, columns = candidate(tune), [], []
    for _, image in coded(folders, tune == "visual", IMAGES, seed=steps):
        images.append(ac_sample(image))
        columns.append(dc_sample(image))
    before_eob = np.mean(
        [[(i["bands"] >= band).mean() * i["worth"] for band in range(BANDS + 1)] for i in images], 0
    )
    busy = before_eob[BAND_OF + (np.arange(MODEL_ROWS) < SUBBANDS)] ** 0.5
    weight_model, mean_model = WeightModel(model), MeanModel(model)
    train(weight_model, partial(weight_model, images, busy / busy.sum()), steps)
    data = [torch.from_numpy(np.concatenate(column)) for column in zip(*columns, strict=True)]
    train(mean_model, partial(mean_model, data), steps // 2)
    store_candidate(tune, weight_model.export() | mean_model.export())


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), [Path(name) for name in sys.argv[3:]])
