"""The two perceptual metrics: SSIMULACRA 2 and Butteraugli. Neither is part of the product.

SSIMULACRA 2 is written here in PyTorch, with the constants of the `ssimulacra2` package, because
training needs its gradient and this is ten times quicker. `check_against_package` holds it to the
package's own score.
"""

import subprocess
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

from quatcompress.imaging.picture import Pixels

_PACKAGE = import_module("ssimulacra2.ssimulacra2")
_WEIGHTS = torch.tensor(_PACKAGE.weights).float().reshape(3, 6, 2, 3)  # channel, scale, norm, map
_CONES = torch.tensor(_PACKAGE.kOpsinAbsorbanceMatrix).float().reshape(3, 3)
_DARK = _PACKAGE.kB0
_TO_XYB = torch.tensor([[7.0, -7, 0], [0.5, 0.5, 0], [-0.5, -0.5, 1]])
_XYB_ZERO = torch.tensor([0.42, 0.01, 0.55])[:, None, None]
_WINDOW = torch.softmax(-(torch.arange(-5.0, 6) ** 2) / (2 * 1.5**2), 0)


def planes(pixels: Pixels) -> Tensor:
    """Height × width × 3 pixels as (3, height, width) floats."""
    return torch.tensor(pixels).permute(2, 0, 1).float().contiguous()


def cones(image: Tensor) -> Tensor:
    """sRGB planes, 0 to 255, as the linear light that each kind of cone takes in."""
    image = image.clamp_min(0) / 255
    linear = torch.where(image <= 0.04045, image / 12.92, power((image + 0.055) / 1.055, 2.4))
    return torch.tensordot(_CONES, linear, 1) + _DARK


def power(values: Tensor, exponent: float) -> Tensor:
    return (values.log() * exponent).exp()  # several times quicker than pow


def xyb(light: Tensor) -> Tensor:
    return torch.tensordot(_TO_XYB, power(light, 1 / 3) - _DARK ** (1 / 3), 1) + _XYB_ZERO


def halved(image: Tensor) -> Tensor:
    return functional.avg_pool2d(image, 2, ceil_mode=True)


class _Blur(torch.autograd.Function):
    """Mirrored at the top and bottom and black at the sides, as in the package; self-adjoint."""

    @staticmethod
    def forward(ctx: object, image: Tensor) -> Tensor:
        padded = torch.cat([image[:, :5].flip(1), image, image[:, -5:].flip(1)], 1)
        for axis in (1, 2):
            if axis == 2:
                padded = functional.pad(padded, (5, 5))
            length = image.shape[axis]
            total = padded.narrow(axis, 0, length) * _WINDOW[0]
            for shift in range(1, 11):
                total.add_(padded.narrow(axis, shift, length), alpha=float(_WINDOW[shift]))
            padded = total
        return padded

    @staticmethod
    def backward(ctx: object, gradient: Tensor) -> Tensor:
        return _Blur.forward(ctx, gradient)


def ssimulacra_error(original: Tensor, result: Tensor, least_weight: float = 0) -> Tensor:
    """The weighted sum of errors behind the score, without terms lighter than `least_weight`."""
    total, lights = torch.zeros(()), [cones(original), cones(result)]
    for scale in range(min(6, min(original.shape[1:]).bit_length() - 3)):
        used = _WEIGHTS[:, scale].amax((1, 2)) > least_weight
        if used.any():
            x, y = (xyb(light)[used] for light in lights)
            mean_x, mean_y = _Blur.apply(x), _Blur.apply(y)
            shift = (mean_x - mean_y).square()
            spread = _Blur.apply(x * x + y * y) - mean_x * mean_x - mean_y * mean_y
            structure = (_Blur.apply((x - y).square()) - shift) / (spread + _PACKAGE.kC2)
            edges = (1 + (y - mean_y).abs()) / (1 + (x - mean_x).abs()) - 1
            for kind, errors in enumerate((shift + structure * (1 - shift), edges, -edges)):
                errors, weights = errors.relu(), _WEIGHTS[used, scale, :, kind]
                fourth = (errors.square().square().mean((1, 2)) + 1e-30) ** 0.25
                total = total + weights[:, 0] @ errors.mean((1, 2)) + weights[:, 1] @ fourth
        lights = [halved(light) for light in lights]
    return total


def score_of(error: float) -> float:
    x = error * 0.9562382616834844
    x *= 2.326765642916932 + x * (-0.020884521182843837 + x * 6.248496625763138e-05)
    return 100 - 10 * x**0.6276336467831387


def ssimulacra2(original: Pixels, result: Pixels) -> float:
    """50 is fair, 70 good and 85 excellent. Each side must be at least 256 pixels."""
    return score_of(float(ssimulacra_error(planes(original), planes(result))))


def _files(folder: str, *images: Pixels) -> list[str]:
    names = [str(Path(folder, f"{index}.ppm")) for index in range(len(images))]
    for name, pixels in zip(names, images, strict=True):
        Image.fromarray(pixels).save(name)
    return names


def check_against_package(original: Pixels, result: Pixels) -> None:
    with tempfile.TemporaryDirectory() as folder:
        theirs = _PACKAGE.compute_ssimulacra2(*_files(folder, original, result))
    np.testing.assert_allclose(ssimulacra2(original, result), theirs, atol=0.02)


def butteraugli(original: Pixels, result: Pixels, heat_map: Path | None = None) -> float:
    """The 3-norm, from libjxl's `butteraugli_main`. Lower is better, and 1 is hard to see."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["butteraugli_main", *_files(folder, original, result), "--pnorm", "3"]
        command += ["--distmap", str(heat_map)] if heat_map else []
        return float(subprocess.check_output(command, stderr=subprocess.DEVNULL).split()[-1])
