"""Reading a Pillow image that a caller hands over, without changing it."""

from contextlib import suppress
from typing import Any

from PIL import Image

from ..errors import QuatcompressError
from . import formats, jpeg, reader
from .conversion import from_pillow
from .host import own_settings
from .opening import opened
from .picture import Picture


def read_image(image: Image.Image, warnings: list[str], *, turn_upright: bool = True) -> Picture:
    """From its file if it is still just as it was opened, since the file can tell more."""
    given: Any = image
    if turn_upright and _is_untouched(given):
        position = given.fp.tell()
        try:
            return reader.read_picture(
                given.fp, warnings, frame=0, max_pixels=image.width * image.height
            )
        finally:
            given.fp.seek(position)
    with own_settings():
        turned = image.format == "TIFF" and given.tile and given.tag_v2.get(274) in (5, 6, 7, 8)
        try:
            image.load()
        except (OSError, ValueError, AssertionError, AttributeError) as error:
            raise QuatcompressError(
                f"the image cannot be loaded ({error}); open it again"
            ) from error
        own = image.info
        image.info = dict(own)
        try:
            if hasattr(image, "applist") and "exif" in own:
                jpeg.mend_info(image)
            if turned and "dpi" in own:
                image.info["dpi"] = own["dpi"][::-1]
            return from_pillow(image, warnings, turn_upright=turn_upright)
        finally:
            image.info = own


def _is_untouched(image: Any) -> bool:
    if getattr(image, "_im", True) is not None or not getattr(image, "fp", None) or image.tell():
        return False
    with suppress(QuatcompressError, OSError, ValueError):
        position = image.fp.tell()
        try:
            image.fp.seek(0)
            kind = formats.identify(image.fp.read(formats.HEAD_BYTES))
            if kind not in (None, "QCZ", "NPY", "ICO"):
                with opened(image.fp, kind, 2**62) as fresh:
                    same = (fresh.size, fresh.mode, fresh.info) == (
                        image.size,
                        image.mode,
                        image.info,
                    )
                    return same and (image._exif is None or _same_tags(image, fresh))
        finally:
            image.fp.seek(position)
    return False


def _same_tags(image: Image.Image, fresh: Image.Image) -> bool:
    return image.getexif().tobytes() == fresh.getexif().tobytes()
