"""Mending Pillow's reading of TIFF, where it would give wrong pixels without a word."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from PIL import Image, _imaging

from ..errors import QuatcompressError

SUBFILE_TYPE, BITS, PHOTOMETRIC, PLANAR, EXTRA_SAMPLES, SAMPLE_FORMAT = 254, 258, 262, 284, 338, 339
_STRIPS, _TILES = 273, 324
# libtiff hands over samples in the machine's byte order, and Pillow swaps these all the same.
_NATIVE = {"F;32BF": "F;32NF", "I;16BS": "I;16NS", "I;32BS": "I;32NS"}
_ErrorHandler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)


def first(value: Any) -> Any:
    """A tag's value for the first sample."""
    return value[0] if isinstance(value, tuple) else value


def load(image: Any) -> None:
    """Load the current page. The caller holds the lock on Pillow's settings."""
    from PIL import TiffImagePlugin

    if image.tag_v2.get(PLANAR) == 2 and first(image.tag_v2.get(BITS, 1)) > 8:
        # Pillow's own decoder takes separate planes to be 8-bit.
        before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
        try:
            image._setup()
        finally:
            TiffImagePlugin.READ_LIBTIFF = before
    if image.use_load_libtiff:
        mode, *rest = image.tile[0].args
        image.tile = [image.tile[0]._replace(args=(_NATIVE.get(mode, mode), *rest))]
    with _libtiff_errors() as sources:
        image.load()
    for source in sources:
        if "Decode" in source or source.startswith(("Fax", "JPEG")):
            raise OSError(f"{source} met bad data")


@contextmanager
def _libtiff_errors() -> Iterator[list[str]]:
    """The routines that complain. libtiff would print their messages, and often carry on."""
    sources: list[str] = []
    handler = _ErrorHandler(lambda source, *_: sources.append((source or b"").decode("latin-1")))
    try:
        install = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # linked in statically, as on Windows
        yield sources
        return
    install.argtypes, install.restype = [ctypes.c_void_p], ctypes.c_void_p
    previous = install(handler)
    try:
        yield sources
    finally:
        install(previous)


def unsupported_kind(file: BinaryIO) -> QuatcompressError | None:
    """For a sound TIFF that Pillow will not open, an error that names its kind."""
    with suppress(Exception):
        tags = Image.Exif()
        file.seek(0)
        tags.load_from_fp(file)
        forms = {1: "integer", 2: "signed integer", 3: "floating-point"}
        space = {0: "grey", 1: "grey", 2: "RGB", 5: "CMYK", 8: "Lab"}.get(
            tags[PHOTOMETRIC], "colour"
        )
        kind = f"{first(tags[BITS])}-bit {forms[first(tags.get(SAMPLE_FORMAT, 1))]} {space} TIFF"
        if _STRIPS in tags or _TILES in tags:
            return QuatcompressError(
                f"{kind}{' with alpha' * (EXTRA_SAMPLES in tags)} is not supported; "
                "save it as PNG or .npy"
            )
    return None
