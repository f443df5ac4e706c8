"""Getting Pillow to open one frame of a file, or saying in one line why it cannot."""

import threading
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from PIL import Image, UnidentifiedImageError

from ..errors import QuatcompressError
from ..runtime.limits import check_pixel_count, too_many_pixels
from . import tiff

_pillow_settings = threading.RLock()


@contextmanager
def opened(file: BinaryIO, kind: str, max_pixels: int) -> Iterator[Image.Image]:
    """The image, with only its header read. Failures in the block become QuatcompressError."""
    _load_plugin(kind)
    with _pillow_settings, python_warnings.catch_warnings():
        python_warnings.simplefilter("ignore")
        # Pillow refuses at twice its limit, also for the frames and tiles inside a file.
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, max_pixels
        try:
            image = Image.open(file, formats=[kind])
            check_pixel_count(*image.size, max_pixels)
            yield image
        except (QuatcompressError, MemoryError):
            raise
        except Image.DecompressionBombError:
            raise too_many_pixels("the image is", max_pixels) from None
        except UnidentifiedImageError:
            raise _unopenable(file, kind) from None
        except Exception as error:  # Pillow's decoders raise a dozen kinds on bad data
            detail = " ".join(str(error).split())[:80] or type(error).__name__
            raise QuatcompressError(
                f"the {kind} data is truncated or corrupt ({detail}); copy or export it again"
            ) from error
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _load_plugin(kind: str) -> None:
    if kind == "HEIF":
        try:
            import pillow_heif
        except ImportError:
            raise QuatcompressError(
                "reading HEIC needs the heif extra; run: pip install pillow-heif"
            ) from None
        pillow_heif.register_heif_opener()


def _unopenable(file: BinaryIO, kind: str) -> QuatcompressError:
    if kind == "TIFF" and (error := tiff.unsupported_kind(file)):
        return error
    return QuatcompressError(
        f"the {kind} header is corrupt, truncated or of an unsupported kind; export the image again"
    )


def select_frame(image: Image.Image, frame: int | None, warnings: list[str]) -> None:
    """Move to `frame`. Without one, refuse a file in which no frame is plainly the picture."""
    # A PSD's frames are the layers of the picture that it opens on.
    count = 1 if image.format == "PSD" else getattr(image, "n_frames", 1)
    if frame is not None:
        if frame >= count:
            raise QuatcompressError(
                f"there is no frame {frame}: the file has {count}; give --frame 0 to {count - 1}"
            )
        if count > 1:
            image.seek(frame)
    elif image.format == "TIFF" and image.getexif().get(tiff.SUBFILE_TYPE, 0) & 1:
        raise QuatcompressError(
            "its first page is only a preview, as in a camera's raw file; export the photograph, "
            "or pick a page with --frame N"
        )
    elif count > 1 and image.format == "HEIF":
        warnings.append(f"the file holds {count} pictures; took the primary one (see --frame)")
    elif count > 1 and image.format != "MPO":
        raise QuatcompressError(
            f"it has {count} {'pages' if image.format == 'TIFF' else 'frames'}; pick one with "
            f"--frame N (0 to {count - 1})"
        )
