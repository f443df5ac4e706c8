"""16-bit pictures are read and written in full. tifffile and imagecodecs are the outside judges."""

import gc
import io
import sys

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from quatcompress import QuatcompressError
from quatcompress.imaging import metrics
from quatcompress.imaging.decoded import Decoded
from quatcompress.imaging.formats.table import OUTPUTS
from quatcompress.imaging.picture import Picture
from quatcompress.imaging.read_options import WantedDepth
from quatcompress.imaging.write import picture_bytes
from tests.imaging.samples import chunk, png, read, tiff
from tests.support import deep_noise, file_bytes

SHAPES = [(37, 45), (37, 45, 2), (37, 45, 3), (37, 45, 4)]


def exactly(data):
    picture, said = read(data, depth=WantedDepth.EXACT)
    assert said == ""
    return picture.to_array()


def by_tifffile(samples, planar=False, alpha="unassalpha", **options):
    channels = np.atleast_3d(samples).shape[2]
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        samples.transpose(2, 0, 1) if planar and channels > 1 else samples,
        photometric="rgb" if channels > 2 else "minisblack",
        planarconfig=None if channels == 1 else "separate" if planar else "contig",
        extrasamples=None if channels % 2 else [alpha],
        **options,
    )
    return file.getvalue()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_png_is_read_in_full(shape):
    assert_array_equal(exactly(imagecodecs.png_encode(deep_noise(*shape))), deep_noise(*shape))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"planar": True, "rowsperstrip": 5},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 8},
        {"compression": "zlib", "predictor": True, "tile": (16, 32)},
        {"compression": "packbits", "planar": True, "tile": (16, 16)},
        {"tile": (32, 16)},
    ],
    ids=str,
)
def test_tiff_is_read_in_full(shape, order, options):
    data = by_tifffile(deep_noise(*shape), byteorder=order, **options)
    assert_array_equal(exactly(data), deep_noise(*shape))
    assert_allclose(read(data)[0].to_array(), deep_noise(*shape) / 257, atol=1)


def test_premultiplied_tiff():
    samples = np.array([[[1000, 2000, 0, 4000], [0, 0, 0, 0]]], np.uint16)
    straight = [[[16384, 32768, 0, 4000], [0, 0, 0, 0]]]
    assert_array_equal(exactly(by_tifffile(samples, alpha="assocalpha")), straight)


def test_a_transparent_colour_becomes_deep_alpha():
    data = png(np.array([[1000, 1001]]), 16, 0, chunk(b"tRNS", (1001).to_bytes(2)))
    assert_array_equal(exactly(data), [[[1000, 65535], [1001, 0]]])


@pytest.mark.parametrize("bits", [10, 12, 16])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("format", ["avif", "jpegxl", "jpeg2k", "pnm"])
def test_other_formats_keep_every_level(format, channels, bits):
    if (format, bits) == ("avif", 16) or (format, channels) == ("pnm", 4):
        pytest.skip("the format has no such kind")
    samples = deep_noise(16, 24, channels).squeeze() >> 16 - bits
    samples[0, 0], samples[0, 1] = 0, 2**bits - 1
    if format == "pnm":
        data = (
            f"P{5 + (channels > 1)} 24 16 {2**bits - 1}\n".encode()
            + samples.astype(">u2").tobytes()
        )
    else:
        options = {"avif": {"level": 100}, "jpegxl": {"lossless": True}}.get(format, {})
        data = getattr(imagecodecs, f"{format}_encode")(samples, bitspersample=bits, **options)
    found = exactly(data)
    assert_array_equal(found >> 16 - bits, samples)
    assert found.max() >= 65520


def test_heic_is_read_at_its_ten_bits():
    ramp = np.broadcast_to(np.arange(0, 65536, 64, np.uint16)[None, :, None], (64, 1024, 3))
    file = io.BytesIO()
    heif = pillow_heif.from_bytes("RGB;16", (1024, 64), ramp.tobytes())
    heif.save(file, quality=-1, chroma=444, matrix_coefficients=0)
    assert_array_equal(exactly(file.getvalue()) >> 6, ramp >> 6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tiff(np.ones((2, 2), "f4"), 1), "floating-point"),
        (tiff(np.full((2, 2), 70_000, "u4"), 1), "32-bit integer"),
        (tiff(np.full((2, 2), -5, "i2"), 1), "16-bit integer"),
        (imagecodecs.jpegxl_encode(np.ones((8, 8, 3), "f2"), lossless=True), "floating-point"),
    ],
    ids=["float", "32-bit", "signed", "half float"],
)
def test_what_16_bits_cannot_hold_is_refused_and_the_remedy_works(data, cause):
    with pytest.raises(QuatcompressError, match=f"cannot keep its {cause}.*add `depth=16`"):
        exactly(data)
    assert read(data, depth=WantedDepth.SIXTEEN)[0].depth == 16


def test_without_its_library_a_deep_format_says_what_to_install(monkeypatch):
    data = imagecodecs.avif_encode(deep_noise(16, 16, 3) >> 6, bitspersample=10)
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    with pytest.raises(QuatcompressError, match="pip install imagecodecs"):
        exactly(data)
    assert "only 8 of its 10 bits" in read(data, depth=WantedDepth.SIXTEEN)[1]
    assert "--depth 16" not in read(data)[1]


def test_deep_grey_with_an_rgb_profile_keeps_both():
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    picture, _ = read(file_bytes(deep_noise(4, 5), "PNG", icc_profile=icc), depth=WantedDepth.EXACT)
    assert picture.metadata.icc == icc
    assert_array_equal(picture.colour[..., 2], deep_noise(4, 5))


@pytest.mark.parametrize("shape", [*SHAPES, (300, 400, 3), (1, 1)], ids=str)
@pytest.mark.parametrize("extension", ["png", "tiff"])
def test_a_deep_picture_is_written_in_full(extension, shape):
    said = []
    data = picture_bytes(Picture.from_array(deep_noise(*shape), 16), OUTPUTS[extension], said)
    assert_array_equal(getattr(imagecodecs, f"{extension}_decode")(data), deep_noise(*shape))
    assert said == []


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("extension", ["ppm", "jp2", "webp", "jpg", "avif", "bmp", "gif"])
def test_other_outputs_are_deep_or_say_that_they_are_not(extension, shape):
    said = []
    data = picture_bytes(Picture.from_array(deep_noise(*shape), 16), OUTPUTS[extension], said)
    deep = extension == "ppm" or (extension == "jp2" and len(shape) == 2)
    assert any("cut to 8 bits" in warning for warning in said) != deep
    if deep and np.atleast_3d(deep_noise(*shape)).shape[2] % 2:
        assert_array_equal(exactly(data), deep_noise(*shape))


def test_psnr_and_ssim_are_scikit_images():
    original = deep_noise(30, 40, 3)
    result = original ^ (deep_noise(30, 40, 3, seed=1) >> 3)
    result[0, 0], original[0, 0] = 65535, 0
    assert metrics.psnr(original, result) == pytest.approx(
        peak_signal_noise_ratio(original, result)
    )
    expected = structural_similarity(original, result, channel_axis=2, data_range=65535)
    assert metrics.ssim(original, result) == pytest.approx(expected)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "JPEG", "AVIF"])
def test_reading_leaves_no_cycle_that_would_hold_the_decoded_image(format):
    data = file_bytes(Image.new("RGB", (9, 9)), format)
    gc.collect()
    gc.disable()
    try:
        read(data)
        assert not any(isinstance(each, Decoded) for each in gc.get_objects())
    finally:
        gc.enable()
