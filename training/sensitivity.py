"""Train the network that sets the steps: python -m training.sensitivity IMAGES DIR...

The real encoder codes a crop with the network's steps. Gradient times error then tells how much of
the perceptual loss each group of coefficients caused, and the steps are right when that matches
the group's share of the error that the quantiser believed it was making. Their overall level is
set so that each quality scores what JPEG does. Run training.butteraugli first.
"""

import sys
from collections import deque
from itertools import islice
from math import log, log2
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from evaluation import perceptual_metrics
from evaluation.files import load, saved
from quatcompress.codec.arrays import Floats, Pixels
from quatcompress.codec.encoder.analysis.coefficients import GROUP_OF, GROUPS, lapped_dct
from quatcompress.codec.encoder.perception import luminance, sensitivity
from quatcompress.codec.encoder.perception.adaptive_quantisation import DC_STEP, in_wavelet_order
from quatcompress.codec.encoder.plan import EFFORTS, Encoder
from quatcompress.codec.encoder.quality import visual_step
from quatcompress.codec.encoder.quantiser import quantise_once
from quatcompress.codec.kernels.luma_compensation import dropped_share
from quatcompress.codec.kernels.table import kernels
from quatcompress.codec.rendering import render
from quatcompress.codec.transform import wavelet
from quatcompress.codec.transform.planes import INVERSE_DCT, OPPONENT, POSTFILTER
from quatcompress.runtime.threads import ThreadPool

from . import butteraugli, detail
from .corpus import samples
from .store import store_step_network

# SSIMULACRA 2; Butteraugli; fine detail, which both undervalue; and squared error, for true colour.
SHARES = (0.27, 0.53, 0.15, 0.05)
REMEMBERED, STEPS_AN_IMAGE, BATCH = 500, 2, 8
CURVATURE, LEVEL_WEIGHT = 2.4 * log(2), 0.15


class Lesson(NamedTuple):
    inputs: Tensor
    above: float  # the step's octaves above the usual one
    ideal: Tensor  # (OUTPUTS, blocks), as it was coded
    stake: Tensor  # each group's share of the quantiser's loss
    blame: Tensor  # and of the perceptual loss
    coarser: float  # the octaves that would have given JPEG's score


class Network(nn.Module):
    """The twin of `Sensitivity.ideal`. It starts from the stored one."""

    def __init__(self) -> None:
        super().__init__()
        self.parts = nn.ParameterDict(
            {k: torch.tensor(v) for k, v in sensitivity.network().items()}
        )

    def forward(self, inputs: Tensor, above: float) -> Tensor:
        net, overall = self.parts, inputs.mean(1)
        first, last = (
            (net[f"b{n}"] + net[f"overall{n}"] @ overall + above * net[f"step{n}"])[:, None]
            for n in "13"
        )
        hidden = (net["w2"] @ (net["w1"] @ inputs + first).relu() + net["b2"][:, None]).relu()
        return net["w3"] @ hidden + net["direct"] @ inputs + last

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: part.detach().numpy() for name, part in self.parts.items()}


def by_group(weights: Floats, dc: Floats) -> Floats:
    """Sums over each output's coefficients. A mean's value is shared among its blocks."""
    _, rows, columns = dc.shape
    spread = np.zeros((3, wavelet.LEVEL_KINDS, rows, columns), np.float32)
    for level in range(wavelet.level_count(rows, columns)):
        size = 2 << level
        for y, x in wavelet.ORIENTATIONS:
            own = dc[:, y << level :: size, x << level :: size] / size**2
            own = own.repeat(size, 1).repeat(size, 2)[:, :rows, :columns]
            spread[:, min(level, wavelet.LEVEL_KINDS - 1), : own.shape[1], : own.shape[2]] += own
    members = (np.arange(GROUPS)[:, None] == GROUP_OF).astype(np.float32)
    return np.vstack(
        [members @ weights.reshape(len(GROUP_OF), -1), spread.reshape(-1, rows * columns)]
    )


