"""The codecs under comparison, each with the settings that trace its curve."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from PIL import Image

import quatcompress
from quatcompress.codec.container import envelope, patch_layout
from quatcompress.codec.encoder import rate
from quatcompress.codec.encoder.quantiser import EFFORTS, Encoder
from quatcompress.imaging.picture import Pixels
from quatcompress.runtime.limits import DEFAULT_EFFORT


class Codec(NamedTuple):
    encode: Callable[[Pixels, Any], bytes]
    settings: Sequence[float]


def saved(pixels: Pixels, format: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, format, **options)
    return buffer.getvalue()


def fixed_dct(pixels: Pixels, quality: float) -> bytes:
    """The same codec with nothing learnt from the image."""
    encoder = Encoder(pixels, EFFORTS[DEFAULT_EFFORT]._replace(classes=0))
    sections = {envelope.PATCHES: patch_layout.write(rate.at_quality(encoder, quality)[0])}
    return envelope.pack(envelope.Container(pixels.shape[1], len(pixels), False, sections))


def jpeg_2000(pixels: Pixels, bpp: float) -> bytes:
    return saved(
        pixels,
        "JPEG2000",
        irreversible=True,
        mct=1,
        quality_mode="rates",
        quality_layers=[24 / bpp],
    )


def avif(pixels: Pixels, quality: int, **options: Any) -> bytes:
    return saved(pixels, "AVIF", quality=quality, subsampling="4:4:4", max_threads=1, **options)


_QUALITIES = (0, 5, 12, 30, 60, 85, 95, 98)
CODECS = {
    "quatcompress": Codec(quatcompress.encode, _QUALITIES),
    "fixed DCT": Codec(fixed_dct, _QUALITIES),
    "JPEG": Codec(
        lambda pixels, quality: saved(pixels, "JPEG", quality=quality, optimize=True),
        (2, 4, 7, 10, 15, 22, 32, 45, 60, 75, 85, 91, 95, 98),
    ),
    "WebP": Codec(
        lambda pixels, quality: saved(pixels, "WEBP", quality=quality, method=6),
        (0, 2, 6, 15, 30, 50, 70, 80, 88, 94, 100),
    ),
    "JPEG 2000": Codec(jpeg_2000, (0.03, 0.06, 0.12, 0.2, 0.33, 0.55, 0.9, 1.5, 2.4, 4)),
    "AVIF": Codec(avif, (0, 8, 18, 30, 42, 55, 68, 80, 92)),
    "AVIF tuned for PSNR": Codec(
        partial(avif, advanced={"tune": "psnr"}), (0, 10, 22, 35, 50, 65, 80, 92)
    ),
}
