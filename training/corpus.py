"""Seeded training material: variants of the training photographs, and some drawn text."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFont

from quatcompress.codec.arrays import Pixels

SIDE = 384


def samples(folder: Path, count: int, seed: int) -> Iterator[tuple[Pixels, float]]:
    """Crops, each with a step to quantise it at.

    The training set is sharp, clean and saturated, because it was scaled down. Enlarging, grain
    and paler colour make some of it more like pictures straight from a camera.
    """
    rng = np.random.default_rng(seed)
    photographs = [Image.open(path).convert("RGB") for path in sorted(folder.glob("*.png"))]
    for index in range(count):
        image = _drawing(rng) if index % 19 == 18 else photographs[index % len(photographs)]
        if rng.random() < 0.4:
            side = int(image.width * rng.uniform(1.05, 1.7))
            image = image.resize((side, side), Image.Resampling.LANCZOS)
        if rng.random() < 0.5:
            image = ImageEnhance.Color(image).enhance(max(rng.uniform(-0.05, 1), 0))
        y, x = rng.integers(0, image.width - SIDE + 1, 2)
        pixels = np.rot90(np.asarray(image)[y : y + SIDE, x : x + SIDE], rng.integers(4))
        pixels = pixels[:, :: rng.choice([-1, 1]), :: rng.choice([-1, 1, 1])]
        if rng.random() < 0.3:
            grain = rng.normal(0, rng.uniform(0.5, 4), (SIDE, SIDE, 1))
            pixels = np.rint(pixels + grain).clip(0, 255)
        lowest, highest = (1.2, 70) if index % 5 == 0 else (6, 45)
        step = float(np.exp(rng.uniform(np.log(lowest), np.log(highest))))
        yield np.ascontiguousarray(pixels, np.uint8), step


def _drawing(rng: np.random.Generator) -> Image.Image:
    def colour() -> tuple[int, ...]:
        return tuple(rng.integers(0, 256, 3).tolist())

    light = rng.random() < 0.6
    image = Image.new("RGB", (512, 512), "white" if light else "#181820")
    draw = ImageDraw.Draw(image)
    for _ in range(8):
        x, y, width, height = rng.integers(0, (480, 480, 200, 120)).tolist()
        shape = draw.rectangle if rng.random() < 0.7 else draw.ellipse
        shape((x, y, x + width, y + height), colour(), colour())
    y = 0
    while y < 512:
        size = int(rng.integers(10, 34))
        text = "".join(rng.choice(list("eeettaaooiinnsshrdlcumwfgypbvkTAS019.,/       "), 70))
        ink = colour() if rng.random() < 0.3 else "black" if light else "white"
        draw.text((int(rng.integers(0, 150)), y), text, ink, ImageFont.load_default(size))
        y += int(size * rng.uniform(1.2, 3))
    return image
