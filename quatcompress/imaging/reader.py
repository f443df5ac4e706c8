"""Any supported file but .qcz to an upright 8-bit Picture, with a warning for each change."""

import io
import re
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import QuatcompressError
from ..runtime.limits import MAX_PIXELS, check_pixel_count
from . import (
    companions,
    depth,
    exif,
    formats,
    jpeg,
    jpeg2000,
    jxl,
    kinds,
    matrices,
    png,
    statements,
    tiff,
    xmp,
)
from .annotations import EXIF_RESOURCE
from .conversion import Facts, from_pillow
from .opening import opened, select_frame
from .picture import Picture

_WITH_COMPANIONS = ("JPEG", "HEIF", "AVIF", "JXL", "WEBP")


def read_picture(
    file: BinaryIO, warnings: list[str], *, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Picture:
    """Read a seekable file by its content."""
    kind = _kind(file)
    if kind == "NPY":
        return matrices.read_matrix(file, max_pixels)
    if kind == "ICO" and not frame and (inner := _png_in_icon(file, max_pixels)):
        file, kind = inner, "PNG"
    if kind == "PNG":
        return _read_png(file, warnings, frame, max_pixels)
    try:
        return _read_image(file, kind, warnings, frame, max_pixels)
    except QuatcompressError:
        retry = _hiding_exif(file) if kind == "AVIF" else None
        if retry is None:
            raise
    warnings.clear()
    picture = _read_image(retry, kind, warnings, frame, max_pixels)
    warnings.append(exif.LEFT_OUT)
    return picture


def read_size(file: BinaryIO, max_pixels: int) -> tuple[int, int]:
    """Width and height as stored, from the header alone."""
    kind = _kind(file)
    if kind == "NPY":
        return matrices.matrix_size(file, max_pixels)
    if kind in ("PNG", "JXL"):
        head = _whole(file, 24 if kind == "PNG" else -1)
        width, height = (
            (int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))
            if kind == "PNG"
            else jxl.header(head)[:2]
        )
        check_pixel_count(width, height, max_pixels)
        return width, height
    with opened(file, kind, max_pixels) as image:
        return image.size


def _whole(file: BinaryIO, count: int = -1) -> bytes:
    file.seek(0)
    return file.read(count)


def _kind(file: BinaryIO) -> str:
    head = _whole(file, formats.HEAD_BYTES)
    kind = formats.identify(head)
    if kind is None:
        raise formats.unrecognised(head)
    return kind


def _hiding_exif(file: BinaryIO) -> BinaryIO | None:
    """The AVIF with its EXIF item renamed, since libavif refuses a whole file for a broken one."""
    data, count = re.subn(rb"(?s)(infe.{8,10})Exif", rb"\1skip", _whole(file), count=1)
    return io.BytesIO(data) if count else None


def _png_in_icon(file: BinaryIO, max_pixels: int) -> BinaryIO | None:
    """An icon's largest picture, if that is a PNG."""
    with opened(file, "ICO", max_pixels) as image:
        entry = getattr(image, "ico").entry[0]  # noqa: B009
    file.seek(entry.offset)
    data = file.read()
    return io.BytesIO(data) if formats.identify(data[:8]) == "PNG" else None


def _read_png(file: BinaryIO, warnings: list[str], frame: int | None, max_pixels: int) -> Picture:
    if _whole(file, 16).endswith(b"IHDR"):
        read_size(file, max_pixels)
    parts = png.parse(_whole(file), warnings)
    warnings += companions.losses(b"", set(parts.small))
    plain = io.BytesIO(parts.plain)
    with opened(plain, "PNG", max_pixels) as image:
        select_frame(image, plain, frame, warnings)
        image.load()
        png.check_whole(parts, image)
        image.info.update(parts.info)
        alpha = png.keyed_alpha(image, plain, parts.key, parts.depth) if parts.key else None

        def deep() -> NDArray[Any] | None:
            return (
                None if image.tell() else np.asarray(image, np.uint16) << 8 | png.low_bytes(plain)
            )

        return from_pillow(image, warnings, Facts(parts.depth, parts.grey, alpha, deep))


def _read_image(
    file: BinaryIO, kind: str, warnings: list[str], frame: int | None, max_pixels: int
) -> Picture:
    data = _whole(file) if kind in (*_WITH_COMPANIONS, "GIF", "JPEG2000") else b""
    boxes = dict(jxl.boxes(data)) if kind == "JXL" else {}
    if kind == "JXL":
        read_size(file, max_pixels)
        if jxl.header(data).animated:
            raise QuatcompressError("animated JPEG XL is not supported; export one frame as PNG")
    if kind == "JPEG":
        file = io.BytesIO(jpeg.ended(data))
    elif kind == "JPEG2000":
        file = io.BytesIO(jpeg2000.checked(data))
    with opened(file, kind, max_pixels) as image:
        select_frame(image, file, frame, warnings)
        check_pixel_count(*image.size, max_pixels)
        bits = jxl.header(data).bits if kind == "JXL" else depth.stored_bits(image, file)
        if kind == "JPEG":
            jpeg.check_whole(data[getattr(image, "offset", 0) :], warnings)
            jpeg.mend_info(image)
        elif kind == "TIFF":
            tiff.load(image, file)
        image.load()
        if kind == "JPEG2000" and jpeg2000.may_have_wrapped(image, bits):
            raise kinds.refusal(f"{bits}-bit colour JPEG 2000 with pure black or white")
        if kind == "JXL" and image.mode == "LA" and bits > 8:  # the plugin takes it for 8-bit
            raise kinds.refusal(f"{bits}-bit grey JPEG XL with alpha")
        if kind == "JXL" and "jfif" in image.info:
            jpeg.mend_dpi(image)
        statements.from_file(image, file, warnings)
        _gather_metadata(image, data, boxes, warnings)
        if kind in _WITH_COMPANIONS:
            warnings += companions.losses(data, set(boxes))
        return from_pillow(image, warnings, Facts(bits, deep=lambda: _deep(image, file)))


def _gather_metadata(
    image: Image.Image, data: bytes, boxes: dict[bytes, bytes], warnings: list[str]
) -> None:
    """What Pillow has read but not put in `info`, or has passed over."""
    if image.format in ("GIF", "JPEG2000", "JXL"):
        image.info.setdefault("xmp", boxes.get(b"xml ") or xmp.find(data))
    for box, name, key in (b"xml ", "XMP", "xmp"), (b"Exif", "EXIF", "exif"):
        if b"brob" in boxes and b"brob" + box in data and not image.info.get(key):
            warnings.append(f"the {name} is compressed with Brotli, and was left out")
    for number, _, block in getattr(image, "resources", ()):
        if number == EXIF_RESOURCE:
            image.info.setdefault("exif", block)


def _deep(image: Image.Image, file: BinaryIO) -> NDArray[Any] | None:
    """The colour in 16 bits, where there is a way to get it."""
    if image.format == "HEIF":
        import pillow_heif

        pictures = pillow_heif.open_heif(_whole(file), convert_hdr_to_8bit=False)
        return np.asarray(pictures[image.tell()])
    if image.format == "TIFF" and image.mode in ("RGB", "RGBA"):
        tags = getattr(image, "tag_v2")  # noqa: B009
        if tags.get(tiff.PLANAR) != 2 and tiff.first(tags.get(tiff.EXTRA_SAMPLES)) != 1:
            with Image.open(file, formats=["TIFF"]) as again:
                again.seek(image.tell())
                tiff.load(again, file, low_bytes=True)
                return np.asarray(np.asarray(image, np.uint16) << 8 | np.asarray(again))
    return None
