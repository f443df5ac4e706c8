"""The paper's peppers, as it resizes them, and drawn stand-ins for its cartoon and its texture."""

from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from ...errors import QuatcompressError
from ...imaging.picture import Picture, Pixels, to_pixels

SIDE = 200
PEPPERS_SOURCE = "picture 4.2.07 of the USC-SIPI image database, in its Miscellaneous volume"


def as_in_the_paper(peppers: Picture) -> Pixels:
    """At 200×200, by bilinear interpolation with no antialiasing."""
    from scipy.ndimage import zoom

    if peppers.width != peppers.height or not np.ptp(peppers.colour, axis=2).any():
        raise QuatcompressError(f"the peppers are square and in colour; give {PEPPERS_SOURCE}")
    factor = SIDE / peppers.width
    resized = zoom(
        peppers.colour, (factor, factor, 1), float, order=1, mode="nearest", grid_mode=True
    )
    return to_pixels(resized)


def cartoon(side: int) -> Pixels:
    """Flat colours with dark outlines."""
    image = Image.new("RGB", (320, 320), "#8ed0f5")
    draw = ImageDraw.Draw(image)
    outline: dict[str, Any] = {"outline": "#202020", "width": 5}
    draw.ellipse((220, 20, 300, 100), "#ffd92e", **outline)
    draw.ellipse((-120, 215, 440, 520), "#58b948", **outline)
    draw.rectangle((50, 150, 180, 270), "#f6e3c0", **outline)
    draw.polygon([(30, 152), (115, 65), (200, 152)], "#d8402f", **outline)
    draw.rectangle((95, 200, 135, 270), "#3558b8", **outline)
    draw.rectangle((245, 200, 265, 280), "#7a4a22", **outline)
    draw.ellipse((210, 125, 300, 215), "#1f7d3a", **outline)
    return np.asarray(image.resize((side, side), Image.Resampling.BOX))


def texture(side: int) -> Pixels:
    """Coloured stripes, bent by smooth noise."""
    from scipy.ndimage import gaussian_filter

    bend = gaussian_filter(
        np.random.default_rng(0).standard_normal((side, side)), 0.075 * side, mode="wrap"
    )
    phase = 36 / side * np.indices((side, side)).sum(axis=0) + 2.5 * bend / bend.std()
    waves = np.sin(phase[..., None] * [1, 1, 0.5] + [0, 1.8, 0.7])
    return np.asarray(np.rint(128 + 100 * waves), np.uint8)
