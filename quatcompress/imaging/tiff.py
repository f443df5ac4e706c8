"""Mending Pillow's reading of TIFF, where it would give wrong pixels without a word."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from PIL import Image, UnidentifiedImageError, _imaging

from ..errors import QuatcompressError
from . import jpeg

SUBFILE_TYPE, BITS, PHOTOMETRIC, PLANAR, EXTRA_SAMPLES, SAMPLE_FORMAT = 254, 258, 262, 284, 338, 339
_OLD_SUBFILE_TYPE, _WIDTH, _HEIGHT, _COMPRESSION, _ORIENTATION, _SAMPLES = (
    255,
    256,
    257,
    259,
    274,
    277,
)
_STRIPS, _STRIP_ROWS, _STRIP_LENGTHS, _JPEG_TABLES = 273, 278, 279, 347
_TILE_WIDTH, _TILE_HEIGHT, _TILES, _TILE_LENGTHS = 322, 323, 324, 325
_OLD_JPEG, _JPEG, _YCBCR = 6, 7, 6
_RARE_COMPRESSIONS = {
    34661: "JBIG",
    34712: "JPEG 2000",
    34887: "LERC",
    50001: "WebP",
    50002: "JPEG XL",
}
_SWAPPED = {"L": "B", "B": "L", "N": "B" if sys.byteorder == "little" else "L"}
# libtiff hands over samples in the machine's byte order, and Pillow swaps these all the same.
_NATIVE = {"F;32BF": "F;32NF", "I;16BS": "I;16NS", "I;32BS": "I;32NS"}
_ErrorHandler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_void_p)
_libtiff = threading.Lock()  # it has one error handler for the whole process
_listening: list[Any] = [None, [], None]  # the thread, its complaints, and the handler before


def first(value: Any) -> Any:
    """A tag's value for the first sample."""
    return value[0] if isinstance(value, tuple) else value


def directories(file: BinaryIO) -> list[Any]:
    """Each page's tags, as far as the chain of them holds. No page need be readable."""
    from PIL import TiffImagePlugin

    file.seek(0)
    head = file.read(16)
    head = head if b"+" in head[2:4] else head[:8]
    found: dict[int, Any] = {}
    offset, end = TiffImagePlugin.ImageFileDirectory_v2(head).next, file.seek(0, os.SEEK_END)
    while 0 < offset < end and offset not in found:
        tags = TiffImagePlugin.ImageFileDirectory_v2(head)
        file.seek(offset)
        tags.load(file)
        found[offset] = tags
        offset = getattr(tags, "next", 0) if len(tags) else 0
    return list(found.values())


def is_picture(tags: Any) -> bool:
    """Whether a page is not marked as a thumbnail or a mask."""
    return not first(tags.get(SUBFILE_TYPE, 0)) & 0b101 and tags.get(_OLD_SUBFILE_TYPE) != 2


def seek(image: Image.Image, file: BinaryIO, frame: int) -> None:
    try:
        image.seek(frame)
    except (SyntaxError, KeyError, ValueError) as error:
        kind = unsupported_kind(directories(file)[frame], error) or "this page's kind of TIFF"
        raise QuatcompressError(f"{kind} is not supported; pick another --frame") from error


def load(image: Any, file: BinaryIO, low_bytes: bool = False) -> None:
    """Load the current page. Of 16-bit colour Pillow keeps the high bytes, or else `low_bytes`."""
    from PIL import TiffImagePlugin

    tags = image.tag_v2
    _check_whole(tags, file)
    turned = tags.get(_ORIENTATION) in (5, 6, 7, 8)
    with _libtiff:
        if tags.get(PLANAR) == 2 and first(tags.get(BITS, 1)) > 8:
            # Pillow's own decoder takes separate planes to be 8-bit.
            before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
            try:
                image._setup()
            finally:
                TiffImagePlugin.READ_LIBTIFF = before
        for index, tile in enumerate(image.tile):
            mode, *rest = tile.args
            mode = _NATIVE.get(mode, mode) if image.use_load_libtiff else mode
            mode = mode[:-1] + _SWAPPED[mode[-1]] if low_bytes else mode
            image.tile[index] = tile._replace(args=(mode, *rest))
        with _libtiff_errors() as sources:
            image.load()
    for source in sources:
        if "Decode" in source or source.startswith(("Fax", "JPEG")):
            raise OSError(f"{source} met bad data")
    if turned and "dpi" in image.info:  # Pillow has turned the pixels, and only those
        image.info["dpi"] = image.info["dpi"][::-1]


