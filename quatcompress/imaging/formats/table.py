"""The one table of file formats. A new format is one module in this folder, and one row here.

A row names its module without importing it, so the command line can use the table without NumPy.
"""

import re
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from ...errors import LFS_POINTER, ONLY_A_POINTER, QuatcompressError

if TYPE_CHECKING:
    from .base import Reader, Writer

HEAD_BYTES = 64  # enough to identify a file


class Format(NamedTuple):
    name: str  # Pillow's name for it, which messages use too
    module: str  # has a class Reader, and a class Writer if the format has `outputs`
    signature: bytes  # a regular expression for the start of a file
    extensions: str = ""  # those that mark a file in a folder as an image
    outputs: str = ""  # the extensions that it is written under
    holds_matrix: bool = False  # it stores unrounded values instead of pixels
    holds_factors: bool = False  # it stores a solver's factors instead of pixels

    @property
    def keeps_pixels(self) -> bool:
        """Whether it holds any picture's pixels exactly, whatever their depth and their alpha."""
        return self.holds_matrix or self.name in ("PNG", "TIFF")

    def reader(self) -> type["Reader"]:
        found: type[Reader] = import_module(f".{self.module}", __package__).Reader
        return found

    def writer(self) -> "Writer":
        found: Writer = import_module(f".{self.module}", __package__).Writer(self.name)
        return found


QCZ = Format("QCZ", "..codec.file_format", rb"\x89QCZ", outputs="qcz", holds_factors=True)
NPY = Format("NPY", "npy", rb"\x93NUMPY", outputs="npy", holds_matrix=True)
MAT = Format("MAT", "mat", rb"MATLAB \d\.\d MAT-file|# Created by Octave", "", "mat", True)
# Only these formats reach Pillow, so it never runs an outside program.
FORMATS = (
    Format("PNG", "png", rb"\x89PNG\r\n\x1a\n", "png apng", "png"),
    Format("JPEG", "jpeg", rb"\xff\xd8\xff", "jpg jpeg jpe jfif mpo", "jpg jpeg"),
    Format("WEBP", "webp", rb"RIFF....WEBP", "webp", "webp"),
    Format("TIFF", "tiff", rb"II[*+]\x00|MM\x00[*+]", "tif tiff", "tif tiff"),
    Format("AVIF", "avif", rb"....ftyp(avi[fs]|m[is]f1(....)+?avi[fs])", "avif", "avif"),
    Format("HEIF", "heif", rb"....ftyp(he[iv][cxms]|m[is]f1)", "heic heif"),
    Format("JPEG2000", "jpeg2000", rb"\xff\x4f\xff\x51|\x00\x00\x00\x0cjP  ", "jp2 j2k", "jp2"),
    Format("JXL", "jxl", rb"\xff\x0a|\x00\x00\x00\x0cJXL ", "jxl"),
    Format("BMP", "bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00", "bmp", "bmp"),
    Format("GIF", "gif", rb"GIF8[79]a", "gif", "gif"),
    Format("PPM", "pnm", rb"P[1-6f]\s+[0-9#]", "ppm pgm pbm pnm", "ppm"),
    Format("ICO", "ico", rb"\x00\x00\x01\x00[^\x00]\x00", "ico"),
    Format("QOI", "qoi", rb"qoif", "qoi"),
    Format("PSD", "psd", rb"8BPS", "psd"),
    NPY,
    Format("NPZ", "npz", rb"PK\x03\x04", holds_matrix=True),
    MAT,
    QCZ,
)
IMAGE_EXTENSIONS = {f".{extension}" for row in FORMATS for extension in row.extensions.split()}
OUTPUTS = {extension: row for row in FORMATS for extension in row.outputs.split()}

_UNSUPPORTED = {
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


def identify(head: bytes) -> Format | None:
    """The format of a file that starts with `head`, if it is one that can be read."""
    return next((row for row in FORMATS if re.match(row.signature, head, re.S)), None)


def unrecognised(head: bytes) -> QuatcompressError:
    """The error for a file that `identify` does not know, as exact as its start allows."""
    if not head:
        return QuatcompressError("the file is empty; copy or export it again")
    if head.startswith(LFS_POINTER):
        return QuatcompressError(ONLY_A_POINTER)
    if re.match(rb"%!PS|\xc5\xd0\xd3\xc6|%PDF", head):
        return QuatcompressError("EPS, PostScript and PDF are not read; export the picture as PNG")
    for name, signature in _UNSUPPORTED.items():
        if re.match(signature, head, re.S):
            return QuatcompressError(f"{name} is not supported; export the picture as PNG or .npy")
    if b"PNG" in head[:4] or b"IHDR" in head[8:24]:
        return QuatcompressError("the PNG signature is corrupt; copy it again, in binary mode")
    return QuatcompressError(
        "not an image in a known format; give PNG, JPEG, WebP, TIFF, GIF, BMP, AVIF, HEIC or .npy"
    )


def extension_of(path: PurePath) -> str:
    """The key in OUTPUTS for a file name."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in OUTPUTS:
        raise QuatcompressError(
            f"cannot tell an output format from the name {path.name}; end it in .png, .jpg, .webp, "
            ".tiff, .npy or .mat"
        )
    return extension
