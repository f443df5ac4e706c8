"""Fit a stand-in for Butteraugli that has a gradient: python -m training.butteraugli DIR...

Its squared distance at each 4×4 cell is a sum of the error's energies in some bands, each with a
gain that a small network reads from the original. It is fitted to the real program's heat maps.
"""

import sys
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor, nn
from torch.nn import functional

from evaluation import perceptual_metrics
from evaluation.files import load
from quatcompress.codec.arrays import Pixels
from quatcompress.codec.encoder.perception.sensitivity import OUTPUTS
from quatcompress.codec.encoder.plan import EFFORTS, Encoder
from quatcompress.codec.encoder.quantiser import quantise_once
from quatcompress.codec.rendering import render
from quatcompress.runtime.threads import ThreadPool

from .corpus import samples
from .detail import smoothed
from .store import CHECKPOINTS

PATH = CHECKPOINTS / "butteraugli.pt"
IMAGES, STEPS, SIDE, BANDS = 1000, 20000, 192, 18
_OPPONENT = torch.tensor([[200.0, -200, 0], [12, 12, 0], [-8, -8, 16]])
# The heat map is the square root of these colours, evenly spaced, and these are its distances.
_HEAT = [(0, 0, 0), (0, 0, 2), (0, 2, 2), (0, 2, 0), (2, 2, 0), (2, 0, 0), (2, 0, 2), (1, 1, 2)]
_HEAT += [(2, 1, 1), (2, 2, 1), (2, 2, 2)]
_HEAT_PLACES, _HEAT_DISTANCES = (0, 3.3, 4.95, 10.45), (0, 0.71704, 1.15564, 13 * 1.15564)


def _energies(planes: Tensor) -> Tensor:
    """Six bands of each plane, as their mean squares in 4×4 cells."""
    size, found = (planes.shape[1] // 4, planes.shape[2] // 4), []
    for level in range(6):
        if level > 1:
            planes = functional.avg_pool2d(planes, 2)
        lower = smoothed(smoothed(planes) if level else planes) * (level < 5)
        energy, planes = (planes - lower).square(), lower if level < 5 else planes
        if level < 3:
            found.append(functional.avg_pool2d(energy, energy.shape[1] // size[0]))
        else:
            found.append(functional.interpolate(energy[None], size, mode="bilinear")[0])
    return torch.cat(found)


def _opponent(image: Tensor) -> Tensor:
    return torch.tensordot(_OPPONENT, (perceptual_metrics.cones(image) + 0.14).log(), 1)


def measurements(original: Tensor, result: Tensor) -> tuple[Tensor, Tensor]:
    """What the gains are read from, and the energies that they multiply."""
    x, y = _opponent(original), _opponent(result)
    own, other = _energies(x), _energies(y[1:2])
    contrast = smoothed(own[1:7:3] + 1e-3).sqrt() - smoothed(other[:2] + 1e-3).sqrt()
    errors = torch.cat([_energies(x - y), contrast.relu().square(), (-contrast).relu().square()])
    light = functional.avg_pool2d(original, 4) / 64 - 2
    return torch.cat([(own + 0.02).log() / 3, light]), errors


class StandIn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.gains = nn.Sequential(
            nn.Conv2d(BANDS + 3, 24, 3, padding=1, padding_mode="replicate"),
            nn.ReLU(),
            nn.Conv2d(24, 24, 1),
            nn.ReLU(),
            nn.Conv2d(24, 2 * (BANDS + 4), 1),
        )

    def forward(self, seen: Tensor, errors: Tensor) -> Tensor:
        """Each cell's distance. Its neighbours' errors count too, with gains of their own."""
        energies = torch.cat([errors, smoothed(errors)])
        return (((self.gains(seen) - 1.5).exp() * energies).sum(0) + 1e-4).sqrt()

    def distance(self, original: Tensor, result: Tensor) -> Tensor:
        """The program's "3-norm", which is the mean of the 3-, 6- and 12-norms."""
        cubes = self(*measurements(original, result)).double() ** 3
        return sum((cubes**n).mean() ** (1 / (3 * n)) for n in (1, 2, 4)).float() / 3


def fitted() -> StandIn:
    model = StandIn()
    model.load_state_dict(torch.load(PATH))
    return model.requires_grad_(False)


def true_distances(original: Pixels, result: Pixels) -> Tensor:
    places = np.linspace(0, 10, 1001)
    colours = np.stack([np.interp(places, range(11), part) for part in np.transpose(_HEAT)], 1)
    with tempfile.TemporaryDirectory() as folder:
        perceptual_metrics.butteraugli(original, result, Path(folder, "heat.ppm"))
        nearest = KDTree(255 * (colours / 2) ** 0.5).query(load(Path(folder, "heat.ppm")))[1]
    distances = torch.tensor(np.interp(places[nearest], _HEAT_PLACES, _HEAT_DISTANCES)).float()
    return functional.avg_pool2d(distances[None] ** 3, 4)[0] ** (1 / 3)


def examples(folders: list[Path], rng: np.random.Generator) -> Iterator[tuple[Pixels, Pixels]]:
    """Crops, and what the codec makes of them."""
    for crop in islice(samples(folders, seed=3), IMAGES):
        pixels = np.ascontiguousarray(crop[96 : 96 + SIDE, 96 : 96 + SIDE])
        encoder = Encoder.of(pixels, True, EFFORTS[1], ThreadPool())
        # Uneven steps, so that each band's gain can be told from the others'.
        encoder.sensitivity.biases[-1] += rng.normal(0, 0.5, OUTPUTS)
        yield pixels, render(quantise_once(encoder, 2 ** rng.uniform(1.8, 5.3)).image, ThreadPool())


def main(folders: list[Path]) -> None:
    torch.manual_seed(0)
    rng, data = np.random.default_rng(0), []
    for pixels, result in examples(folders, rng):
        both = perceptual_metrics.planes(pixels), perceptual_metrics.planes(result)
        data.append((*measurements(*both), true_distances(pixels, result)))
    model, losses = StandIn(), []
    optimiser = torch.optim.Adam(model.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=STEPS)
    for _ in range(STEPS):
        optimiser.zero_grad()
        for seen, errors, truth in (data[index] for index in rng.integers(IMAGES, size=2)):
            loss = ((model(seen, errors) + 0.2) / (truth + 0.2)).log().square().mean()
            loss.backward()
            losses.append(loss.item())
        optimiser.step()
        schedule.step()
    print(f"each cell's distance is off by {np.mean(losses[-600:]) ** 0.5:.1%}, root mean square")
    CHECKPOINTS.mkdir(parents=True, exist_ok=True)
    torch.save(model.state_dict(), PATH)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
