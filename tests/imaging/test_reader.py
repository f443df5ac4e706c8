import io
import struct
import sys

import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image, ImageOps

from quatcompress import QuatcompressError
from tests.imaging.samples import chunk, cmyk_profile, png, read, tiff
from tests.support import file_bytes, noise, photo, psnr

pillow_heif.register_heif_opener()


def parsed(block):
    exif = Image.Exif()
    exif.load(block)
    return exif


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "TIFF", "WEBP", "PNG", "AVIF", "HEIF"])
def test_orientation_is_applied_once_and_reset(format, orientation):
    stored = Image.fromarray(photo(size=(80, 64)))
    exif = stored.getexif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Make] = orientation, "Maker"
    picture, warnings = read(
        file_bytes(stored, format, exif=exif.tobytes(), quality=95)
        if format != "TIFF"
        else file_bytes(stored, format, exif=exif)
    )
    assert psnr(picture.colour, ImageOps.exif_transpose(stored)) > 28
    kept = parsed(picture.metadata.exif)
    assert (kept.get(ExifTags.Base.Orientation, 1), kept[ExifTags.Base.Make]) == (1, "Maker")
    assert not warnings


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("block", [b"nonsense!", b"II*\0\x08\0\0\0\xff\xff\x01\x02"])
def test_broken_exif_is_a_warning(format, block):
    picture, warnings = read(file_bytes(photo(), format, exif=b"Exif\0\0" + block))
    assert "EXIF block is broken" in warnings
    assert picture.colour.shape == photo().shape


