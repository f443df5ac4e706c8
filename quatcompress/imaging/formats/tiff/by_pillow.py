"""Decoding a TIFF page through Pillow and its libtiff.

It serves for palettes, bilevel pictures, CMYK, Lab and YCbCr, and for the compressions that
tifffile lacks without imagecodecs.
"""

import ctypes
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, TiffImagePlugin, UnidentifiedImageError, _imaging
from PIL.ExifTags import Base as Tag

from ...decoded import Decoded
from ...metadata import ifd
from ...pillow_settings import own_settings
from .tags import GDAL_NODATA, no_data_value

_WHITE_IS_ZERO, _UNSIGNED, _SIGNED = 0, 1, 2  # a photometric interpretation, and sample formats
# libtiff hands over samples in the machine's byte order, and Pillow swaps these all the same.
_NATIVE = {"F;32BF": "F;32NF", "I;16BS": "I;16NS", "I;32BS": "I;32NS"}
_ErrorHandler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
_libtiff = threading.Lock()  # it has one error handler for the whole process
_listening: list[Any] = [None, [], None]  # the thread, its complaints, and the handler before


class _AsStored(TiffImagePlugin.TiffImageFile):
    """Pillow's reader, except that it does not turn the picture."""

    def _setup(self) -> None:
        self.tag_v2.pop(Tag.Orientation, None)
        super()._setup()

    def getexif(self) -> Any:
        return Image.Exif()


def opened(file: BinaryIO) -> Any:
    file.seek(0)
    try:
        return _AsStored(file)
    except SyntaxError as error:
        raise UnidentifiedImageError from error


def load(image: Any) -> None:
    with _libtiff:
        if image.tag_v2.get(Tag.PlanarConfiguration) == 2 and _first(image, Tag.BitsPerSample) > 8:
            # Pillow's own decoder takes separate planes to be 8-bit.
            before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
            try:
                image._setup()
            finally:
                TiffImagePlugin.READ_LIBTIFF = before
        for index, tile in enumerate(image.tile):
            mode, *rest = tile.args
            mode = _NATIVE.get(mode, mode) if image.use_load_libtiff else mode
            image.tile[index] = tile._replace(args=(mode, *rest))
        with _libtiff_errors():
            image.load()


def correct_samples(decoded: Decoded) -> None:
    """Pillow reads several kinds of grey wrongly, without a word."""
    image: Any = decoded.image
    decoded.bits, sample_format = _first(image, Tag.BitsPerSample), _first(image, Tag.SampleFormat)
    decoded.white_is_zero = image.tag_v2.get(Tag.PhotometricInterpretation) == _WHITE_IS_ZERO
    if image.mode.startswith("I;16"):  # it does not stretch 12 bits to 16
        decoded.white = 2**decoded.bits - 1
    elif image.mode == "I" and sample_format == _UNSIGNED:  # it takes these as signed
        decoded.samples = np.asarray(image).view(np.uint32)
    elif image.mode == "L" and sample_format == _SIGNED:  # and these as unsigned
        decoded.samples = np.asarray(image).view(np.int8)
    if (no_data := no_data_value(image.tag_v2.get(GDAL_NODATA))) is not None:
        _mark_no_data(decoded, no_data)


def _mark_no_data(decoded: Decoded, no_data: float) -> None:
    """The value is one of the stored samples, which Pillow's colours may no longer be."""
    mode, stored = decoded.image.mode, np.atleast_3d(np.asarray(decoded.image))
    if mode in ("P", "PA", "CMYK", "LAB"):
        decoded.holes = (stored[..., : len(mode.removesuffix("A"))] == no_data).all(axis=2)
    elif mode in ("1", "L") and decoded.samples is None:
        level = no_data * 255 / (2**decoded.bits - 1)
        decoded.no_data = 255 - level if decoded.white_is_zero else level
    else:
        decoded.no_data = no_data


def decompressed(data: bytes, compression: int, fill_order: int, size: int) -> bytes:
    """A strip or tile of `size` bytes, which libtiff is shown as one row of 8-bit grey."""
    tags = {
        Tag.ImageWidth: size,
        Tag.ImageLength: 1,
        Tag.BitsPerSample: 8,
        Tag.Compression: compression,
        Tag.PhotometricInterpretation: 1,
        Tag.FillOrder: fill_order,
        Tag.StripOffsets: ifd.HEADER_BYTES,
        Tag.StripByteCounts: len(data),
    }
    padded = data + bytes(len(data) % 2)
    at = ifd.HEADER_BYTES + len(padded)
    entries = (ifd.make_entry("<", tag, ifd.LONG, value) for tag, value in tags.items())
    with own_settings(size):
        image = opened(io.BytesIO(ifd.header("<", at) + padded + ifd.serialise("<", entries, at)))
        load(image)
    return bytes(image.tobytes())


def _first(image: Any, tag: int) -> int:
    """A tag's value for the first sample. The default of those that we ask for is 1."""
    value = image.tag_v2.get(tag, 1)
    return int(value[0] if isinstance(value, tuple) else value)


@contextmanager
def _libtiff_errors() -> Iterator[None]:
    """Raises for what libtiff complains of on this thread. It would print, and often carry on."""
    complaints: list[bytes] = []
    try:
        install = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # linked in statically, as on Windows
        yield
        return
    install.argtypes, install.restype = [ctypes.c_void_p], ctypes.c_void_p
    previous = install(_handler)
    _listening[:] = threading.get_ident(), complaints, previous and _ErrorHandler(previous)
    try:
        yield
    finally:
        install(previous)
        if any(b"is not configured" in each for each in complaints):
            raise ImportError("this libtiff lacks a codec that imagecodecs has")
    for source in (each.partition(b":")[0].decode("latin-1") for each in complaints):
        if "Decode" in source or source.startswith(("Fax", "JPEG")):
            raise OSError(f"{source} met bad data")


@_ErrorHandler  # type: ignore[untyped-decorator, unused-ignore]
def _handler(source: bytes | None, message: bytes, values: object) -> None:
    thread, complaints, previous = _listening
    if thread == threading.get_ident():
        complaints.append(b"%s: %s" % (source or b"", message))
    elif previous:
        previous(source, message, values)
