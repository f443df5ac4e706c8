"""A model's arrays, in the order and layout that the C takes them."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..models.trained import Model, Network

# Winograd's G for F(4, 3), at the points 0, ±1, ±2 and ∞.
_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


def dense(array: NDArray[Any], kind: str) -> NDArray[Any]:
    return np.ascontiguousarray(array, kind)


def aligned(shape: tuple[int, ...], kind: str) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector lies across two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    space = np.zeros(size + 64, np.uint8)
    return space[-space.ctypes.data % 64 :][:size].view(kind).reshape(shape)


def _paired(weights: Integers) -> Integers:
    """(outputs, inputs) to [input / 2][output][input % 2]."""
    paired = aligned((weights.shape[1] // 2, len(weights), 2), "i2")
    paired[:] = weights.reshape(len(weights), -1, 2).transpose(1, 0, 2)
    return paired


def _network(network: Network) -> list[Integers]:
    last, last_bias = np.pad(network.w3[None], ((0, 7), (0, 0))), network.b3[..., None].repeat(8, 2)
    layers = (network.w1, network.b1), (network.w2, network.b2), (last, last_bias)
    return [part for weights, bias in layers for part in (_paired(weights), dense(bias, "i4"))]


class Packed:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.maps = dense(np.argsort(model.order), "u1")
        self.slopes = np.pad(model.slopes, ((1, 0), (0, 0)))
        self.means = [*_network(model.means), dense(model.means_prior, "u4")]

    @cached_property
    def weights(self) -> list[Integers]:
        model = self._model
        mixing = aligned((len(model.mixing), model.mixing.shape[2], 8, 2), "i2")
        mixing[:, :, [0, 1, 2, 4, 5, 6, 7], 0] = model.mixing.transpose(0, 2, 1)
        priors = dense(model.weights_prior, "u4"), dense(model.flags_prior, "u4")
        return [*_network(model.weights), mixing, *priors]

    @cached_property
    def filter(self) -> list[Floats]:
        """The last layer's 12 outputs are padded to the others' 16."""
        kernels, biases = aligned((4, 6, 6, 16, 16), "f4"), aligned((4, 4, 4, 16), "f4")
        for layer, (kernel, bias) in enumerate(self._model.layers):
            kernels[layer, ..., : len(kernel)] = (_G @ kernel @ _G.T).transpose(2, 3, 1, 0)
            biases[layer, ..., : len(kernel)] = bias
        return [kernels, biases]


packed = lru_cache(maxsize=4)(Packed)
