"""A loaded Pillow image to a Picture, with a warning for each change."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import QuatcompressError
from . import annotations, colour, depth, exif, png, statements, xmp
from .picture import Metadata, Picture, Pixels


class Facts(NamedTuple):
    """What only an image's file can tell."""

    bits: int = 8
    grey: bool = False
    alpha: Pixels | None = None
    deep: Callable[[], NDArray[Any] | None] = lambda: None  # gives the colour in 16 bits


def from_pillow(
    image: Image.Image,
    warnings: list[str],
    facts: Facts | None = None,
    *,
    turn_upright: bool = True,
) -> Picture:
    """Adds to the image's `info`."""
    if not image.width or not image.height:
        raise QuatcompressError("the image has no pixels; export it again")
    bits, grey, alpha, deep = facts or Facts()
    annotations.unpack_texts(image)
    tags, orientation = exif.read(image, warnings)
    image.info["png_colour"] = png.colour_chunks(image.info)
    statements.from_tags(image, tags, grey or Image.getmodebase(image.mode) == "L")
    icc = _profile(image, warnings)
    metadata = Metadata(icc, None, _dpi(image, warnings), image.info["png_colour"])
    if alpha is None and image.has_transparency_data:
        straight = (
            image
            if image.mode in ("LA", "RGBA")
            else image.convert("LA" if image.mode == "La" else "RGBA")
        )
        alpha = np.asarray(straight.getchannel("A"))

    if depth.is_deep(image):
        curved = colour.with_srgb_curve(metadata, True)
        pixels = depth.scaled_grey(image, bits, warnings, linear=curved is not None)
    else:
        pixels, curved = np.asarray(_grey_or_rgb(image, icc, grey, warnings)), None
        if bits > 8:
            warnings.append(depth.narrowed(bits))
            curved = colour.with_srgb_curve(metadata, pixels.ndim == 2)
        if curved and (samples := deep()) is not None:
            levels = depth.curved(np.arange(65536) / 65535)
            pixels = levels[samples[..., 0] if pixels.ndim == 2 else samples[..., :3]]
        elif curved:
            curved = None
            warnings.append(
                "its linear light is cut to 8 bits as it is; for smooth shadows, give PNG or TIFF"
            )
    if curved:
        metadata = curved
        warnings.append("its samples are linear light, and were given sRGB's curve first")
    if image.mode in ("CMYK", "LAB"):
        metadata = replace(metadata, icc=None)
    metadata = annotations.annotated(metadata, image, warnings)
    stored = replace(Picture.from_array(pixels), alpha=alpha, metadata=metadata)
    return _settled(stored, tags, orientation, turn_upright, warnings)


def upright(picture: Picture, warnings: list[str]) -> Picture:
    """A picture that another decoder made, checked and turned like one that was read here."""
    metadata, carrier = picture.metadata, Image.new("L", (1, 1))
    carrier.info = {"exif": metadata.exif or b"", "icc_profile": metadata.icc or b""}
    carrier.info["dpi"] = metadata.dpi
    tags, orientation = exif.read(carrier, warnings)
    checked = replace(metadata, icc=_profile(carrier, warnings), dpi=_dpi(carrier, warnings))
    return _settled(replace(picture, metadata=checked), tags, orientation, True, warnings)


def _settled(
    picture: Picture, tags: Image.Exif | None, orientation: int, turn: bool, warnings: list[str]
) -> Picture:
    """With a profile that fits, turned upright if it is to be, and with metadata that says so."""
    pixels, alpha, metadata = picture.colour, picture.alpha, picture.metadata
    icc, dpi = metadata.icc, metadata.dpi
    if icc and picture.grey and colour.profile_space(icc) == "RGB":
        warnings.append("a grey image cannot carry its RGB profile, so it was converted to sRGB")
        pixels, icc = _grey_under_rgb_profile(pixels, icc), None
    elif icc and colour.profile_space(icc) != ("GRAY" if picture.grey else "RGB"):
        warnings.append("the colour profile is for another kind of image, and was left out")
        icc = None
    if turn:
        pixels = exif.turned(pixels, orientation)
        alpha = None if alpha is None else exif.turned(alpha, orientation)
        if dpi and 5 <= orientation <= 8:
            dpi = dpi[1], dpi[0]
    height, width, _ = pixels.shape
    block = exif.to_bytes(tags, width, height, turn) if tags else None
    packet = metadata.xmp and xmp.describing(
        metadata.xmp, width, height, 1 if turn else orientation
    )
    return Picture(
        pixels, picture.grey, alpha, replace(metadata, icc=icc, exif=block, dpi=dpi, xmp=packet)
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
    """In mode L or RGB, without alpha."""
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
    mode = "L" if grey or image.mode in ("1", "L", "LA") else "RGB"
    return image if image.mode == mode else image.convert(mode)


def _grey_under_rgb_profile(pixels: Pixels, icc: bytes) -> Pixels:
    """No format allows the pair, so apply the profile's tone curve."""
    image = Image.fromarray(pixels)
    return np.asarray((colour.to_srgb(image, icc) or image).convert("L").convert("RGB"))
