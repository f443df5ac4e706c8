"""Reading an image file. The steps go one way: identify, check, decode, colour, orient.

Each step adds a warning for whatever it changes or leaves out.
"""

from dataclasses import replace
from typing import BinaryIO

from ..runtime.limits import check_pixel_count
from ..runtime.threads import SERIAL, ThreadPool
from .colour.convert import to_picture, with_fitting_profile
from .decoded import Decoded
from .formats import table
from .formats.base import Reader
from .metadata.checks import checked
from .orientation import oriented
from .picture import Picture
from .read_options import ReadOptions


def read_picture(
    file: BinaryIO, warnings: list[str], options: ReadOptions, pool: ThreadPool = SERIAL
) -> Picture:
    """Read a seekable file of any supported format, whatever its name, and turn it upright."""
    reader = reader_for(file, options.max_pixels, warnings)
    reader.pool = pool
    with reader.guarded():
        reader.check()
        return from_decoded(reader.decode(options.frame), warnings, options)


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
    decoded: Decoded, warnings: list[str], options: ReadOptions, *, turn: bool = True
) -> Picture:
    """The last two steps, colour and orient."""
    decoded = replace(decoded, metadata=checked(decoded.metadata, warnings))
    picture = with_fitting_profile(to_picture(decoded, options, warnings), warnings)
    return oriented(picture, turn, decoded.orientation)
