"""Writing an image file: the picture is reduced to what the format holds, and then encoded.

Each loss gets a warning.
"""

from dataclasses import replace

import numpy as np
from PIL import Image

from ..runtime.threads import SERIAL, ThreadPool
from .colour import depth, profiles, tags
from .formats.base import Writer
from .formats.table import Format
from .metadata import LABELS, Metadata, scientific, text
from .picture import Picture


def picture_bytes(
    picture: Picture, output: Format, warnings: list[str], pool: ThreadPool = SERIAL
) -> bytes:
    writer = output.writer()
    writer.check_size(picture.width, picture.height)
    if not output.holds_matrix:
        picture = _fit_depth(picture, writer, warnings)
        picture = _fit_alpha(_fit_colour(picture, writer, warnings), writer, warnings)
        picture = replace(picture, metadata=_fit_metadata(picture.metadata, writer, warnings))
    if writer.lossy:
        warnings.append(f"{writer.name} adds a loss of its own; PNG keeps the pixels exactly")
    return writer.write(picture, warnings, pool)


def in_colour_space_of(picture: Picture, output: Format) -> Picture:
    """What a file of that format is to be compared with, since writing may convert its colours."""
    if output.holds_matrix or output.holds_factors:
        return picture
    narrowed = _fit_depth(picture, output.writer(), [])
    converted = _fit_colour(narrowed, output.writer(), [])
    if converted.colour is narrowed.colour and narrowed.metadata is picture.metadata:
        return picture
    return replace(converted, values=None, changed=True).at_depth(picture.depth)


def _fit_depth(picture: Picture, writer: Writer, warnings: list[str]) -> Picture:
    if picture.depth == 8:
        return picture
    # A profile that has no place in the file is applied, which can be done only at 8 bits.
    converted = "icc" not in writer.holds and profiles.profile_for(picture.metadata, picture.grey)
    if writer.holds_16_bits(picture) and not converted:
        return picture
    warnings.append(
        f"{writer.name} cannot hold this 16-bit picture, so it was cut to 8 bits; write PNG or TIFF"
    )
    return depth.at_other_depth(picture, warnings)


def _fit_colour(picture: Picture, writer: Writer, warnings: list[str]) -> Picture:
    """Colour tags become a profile. Where that has no place either, the pixels are converted."""
    colour, metadata = picture.colour, picture.metadata
    if "colour_tags" in writer.holds:
        return picture
    if not metadata.icc and tags.is_hdr(metadata.colour_tags):
        warnings.append(f"{writer.name} loses the HDR tag, so colours will look flat; write PNG")
    elif not metadata.icc and not profiles.can_express(metadata.colour_tags):
        warnings.append(f"{writer.name} loses the colour codes, so colours will be off; write PNG")
    icc = profiles.profile_for(metadata, picture.grey)
    if icc and ("grey_icc" if picture.grey else "icc") not in writer.holds:
        image = profiles.to_srgb(Image.fromarray(colour[..., 0] if picture.grey else colour), icc)
        outcome = "converted to sRGB" if image else "left as they are, as it could not be applied"
        warnings.append(f"{writer.name} cannot hold the colour profile; the pixels were {outcome}")
        if image:
            colour = np.asarray(image.convert("L").convert("RGB") if picture.grey else image)
        icc = None
    return replace(picture, colour=colour, metadata=replace(metadata, icc=icc))


def _fit_alpha(picture: Picture, writer: Writer, warnings: list[str]) -> Picture:
    if picture.alpha is None or "alpha" in writer.holds:
        return picture
    warnings.append(f"{writer.name} cannot hold alpha, so the image was flattened on white")
    if picture.depth > 8:
        darkness = (65535 - picture.colour) * (picture.alpha / np.float32(65535))[..., None]
        return replace(picture, colour=65535 - np.rint(darkness).astype(np.uint16), alpha=None)
    flat = Image.new("RGB", (picture.width, picture.height), "white")
    flat.paste(Image.fromarray(picture.colour), mask=Image.fromarray(picture.alpha))
    return replace(picture, colour=np.asarray(flat), alpha=None)


def _fit_metadata(metadata: Metadata, writer: Writer, warnings: list[str]) -> Metadata:
    kept = replace(metadata)
    if "georeferencing" not in writer.holds and scientific.is_georeferenced(kept):
        warnings.append(f"{writer.name} loses the georeferencing; write TIFF")
    if kept.dpi and "dpi" not in writer.holds:
        kept.dpi = None
        if not (kept.exif and "exif" in writer.holds):
            warnings.append(f"{writer.name} cannot hold the DPI, so that was left out")
    if "texts" not in writer.holds:
        kept.comments += tuple(t.text.encode() for t in kept.texts if t.keyword == text.COMMENT)
        if lost := [entry.keyword for entry in kept.texts if entry.keyword != text.COMMENT]:
            names = ", ".join(dict.fromkeys(lost[:8]))
            warnings.append(f"{writer.name} cannot hold the PNG text ({names}), so it was left out")
    for kind in ("exif", "xmp", "iptc", "comments"):
        data = b"\n".join(kept.comments) if kind == "comments" else getattr(kept, kind)
        room = writer.most_exif_bytes if kind == "exif" else writer.most_bytes
        if data and (kind not in writer.holds or len(data) > room):
            warnings.append(f"{writer.name} cannot hold this {LABELS[kind]}, so it was left out")
            setattr(kept, kind, getattr(Metadata(), kind))
    return kept
