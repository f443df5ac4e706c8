"""Synthetic alpha planes of the kinds that are expensive to store exactly. Each is seeded."""

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter


def _fractal(shape, rng, slope):
    """Noise of unit variance, whose amplitude falls as this power of the frequency."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    spectrum = np.fft.rfft2(rng.normal(size=shape)) / np.maximum(frequency, 0.004) ** slope
    field = np.fft.irfft2(spectrum, shape)
    return (field - field.mean()) / field.std()


def _inside(shape, rng):
    """About the distance, in pixels, inside the outline of a lumpy figure."""
    y, x = np.indices(shape)
    radius = np.hypot(y / shape[0] - 0.5, x / shape[1] - 0.5)
    return (0.33 - radius + 0.03 * _fractal(shape, rng, 2.6)) * min(shape)


def smoke(shape, rng):
    return 0.4 + 0.4 * _fractal(shape, rng, rng.uniform(1.3, 1.9))


def hair(shape, rng):
    inside, scale = _inside(shape, rng), 3
    canvas = Image.new("L", (scale * shape[1], scale * shape[0]))
    roots = np.argwhere(np.abs(inside) < 2)
    for root in rng.choice(roots, len(roots) // 6):
        outward = np.arctan2(*(root - np.divide(shape, 2)))
        angles = outward + rng.normal(0, 0.5) + rng.normal(0, 0.15, rng.integers(4, 20)).cumsum()
        path = root[::-1] + 4 * np.column_stack([np.cos(angles), np.sin(angles)]).cumsum(axis=0)
        ImageDraw.Draw(canvas).line((scale * path).ravel().tolist(), int(rng.integers(90, 256)), 2)
    strands = gaussian_filter(np.asarray(canvas.reduce(scale)) / 255, 0.6)
    return np.maximum(strands, inside / 6 + 0.5)


def matte(shape, rng):
    """As from a background remover: an edge of varying softness, and doubt on both sides of it."""
    softness = np.exp(1 + 0.6 * _fractal(shape, rng, 2.5))
    return 1 / (1 + np.exp(-_inside(shape, rng) / softness - 0.7 * _fractal(shape, rng, 1.5)))


def shadow(shape, rng):
    """A sharp figure over its soft shadow."""
    figure = (_inside(shape, rng) + 0.5).clip(0, 1)
    return np.maximum(figure, 0.6 * gaussian_filter(np.roll(figure, (20, 15), (0, 1)), 14))


KINDS = {kind.__name__: kind for kind in (smoke, hair, matte, shadow)}


def soft_alpha(kind, shape, seed):
    return np.rint(255 * KINDS[kind](shape, np.random.default_rng(seed)).clip(0, 1)).astype("u1")
