"""TIFFs from microscopes and satellites, with imagecodecs and without."""

import io
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from quatcompress import QuatcompressError, approximate
from quatcompress.imaging.read_options import WantedDepth
from tests.imaging.samples import bands, no_data, read, tiff, written
from tests.support import (
    deep_noise,
    file_bytes,
    gaussian,
    noise,
    photo,
    pixels_of,
    spawn,
    strict_json,
)


@pytest.mark.parametrize(
    "layout", [{}, {"tile": (16, 16)}, {"bigtiff": True, "byteorder": ">"}], ids=str
)
@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("photometric", ["rgb", "minisblack"])
@pytest.mark.parametrize("kind", ["u1", "u2", "i2", "f4", "f8"])
def test_three_bands_are_three_channels(kind, photometric, planar, layout):
    samples = (100 * gaussian(20, 30, 3) if kind[0] == "f" else deep_noise(20, 30, 3)).astype(kind)
    stored, config = (samples.transpose(2, 0, 1), "separate") if planar else (samples, "contig")
    picture, _ = read(written(stored, photometric=photometric, planarconfig=config, **layout))
    assert_array_equal(picture.samples, samples)
    assert (picture.grey, picture.alpha) == (False, None)


@pytest.mark.parametrize("bits", [10, 12, 14])
def test_packed_samples_have_the_range_of_their_bits(bits):
    samples = deep_noise(6, 8, 3) >> 16 - bits
    rows = np.unpackbits(samples.astype(">u2").view("u1")).reshape(6, -1, 16)[..., -bits:]
    packed = np.packbits(rows.reshape(6, -1), axis=1)
    data = bytearray(written(samples, photometric="rgb"))
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages[0]
        data[page.dataoffsets[0] : page.dataoffsets[0] + packed.size] = packed.tobytes()
        at = page.tags["BitsPerSample"].valueoffset
        data[at : at + 6] = np.full(3, bits, "<u2").tobytes()
    picture, _ = read(bytes(data))
    assert_array_equal(picture.samples, samples)
    assert picture.data_range == (0, 2**bits - 1)
    assert_array_equal(read(bytes(data), depth=WantedDepth.EXACT)[0].colour >> 16 - bits, samples)


@pytest.mark.parametrize("count", [2, 4, 6])
def test_an_extra_sample_is_alpha_only_if_the_file_says_so(count):
    samples, colours = noise(9, 7, count), 1 if count == 2 else 3
    picture, said = read(bands(samples))
    assert picture.alpha is None
    assert f"it has {count} bands" in said
    assert_array_equal(picture.colour[..., :colours], samples[..., :colours])
    with pytest.raises(QuatcompressError, match=f"all of its {count} bands"):
        read(bands(samples), depth=WantedDepth.EXACT)
    picture, said = read(bands(samples, extrasamples=[0] * (count - 2) + [2]))
    assert_array_equal(picture.alpha, samples[..., -1])
    assert ("bands" in said) == (count == 6)


@pytest.mark.parametrize("name", ["in.tif", "in.npy"])
def test_the_commands_pick_bands(name, cli, refused):
    cube = noise(9, 7, 5)
    Path("in.tif").write_bytes(bands(cube))
    np.save("in.npy", cube)
    assert cli(name, "--bands", "4,1,0", "--rank", 7, "-o", "out.png").stderr == ""
    assert_array_equal(pixels_of("out.png"), cube[..., [4, 1, 0]])
    cli("encode", name, "--bands", 3, "--lossless")
    cli("decode", "in.qcz")
    assert_array_equal(pixels_of("in.png"), cube[..., 3])
    assert "--bands" in refused("encode", name, "--lossless", "--force")
    assert "three for colour" in refused(name, "--bands", "0,1", code=2)


def test_grey_and_alpha_in_jpeg_is_read():
    samples = np.dstack([photo()[..., 0], np.full((40, 48), 200, np.uint8)])
    picture, _ = read(bands(samples, extrasamples=[2], compression="jpeg"))
    assert np.abs(picture.to_array() - samples.astype(int)).mean() < 3


