"""Reading an image file. The steps go one way: identify, check, decode, colour, orient.

Each step adds a warning for whatever it changes or leaves out.
"""

from dataclasses import replace
from typing import BinaryIO

from ..runtime.limits import MAX_PIXELS, check_pixel_count
from ..runtime.threads import SERIAL, ThreadPool
from .colour.convert import to_picture, with_fitting_profile
from .colour.depth import at_wanted_depth
from .decoded import Decoded
from .formats import table
from .formats.base import Reader
from .metadata.checks import checked
from .orientation import oriented
from .picture import Picture
from .wanted_depth import WantedDepth


def read_picture(
    file: BinaryIO,
    warnings: list[str],
    *,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
    depth: WantedDepth = WantedDepth.EIGHT,
    pool: ThreadPool = SERIAL,
) -> Picture:
    """Read a seekable file of any supported format, whatever its name, and turn it upright."""
    reader = reader_for(file, max_pixels, warnings)
    reader.pool = pool
    with reader.guarded():
        reader.check()
        if picture := reader.picture(frame):
            return upright(picture, warnings, depth)
        return from_decoded(reader.decode(frame), warnings, depth)


def read_size(file: BinaryIO, max_pixels: int) -> tuple[int, int]:
    """Width and height as stored, from the header alone."""
    reader = reader_for(file, max_pixels, [])
    with reader.guarded():
        width, height = reader.size()
    check_pixel_count(width, height, max_pixels)
    return width, height


def reader_for(file: BinaryIO, max_pixels: int, warnings: list[str]) -> Reader:
    file.seek(0)
    head = file.read(table.HEAD_BYTES)
    if (found := table.identify(head)) is None:
        raise table.unrecognised(head)
    return found.reader()(found.name, file, max_pixels, warnings)


def from_decoded(
    decoded: Decoded, warnings: list[str], depth: WantedDepth, *, turn: bool = True
) -> Picture:
    """The last two steps, colour and orient."""
    picture = to_picture(decoded, checked(decoded.metadata, warnings), depth, warnings)
    return oriented(with_fitting_profile(picture, warnings), turn, decoded.orientation)


def upright(picture: Picture, warnings: list[str], depth: WantedDepth) -> Picture:
    """The same steps, for samples that need no conversion."""
    picture = replace(picture, metadata=checked(picture.metadata, warnings))
    picture = at_wanted_depth(picture, depth, warnings)
    return oriented(with_fitting_profile(picture, warnings), turn=True)
