"""The colour step of reading: samples of any mode and depth to grey or RGB, and alpha."""

from dataclasses import replace

import numpy as np
from PIL import Image

from ..decoded import Decoded
from ..metadata import Metadata
from ..metadata.scientific import for_new_samples
from ..picture import Picture, Pixels
from ..read_options import ReadOptions, WantedDepth
from . import depth, profiles, tags
from .bands import with_chosen_bands


def to_picture(decoded: Decoded, options: ReadOptions, warnings: list[str]) -> Picture:
    """Its metadata has been checked. The result's describes the colours of the new pixels."""
    if decoded.samples is None:
        decoded = _with_samples(decoded, options.depth, warnings)
    elif decoded.alpha is None:
        decoded = replace(decoded, alpha=_alpha_of(decoded.image))
    decoded = with_chosen_bands(decoded, options, warnings)
    metadata = decoded.metadata
    stated = metadata.icc or metadata.colour_tags or options.bands
    if decoded.exif_states_colour and metadata.exif and not stated:
        found, adobe = tags.from_exif(metadata.exif)
        icc = profiles.adobe_rgb(decoded.grey) if adobe else None
        decoded = replace(decoded, metadata=replace(metadata, icc=icc, colour_tags=found))
    picture = depth.from_samples(decoded, options, warnings)
    rescaled = decoded.bits != picture.depth or picture.data_range != (0, 2**picture.depth - 1)
    if rescaled or decoded.white_is_zero or decoded.image.mode in ("P", "PA", "CMYK", "LAB"):
        return replace(picture, metadata=for_new_samples(picture.metadata, warnings))
    return picture


def _with_samples(decoded: Decoded, wanted: WantedDepth, warnings: list[str]) -> Decoded:
    """Those of its image, in full if they can be had."""
    image, metadata = decoded.image, decoded.metadata
    grey = decoded.grey or Image.getmodebase(image.mode) == "L"
    alpha = _alpha_of(image) if decoded.alpha is None else decoded.alpha
    decoded = replace(decoded, alpha=alpha, white_is_zero=False)  # which Pillow has applied
    if decoded.bits > 8 and decoded.read_16_bits:
        samples = np.atleast_3d(decoded.read_16_bits())
        samples = np.delete(samples, [1, 2], axis=2) if grey and samples.shape[2] > 2 else samples
        alpha_band = None if samples.shape[2] % 2 else samples.shape[2] - 1
        return replace(decoded, samples=samples, white=65535, alpha_band=alpha_band)
    pixels = np.asarray(_grey_or_rgb(image, metadata, decoded.grey, warnings))
    if decoded.bits > 8:
        _say_what_the_cut_loses(decoded, pixels.ndim == 2, wanted, warnings)
    if image.mode in ("CMYK", "LAB"):
        metadata = replace(metadata, icc=None)
        decoded = replace(decoded, metadata=metadata, exif_states_colour=False, changed=True)
    return replace(decoded, samples=pixels, white=255, changed=decoded.changed or decoded.bits > 8)


def _say_what_the_cut_loses(
    decoded: Decoded, grey: bool, wanted: WantedDepth, warnings: list[str]
) -> None:
    """For a deep file of which Pillow has given only 8 bits."""
    if wanted is WantedDepth.EXACT:
        kind = "floating-point" if decoded.floating else f"{decoded.bits}-bit"
        raise depth.not_exact(f"{kind} samples", decoded.deep_remedy)
    if wanted.bits_for(True, tags.is_hdr(decoded.metadata.colour_tags)) == 16:
        warnings.append(f"only 8 of its {decoded.bits} bits could be read; {decoded.deep_remedy}")
    else:
        warnings.append(depth.scaled_warning(decoded.bits, in_full=False))
    if profiles.with_srgb_curve(decoded.metadata, grey):
        warnings.append(
            f"its linear light is cut to 8 bits as it is; for smooth shadows, {decoded.deep_remedy}"
        )


def _alpha_of(image: Image.Image) -> Pixels | None:
    if not image.has_transparency_data:
        return None
    mode = "LA" if image.mode in ("LA", "La") else "RGBA"
    return np.asarray((image if image.mode == mode else image.convert(mode)).getchannel("A"))


def _grey_or_rgb(
    image: Image.Image, metadata: Metadata, grey: bool, warnings: list[str]
) -> Image.Image:
    """In mode L or RGB, without alpha."""
    if image.mode == "CMYK":
        converted = profiles.to_srgb(image, metadata.icc) if metadata.icc else None
        how = "through its profile" if converted else "by formula, as it has no usable profile"
        warnings.append(f"converted from CMYK to sRGB {how}")
        return converted or image.convert("RGB")
    if image.mode == "LAB":
        warnings.append("converted from Lab to sRGB")
    if image.mode in ("La", "RGBa", "P", "PA"):
        was_palette = image.mode[0] == "P"
        image = image.convert("LA" if image.mode == "La" else "RGBA")
        if was_palette and metadata.profile_space != "RGB":
            entries = np.asarray(image)[..., :3]
            grey = bool((entries == entries[..., :1]).all())
    mode = "L" if grey or image.mode in ("1", "L", "LA") else "RGB"
    return image if image.mode == mode else image.convert(mode)


def with_fitting_profile(picture: Picture, warnings: list[str]) -> Picture:
    """A grey picture may carry only a grey profile, and a colour picture only an RGB one."""
    colour, metadata = picture.colour, picture.metadata
    if not metadata.icc or metadata.profile_space == ("GRAY" if picture.grey else "RGB"):
        return picture
    if metadata.profile_space == "RGB" and picture.depth > 8:  # converting would lose the depth
        return replace(picture, grey=False)
    if metadata.profile_space == "RGB":
        warnings.append("a grey image cannot carry its RGB profile, so it was converted to sRGB")
        image = Image.fromarray(colour)
        image = profiles.to_srgb(image, metadata.icc) or image
        colour = np.asarray(image.convert("L").convert("RGB"))
        picture = replace(picture, values=None, changed=True)
    else:
        warnings.append("the colour profile is for another kind of image, and was left out")
    return replace(picture, colour=colour, metadata=replace(metadata, icc=None))
