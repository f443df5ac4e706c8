"""The file formats: how each is recognised, and what each output can hold."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from ..errors import QuatcompressError

HEAD_BYTES = 64

# By Pillow's name where it has one. Only these reach Pillow, so no outside program ever runs.
_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "GIF": rb"GIF8[79]a",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "WEBP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(avi[fs]|m[is]f1(....)+?avi[fs])",
    "HEIF": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "JPEG2000": rb"\xff\x4f\xff\x51|\x00\x00\x00\x0cjP  ",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
    "PPM": rb"P[1-6f]\s+[0-9#]",
    "ICO": rb"\x00\x00\x01\x00[^\x00]\x00",
    "QOI": rb"qoif",
    "PSD": rb"8BPS",
    "JXL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "QCZ": rb"\x89QCZ",
    "NPY": rb"\x93NUMPY",
}
_UNREAD = {
    "OpenEXR": rb"v/1\x01",
    "Radiance HDR": rb"#\?(RADIANCE|RGBE)",
    "PAM": rb"P7\s",
    "colour PFM": rb"PF\s",
    "DDS": rb"DDS \x7c",
    "JPEG XR": rb"II\xbc",
    "GIMP's XCF": rb"gimp xcf",
    "ICNS": rb"icns",
    "FITS": rb"SIMPLE  =",
    "MNG or JNG": rb"\x8aMNG|\x8bJNG",
    "SVG": rb"(<\?xml.*)?<svg",
    "a camera's raw file": rb"FUJIFILM|IIRO|IIU\x00|....ftypcrx ",
    "video": rb"....ftyp(isom|mp4|qt  )|\x1aE\xdf\xa3",
}
_DRAWINGS = rb"%!PS|\xc5\xd0\xd3\xc6|%PDF"

IMAGE_EXTENSIONS = {
    *(".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".gif", ".tif", ".tiff", ".webp"),
    *(".avif", ".heic", ".heif", ".jp2", ".j2k", ".bmp", ".ppm", ".pgm", ".pbm", ".pnm", ".ico"),
    *(".qoi", ".psd", ".jxl"),
}


def identify(head: bytes) -> str | None:
    """The format of a file that starts with `head`, if it is one that can be read."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.S)), None)


def unrecognised(head: bytes) -> QuatcompressError:
    if not head:
        return QuatcompressError("the file is empty; copy or export it again")
    if re.match(_DRAWINGS, head):
        return QuatcompressError("EPS, PostScript and PDF are not read; export the picture as PNG")
    for name, start in _UNREAD.items():
        if re.match(start, head, re.S):
            return QuatcompressError(f"{name} is not supported; export the picture as PNG or .npy")
    if b"PNG" in head[:4] or b"IHDR" in head[8:24]:
        return QuatcompressError(
            "the PNG signature is corrupt; copy the file again, in binary mode"
        )
    return QuatcompressError(
        "not an image in a known format; give PNG, JPEG, WebP, TIFF, GIF, BMP, AVIF, HEIC or .npy"
    )


@dataclass(frozen=True)
class Output:
    """An output format. `holds` is drawn from the names in `_ALL`."""

    name: str
    holds: tuple[str, ...] = ()
    lossy: bool = False
    longest_side: int = 2**31 - 1
    options: dict[str, Any] = field(default_factory=dict)

    def check_size(self, width: int, height: int) -> None:
        if max(width, height) > self.longest_side:
            raise QuatcompressError(
                f"{self.name} holds at most {self.longest_side} pixels a side, and this image is "
                f"{width}x{height}; write PNG or TIFF"
            )


_ALL = ("alpha", "icc", "grey-icc", "exif", "dpi", "xmp", "iptc", "comments", "text")
_JPEG = Output("JPEG", _ALL[1:-1], True, 65500, {"quality": 95, "subsampling": "4:4:4"})
_TIFF = Output("TIFF", _ALL[:-2])
OUTPUTS = {
    "png": Output("PNG", _ALL, options={"compress_level": 3}),
    "jpg": _JPEG,
    "jpeg": _JPEG,
    "webp": Output(
        "WEBP", ("alpha", "icc", "exif", "xmp"), False, 16383, {"lossless": True, "exact": True}
    ),
    "tif": _TIFF,
    "tiff": _TIFF,
    # Below quality 100, Pillow's AVIF encoder changes alpha too.
    "avif": Output(
        "AVIF",
        ("alpha", "icc", "exif", "xmp"),
        True,
        32768,
        {"quality": 100, "subsampling": "4:4:4"},
    ),
    "jp2": Output("JPEG2000", ("alpha", "comments")),
    "bmp": Output("BMP", ("dpi",)),
    "gif": Output("GIF", ("comments",), True, 65535),
    "ppm": Output("PPM"),
    "npy": Output("NPY"),
    "qcz": Output("QCZ", _ALL),
}


def extension_of(path: PurePath) -> str:
    """The key in OUTPUTS for a file name."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in OUTPUTS:
        raise QuatcompressError(
            f"cannot tell an output format from the name {path.name}; end it in .png, .jpg, .webp, "
            ".tiff or .npy"
        )
    return extension
