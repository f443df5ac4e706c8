"""Pixels from image files, and back, through Pillow alone."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from quatcompress.imaging.picture import Pixels


def load(source: Path | bytes) -> Pixels:
    with Image.open(io.BytesIO(source) if isinstance(source, bytes) else source) as image:
        return np.asarray(image.convert("RGB"))


def saved(pixels: Pixels, format: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, format, **options)
    return buffer.getvalue()
