"""Train the decoder's filter: python -m training.restoration TRAIN_DIR"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from quatcompress.codec.container.patch_layout import unfiltered_cells
from quatcompress.codec.encoder.quantiser import EFFORTS, Encoder
from quatcompress.codec.transform.restoration import pixel_cells

from .corpus import SIDE, samples
from .store import store

WIDTHS = (12, 16, 16, 16, 12)
RATE = 0.003
IMAGES, STEPS, BATCH, CROP = 560, 80000, 8, 40


class Filter(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Conv2d(a, b, 3) for a, b in pairwise(WIDTHS))
        with torch.no_grad():
            self.layers[-1].weight *= 0.1
            self.layers[-1].bias *= 0

    def kernels(self) -> list[Tensor]:
        """The first layer sums to zero over each colour, so it is blind to a flat background."""
        first = self.layers[0].weight.reshape(WIDTHS[1], 3, 36)
        first = (first - first.mean(2, keepdim=True)).reshape(WIDTHS[1], 12, 3, 3)
        return [first, *(layer.weight for layer in self.layers[1:])]

    def forward(self, signal: Tensor) -> Tensor:
        for index, (kernel, layer) in enumerate(zip(self.kernels(), self.layers, strict=True)):
            signal = nn.functional.conv2d(signal.relu() if index else signal, kernel, layer.bias)
        return signal

    def export(self) -> dict[str, np.ndarray]:
        arrays = {}
        for index, (kernel, layer) in enumerate(zip(self.kernels(), self.layers, strict=True), 1):
            arrays[f"filter_w{index}"] = np.rint(kernel.detach().contiguous().numpy() * 4096)
            arrays[f"filter_b{index}"] = layer.bias.detach().numpy() * 4096
        by_colour = arrays["filter_w1"].reshape(WIDTHS[1], 3, 36)
        by_colour[:, :, 4] -= by_colour.sum(axis=2)
        return arrays


def pairs(folder: Path) -> Tensor:
    """For each image its decoded cells and their error, in steps, channels last."""
    data = torch.empty(IMAGES, SIDE // 2, SIDE // 2, 24)
    for index, (pixels, step) in enumerate(samples(folder, IMAGES, seed=7)):
        encoder = Encoder(pixels, EFFORTS[3])
        encoder.learn(step)
        cells = unfiltered_cells(encoder.quantise(step))
        both = np.concatenate([cells, pixel_cells(pixels) - cells]) / step
        data[index] = torch.from_numpy(both).permute(1, 2, 0)
    return data


@torch.no_grad()
def orthogonal_step(kernel: Tensor, momentum: Tensor, rate: float) -> None:
    """Step along the polar factor of the gradient's running mean, as the Muon optimiser does."""
    momentum.lerp_(kernel.grad, 0.05)
    left, _, right = torch.linalg.svd(
        kernel.grad.lerp(momentum, 0.95).flatten(1), full_matrices=False
    )
    kernel -= rate * ((left @ right).reshape(kernel.shape) + 0.01 * kernel)


def train(data: Tensor) -> Filter:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    model, margin = Filter(), len(WIDTHS) - 1
    # Dividing by each image's own error makes the loss a change in PSNR.
    scale = torch.stack([1 / (image[..., 12:].square().mean() + 0.005) for image in data])
    kernels, biases = ([getattr(f, part) for f in model.layers] for part in ("weight", "bias"))
    optimiser = torch.optim.Adam(biases, RATE / 10)
    momenta = [torch.zeros_like(kernel) for kernel in kernels]
    sums = np.zeros(2)
    for step in range(1, STEPS + 1):
        which = rng.integers(len(data), size=BATCH)
        corners = rng.integers(0, SIDE // 2 - CROP + 1, (BATCH, 2))
        crops = [
            data[i, y : y + CROP, x : x + CROP] for i, (y, x) in zip(which, corners, strict=True)
        ]
        batch = torch.stack(crops).permute(0, 3, 1, 2)
        weight = scale[which].reshape(-1, 1, 1, 1)
        error = batch[:, 12:, margin:-margin, margin:-margin]
        left = model(batch[:, :12].contiguous(memory_format=torch.channels_last)) - error
        loss = (left.square() * weight).mean()
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 0.5)
        rate = RATE * min(step / 100, 1 - step / STEPS)
        optimiser.param_groups[0]["lr"] = rate / 10
        optimiser.step()
        for kernel, momentum in zip(kernels, momenta, strict=True):
            orthogonal_step(kernel, momentum, rate)
        sums += [(error.square() * weight).mean().item(), loss.item()]
        if step % (STEPS // 5) == 0:
            print(f"{step}: {10 * np.log10(sums[0] / sums[1]):.3f} dB", flush=True)
            sums[:] = 0
    return model


if __name__ == "__main__":
    store(train(pairs(Path(sys.argv[1]))).export(), replacing="filter_")
