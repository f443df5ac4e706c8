import io
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pillow_jxl  # noqa: F401
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from quatcompress import QuatcompressError, decode, encode
from quatcompress.imaging.colour import profiles
from quatcompress.imaging.colour.icc import matrix_profile
from quatcompress.imaging.formats import base
from quatcompress.imaging.formats.jxl import libjxl
from quatcompress.imaging.formats.jxl.header import header
from quatcompress.imaging.metadata import exif
from quatcompress.imaging.read_options import WantedDepth
from tests.imaging.samples import read
from tests.support import ROOT, file_bytes, noise, photo, psnr

DATA = ROOT / "tests/data/jxl"


@pytest.fixture(params=["libjxl", "plugin"])
def either_decoder(request, monkeypatch):
    if request.param == "plugin":
        monkeypatch.setattr(libjxl, "library", lambda: None)
    else:
        assert libjxl.library() or sys.platform == "win32"


@pytest.mark.usefixtures("either_decoder")
@pytest.mark.parametrize(
    "shape", [(1, 1, 3), (48, 64, 4), (40, 40, 3), (90, 601, 3), (300, 450, 3)]
)
@pytest.mark.parametrize("container", [False, True])
def test_jpeg_xl_is_read_and_its_size_is_known_first(shape, container):
    data = file_bytes(noise(*shape), "JXL", lossless=True, effort=1, use_container=container)
    assert header(data)[:4] == (shape[1], shape[0], False, 8)
    assert_array_equal(read(data)[0].to_array(), noise(*shape))


def test_the_limit_and_truncation(either_decoder):
    data = file_bytes(noise(30, 40, 3), "JXL", lossless=True)
    with pytest.raises(QuatcompressError, match="40x30 pixels is over"):
        read(data, max_pixels=1199)
    with pytest.raises(QuatcompressError, match="truncated"):
        read(data[:-500])


def test_a_walk_finds_it_and_names_the_missing_extra(refused, cli, monkeypatch):
    Path("d").mkdir()
    Path("d/a.jxl").write_bytes(file_bytes(noise(8, 8, 3), "JXL"))
    monkeypatch.setitem(sys.modules, "pillow_jxl", None)
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    assert "a.jxl" in cli("encode", "d", "--dry-run").stdout
    assert "pip install pillow-jxl-plugin" in refused("encode", "d/a.jxl")


def box(name, content):
    return (8 + len(content)).to_bytes(4) + name + content


def with_boxes(codestream, *more):
    front = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
    return front + b"".join(more) + box(b"jxlc", codestream)


def exif_box(orientation, offset=0):
    tags = Image.Exif()
    tags.update({274: orientation, 271: "Maker"})
    return box(b"Exif", offset.to_bytes(4) + b"Exif\0\0"[:offset] + tags.tobytes()[6:])


XMP_BOX = box(b"xml ", b'<x:xmpmeta><rdf:Description tiff:Orientation="6"/></x:xmpmeta>')


@pytest.mark.parametrize("more", [exif_box(6), exif_box(3, 6), XMP_BOX], ids=["6", "offset", "xmp"])
@pytest.mark.parametrize("name", ["turned", "upright"])
def test_only_the_codestreams_orientation_counts(name, more, either_decoder):
    data = with_boxes((DATA / f"{name}.jxl").read_bytes(), more)
    picture, said = read(data)
    assert_array_equal(picture.colour, imagecodecs.jpegxl_decode(data))
    assert picture.width == (8 if name == "turned" else 12)
    assert (exif.orientation(picture.metadata.exif), said) == (None if more == XMP_BOX else 1, "")
    loaded = Image.open(io.BytesIO(data))
    loaded.load()
    assert_array_equal(decode(encode(loaded, lossless=True)), picture.colour)


def test_a_recompressed_jpeg_is_turned_once():
    tags = Image.Exif()
    tags[274] = 6
    jpeg = file_bytes(photo(), "JPEG", exif=tags)
    picture, _ = read(imagecodecs.jpegxl_encode_jpeg(jpeg, usecontainer=True))
    assert_array_equal(picture.colour, ImageOps.exif_transpose(Image.open(io.BytesIO(jpeg))))


def test_a_lossy_file_comes_in_the_colours_of_its_profile():
    picture, said = read((DATA / "dark-ramp.jxl").read_bytes())
    assert_allclose(picture.colour[8, 2::4, 1], range(64), atol=1)
    assert len(np.unique(picture.colour[..., 1])) >= 64
    assert psnr(picture.colour[24:], np.full((8, 256, 3), (0, 255, 0))) > 35  # outside sRGB
    assert (b"Adobe RGB" in picture.metadata.icc, said) == (True, "")


def test_the_plugin_owns_up_to_linear_light(monkeypatch):
    monkeypatch.setattr(libjxl, "library", lambda: None)
    assert "8-bit linear light" in read((DATA / "dark-ramp.jxl").read_bytes())[1]


def test_floats_above_1_are_scaled_and_not_clipped():
    light = np.linspace(0, 4, 8 * 32 * 3, dtype=np.float32).reshape(8, 32, 3)
    picture, said = read(imagecodecs.jpegxl_encode(light, lossless=True), depth=WantedDepth.SIXTEEN)
    assert_allclose(picture.colour / 65535, light / 4, atol=1e-5)
    assert "up to 4" in said


def test_metadata_compressed_with_brotli_is_read():
    packed = box(b"brob", b"Exif" + imagecodecs.brotli_encode(exif_box(1)[8:]))
    assert (
        b"Maker" in read(with_boxes((DATA / "upright.jxl").read_bytes(), packed))[0].metadata.exif
    )
    bomb = box(b"brob", b"xml " + imagecodecs.brotli_encode(bytes(17 << 20), level=1))
    assert "over the cap" in read(with_boxes((DATA / "upright.jxl").read_bytes(), bomb))[1]


@pytest.mark.parametrize("format", ["JXL", "HEIF", "AVIF"])
def test_decoders_are_told_the_number_of_threads(format, cli, monkeypatch, either_decoder):
    pillow_heif.register_heif_opener()
    Path("in").write_bytes(file_bytes(photo(), format))
    told, setting, direct = [], base.setting, libjxl.decode
    monkeypatch.setattr(base, "setting", lambda *a: told.append(a[-1]) or setting(*a))
    monkeypatch.setattr(libjxl, "decode", lambda *a: told.append(a[-1]) or direct(*a))
    cli("encode", "in", "--threads", 3)
    assert told == [3]


@pytest.mark.parametrize("gamma", [2.4, 2.6], ids=["sRGB's curve", "one that falls after its toe"])
def test_a_parametric_curve_keeps_every_grey(gamma):
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    at = icc.index(b"para") + 12
    icc = icc[:at] + round(gamma * 65536).to_bytes(4) + icc[at + 4 :]
    greys = np.arange(256) / 255
    light = np.where(greys <= 0.04045, greys / 12.92, ((greys + 0.055) / 1.055) ** gamma)
    samples = light[None, :, None].repeat(3, axis=2)
    profiles.from_linear_srgb(samples, matrix_profile(icc), 8)
    assert_allclose(255 * samples[0].T, [range(256)] * 3, atol=1e-6)