def lesson(pixels: Pixels, quality: int, stand_in: butteraugli.StandIn) -> tuple[Lesson, float]:
    step, encoder = (
        visual_step(quality),
        Encoder.of(pixels, True, EFFORTS[1]._replace(trellis_iterations=2), ThreadPool()),
    )
    analysis, ideal = encoder.analysis, encoder.sensitivity.ideal(step)
    coded = quantise_once(encoder, step)
    result, rows = render(coded.image, ThreadPool()), range(analysis.shape[0])

    def split(coefficients: Floats) -> tuple[Floats, Floats]:
        return coefficients[:, 1:], wavelet.forward(coefficients[:, 0].reshape(3, *analysis.shape))

    steps = (
        step * np.exp2(ideal[GROUP_OF]).reshape(3, 63, -1),
        step * DC_STEP * np.exp2(in_wavelet_order(ideal[GROUPS:])),
    )
    # A coefficient far below its step stays at zero, whatever small change the step makes.
    sizes = (
        analysis.coefficients(rows)[:, 1:] / steps[0],
        analysis.dc_wavelet * DC_STEP / steps[1],
    )
    movable = [1 - 0.5 / (0.5 + np.square(np.square(size))) for size in sizes]
    errors = split(lapped_dct(kernels().to_planes(result) - kernels().to_planes(pixels), rows))
    # Where luma made up for chroma, that part of its error is none, and chroma's does less harm.
    slopes = coded.plan.allocation.luminance_gradient, coded.plan.allocation.dc_luminance_gradient
    synthetic = [luminance.luma_equivalents(each) for each in slopes]
    synthetic[0] = synthetic[0].reshape(2, 1, -1) * dropped_share(np.square(sizes[0][1:]))
    for part, share in zip(errors, synthetic, strict=True):
        part[0] += (share * part[1:]).sum(axis=0)

    def shares(factors: tuple[Floats, Floats]) -> Floats:
        sums = by_group(*(m * e * f for m, e, f in zip(movable, errors, factors, strict=True)))
        return sums / (sums.sum() + 1e-20)

    def caused(loss: Tensor) -> Floats:
        gradient = np.tensordot(OPPONENT, torch.autograd.grad(loss, decoded)[0].numpy(), 1)
        kernels().lap(gradient, POSTFILTER.T)
        parts = split(kernels().forward_dct(gradient, INVERSE_DCT.T, 0, len(rows)))
        for part, share in zip(parts, synthetic, strict=True):
            part[1:] -= share * part[0]
        return shares(parts)

    original, decoded = (
        perceptual_metrics.planes(pixels),
        perceptual_metrics.planes(result).requires_grad_(),
    )
    error = perceptual_metrics.ssimulacra_error(original, decoded, least_weight=0.01)
    losses = error, stand_in.distance(original, decoded), detail.wrong(original, decoded)
    blames = [caused(loss) for loss in (*losses, (decoded - original).square().mean())]
    stake = shares((errors[0] / steps[0] ** 2, errors[1] * (DC_STEP / steps[1]) ** 2))
    jpeg = perceptual_metrics.planes(load(saved(pixels, "JPEG", quality=quality)))
    theirs = float(perceptual_metrics.ssimulacra_error(original, jpeg, least_weight=0.01))
    found = Lesson(
        torch.tensor(encoder.sensitivity.inputs),
        sensitivity.octaves_above(step),
        torch.tensor(ideal).flatten(1),
        torch.tensor(stake).float(),
        torch.tensor(np.tensordot(SHARES, blames, 1)).float().clamp(-0.01, 0.01),
        log2((theirs + 1e-3) / (error.item() + 1e-3)) / 0.8,
    )
    return found, perceptual_metrics.score_of(error.item()) - perceptual_metrics.score_of(theirs)


def loss_of(network: Network, taught: Lesson) -> Tensor:
    change = network(taught.inputs, taught.above) - taught.ideal
    level = (change * taught.stake).sum()
    change = change - level
    pattern = ((taught.blame - taught.stake + CURVATURE / 2 * taught.stake * change) * change).sum()
    # To fall short of JPEG is worse than to pass it, as where its halved chroma ruins a picture.
    miss = level - taught.coarser
    limit = 0.5 if miss > 0 else 0.2
    return pattern + LEVEL_WEIGHT * nn.functional.huber_loss(miss, torch.zeros(()), delta=limit)


def main(count: int, folders: list[Path]) -> None:
    torch.manual_seed(count)
    rng, network, stand_in = np.random.default_rng(count), Network(), butteraugli.fitted()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 1.5e-3, count * STEPS_AN_IMAGE, pct_start=0.1
    )
    lessons, gaps = deque(maxlen=REMEMBERED), []
    for index, pixels in enumerate(islice(samples(folders, seed=count), count), 1):
        sensitivity.network().update(network.arrays())
        taught, gap = lesson(
            pixels, int(rng.choice([12, 25, 35, 50, 50, 65, 75, 75, 85, 90, 90, 95, 96])), stand_in
        )
        if taught.stake.sum() > 0.5:
            lessons.append(taught)
            gaps.append(gap)
        for _ in range(STEPS_AN_IMAGE):
            optimiser.zero_grad()
            sum(
                loss_of(network, lessons[i]) for i in rng.integers(len(lessons), size=BATCH)
            ).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2)
            optimiser.step()
            schedule.step()
        if index % 100 == 0:
            print(
                index,
                "score less JPEG's:",
                np.percentile(gaps[-100:], (2, 25, 50, 75)).round(1),
                flush=True,
            )
    store_step_network(network.arrays())


if __name__ == "__main__":
    main(int(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
