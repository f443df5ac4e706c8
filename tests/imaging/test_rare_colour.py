"""Rare ways of stating colour, crop and depth. Each file is built here, by its specification."""

import ctypes
import io
import struct

import imagecodecs
import numpy as np
import pillow_jxl  # noqa: F401
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from quatcompress import QuatcompressError
from quatcompress.imaging.colour import profiles
from quatcompress.imaging.formats import isobmff
from quatcompress.imaging.formats.jxl import libjxl
from quatcompress.imaging.read_options import WantedDepth
from tests.imaging.samples import bmp, chunk, png, read
from tests.support import deep_noise, noise

needs_libjxl = pytest.mark.skipif(not libjxl.library(), reason="libjxl cannot be called here")


def jpeg_xl(channels, encoding, black=False):
    """Through libjxl's encoder, since no wrapper can state these."""
    jxl, info = libjxl.library(), ctypes.create_string_buffer(512)
    jxl.JxlEncoderCreate.restype = jxl.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
    encoder = ctypes.c_void_p(jxl.JxlEncoderCreate(None))
    jxl.JxlEncoderInitBasicInfo(info)
    struct.pack_into("3I", info, 4, 8, 8, 8)
    struct.pack_into("I", info, 36, 1)  # keep the colour space
    struct.pack_into("2I", info, 52, channels, black)
    assert not jxl.JxlEncoderSetBasicInfo(encoder, info)

    def plane(count):
        return (
            struct.pack("3IN", count, 2, 0, 0),
            noise(8, 8, count).tobytes(),
            ctypes.c_size_t(64 * count),
        )

    frame = ctypes.c_void_p(jxl.JxlEncoderFrameSettingsCreate(encoder, None))
    assert not jxl.JxlEncoderSetColorEncoding(encoder, encoding)
    if black:
        jxl.JxlEncoderInitExtraChannelInfo(4, info)
        assert not jxl.JxlEncoderSetExtraChannelInfo(encoder, ctypes.c_size_t(0), info)
    assert not jxl.JxlEncoderSetFrameLossless(frame, True)
    assert not jxl.JxlEncoderAddImageFrame(frame, *plane(channels))
    assert not black or not jxl.JxlEncoderSetExtraChannelBuffer(frame, *plane(1), 0)
    jxl.JxlEncoderCloseInput(encoder)
    data, room = ctypes.create_string_buffer(9999), ctypes.c_size_t(9999)
    cursor = ctypes.c_void_p(ctypes.addressof(data))
    assert not jxl.JxlEncoderProcessOutput(encoder, ctypes.byref(cursor), ctypes.byref(room))
    jxl.JxlEncoderDestroy(encoder)
    return data.raw[: -room.value]


def pq_jpeg_xl(channels, white, primaries, black=False):
    points = 0.3127, 0.329, 0.66, 0.32, 0.25, 0.7, 0.14, 0.05
    fields = channels == 1, white, *points[:2], primaries, *points[2:], 16, 0, 1
    return jpeg_xl(channels, struct.pack("2I2dI6dIdI4x", *fields), black)


@needs_libjxl
def test_jpeg_xl_with_a_black_plate_is_refused_by_name():
    with pytest.raises(QuatcompressError, match="CMYK JPEG XL is not supported"):
        read(pq_jpeg_xl(3, 1, 1, black=True))


@needs_libjxl
@pytest.mark.parametrize(
    ("channels", "white", "primaries", "code"),
    [(1, 1, 1, 1), (3, 1, 9, 9), (3, 1, 11, 12), (3, 11, 11, 11)],
)
def test_hdr_jpeg_xl_gets_the_code_of_its_primaries(channels, white, primaries, code):
    picture, _ = read(pq_jpeg_xl(channels, white, primaries))
    assert picture.metadata.colour_tags == {b"cICP": bytes([code, 16, 0, 1])}


@needs_libjxl
@pytest.mark.parametrize(("white", "primaries"), [(1, 2), (11, 1)])
def test_hdr_jpeg_xl_whose_primaries_have_no_code_is_refused(white, primaries):
    with pytest.raises(QuatcompressError, match="custom primaries"):
        read(pq_jpeg_xl(3, white, primaries))


def test_a_grey_profile_with_a_lab_connection_space_gives_lightness(convert):
    linear = profiles._new_profile(None, 1.0, b"L*")
    icc = linear[:20] + b"Lab " + linear[24:]
    embedded = chunk(b"iCCP", b"L\0\0" + imagecodecs.zlib_encode(icc))
    image, _ = convert(png(np.full((8, 8), 32896), 16, 0, embedded), "ppm")
    assert abs(image.getpixel((4, 4)) - 119) <= 1  # L* = 50 is 18.4% of white


@pytest.mark.parametrize("stored", [2.5, 0.4])
def test_a_bmps_gamma_may_be_stored_as_its_reciprocal(stored):
    picture, _ = read(bmp(b"abc", space=bytes(4), ends=[0] * 9 + [round(stored * 65536)] * 3))
    assert int.from_bytes(picture.metadata.colour_tags[b"gAMA"]) == pytest.approx(40000, abs=2)


def avif_with_clap(samples, *fractions, **options):
    """With one more property, which is essential. The sizes and the data's offset follow."""
    data = bytearray(imagecodecs.avif_encode(samples, level=100, **options))
    clap = struct.pack(">I4s8i", 40, b"clap", *fractions)

    def grow(name, by, offset=-4):
        at = data.index(name) + offset
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + by).to_bytes(4)

    end = data.index(b"ipma") - 4
    count_at = end + 18
    data[count_at] += 1
    data.insert(count_at + data[count_at], 0x80 | data[count_at])
    data[end:end] = clap
    for name, by in (b"meta", 41), (b"iprp", 41), (b"ipco", 40), (b"ipma", 1):
        grow(name, by)
    grow(b"iloc", 41, offset=18)
    return bytes(data)


@pytest.mark.parametrize("bits", [8, 10])
def test_an_avifs_crop_is_applied(bits):
    samples = noise(32, 64, 3) if bits == 8 else deep_noise(32, 64, 3) >> 6
    data = avif_with_clap(samples, 32, 1, 16, 1, -8, 1, 4, 1, bitspersample=bits)
    found = read(data, depth=WantedDepth.EXACT)[0].colour
    assert_array_equal(found >> (0 if bits == 8 else 6), samples[12:28, 8:40])


def test_an_avifs_crop_may_be_in_a_second_box_of_associations():
    data = avif_with_clap(noise(32, 64, 3), 32, 1, 16, 1, -8, 1, 4, 1)
    meta = dict(isobmff.boxes(dict(isobmff.boxes(data))[b"meta"][4:]))

    def box(kind, content):
        return (8 + len(content)).to_bytes(4) + kind + content

    of_no_item = box(b"ipma", bytes([1, 0, 0, 0]) + bytes(4))
    for properties in meta[b"iprp"] + of_no_item, of_no_item + meta[b"iprp"]:
        file = box(b"meta", bytes(4) + box(b"pitm", meta[b"pitm"]) + box(b"iprp", properties))
        assert b"clap" in isobmff.primary_properties(file)


@pytest.mark.parametrize("bits", [10, 12])
def test_an_avifs_depth_is_known_without_its_pixi_box(bits):
    samples = deep_noise(16, 16, 3) >> 16 - bits
    data = imagecodecs.avif_encode(samples, level=100, bitspersample=bits).replace(b"pixi", b"free")
    assert Image.open(io.BytesIO(data)).size == (16, 16)
    assert_array_equal(read(data, depth=WantedDepth.EXACT)[0].colour >> 16 - bits, samples)
