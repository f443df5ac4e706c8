"""What a format's reader hands on: the samples and metadata as the file has them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ..errors import QuatcompressError
from ..linalg.dense import QSVD
from ..linalg.scaling import as_parts, is_quaternion
from .colour import tags
from .metadata import Metadata, iptc
from .orientation import Orientation
from .picture import Mask, Picture, Samples


@dataclass
class Decoded:
    """The colour is `samples` if there are any, and otherwise `image`."""

    image: Image.Image = field(default_factory=Image.Image)  # loaded; deep colour is cut to 8 bits
    metadata: Metadata = field(default_factory=Metadata)  # not yet checked
    bits: int = 8  # per sample, in the file
    read_16_bits: Callable[[], NDArray[Any]] | None = None  # gives the image's samples in full
    samples: NDArray[Any] | None = None  # height × width, or × bands; they may have a mask
    white: float | None = None  # the value for white, if the format states one
    alpha_band: int | None = None
    no_data: float | None = None  # the value that marks a sample as missing
    holes: Mask | None = None  # pixels that are missing, whatever their samples
    own_units: bool = False  # it is a matrix, whose errors are in its own units
    quaternion: bool = False  # its four bands are the parts of a quaternion matrix
    real_norm: float = 0  # of that matrix's real part, once that is left out
    changed: bool = False  # the reader has lost something
    deep_remedy: str = "save it as 16-bit PNG or TIFF"  # if deep colour cannot be read in full
    white_is_zero: bool = False
    floating: bool = False  # the file has floats, even if the image has not
    grey: bool = False  # the file is grey, even if the image's mode is not
    alpha: Samples | None = None  # in place of the image's own
    exif_states_colour: bool = False  # the format lets EXIF stand in for a colour profile
    orientation: Orientation | None = None  # if the file states one outside its metadata

    @classmethod
    def from_pillow(cls, image: Image.Image, bits: int) -> "Decoded":
        decoded = cls(image, pillow_metadata(image.info), bits)
        if image.mode.startswith("I;16"):
            decoded.white, decoded.bits = 65535, bits if bits > 8 else 16
        elif image.mode == "I":
            decoded.bits = 32
        if image.mode[0] in "IF":
            decoded.samples = np.asarray(image)
        return decoded

    @classmethod
    def from_array(cls, given: ArrayLike | QSVD) -> "Decoded":
        """It also takes a QSVD, and an array of numpy-quaternion's dtype."""
        if isinstance(given, QSVD):
            return replace(cls.from_array(given.matrix()), quaternion=True)
        try:
            array = np.asanyarray(given) if hasattr(given, "mask") else np.asarray(given)
        except ValueError as error:
            raise QuatcompressError("its rows are of different lengths; give an array") from error
        if is_quaternion(array):
            return replace(cls.from_array(as_parts(array)), quaternion=True)
        check_array(array.shape, array.dtype)
        white = 255 if array.dtype == np.uint8 else None
        return cls(bits=8 * array.itemsize, samples=array, white=white, own_units=True)

    @classmethod
    def from_picture(cls, picture: Picture) -> "Decoded":
        return cls(
            metadata=picture.metadata,
            bits=picture.depth,
            samples=picture.colour[..., :1] if picture.grey else picture.colour,
            white=2**picture.depth - 1,
            alpha=picture.alpha,
        )


def check_array(shape: tuple[int, ...], kind: np.dtype[Any]) -> None:
    if kind.kind not in "buif":
        raise QuatcompressError(f"the array holds {kind} values; give real numbers")
    if len(shape) not in (2, 3, 4) or min(shape) < 1:
        raise QuatcompressError(
            f"the array has shape {shape}; give (m, n, 3), (m, n) or (m, n, bands), not empty"
        )


def pillow_metadata(info: Mapping[Any, Any]) -> Metadata:
    """The metadata under Pillow's usual keys."""
    icc, exif, xmp, comment = map(
        _as_bytes, map(info.get, ("icc_profile", "exif", "xmp", "comment"))
    )
    metadata = Metadata(icc, exif, xmp=xmp)
    if not icc and info.get("icc_profile", b"") != b"":  # None, where it would not unpack
        metadata.icc = b""
    with suppress(KeyError, TypeError, ValueError):
        across, down = map(float, info["dpi"])
        metadata.dpi = across, down
    if not icc and (codes := info.get("nclx_profile")):
        primaries, curve = codes["color_primaries"], codes["transfer_characteristics"]
        metadata.colour_tags = tags.from_cicp(primaries, curve)
    metadata.iptc = _as_bytes(info.get("photoshop", {}).get(iptc.RESOURCE))
    if comment and not comment.startswith(b"Created by OpenJPEG"):
        metadata.comments = (comment,)
    return metadata


def _as_bytes(value: object) -> bytes | None:
    data = value.encode() if isinstance(value, str) else value
    return data if isinstance(data, bytes) and data else None
