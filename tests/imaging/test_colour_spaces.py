"""However a file states its colour space, the result looks the same, or there is a warning."""

import io
import struct

import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import ExifTags, Image, ImageCms

from quatcompress.imaging.colour.profiles import profile_for
from quatcompress.imaging.metadata import Metadata
from tests.imaging.samples import bmp, chunk, png, read
from tests.support import file_bytes, noise

pillow_heif.register_heif_opener()
P3 = profile_for(Metadata(colour_tags={b"cICP": bytes([12, 13, 0, 1])}), grey=False)
LINEAR = profile_for(Metadata(colour_tags={b"cICP": bytes([1, 8, 0, 1])}), grey=False)
STORED = np.full((16, 16, 3), (200, 100, 50), np.uint8)
# STORED in sRGB, if it is in each space. By the published primaries and curves.
AS_P3, AS_ADOBE, AS_LINEAR = (215, 93, 31), (227, 100, 42), (229, 168, 122)
P3_POINTS = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)


def shown(image):
    profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
    return ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB")).getpixel(
        (0, 0)
    )


def coded(format, primaries, transfer):
    if format == "HEIF":
        codes = {"color_primaries": primaries, "transfer_characteristics": transfer}
        return file_bytes(STORED, format, quality=-1, chroma=444, **codes)
    data = file_bytes(STORED, format, quality=100, subsampling="4:4:4")
    at = data.index(b"colrnclx") + 8
    return data[:at] + struct.pack(">HH", primaries, transfer) + data[at + 4 :]


def adobe_by_exif():
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.ColorSpace: 65535, ExifTags.IFD.Interop: {1: "R03"}}
    return file_bytes(STORED, "JPEG", quality=100, exif=exif)


def gif_with_profile():
    data = file_bytes(STORED, "GIF")
    blocks = b"".join(
        bytes([len(P3[at : at + 255])]) + P3[at : at + 255] for at in range(0, len(P3), 255)
    )
    at = 13 + (6 << (data[10] & 7))
    return data[:at] + b"!\xff\x0bICCRGBG1012" + blocks + b"\0" + data[at:]


def jp2_with_profile():
    data = file_bytes(STORED, "JPEG2000")
    outer, inner = data.index(b"jp2h") - 4, data.index(b"colr") - 4
    box = struct.pack(">I4sB2x", 11 + len(P3), b"colr", 2) + P3
    size = struct.pack(">I", int.from_bytes(data[outer : outer + 4]) + len(box) - 15)
    return data[:outer] + size + data[outer + 4 : inner] + box + data[inner + 15 :]


def icon():
    inner = file_bytes(STORED, "PNG", icc_profile=P3)
    return struct.pack("<3H4B2H2I", 0, 1, 1, 16, 16, 0, 0, 1, 24, len(inner), 22) + inner


XYZ = [round(v * 2**30) for x, y in np.reshape(P3_POINTS, (3, 2)) for v in (x, y, 1 - x - y)]
FILES = {
    "avif, linear": (lambda: coded("AVIF", 1, 8), AS_LINEAR),
    "heic, linear": (lambda: coded("HEIF", 1, 8), AS_LINEAR),
    "heic, p3": (lambda: coded("HEIF", 12, 13), AS_P3),
    "bmp, profile": (lambda: bmp(bytes([50, 100, 200]), space=b"DEBM", profile=P3), AS_P3),
    "bmp, primaries": (
        lambda: bmp(bytes([50, 100, 200]), space=bytes(4), ends=[*XYZ, 0, 0, 0]),
        AS_P3,
    ),
    "bmp, gamma": (
        lambda: bmp(bytes([50, 100, 200]), space=bytes(4), ends=[0] * 9 + [65536] * 3),
        AS_LINEAR,
    ),
    "jpeg, exif": (adobe_by_exif, AS_ADOBE),
    "tiff, primaries": (lambda: file_bytes(STORED, "TIFF", tiffinfo={319: P3_POINTS}), AS_P3),
    "gif": (gif_with_profile, AS_P3),
    "jp2": (jp2_with_profile, AS_P3),
    "ico": (icon, AS_P3),
}


@pytest.mark.parametrize("name", FILES)
def test_a_stated_colour_space_shows_the_same_even_when_stripped(convert, name):
    make, expected = FILES[name]
    assert_allclose(shown(convert(make(), "tiff", "--strip")[0]), expected, atol=3)


def test_what_cannot_be_carried_is_a_warning(convert):
    assert "profile in another file" in read(bmp(b"abc", space=b"KNIL", profile=b"x.icc\0"))[1]
    picture, said = read(file_bytes(STORED, "QOI", colorspace="linear"))
    assert ("flagged as linear" in said, picture.metadata.colour_tags) == (True, {})
    assert "loses the colour codes" in convert(coded("AVIF", 10, 17), "jpg")[1]


def test_each_page_has_its_own_profile():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for profile in (P3, None, LINEAR):
            writer.write(STORED, iccprofile=profile)
    assert [read(file.getvalue(), frame=n)[0].metadata.icc for n in range(3)] == [P3, None, LINEAR]


def test_a_large_profile_is_read():
    assert (
        read(file_bytes(STORED, "PNG", icc_profile=P3 + bytes(1_200_000)))[0].metadata.icc[
            : len(P3)
        ]
        == P3
    )


SHOWN = noise(16, 16, 3) // 3
LIGHT = np.where(SHOWN <= 10, SHOWN / 255 / 12.92, ((SHOWN / 255 + 0.055) / 1.055) ** 2.4)
DEEP = np.rint(LIGHT * 65535).astype(np.uint16)
GAMMA_1 = chunk(b"gAMA", struct.pack(">I", 100000))


def deep_tiff(**options):
    file = io.BytesIO()
    tifffile.imwrite(file, DEEP, iccprofile=LINEAR, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "channels"),
    [
        (lambda: png(DEEP, 16, 2, GAMMA_1), 3),
        (lambda: png(DEEP, 16, 2, chunk(b"cICP", bytes([1, 8, 0, 1]))), 3),
        (lambda: png(DEEP[..., [0, 1, 2, 2]], 16, 6, GAMMA_1), 3),
        (lambda: png(DEEP[..., 0], 16, 0, GAMMA_1), 1),
        (lambda: png(DEEP[..., :2], 16, 4, GAMMA_1), 1),
        (deep_tiff, 3),
        (lambda: deep_tiff(byteorder=">", compression="zlib"), 3),
    ],
)
def test_deep_linear_light_gets_a_curve_before_it_is_cut(make, channels):
    picture, said = read(make())
    assert (picture.colour[..., :channels] == SHOWN[..., :channels]).all()
    assert profile_for(picture.metadata, picture.grey) is None
    assert "linear light" in said
