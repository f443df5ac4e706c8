"""The tags of GDAL, ImageJ and OME, which travel in the EXIF block of a TIFF's picture."""

import re
from dataclasses import replace

from PIL.ExifTags import Base as Tag

from . import Metadata, exif

IMAGEJ_LAYERS = (50838, 50839)  # labels, display ranges and colour tables
_GDAL_METADATA = 42112  # scale, offset, statistics, and the bands' names and roles
_IMAGEJ_VALUES = rb"(?m)^(min|max|cf|c\d|vunit|zeroclip)=.*\n?"  # display range and calibration
_GEOREFERENCING = (33922, 34264, 50844)  # tie points, a transformation, or a sensor's model


def for_new_samples(metadata: Metadata, warnings: list[str]) -> Metadata:
    """Without the tags that are no longer true once samples are rescaled or bands are chosen."""
    found, block = exif.Exif.of(metadata.exif), metadata.exif or b""
    stale = {_GDAL_METADATA, *IMAGEJ_LAYERS} & {entry.tag for entry in found.main.entries}
    entry = found.main.get(Tag.ImageDescription)
    text = bytes(entry.value) if entry else b""
    if text.startswith(b"ImageJ="):
        block = block.replace(text, re.sub(_IMAGEJ_VALUES, b"", text).ljust(len(text), b"\0"))
    elif is_ome(text):
        stale.add(Tag.ImageDescription)
    if not stale and block == (metadata.exif or b""):
        return metadata
    warnings.append(
        "left out the tags that describe the old samples, such as their scale; to keep the units, "
        "give the samples as .npy, and write .npy"
    )
    return replace(metadata, exif=exif.without(block, stale))


def is_ome(description: bytes) -> bool:
    return description.rstrip(b"\0 \r\n").endswith(b"OME>")


def is_georeferenced(metadata: Metadata) -> bool:
    return any(entry.tag in _GEOREFERENCING for entry in exif.Exif.of(metadata.exif).main.entries)
