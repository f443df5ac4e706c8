"""Colour management: profiles that are carried, made from PNG's chunks, or applied."""

import io
import re
import struct
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .picture import Metadata

# White, red, green and blue, each as x and y. The keys are the primaries' codes in ITU-T H.273.
_PRIMARIES = {
    1: (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06),
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
_HDR_TRANSFERS = (16, 18)
_D50 = np.array([0.9642, 1.0, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def profile_space(icc: bytes) -> str | None:
    """ "RGB", "GRAY", "CMYK" and so on, or None if this is no ICC profile."""
    if len(icc) < 132 or icc[36:40] != b"acsp":
        return None
    return icc[16:20].decode("ascii", "replace").strip()


def to_srgb(image: Image.Image, icc: bytes) -> Image.Image | None:
    """`image` (L, RGB or CMYK) through its profile to sRGB; None if the profile is unusable."""
    from PIL import ImageCms

    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(icc))
        converted = ImageCms.profileToProfile(
            image, source, ImageCms.createProfile("sRGB"), outputMode="RGB"
        )
    except (OSError, ImageCms.PyCMSError):
        return None
    assert converted is not None
    converted.info.clear()
    return converted.convert("L") if image.mode == "L" else converted


def coded_colour(file: BinaryIO) -> dict[bytes, bytes]:
    """An AVIF or HEIC file's colour codes, as PNG's cICP chunk, unless they just mean sRGB."""
    file.seek(0)
    found = re.search(rb"colrnclx\0(.)\0(.)", file.read(1 << 16), re.S)
    if found and (found[1][0] in (9, 12) or found[2][0] in _HDR_TRANSFERS):
        return {b"cICP": found[1] + found[2] + b"\x00\x01"}
    return {}


def is_hdr(metadata: Metadata) -> bool:
    return b"cICP" in metadata.png_colour and metadata.png_colour[b"cICP"][1] in _HDR_TRANSFERS


def profile_for(metadata: Metadata, grey: bool) -> bytes | None:
    """The picture's own profile, or one that says what its PNG chunks say. None means sRGB."""
    chunks = metadata.png_colour
    if metadata.icc or is_hdr(metadata):
        return metadata.icc
    points: tuple[float, ...] = _PRIMARIES[1]
    gamma = None
    if b"cICP" in chunks:
        points = _PRIMARIES.get(chunks[b"cICP"][0], points)
        gamma = {4: 2.2, 5: 2.8, 8: 1.0}.get(chunks[b"cICP"][1])
    elif b"sRGB" not in chunks:
        if b"cHRM" in chunks:
            points = tuple(value / 1e5 for value in struct.unpack(">8I", chunks[b"cHRM"]))
        stored = int.from_bytes(chunks.get(b"gAMA", b""), "big")
        # 1/2.2 is how a PNG says sRGB to a reader that knows only gamma.
        if 1000 <= stored <= 10**7 and abs(stored - 45455) > 100:
            gamma = 1e5 / stored
    if gamma is None and (grey or np.allclose(points, _PRIMARIES[1], atol=1e-3)):
        return None
    try:
        with np.errstate(all="raise"):
            return _matrix_profile(None if grey else _colorants(points), gamma)
    except (np.linalg.LinAlgError, FloatingPointError, struct.error):
        return None  # chromaticities that describe no colour space; viewers ignore them too


def _colorants(points: tuple[float, ...]) -> NDArray[np.float64]:
    """The XYZ of red, green and blue as columns, adapted to D50."""
    x, y = np.reshape(points, (4, 2)).T
    xyz = np.stack([x, y, 1 - x - y])
    white = xyz[:, 0] / y[0]
    to_xyz = xyz[:, 1:] * np.linalg.solve(xyz[:, 1:], white)
    scaling = (_BRADFORD @ _D50) / (_BRADFORD @ white)
    return np.linalg.solve(_BRADFORD, scaling[:, None] * _BRADFORD @ to_xyz).astype(np.float64)


def _matrix_profile(colorants: NDArray[np.float64] | None, gamma: float | None) -> bytes:
    """A minimal ICC version 2 display profile. Pillow can build none but sRGB."""

    def xyz(values: NDArray[np.float64]) -> bytes:
        return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(v * 65536) for v in values))

    if gamma is None:
        x = np.linspace(0, 1, 256)
        linear = np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)
        points = np.rint(linear * 65535).astype(">u2").tobytes()
    else:
        points = struct.pack(">H", round(gamma * 256))
    curve = b"curv\0\0\0\0" + struct.pack(">I", len(points) // 2) + points
    name = b"From PNG colour chunks\0"
    tags = {
        b"desc": b"desc\0\0\0\0" + struct.pack(">I", len(name)) + name + bytes(78),
        b"cprt": b"text\0\0\0\0No copyright\0",
        b"wtpt": xyz(_D50),
    }
    if colorants is None:
        tags[b"kTRC"] = curve
    else:
        for letter, column in zip((b"r", b"g", b"b"), colorants.T, strict=True):
            tags |= {letter + b"XYZ": xyz(column), letter + b"TRC": curve}

    index, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for tag, data in tags.items():
        index += struct.pack(">4sII", tag, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    space = b"GRAY" if colorants is None else b"RGB "
    header = struct.pack(
        ">I4xI4s4s4s6H4s28x", start + len(body), 0x02100000, b"mntr", space, b"XYZ ",
        *(2000, 1, 1, 0, 0, 0), b"acsp",
    )  # fmt: skip
    return (header + xyz(_D50)[8:]).ljust(128, b"\0") + index + body