STACKS = {
    "ImageJ": {"imagej": True, "metadata": {"axes": "ZYX", "unit": "um"}},
    "ImageJ, one directory": {
        "imagej": True,
        "truncate": True,
        "metadata": {"axes": "ZYX", "unit": "um"},
    },
    "OME": {"ome": True, "metadata": {"axes": "ZYX"}},
    "tifffile": {},
    "tifffile, one directory": {"truncate": True},
    "volume": {"volumetric": True, "tile": (16, 16)},
}


@pytest.mark.parametrize("frame", [0, 4])
@pytest.mark.parametrize("name", STACKS)
def test_a_stack_needs_a_frame_and_the_output_is_one_plane(name, frame, cli, refused):
    stack = noise(5, 16, 16)
    tifffile.imwrite("in.tif", stack, photometric="minisblack", **STACKS[name])
    assert "--frame N (0 to 4)" in refused("in.tif")
    cli("in.tif", "--frame", frame, "--rank", 16, "-o", "out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert_array_equal(file.asarray(), stack[frame])
        assert not file.is_ome
        assert "images=" not in file.pages[0].description
        assert ("unit=um" in file.pages[0].description) == (
            ("ImageJ" in name and not frame) or "J," in name
        )


def test_a_stack_that_is_cut_short_is_refused():
    data = written(noise(5, 16, 16), imagej=True, truncate=True)
    with pytest.raises(QuatcompressError, match="truncated"):
        read(data[:-300], frame=4)


@pytest.mark.parametrize("truncate", [False, True])
def test_one_plane_of_a_long_stack_costs_only_that_plane(truncate, cli):
    tifffile.imwrite("in.tif", shape=(3000, 64, 128), dtype="u1", imagej=True, truncate=truncate)
    cli("in.tif", "--frame", 0, "--rank", 2)  # which loads the modules
    tracemalloc.start()
    cli("in.tif", "--frame", 2999, "--rank", 2, "--force")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < os.path.getsize("in.tif") / 6


def test_a_header_that_claims_too_many_bands_is_refused():
    with pytest.raises(QuatcompressError, match="in 60 bands is over the limit"):
        read(bands(noise(10, 10, 60)), max_pixels=1000)


@pytest.mark.parametrize(
    ("kind", "text"),
    [("f4", "-3.4028234663852886e+38"), ("f4", "nan"), ("i2", "-9999"), ("u2", "0")],
)
def test_gdal_nodata_marks_holes(kind, text, cli):
    heights = (100 + 3.0 * photo()[..., 0]).astype(kind)
    hole = np.zeros(heights.shape, bool)
    hole[:6, :6] = True
    Path("in.tif").write_bytes(
        written(np.where(hole, np.dtype(kind).type(float(text)), heights), **no_data(text))
    )
    record = strict_json(cli("in.tif", "--rank", 4, "-o", "out.tif", "--json").stdout)
    expected = approximate(np.ma.array(heights, mask=hole), 4)
    assert record["data_range"] == list(expected.data_range)
    assert record["psnr"] == pytest.approx(expected.psnr)
    with tifffile.TiffFile("out.tif") as file:
        assert_array_equal(file.asarray()[..., 1] == 0, hole)
        assert 42113 not in file.pages[0].tags


def test_gdal_nodata_that_is_the_types_limit_may_be_rounded():
    picture, _ = read(
        written(np.array([[1, np.finfo("f4").min, 9]], "f4"), **no_data("-3.40282e+38"))
    )
    assert (picture.alpha.tolist(), picture.data_range) == ([[255, 0, 255]], (1, 9))


def test_nan_is_refused_unless_the_tag_names_it():
    with pytest.raises(QuatcompressError, match="GDAL_NODATA"):
        read(written(np.array([[1, np.nan, -9999]], "f4"), **no_data("-9999")))


def test_a_damaged_file_gets_one_line_and_no_log(cli):
    data = written(photo(), photometric="rgb", compression="zlib")
    Path("a.tif").write_bytes(data[:8] + data[8:200].replace(b"\x03\x00", b"\x63\x00") + data[200:])
    Path("b.tif").write_bytes(tiff(noise(4, 4), 5, {277: 99}))
    Path("c.tif").write_bytes(data[:-100])
    done = spawn(".", "--quiet", "-j", 1)
    assert [line[:14] for line in done.stderr.decode().splitlines()] == [
        f"error: ./{name}.tif" for name in "abc"
    ]


def test_without_imagecodecs_pillow_serves_or_the_extra_is_named(cli):
    floats, deep = gaussian(20, 30).astype("f4"), deep_noise(20, 30, 3)
    served = {
        "lzw": (deep, {"compression": "lzw", "predictor": True, "rowsperstrip": 7}),
        "tiles": (deep, {"compression": "lzw", "tile": (16, 16), "byteorder": ">"}),
        "zstd": (deep, {"compression": "zstd"}),
        "floats": (floats, {"compression": "zlib", "predictor": True}),
    }
    os.makedirs("d")
    for name, (samples, options) in served.items():
        tifffile.imwrite(f"d/{name}.tif", samples, **options)
    tifffile.imwrite("d/lerc.tif", floats, compression="lerc")
    tifffile.imwrite(
        "d/colour.tif",
        np.dstack([floats] * 3),
        photometric="rgb",
        compression="zlib",
        predictor=True,
    )
    Path("imagecodecs.py").write_text("raise ImportError")
    done = spawn(
        "d", "--rank", 20, "--format", "npy", "--json", env=os.environ | {"PYTHONPATH": "."}
    )
    records = {Path(r["input"]).stem: r for r in map(strict_json, done.stdout.splitlines())}
    refused = ["lerc", "colour"]
    try:
        Image.open(io.BytesIO(written(photo(), compression="zstd"))).load()
    except OSError:  # Pillow 11 is built without ZSTD
        del served["zstd"]
        refused.append("zstd")
    for name, (samples, _) in served.items():
        low, high = records[name]["data_range"]
        found = np.load(records[name]["output"]) * (high - low) / 255
        assert np.allclose(found, np.atleast_3d(samples), atol=1e-5)
    for name in refused:
        assert "needs the deep extra" in records[name]["message"]


FLAWS = {
    "a predictor that is left over": ({"tiffinfo": {317: 2}}, None),
    "that, with PackBits": ({"tiffinfo": {317: 2}, "compression": "packbits"}, None),
    "a stack's description": ({"description": "ImageJ=1.11a\nimages=5\n"}, None),
    "a garbled description": ({"description": "ImageJ=1.11a\nimages=abc\n"}, None),
    "no lengths": ({"tiffinfo": {278: 16}}, (b"\x17\x01\x04\x00", b"\xe7\xfd\x04\x00")),
    "planar configuration 0": ({}, (b"\x1c\x01\x03\0\1\0\0\0\1", b"\x1c\x01\x03\0\1\0\0\0\0")),
}


@pytest.mark.parametrize("name", FLAWS)
def test_a_flaw_that_libtiff_makes_up_for_changes_nothing(name):
    options, patch = FLAWS[name]
    data = file_bytes(photo(), "TIFF", **options)
    assert not patch or patch[0] in data
    assert_array_equal(read(data.replace(*patch) if patch else data)[0].colour, photo())


def test_tifffiles_predictor_with_packbits_is_applied_with_a_warning():
    picture, said = read(written(photo(), compression="packbits", predictor=True))
    assert_array_equal(picture.colour, photo())
    assert "libtiff would ignore it" in said


@pytest.mark.parametrize(
    ("samples", "options", "named"),
    [
        (deep_noise(16, 16, 3) >> 4, {"compression": "jpeg", "bitspersample": 12}, "12-bit JPEG"),
        (noise(16, 16, 4), {"compression": "webp", "photometric": "separated"}, "WEBP TIFF"),
    ],
)
def test_a_sound_file_that_cannot_be_decoded_is_not_called_corrupt(samples, options, named):
    with pytest.raises(QuatcompressError, match=f"{named} is not supported"):
        read(written(samples, **options))


def test_a_git_lfs_pointer_is_named_with_the_remedy(refused):
    for name, command in ("a.tif", "approximate"), ("a.npy", "encode"), ("a.qcz", "decode"):
        Path(name).write_text("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n")
        assert "git lfs pull" in refused(command, name)