def test_the_thumbnail_is_not_carried():
    thumbnail = file_bytes(noise(8, 8, 3), "JPEG")
    main = struct.pack("<HHHI4sI", 1, 271, 2, 4, b"Cam\0", 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    data = file_bytes(photo(), "JPEG", exif=b"Exif\0\0II*\0\x08\0\0\0" + main + second + thumbnail)
    assert Image.open(io.BytesIO(data)).getexif().get_ifd(ExifTags.IFD.IFD1)
    block = read(data)[0].metadata.exif
    assert dict(parsed(block)) == {271: "Cam"}
    assert b"\xff\xd8" not in block


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_alpha_is_exact(format, channels):
    pixels = noise(5, 6, channels)
    assert_array_equal(read(file_bytes(pixels, format))[0].to_array(), pixels)


def test_palette_alpha_and_grey_palettes():
    indices = np.array([[0, 1, 2]])
    data = png(
        indices,
        2,
        3,
        chunk(b"PLTE", bytes([9, 9, 9, 50, 50, 50, 7, 7, 7])),
        chunk(b"tRNS", b"\0\x80"),
    )
    assert read(data)[0].to_array().tolist() == [[[9, 0], [50, 128], [7, 255]]]
    data = png(indices, 2, 3, chunk(b"PLTE", bytes(range(9))))
    assert read(data)[0].to_array().tolist() == [[[0, 1, 2], [3, 4, 5], [6, 7, 8]]]


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_a_grey_key_matches_at_the_files_depth(depth):
    top = 2**depth - 1
    picture, _ = read(
        png(np.array([[top, top - 1, 0]]), depth, 0, chunk(b"tRNS", struct.pack(">H", top)))
    )
    assert picture.grey
    assert picture.alpha.tolist() == [[0, 255, 255]]
    assert picture.colour[0, ::2, 0].tolist() == [255, 0]


@pytest.mark.parametrize(("depth", "key"), [(8, (1, 2, 3)), (16, (0x1234, 0x5678, 0x9ABC))])
def test_a_colour_key_matches_at_the_files_depth(depth, key):
    samples = np.array([[key, np.add(key, (0, 0, 1))]])
    picture, _ = read(png(samples, depth, 2, chunk(b"tRNS", struct.pack(">3H", *key))))
    assert picture.alpha.tolist() == [[0, 255]]


RAMP = np.array([[0, 13107, 65535]])
DEEP = {
    "png grey": (png(RAMP, 16, 0), "16-bit"),
    "png grey alpha": (png(np.dstack([RAMP, RAMP]), 16, 4), "16-bit"),
    "png rgb": (png(np.dstack([RAMP] * 3), 16, 2), "16-bit"),
    "tiff little": (file_bytes(RAMP.astype("<u2"), "TIFF"), "16-bit"),
    "tiff big": (file_bytes(RAMP.astype(">u2"), "TIFF"), "16-bit"),
    "tiff rgb": (tiff(np.dstack([RAMP] * 3).astype("<u2"), 2), "16-bit"),
    "tiff white is zero": (tiff((65535 - RAMP).astype("<u2"), 0), "16-bit"),
    "pgm": (b"P5 3 1 65535\n" + RAMP.astype(">u2").tobytes(), "16-bit"),
    "ppm": (b"P6 3 1 65535\n" + RAMP.repeat(3).astype(">u2").tobytes(), "16-bit"),
    "int8": (tiff(np.array([[-20, 0, 80]], "i1"), 1), "taken to be -20 to 80"),
    "pgm 10": (b"P5 3 1 1000\n" + np.array([0, 200, 1000], ">u2").tobytes(), "10-bit"),
    "int32": (tiff(RAMP.astype("<i4"), 1), "taken to be 0 to 65535"),
    "uint32": (tiff((RAMP * 65537).astype("<u4"), 1), "taken to be 0 to 4294967295"),
    "float unit": (tiff((RAMP / 65535).astype("<f4"), 1), "taken to be 0 to 1;"),
    "float bytes": (tiff((RAMP / 257).astype("<f4"), 1), "32-bit samples"),
    "float signed": (tiff(np.array([[-2, 0, 8]], "<f4"), 1), "taken to be -2 to 8"),
}


@pytest.mark.parametrize("name", DEEP)
def test_deep_samples_are_scaled_with_a_warning(name):
    data, said = DEEP[name]
    picture, warnings = read(data)
    assert picture.colour[0, :, 0].tolist() == [0, 51, 255]
    assert picture.grey == ("rgb" not in name and name != "ppm")
    assert said in warnings
    assert ("8-bit" in warnings) == (name != "int8")


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_goes_through_its_profile_which_is_then_dropped(format):
    cyan = Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    picture, warnings = read(file_bytes(cyan, format))
    assert_allclose(picture.colour[0, 0], (0, 255, 255), atol=2)
    assert "CMYK" in warnings
    picture, warnings = read(file_bytes(cyan, format, icc_profile=cmyk_profile()))
    assert_allclose(picture.colour[0, 0], (255, 255, 255), atol=2)
    assert picture.metadata.icc is None
    assert "through its profile" in warnings


def test_lab_is_converted():
    # sRGB red is L* 54, a* 81, b* 70 under D50.
    picture, warnings = read(tiff(np.full((2, 2, 3), (138, 81, 70), np.uint8), 8))
    assert_allclose(picture.colour[0, 0], (255, 0, 0), atol=6)
    assert (picture.metadata.icc, picture.alpha) == (None, None)
    assert "Lab" in warnings


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kind", ["u2", "i2", "i4", "f4", "planes"])
def test_tiff_samples_in_either_byte_order(order, compression, kind):
    ramp, options = np.array([[-200, 0, 800]] * 2), {}
    if kind in ("u2", "planes"):
        ramp = RAMP.repeat(2, axis=0).astype("u2")
    if kind == "planes":
        ramp, options = np.stack([ramp] * 3), {"photometric": "rgb", "planarconfig": "separate"}
    buffer = io.BytesIO()
    samples = ramp if kind == "planes" else ramp.astype(kind)
    tifffile.imwrite(buffer, samples, byteorder=order, compression=compression, **options)
    assert read(buffer.getvalue())[0].colour[1].T.tolist() == [[0, 51, 255]] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="libtiff is linked in statically")
@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "tiff_adobe_deflate"])
def test_what_libtiff_finds_wrong_is_an_error_and_is_not_printed(compression, capfd):
    data = bytearray(
        file_bytes(Image.fromarray(noise(64, 64) > 99), "TIFF", compression=compression)
    )
    data[60:100] = b"\x00\x80" * 20
    with pytest.raises(QuatcompressError, match="corrupt"):
        read(data)
    assert capfd.readouterr().err == ""


