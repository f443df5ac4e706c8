"""Seeded pictures that are unlike the photographs that the encoder was trained on."""

import colorsys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT = 256, 256
_FINER = 3  # they are drawn larger and reduced, for smooth edges


def _saturated(rng):
    hue = rng.integers(6) / 6 if rng.random() < 0.5 else rng.random()
    return 255 * np.array(colorsys.hsv_to_rgb(hue, min(rng.uniform(0.8, 1.2), 1), 1))


def _colour_pair(rng):
    first, second = _saturated(rng), _saturated(rng) * min(rng.uniform(0.5, 1.5), 1)
    return (first, second) if np.abs(first - second).max() > 100 else _colour_pair(rng)


def drawn(draw_on, ink, paper):
    mask = Image.new("L", (_FINER * WIDTH, _FINER * HEIGHT))
    draw_on(ImageDraw.Draw(mask))
    cover = np.asarray(mask.reduce(_FINER))[..., None] / 255
    return cover * ink + (1 - cover) * paper


def text(rng):
    def draw_on(draw):
        y = 0
        while y < _FINER * HEIGHT:
            size = _FINER * int(rng.integers(11, 46))
            words = "".join(rng.choice(list("QWaeghinorst0247  "), 40))
            draw.text((5, y), words, 255, ImageFont.load_default(size))
            y += 1.3 * size

    return draw_on


def lettering(rng):
    return drawn(text(rng), *_colour_pair(rng))


def shapes(rng):
    def draw_on(draw):
        for x, y, width, height in _FINER * rng.integers(4, (230, 230, 70, 70), (16, 4)):
            shape = draw.ellipse if width % 2 else draw.rectangle
            shape((x, y, x + width, y + height), 255 * int(height % 2), 255, 2 * _FINER)

    return drawn(draw_on, *_colour_pair(rng))


def thin_lines(rng):
    def draw_on(draw):
        for ends in rng.integers(0, _FINER * WIDTH, (20, 4)).tolist():
            draw.line(ends, 255, _FINER)

    return drawn(draw_on, *_colour_pair(rng))


def gradient(rng):
    along = np.hypot(*(np.indices((HEIGHT, WIDTH)) - rng.uniform(0, 256, (2, 1, 1))))
    first, second = _colour_pair(rng)
    return first + (along / along.max())[..., None] * (second - first)


def colour_noise(rng):
    side = int(rng.choice([32, 64, 128, 256]))
    grains = rng.normal(rng.uniform(60, 200, 3), rng.uniform(8, 60), (side, side, 3))
    image = Image.fromarray(grains.clip(0, 255).astype(np.uint8))
    return np.asarray(image.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC))


def near_black(rng):
    return drawn(text(rng), rng.uniform(0, 30, 3), rng.uniform(0, 8, 3))


def near_white(rng):
    return 255 - near_black(rng)


KINDS = lettering, shapes, thin_lines, gradient, colour_noise, near_black, near_white


def synthetic(kind, seed):
    """Those with an odd seed have grain."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    pixels = kind(rng) + rng.normal(0, rng.uniform(1, 4) * (seed % 2), (HEIGHT, WIDTH, 3))
    return np.rint(pixels).clip(0, 255).astype(np.uint8)
