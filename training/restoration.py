"""Train a model's filter: python -m training.restoration TUNE STEPS DIR...

It starts from the stored filter. For "psnr" the loss is squared error. For "visual" it is mostly
the perceptual metrics, since least squares would smooth texture away. Run
training.butteraugli first.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from evaluation import perceptual_metrics
from quatcompress.codec.models import trained
from quatcompress.codec.rendering import Renderer
from quatcompress.codec.transform.planes import OPPONENT
from quatcompress.codec.transform.restoration import Window

from . import butteraugli, detail
from .corpus import SIDE, coded
from .store import candidate, store_candidate

IMAGES, BLOCKS = 1400, SIDE // 8
SHARES = (0.3, 0.4, 0.15, 0.15)  # SSIMULACRA 2, Butteraugli, faded detail, squared error


class Pair(NamedTuple):
    cells: Tensor  # (16, height / 2, width / 2): the filter's input
    original: Tensor  # (3, height, width), uint8
    step: float
    error: float  # the mean square, before the filter


class Filter(nn.Module):
    def __init__(self, model: trained.Model) -> None:
        super().__init__()
        self.kernels = nn.ParameterList(torch.tensor(layer.kernel) for layer in model.layers)
        self.biases = nn.ParameterList(torch.tensor(layer.bias) for layer in model.layers)

    def blind_kernels(self) -> list[Tensor]:
        """The first layer sums to zero over each colour, so it is blind to a flat background."""
        first = self.kernels[0]
        colours = first[:, :12].reshape(-1, 3, 36)
        colours = (colours - colours.mean(2, keepdim=True)).reshape(-1, 12, 3, 3)
        return [torch.cat([colours, first[:, 12:]], 1), *list(self.kernels)[1:]]

    def forward(self, cells: Tensor) -> Tensor:
        """RGB planes, for cells that start at a block's corner. A block is lost on each side."""
        signal, blocks = cells, cells.shape[2] // 4
        for lost, (kernel, bias) in enumerate(
            zip(self.blind_kernels(), self.biases, strict=True), 1
        ):
            inner = np.s_[..., lost:-lost, lost:-lost]
            signal = functional.conv2d(signal.relu() if lost > 1 else signal, kernel)
            signal = signal.addcmul(
                bias.repeat(blocks, blocks, 1).permute(2, 0, 1)[inner], cells[:, 15:][inner]
            )
        planes = functional.pixel_shuffle(cells[:, :12][inner] + signal, 2)
        planes = functional.pad(planes, (2 * lost - 8,) * 4)  # which crops
        return torch.einsum("bcyx,cr->bryx", planes, torch.tensor(OPPONENT)) + 128

    def export(self) -> dict[str, np.ndarray]:
        arrays = {}
        for index, (kernel, bias) in enumerate(
            zip(self.blind_kernels(), self.biases, strict=True), 1
        ):
            arrays[f"filter_w{index}"] = np.rint(kernel.detach().contiguous().numpy() * 4096)
            arrays[f"filter_b{index}"] = bias.detach().numpy() * 4096
        first = arrays["filter_w1"]
        first[:, :12:4, 1, 1] -= first[:, :12].reshape(-1, 3, 36).sum(axis=2)
        return arrays


def pairs(folders: list[Path], visual: bool, seed: int) -> list[Pair]:
    data = []
    for pixels, image in coded(folders, visual, IMAGES, seed):
        planes, guides, _ = Renderer(image).unfiltered(Window(0, BLOCKS, 0, BLOCKS))
        told = torch.tensor(guides.repeat(4, 1).repeat(4, 2))
        cells = torch.cat([functional.pixel_unshuffle(torch.tensor(planes), 2), told])
        error = float(np.mean((np.tensordot(planes, OPPONENT, (0, 0)) + 128 - pixels) ** 2))
        cells = cells.permute(1, 2, 0).contiguous().permute(2, 0, 1)
        data.append(
            Pair(cells, perceptual_metrics.planes(pixels).byte(), image.dc_layer.steps.step, error)
        )
    return data


@torch.no_grad()
def orthogonal_step(kernel: Tensor, momentum: Tensor, rate: float) -> None:
    """Step along the polar factor of the gradient's running mean, as the Muon optimiser does."""
    momentum.lerp_(kernel.grad, 0.05)
    direction = kernel.grad.lerp(momentum, 0.95).flatten(1)
    values, vectors = torch.linalg.eigh(direction @ direction.T)
    whitening = vectors * (values.clamp_min(values[-1] * 1e-6) + 1e-30).rsqrt() @ vectors.T
    kernel -= rate * ((whitening @ direction).reshape(kernel.shape) + 0.01 * kernel)


def train(model: Filter, data: list[Pair], visual: bool, steps: int) -> None:
    rng = np.random.default_rng(steps)
    batch, side, most_rate = (4, 14, 0.0012) if visual else (5, 12, 0.002)
    stand_in = butteraugli.fitted() if visual else None
    optimiser = torch.optim.Adam(model.biases)
    momenta = [torch.zeros_like(kernel) for kernel in model.kernels]
    totals = []
    for step in range(1, steps + 1):
        chosen = [data[index] for index in rng.integers(len(data), size=batch)]
        cells, originals = [], []
        for pair, (y, x) in zip(
            chosen, 4 * rng.integers(0, BLOCKS - side + 1, (batch, 2)), strict=True
        ):
            cells.append(pair.cells[:, y : y + 4 * side, x : x + 4 * side])
            originals.append(
                pair.original[
                    :, 2 * y + 8 : 2 * y + 8 * side - 8, 2 * x + 8 : 2 * x + 8 * side - 8
                ].float()
            )
        results = model(torch.stack(cells).contiguous(memory_format=torch.channels_last))
        # Dividing by each image's own error makes the loss a change in PSNR.
        loss = (
            sum(
                (result - original).square().mean() / (pair.error + 0.005 * pair.step**2 + 0.1)
                for result, original, pair in zip(results, originals, chosen, strict=True)
            )
            / batch
        )
        if stand_in:
            # Side by side, the crops make one picture. A log's change is then a change in size.
            both = torch.cat(originals, 2), torch.cat(list(results), 2)
            errors = (
                perceptual_metrics.ssimulacra_error(*both, least_weight=0.01),
                stand_in.distance(*both),
                detail.faded(*both),
            )
            loss = SHARES[-1] * loss + sum(
                2 * s * (e + 0.1).log() for s, e in zip(SHARES, errors, strict=False)
            )
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1)
        rate = most_rate * min(step / 200, 1 - step / steps)
        optimiser.param_groups[0]["lr"] = rate / 3
        optimiser.step()
        for kernel, momentum in zip(model.kernels, momenta, strict=True):
            orthogonal_step(kernel, momentum, rate)
        totals.append(loss.item())
        if step % (steps // 10) == 0:
            print(f"{step}: {np.mean(totals[-steps // 10 :]):.4f}", flush=True)


def main(tune: str, steps: int, folders: list[Path]) -> None:
    model = Filter(candidate(tune))
    train(model, pairs(folders, tune == "visual", seed=steps), tune == "visual", steps)
    store_candidate(tune, model.export())


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), [Path(name) for name in sys.argv[3:]])