def test_broken_exif_in_avif_is_a_warning():
    exif = Image.Exif()
    exif[ExifTags.Base.Make] = "Maker"
    data = file_bytes(photo(), "AVIF", exif=exif)
    picture, warnings = read(data.replace(exif.tobytes()[6:14], b"nonsense"))
    assert "EXIF block is broken" in warnings
    assert_array_equal(picture.colour, read(data)[0].colour)


def frames(format):
    first, *rest = (Image.new("RGB", (8, 8), colour) for colour in ("red", "lime", "blue"))
    return file_bytes(first, format, save_all=True, append_images=rest, lossless=True)


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "TIFF"])
def test_several_frames_need_a_choice(format):
    with pytest.raises(QuatcompressError, match=r"`frame=N` \(0 to 2\)"):
        read(frames(format))
    for frame in range(3):
        assert read(frames(format), frame=frame)[0].colour[0, 0].argmax() == frame
    with pytest.raises(QuatcompressError, match="no frame 3"):
        read(frames(format), frame=3)


def test_an_mpo_gives_its_primary_picture():
    picture, warnings = read(frames("MPO"))
    assert (picture.colour[0, 0].argmax(), warnings) == (0, "")


def test_heic_without_the_extra_says_how_to_install_it(monkeypatch):
    data = file_bytes(photo(), "HEIF")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(QuatcompressError, match="pip install pillow-heif"):
        read(data)


GOOD_PNG = png(noise(9, 9), 8, 0)
BAD = {
    "empty": (b"", "empty"),
    "text": (b"BMW owners' club\n" * 9, "not an image"),
    "eps": (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "EPS"),
    "pixel checksum": (GOOD_PNG[:-16] + b"oops" + GOOD_PNG[-12:], "checksum in its IDAT"),
    "cut in the pixels": (GOOD_PNG[:-20], "truncated"),
    "text mode": (GOOD_PNG.replace(b"\r\n", b"\n", 1), "signature"),
    "float cmyk": (tiff(np.ones((2, 2, 4), "<f4"), 5), "32-bit floating-point CMYK TIFF"),
    "raw preview": (tiff(noise(2, 2), 1, {254: 1}), "only a preview"),
    "nan tiff": (tiff(np.full((2, 2), np.nan, "<f4"), 1), "NaN"),
    "nan npy": (npy(np.full((2, 2, 3), np.nan)), "NaN"),
    "pickle": (npy(np.full((2, 2, 3), None)), "holds object values"),
    "flat npy": (npy(np.ones(4)), "shape"),
    "short npy": (npy(np.ones((9, 9, 3)))[:-8], "truncated"),
    "huge": (png(noise(1, 1), 8, 0, size=(15000, 15000)), "200,000,000"),
    "vast": (png(noise(1, 1), 8, 0, size=(90000, 90000)), "200,000,000"),
    **{
        f"half a {format}": (data[: len(data) // 2], "truncated")
        for format in ("PNG", "JPEG", "GIF", "WEBP", "TIFF", "BMP", "AVIF", "HEIF")
        for data in [file_bytes(noise(64, 64, 3), format)]
    },
}


@pytest.mark.parametrize("name", BAD)
@pytest.mark.parametrize("command", ["approximate", "encode"])
def test_a_bad_file_gets_one_line(name, command, refused, tmp_path):
    data, cause = BAD[name]
    (tmp_path / "bad.png").write_bytes(data)
    message = refused(command, "bad.png")
    assert "bad.png" in message
    assert cause in message


def test_our_limit_replaces_pillows(monkeypatch):
    data = file_bytes(photo(), "PNG")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert read(data, max_pixels=48 * 40)[1] == ""
    assert Image.MAX_IMAGE_PIXELS == 100
    with pytest.raises(QuatcompressError, match="48x40 pixels is over"):
        read(data, max_pixels=48 * 40 - 1)
