"""Reading an image file. The steps go one way: identify, check, decode, colour, orient.

Each step adds a warning for whatever it changes or leaves out.
"""

from dataclasses import replace
from typing import Any, BinaryIO

from numpy.typing import NDArray

from ..runtime.limits import check_pixel_count
from ..runtime.threads import SERIAL, ThreadPool
from .axes import picture_in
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
    reader.pool, reader.variable = pool, options.variable
    with reader.guarded():
        reader.check()
        return from_decoded(reader.decode(options.frame), warnings, options)


def read_size(file: BinaryIO, max_pixels: int, variable: str | None = None) -> tuple[int, int]:
    """Width and height as stored, from the header alone."""
    reader = reader_for(file, max_pixels, [])
    reader.variable = variable
    with reader.guarded():
        width, height = reader.size()
    check_pixel_count(width, height, max_pixels)
    return width, height


def read_array(file: BinaryIO, options: ReadOptions) -> NDArray[Any] | None:
    """The array in a .npy, .npz or .mat file, just as it is. None if the file is a picture."""
    reader = reader_for(file, options.max_pixels, [])
    reader.variable = options.variable
    if not any(row.holds_matrix and row.name == reader.name for row in table.FORMATS):
        return None
    with reader.guarded():
        reader.check()
        return reader.decode(None).samples


def reader_for(file: BinaryIO, max_pixels: int, warnings: list[str]) -> Reader:
    file.seek(0)
    head = file.read(table.HEAD_BYTES)
    if (found := table.identify(head)) is None:
        raise table.unrecognised(head)
    return found.reader()(found.name, file, max_pixels, warnings)


def from_decoded(
    decoded: Decoded, warnings: list[str], options: ReadOptions, *, turn: bool = True
) -> Picture:
    """The last steps: an array's axes, colour, and orientation."""
    if decoded.own_units and decoded.samples is not None:
        own = options._replace(channel_axis=-1) if decoded.quaternion else options
        decoded = replace(decoded, samples=picture_in(decoded.samples, own, warnings))
    decoded = replace(decoded, metadata=checked(decoded.metadata, warnings))
    picture = with_fitting_profile(to_picture(decoded, options, warnings), warnings)
    return oriented(picture, turn, decoded.orientation)
