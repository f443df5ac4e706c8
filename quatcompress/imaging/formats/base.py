"""The interface of a format: a Reader and a Writer.

Both work through Pillow. A format's module overrides only what Pillow misses or gets wrong.
"""

import io
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from PIL import Image, UnidentifiedImageError

from ...errors import STRIPPING, QuatcompressError
from ...runtime.limits import check_pixel_count
from ...runtime.threads import SERIAL, ThreadPool
from ..decoded import Decoded
from ..metadata import Metadata, exif
from ..picture import Picture, Samples
from ..pillow_settings import own_settings

if TYPE_CHECKING:
    from ...linalg.frames import Framed

INSTALL_FOR_DEPTH = "to read them all, run: pip install imagecodecs"
_LACKING = "(?i)not (available|supported|implemented)|unsupported|encrypted"  # in a library's error
_settings_lock = threading.RLock()


class Reader:
    """Reads one file. For a Pillow image from a caller, the file is empty."""

    bits = 8  # per sample, in the file. Pillow's mode hides this for colour
    pool = SERIAL  # the threads that a decoder may use
    variable: str | None = None  # the array to take, from a file of named ones

    def __init__(self, name: str, file: BinaryIO, max_pixels: int, warnings: list[str]) -> None:
        self.name, self.file, self.max_pixels, self.warnings = name, file, max_pixels, warnings

    def size(self) -> tuple[int, int]:
        """Width and height as stored, from the header alone."""
        return self.open().size

    def check(self) -> None:
        """Refuse a damaged file before it is decoded, or put a repaired one in its place."""

    def decode(self, frame: int | None) -> Decoded:
        image = self.open()
        self.select_frame(image, frame)
        check_pixel_count(*image.size, self.max_pixels)
        self.load(image)
        decoded = Decoded.from_pillow(image, self.bits)
        self.amend(decoded)
        return decoded

    def open(self) -> Image.Image:
        return Image.open(self.file, formats=[self.name])

    def select_frame(self, image: Any, frame: int | None) -> None:
        if check_frame(frame, getattr(image, "n_frames", 1)) != image.tell():
            image.seek(frame)

    def load(self, image: Any) -> None:
        image.load()

    def amend(self, decoded: Decoded) -> None:
        """Correct and complete what Pillow found."""

    def unsupported_variant(self, error: Exception) -> str | None:
        """If Pillow failed because the file is of a variant that it cannot read, its name."""
        return None

    def read(self, count: int = -1, start: int = 0) -> bytes:
        self.file.seek(start)
        return self.file.read(count)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """In this block our pixel limit holds, and any failure becomes a QuatcompressError."""
        with own_settings(self.max_pixels):
            try:
                yield
            except (QuatcompressError, MemoryError):
                raise
            except Exception as error:  # Pillow's decoders raise a dozen kinds on bad data
                raise self._explained(error) from error

    def _explained(self, error: Exception) -> QuatcompressError:
        with suppress(Exception):  # a header too broken to name its variant is corrupt after all
            if variant := self.unsupported_variant(error):
                return unsupported(variant)
        detail = " ".join(str(error).split())[:80] or type(error).__name__
        if isinstance(error, ImportError | NotImplementedError) or re.search(_LACKING, str(error)):
            return unsupported(f"this kind of {self.name} ({detail})")
        cause = f"data is truncated or corrupt ({detail})"
        if isinstance(error, UnidentifiedImageError):
            cause = "header is corrupt, truncated or of an unsupported kind"
        return QuatcompressError(f"the {self.name} {cause}; copy or export it again")


def unsupported(variant: str) -> QuatcompressError:
    return QuatcompressError(f"{variant} is not supported; save it as PNG or .npy")


def require(module: str, need: str, package: str) -> Any:
    """Import a library that an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise QuatcompressError(f"reading {need}; run: pip install {package}") from None


def optional(module: str) -> Any:
    """A library that an extra installs, or None."""
    try:
        return import_module(module)
    except ImportError:
        return None


@contextmanager
def setting(module: Any, name: str, value: object) -> Iterator[None]:
    """For a library that takes an option only as a global, which other threads may set too."""
    with _settings_lock:
        before = getattr(module, name, None)
        setattr(module, name, value)
        try:
            yield
        finally:
            setattr(module, name, before)


def check_frame(frame: int | None, count: int, noun: str = "frames") -> int:
    """The frame to read from a file that has `count`. If it has several, the user must pick."""
    if frame is None and count > 1:
        raise QuatcompressError(
            f"it has {count} {noun}; pick one with `frame=N` (0 to {count - 1})"
        )
    if frame and frame >= count:
        raise QuatcompressError(
            f"there is no frame {frame}: the file has {count}; give `frame` 0 to {count - 1}"
        )
    return frame or 0


def forget_metadata(image: Image.Image) -> None:
    """Call this before seeking, where Pillow would leave the first page's metadata in place."""
    for key in ("icc_profile", "dpi", "exif", "xmp", "comment", "photoshop"):
        image.info.pop(key, None)


class Factors(NamedTuple):
    """A solver's result, on the scale of 0 to 255, with its rank and its rounded pixels."""

    framed: "Framed"
    rank: int
    pixels: Samples


class Writer:
    """Writes pictures that `imaging.write` has already reduced to what the format holds."""

    holds: tuple[str, ...] = ()  # "alpha", "grey_icc", "georeferencing", and Metadata's fields
    lossy = False
    longest_side = 2**31 - 1
    most_exif_bytes = most_bytes = math.inf  # of EXIF, and of each other kind of metadata

    def __init__(self, name: str) -> None:
        self.name = name

    def check_size(self, width: int, height: int) -> None:
        if max(width, height) > self.longest_side:
            raise QuatcompressError(
                f"{self.name} holds at most {self.longest_side} pixels a side, and this image is "
                f"{width}x{height}; write PNG or TIFF"
            )

    def holds_16_bits(self, picture: Picture) -> bool:
        return False

    def options(self, metadata: Metadata) -> dict[str, Any]:
        """The options for Pillow's `save`."""
        options = {
            "icc_profile": metadata.icc,
            "dpi": metadata.dpi,
            "exif": metadata.exif and exif.PREFIX + metadata.exif,
            "xmp": metadata.xmp,
            "comment": b"\n".join(metadata.comments),
        }
        return {name: value for name, value in options.items() if value}

    def write_factors(self, source: Picture, factors: Factors, warnings: list[str]) -> bytes:
        """In place of `write`, for a format whose row has `holds_factors`."""
        raise NotImplementedError

    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        file, image = io.BytesIO(), Image.fromarray(picture.to_array())
        try:
            image.save(file, self.name, **self.options(picture.metadata))
        except MemoryError:
            raise
        except Exception as error:  # odd EXIF values fail in many ways when they are re-encoded
            if self.name not in Image.SAVE:
                cause = f"this build of Pillow cannot write {self.name}; write PNG"
            else:
                cause = f"could not be written as {self.name} ({error}); try {STRIPPING}, or PNG"
            raise QuatcompressError(cause) from error
        return file.getvalue()
