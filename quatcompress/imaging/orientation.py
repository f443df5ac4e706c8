"""Turning a picture upright, and keeping its metadata in step with its pixels."""

from dataclasses import replace
from typing import NamedTuple

from .metadata import exif, xmp
from .picture import Picture, Samples

# By EXIF's orientation: whether rows and columns change places, and then the direction of each.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class Orientation(NamedTuple):
    """One that the file's own structure states. It overrides any in EXIF or XMP."""

    code: int  # as in EXIF
    applied: bool = False  # the decoder has turned the pixels already


def oriented(picture: Picture, turn: bool, stated: Orientation | None = None) -> Picture:
    """Upright if `turn` is set. Either way, its EXIF and XMP state its size and orientation."""
    metadata = replace(picture.metadata)
    code, applied = stated or Orientation(
        exif.orientation(metadata.exif) or xmp.orientation(metadata.xmp) or 1
    )
    upright = turn or applied
    if upright and code in _TURNS:
        swapped, down, across = _TURNS[code]

        def turned(pixels: Samples) -> Samples:
            return (pixels.swapaxes(0, 1) if swapped else pixels)[::down, ::across].copy()

        if not applied:
            alpha, values = (a if a is None else turned(a) for a in (picture.alpha, picture.values))
            picture = replace(picture, colour=turned(picture.colour), alpha=alpha, values=values)
        if metadata.exif:
            metadata.exif = exif.turned(metadata.exif, _TURNS[code], picture.width, picture.height)
        if swapped:
            metadata.dpi = metadata.dpi and metadata.dpi[::-1]
            metadata.xmp = metadata.xmp and xmp.with_resolutions_swapped(metadata.xmp)
    facts = picture.width, picture.height, 1 if upright else code
    metadata.exif = metadata.exif and exif.describing(metadata.exif, *facts)
    metadata.xmp = metadata.xmp and xmp.describing(metadata.xmp, *facts)
    return replace(picture, metadata=metadata)