def _check_whole(tags: Any, file: BinaryIO) -> None:
    """Pillow leaves a missing strip black, and libtiff finishes a short JPEG one in grey."""
    width, height = tags[_WIDTH], tags[_HEIGHT]
    if _TILES in tags:
        offsets, lengths = tags[_TILES], tags.get(_TILE_LENGTHS, ())
        needed = -(-width // tags[_TILE_WIDTH]) * -(-height // tags[_TILE_HEIGHT])
    else:
        offsets, lengths = tags.get(_STRIPS, ()), tags.get(_STRIP_LENGTHS, ())
        needed = -(-height // (tags.get(_STRIP_ROWS) or height))
    needed *= tags.get(_SAMPLES, 1) if tags.get(PLANAR) == 2 else 1
    compression = tags.get(_COMPRESSION, 1)
    if compression != _OLD_JPEG and (len(offsets) < needed or 0 in offsets[:needed]):
        raise OSError("some of its strips are missing")
    if compression == 1 and len(lengths) == needed and sum(lengths):
        bits = first(tags.get(BITS, 1)) * tags.get(_SAMPLES, 1) * width * height
        if 8 * sum(lengths) < bits and tags.get(PHOTOMETRIC) != _YCBCR:
            raise OSError("its strips are too short")
    for offset, length in zip(offsets, lengths, strict=False) if compression == _JPEG else ():
        file.seek(offset)
        tables = tags.get(_JPEG_TABLES, b"\xff\xd8\xff\xd9")[:-2]
        strip = tables + file.read(length)[2:]
        jpeg.check_whole(strip, [])
        rows = tags.get(_TILE_HEIGHT) or tags.get(_STRIP_ROWS) or height
        if jpeg.size_of(strip)[1] < min(rows, (height - 1) % rows + 1) and tags.get(PLANAR) != 2:
            raise OSError("its strips are too short")


@contextmanager
def _libtiff_errors() -> Iterator[list[str]]:
    """The routines that complain on this thread. libtiff would print, and often carry on."""
    sources: list[str] = []
    try:
        install = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # linked in statically, as on Windows
        yield sources
        return
    install.argtypes, install.restype = [ctypes.c_void_p], ctypes.c_void_p
    previous = install(_handler)
    _listening[:] = threading.get_ident(), sources, previous and _ErrorHandler(previous)
    try:
        yield sources
    finally:
        install(previous)


@_ErrorHandler  # type: ignore[untyped-decorator, unused-ignore]
def _handler(source: bytes | None, *message: object) -> None:
    thread, sources, previous = _listening
    if thread == threading.get_ident():
        sources.append((source or b"").decode("latin-1"))
    elif previous:
        previous(source, *message)


def unsupported_kind(tags: Any, error: Exception) -> str | None:
    """The kind of a sound page that Pillow failed on, if its kind was the reason."""
    from PIL import TiffImagePlugin

    if _STRIPS not in tags and _TILES not in tags:
        return None
    compression = tags.get(_COMPRESSION, 1)
    if compression in _RARE_COMPRESSIONS or compression not in TiffImagePlugin.COMPRESSION_INFO:
        return f"TIFF with {_RARE_COMPRESSIONS.get(compression, f'type {compression}')} compression"
    if not isinstance(error, UnidentifiedImageError | SyntaxError):
        return None
    form = {2: "signed integer", 3: "floating-point"}.get(first(tags.get(SAMPLE_FORMAT)), "integer")
    space = {0: "grey", 1: "grey", 2: "RGB", 5: "CMYK", 8: "Lab"}.get(
        tags.get(PHOTOMETRIC), "colour"
    )
    alpha = " with alpha" * (EXTRA_SAMPLES in tags)
    return f"{first(tags.get(BITS, 1))}-bit {form} {space} TIFF{alpha}"
