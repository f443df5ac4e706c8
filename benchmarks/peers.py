"""The codecs under comparison, each with the settings that trace its curve."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import imagecodecs

import quatcompress
from evaluation.files import load, saved
from quatcompress.codec.container import envelope
from quatcompress.codec.encoder import rate_control
from quatcompress.codec.encoder.plan import EFFORTS, Encoder
from quatcompress.codec.models import trained
from quatcompress.imaging.picture import Pixels
from quatcompress.runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY
from quatcompress.runtime.threads import SERIAL


class Codec(NamedTuple):
    encode: Callable[[Pixels, Any], bytes]
    settings: Sequence[float]
    decode: Callable[[bytes], Pixels] = load
    by_eye: bool = True  # whether the perceptual metrics are taken too
    ours: bool = False
    held_out: bool = False  # whether the slow measures, that nothing is trained on, are taken too


def fixed_dct(pixels: Pixels, quality: float, tune: str = "visual") -> bytes:
    """The same codec with no basis learnt from the image."""
    encoder = Encoder.of(
        pixels, tune == "visual", EFFORTS[DEFAULT_EFFORT]._replace(classes=0), SERIAL
    )
    sections = {envelope.BLOCKS: rate_control.at_quality(encoder, quality).data}
    return envelope.pack(envelope.Container(pixels.shape[1], len(pixels), False, sections, 3))


def with_larger_model(pixels: Pixels, quality: float = DEFAULT_QUALITY) -> bytes:
    """With model 4, whose filter and context networks are twice the size of the default's."""
    with mock.patch.object(trained, "VISUAL", trained.LARGER_VISUAL):
        return quatcompress.encode(pixels, quality, threads=1)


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


def jpeg_xl(pixels: Pixels, distance: float) -> bytes:
    return bytes(imagecodecs.jpegxl_encode(pixels, distance=distance, effort=7, numthreads=1))


def ours(settings: Sequence[float], by_eye: bool = True, **options: Any) -> Codec:
    return Codec(
        partial(quatcompress.encode, threads=1, **options), settings, _decode, by_eye, True
    )


_decode = partial(quatcompress.decode, threads=1)
_BY_EYE, _BY_PSNR = (14, 28, 50, 75, 90, 96), (1, 8, 35, 80, 96)
CODECS = {
    "quatcompress": ours(_BY_EYE),
    **{f"effort {effort}": ours((16, 45, 80, 95), effort=effort) for effort in (1, 2, 3, 4, 5)},
    "fixed DCT": Codec(fixed_dct, (16, 45, 80, 95), _decode, ours=True),
    "model 4": Codec(with_larger_model, _BY_EYE, _decode, ours=True, held_out=True),
    "tuned for PSNR": ours(_BY_PSNR, by_eye=False, tune="psnr"),
    "fixed DCT, tuned for PSNR": Codec(
        partial(fixed_dct, tune="psnr"), _BY_PSNR, _decode, False, True
    ),
    "JPEG": Codec(
        lambda pixels, quality: saved(pixels, "JPEG", quality=quality, optimize=True),
        (4, 12, 28, 50, 75, 90, 97),
    ),
    "WebP": Codec(
        lambda pixels, quality: saved(pixels, "WEBP", quality=quality, method=6),
        (0, 12, 45, 76, 89, 98),
    ),
    "JPEG 2000": Codec(jpeg_2000, (0.03, 0.08, 0.2, 0.45, 0.9, 1.8, 4), by_eye=False),
    "JPEG XL": Codec(jpeg_xl, (14, 6.5, 3.8, 2.1, 1.1, 0.5), imagecodecs.jpegxl_decode),
    "AVIF": Codec(avif, (5, 24, 38, 52, 66, 80, 91)),
    "AVIF, speed 3": Codec(partial(avif, speed=3), (32, 52, 71, 89)),
    "AVIF tuned for PSNR": Codec(
        partial(avif, advanced={"tune": "psnr"}), (0, 18, 38, 60, 84), by_eye=False
    ),
}
for _name in ("quatcompress", "effort 5", "AVIF", "AVIF, speed 3", "JPEG XL", "JPEG"):
    CODECS[_name] = CODECS[_name]._replace(held_out=True)
