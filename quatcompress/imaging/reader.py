"""Any supported file but .qcz to an upright 8-bit Picture, with a warning for each change."""

import io
import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image

from ..errors import QuatcompressError
from ..runtime.limits import MAX_PIXELS, check_pixel_count
from . import colour, depth, exif, formats, matrices, png, tiff
from .opening import opened, select_frame
from .picture import Metadata, Picture, Pixels


def read_picture(
    file: BinaryIO, warnings: list[str], *, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Picture:
    """Read a seekable file by its content."""
    kind = _kind(file)
    if kind == "NPY":
        return matrices.read_matrix(file, max_pixels)
    try:
        return _read_image(file, kind, warnings, frame, max_pixels)
    except QuatcompressError:
        retry = _hiding_exif(file) if kind == "AVIF" else None
        if retry is None:
            raise
    picture = _read_image(retry, kind, warnings, frame, max_pixels)
    warnings.append(exif.LEFT_OUT)
    return picture


def _hiding_exif(file: BinaryIO) -> BinaryIO | None:
    """The AVIF with its EXIF item renamed, since libavif refuses a whole file for a broken one."""
    file.seek(0)
    data, count = re.subn(rb"(?s)(infe.{8,10})Exif", rb"\1skip", file.read(), count=1)
    return io.BytesIO(data) if count else None


def _read_image(
    file: BinaryIO, kind: str, warnings: list[str], frame: int | None, max_pixels: int
) -> Picture:
    with opened(file, kind, max_pixels) as image:
        facts = png.inspect(file) if kind == "PNG" else None
        select_frame(image, frame, warnings)
        check_pixel_count(*image.size, max_pixels)
        bits = facts.depth if facts else depth.stored_bits(image, file)
        if kind == "TIFF":
            tiff.load(image)
        image.load()
        alpha = png.keyed_alpha(image, file, facts.key, bits) if facts and facts.key else None
        if facts:
            chunks = facts.colour
        elif kind in ("AVIF", "HEIF") and not image.info.get("icc_profile"):
            chunks = colour.coded_colour(file)
        else:
            chunks = png.colour_chunks(image.info)
        return from_pillow(image, warnings, bits, bool(facts and facts.grey), alpha, chunks)


def read_size(file: BinaryIO, max_pixels: int) -> tuple[int, int]:
    """Width and height as stored, from the header alone."""
    kind = _kind(file)
    if kind == "NPY":
        return matrices.matrix_size(file, max_pixels)
    with opened(file, kind, max_pixels) as image:
        return image.size


def _kind(file: BinaryIO) -> str:
    file.seek(0)
    head = file.read(formats.HEAD_BYTES)
    kind = formats.identify(head)
    if kind is None:
        raise formats.unrecognised(head)
    return kind


def from_pillow(
    image: Image.Image,
    warnings: list[str],
    bits: int = 8,
    grey: bool = False,
    alpha: Pixels | None = None,
    png_colour: dict[bytes, bytes] | None = None,
    *,
    turn_upright: bool = True,
) -> Picture:
    """A loaded image as a Picture. `bits` to `png_colour` are what only its file could tell."""
    tags, orientation = exif.read(image, warnings)
    icc = _profile(image, warnings)
    dpi = _dpi(image, warnings)
    if alpha is None and image.has_transparency_data:
        straight = image.convert("LA" if image.mode == "La" else "RGBA")
        alpha = np.asarray(straight.getchannel("A"))

    if depth.is_deep(image):
        plain = Image.fromarray(depth.scaled_grey(image, bits, warnings))
    else:
        if bits > 8:
            warnings.append(depth.narrowed(bits))
        plain = _grey_or_rgb(image, icc, grey, warnings)
    if image.mode in ("CMYK", "LAB"):
        icc = None
    if not plain.width or not plain.height:
        raise QuatcompressError("the image has no pixels; export it again")
    metadata = Metadata(icc, None, dpi, png_colour or {})
    stored = replace(Picture.from_array(np.asarray(plain)), alpha=alpha, metadata=metadata)
    return _settled(stored, tags, orientation if turn_upright else None, warnings)


def upright(picture: Picture, warnings: list[str]) -> Picture:
    """A picture that another decoder made, checked and turned like one that was read here."""
    metadata, carrier = picture.metadata, Image.new("L", (1, 1))
    carrier.info = {"exif": metadata.exif or b"", "icc_profile": metadata.icc or b""}
    carrier.info["dpi"] = metadata.dpi
    tags, orientation = exif.read(carrier, warnings)
    checked = replace(metadata, icc=_profile(carrier, warnings), dpi=_dpi(carrier, warnings))
    return _settled(replace(picture, metadata=checked), tags, orientation, warnings)


def _settled(
    picture: Picture, tags: Image.Exif | None, orientation: int | None, warnings: list[str]
) -> Picture:
    """With a profile that fits, turned by `orientation` unless that is None, and with its EXIF."""
    pixels, alpha, icc, dpi = (
        picture.colour,
        picture.alpha,
        picture.metadata.icc,
        picture.metadata.dpi,
    )
    if icc and picture.grey and colour.profile_space(icc) == "RGB":
        warnings.append("a grey image cannot carry its RGB profile, so it was converted to sRGB")
        pixels, icc = _grey_under_rgb_profile(pixels, icc), None
    elif icc and colour.profile_space(icc) != ("GRAY" if picture.grey else "RGB"):
        warnings.append("the colour profile is for another kind of image, and was left out")
        icc = None
    if orientation is not None:
        pixels = exif.turned(pixels, orientation)
        alpha = None if alpha is None else exif.turned(alpha, orientation)
        if dpi and 5 <= orientation <= 8:
            dpi = dpi[1], dpi[0]
    height, width, _ = pixels.shape
    block = exif.to_bytes(tags, width, height, orientation is not None) if tags else None
    return Picture(
        pixels, picture.grey, alpha, replace(picture.metadata, icc=icc, exif=block, dpi=dpi)
    )


def _profile(image: Image.Image, warnings: list[str]) -> bytes | None:
    icc = image.info.get("icc_profile", b"")
    if isinstance(icc, bytes) and colour.profile_space(icc):
        return icc
    if icc != b"":  # Pillow leaves None where a profile would not unpack
        warnings.append("the colour profile is broken, and was left out")
    return None


def _dpi(image: Image.Image, warnings: list[str]) -> tuple[float, float] | None:
    try:
        x, y = (float(value) for value in image.info["dpi"])
    except (KeyError, TypeError, ValueError):
        return None
    if max(x, y) > 65535:
        warnings.append("a resolution above 65535 DPI does not fit most formats, and was left out")
    # Pillow reports 1 for a TIFF that states no resolution.
    return (x, y) if all(1 < value <= 65535 for value in (x, y)) else None


def _grey_or_rgb(
    image: Image.Image, icc: bytes | None, grey: bool, warnings: list[str]
) -> Image.Image:
    """A new image in mode L or RGB, without alpha."""
    if image.mode == "CMYK":
        converted = colour.to_srgb(image, icc) if icc else None
        how = "through its profile" if converted else "by formula, as it has no usable profile"
        warnings.append(f"converted from CMYK to sRGB {how}")
        return converted or image.convert("RGB")
    if image.mode == "LAB":
        warnings.append("converted from Lab to sRGB")
    if image.mode in ("La", "RGBa", "P", "PA"):
        was_palette = image.mode[0] == "P"
        image = image.convert("LA" if image.mode == "La" else "RGBA")
        if was_palette and not (icc and colour.profile_space(icc) == "RGB"):
            entries = np.asarray(image)[..., :3]
            grey = bool((entries == entries[..., :1]).all())
    return image.convert("L" if grey or image.mode in ("1", "L", "LA") else "RGB")


def _grey_under_rgb_profile(pixels: Pixels, icc: bytes) -> Pixels:
    """No format allows the pair, so apply the profile's tone curve."""
    image = Image.fromarray(pixels)
    return np.asarray((colour.to_srgb(image, icc) or image).convert("L").convert("RGB"))
