"""Reading what a caller hands over, above all a Pillow image, without changing it."""

import io
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ..errors import QuatcompressError
from ..linalg.dense import QSVD
from ..runtime.input_files import naming, open_source
from ..runtime.limits import TooManyPixels
from ..runtime.threads import ThreadPool
from .colour import tags
from .decoded import Decoded, pillow_metadata
from .formats import base, table
from .metadata import Text, pillow_exif
from .picture import Picture
from .pillow_settings import own_settings
from .read import from_decoded, read_picture, reader_for
from .read_options import ReadOptions, WantedDepth

# The options of Pillow's `save` that stand for metadata, and the field that each replaces.
_OPTIONS = {"icc_profile": "icc", "exif": "exif", "dpi": "dpi", "xmp": "xmp", "comment": "comments"}


def read_argument(
    source: ArrayLike | QSVD | Image.Image | str | os.PathLike[str],
    warnings: list[str],
    options: ReadOptions,
    pool: ThreadPool,
) -> Picture:
    """An array, a Pillow image or a path, as the library's functions take them."""
    if isinstance(source, Image.Image):
        return _read_image(source, warnings, options, pool)
    if isinstance(source, str | os.PathLike):
        with naming(source), open_source(source) as file:
            try:
                return read_picture(file, warnings, options, pool)
            except TooManyPixels as error:  # these functions have no argument for the limit
                remedy = "if you trust the file, load it yourself and give the array"
                raise QuatcompressError(f"{error.cause}; {remedy}") from None
    return from_decoded(Decoded.from_array(source), warnings, options)


def _read_image(image: Any, warnings: list[str], options: ReadOptions, pool: ThreadPool) -> Picture:
    """Upright. If the image is still as it was opened, its file is read, which can tell more."""
    if getattr(image, "_im", True) is None and getattr(image, "fp", None) and not image.tell():
        position, max_pixels = image.fp.tell(), image.width * image.height
        try:
            if _matches_its_file(image):
                options = options._replace(frame=options.frame or 0, max_pixels=max_pixels)
                return read_picture(image.fp, warnings, options, pool)
        finally:
            image.fp.seek(position)
    if options.frame:
        raise QuatcompressError("the image is loaded already; give its path, or leave out `frame`")
    with own_settings():
        decoded = _decoded(image, warnings)
        return from_decoded(decoded, warnings, _as_loaded(decoded, options))


def read_for_saving(
    image: Any, options: Mapping[str, Any], warnings: list[str], reading: ReadOptions
) -> Picture:
    """As Pillow's `save` takes it: not turned, and with any metadata in `options` over its own."""
    with own_settings():
        decoded = _decoded(image, warnings)
        given = {key: value for key, value in options.items() if value is not None}
        if hasattr(given.get("exif"), "tobytes"):
            given["exif"] = pillow_exif.block_of(given["exif"], warnings)
        for key in _OPTIONS.keys() & options:
            setattr(decoded.metadata, _OPTIONS[key], getattr(pillow_metadata(given), _OPTIONS[key]))
        return from_decoded(decoded, warnings, _as_loaded(decoded, reading), turn=False)


def _as_loaded(decoded: Decoded, options: ReadOptions) -> ReadOptions:
    """Pillow has cut a loaded image's colour to 8 bits, and it is those that are to be kept."""
    cut = options.depth is WantedDepth.EXACT and decoded.samples is None
    return options._replace(depth=WantedDepth.EIGHT) if cut else options


def _matches_its_file(image: Any) -> bool:
    with suppress(QuatcompressError, OSError, ValueError):
        reader = reader_for(image.fp, sys.maxsize, [])
        if type(reader) is not base.Reader:  # which would tell no more than Pillow has
            with reader.guarded():
                fresh = Image.open(image.fp, formats=[reader.name])
                same = (fresh.size, fresh.mode, fresh.info) == (image.size, image.mode, image.info)
                return same and not pillow_exif.was_edited(image, fresh)
    return False


def _decoded(image: Any, warnings: list[str]) -> Decoded:
    from_jpeg = "jfif_unit" in image.info or hasattr(image, "applist")  # even if it was converted
    name = "JPEG" if from_jpeg else image.format
    readers = (row.reader() for row in table.FORMATS if row.name == name)
    reader = next(readers, base.Reader)(name, io.BytesIO(), sys.maxsize, warnings)
    try:
        reader.load(image)
    except (OSError, ValueError, AssertionError, AttributeError) as error:
        raise QuatcompressError(f"the image cannot be loaded ({error}); open it again") from error
    if not image.width or not image.height:
        raise QuatcompressError("the image has no pixels; export it again")
    decoded = Decoded.from_pillow(image, reader.bits)
    metadata, decoded.exif_states_colour = decoded.metadata, image.format is None
    metadata.texts = _texts(image)
    metadata.colour_tags |= _colour_tags(image.info)
    unedited = Image.Image()
    unedited.info = image.info
    if pillow_exif.was_edited(image, unedited):
        metadata.exif = pillow_exif.block_of(image._exif, warnings)
    decoded.deep_remedy = "give its path, or the image before it is loaded"
    reader.amend(decoded)
    return decoded


def _texts(image: Any) -> tuple[Text, ...]:
    """A converted image has its text only in `info`, among Pillow's keys, which are lower case."""
    in_info = {key: value for key, value in image.info.items() if str(key)[:1].isupper()}
    return tuple(
        Text(key, str(value), getattr(value, "lang", "") or "", getattr(value, "tkey", "") or "")
        for key, value in (getattr(image, "text", None) or in_info).items()
        if isinstance(value, str) and re.fullmatch("[ -\xff]{1,79}", key)
    )


def _colour_tags(info: Mapping[Any, Any]) -> tags.ColourTags:
    found = {b"sRGB": bytes([info["srgb"]])} if "srgb" in info else {}
    for name, key in (b"gAMA", "gamma"), (b"cHRM", "chromaticity"):
        found[name] = np.rint(np.atleast_1d(info.get(key, ())) * 1e5).astype(">u4").tobytes()
    return tags.well_formed(info.get("png_colour", {})) | tags.well_formed(found)
