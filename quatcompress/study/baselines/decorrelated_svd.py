"""A truncated SVD of each channel, after the colours are rotated to their principal axes."""

import numpy as np

from .base import Ours, Rival, leading_vectors
from .channel_svd import truncated

_ROTATION = 3  # numbers: its three angles


def rival(ours: Ours) -> Rival:
    channels, extra = ours.channels(), 0 if ours.grey else _ROTATION
    colours = channels.reshape(len(channels), -1)
    # The mean is one cheap term, so the axes are those of the variation about it.
    axes, _ = leading_vectors(np.atleast_2d(np.cov(colours, bias=True)), len(channels))
    rotated = (axes.T @ colours).reshape(channels.shape)
    result, stored = truncated(rotated, max(ours.result.stored_numbers - extra, 0))
    return Rival(ours.pixels_of(np.tensordot(axes, result, 1)), stored + extra * (stored > 0))
