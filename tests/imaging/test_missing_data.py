"""What is missing is what the file says is missing. The right results are those of GDAL 3.6."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image

from quatcompress import QuatcompressError, approximate, decode, encode
from quatcompress.imaging.read_options import WantedDepth
from tests.imaging.samples import bands, no_data, read, written
from tests.support import noise, photo

CORNER = np.add(*np.indices((40, 48))) < 25
COLOURS = noise(3, 256) * np.uint16(257)
REDUCED, MASK = 1, 4  # flags of NewSubfileType


def with_mask(samples, holes, order=("mask",), **options):
    """`order` is that of the pages after the picture."""
    pages = {
        "mask": (~holes, MASK),
        "overview": (samples[::2, ::2], REDUCED),
        "its mask": (~holes[::2, ::2], MASK | REDUCED),
    }
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(samples, metadata=None, **options)
        for data, kind in map(pages.get, order):
            photometric = "mask" if kind & MASK else options.get("photometric")
            writer.write(data, photometric=photometric, subfiletype=kind, metadata=None)
    return file.getvalue()


def holes_of(data, **options):
    picture, _ = read(data, **options)
    return picture.alpha == 0 if picture.has_holes else np.zeros(picture.colour.shape[:2], bool)


@pytest.mark.parametrize(
    "order", [("mask",), ("mask", "overview", "its mask"), ("overview", "its mask", "mask")]
)
def test_an_internal_mask_marks_holes_that_set_neither_range_nor_score(order):
    heights = np.where(CORNER, -9999, 3.0 * photo()[..., 0]).astype("f4")
    Path("dem.tif").write_bytes(with_mask(heights, CORNER, order))
    found, expected = approximate("dem.tif", 4), approximate(np.ma.array(heights, mask=CORNER), 4)
    assert_array_equal(found.pixels.mask[..., 0], CORNER)
    assert (found.data_range, found.psnr) == (expected.data_range, pytest.approx(expected.psnr))


def test_no_data_in_a_palette_file_is_an_index():
    colours, classes = COLOURS.copy(), np.where(CORNER, 1, 2).astype("u1")
    colours[0, 2] = 0
    palette = {"photometric": "palette", "colormap": colours}
    assert not holes_of(written(classes, **palette, **no_data("0"))).any()
    data = written(classes, **palette, **no_data("1"))
    assert_array_equal(holes_of(data), CORNER)
    loaded = Image.open(io.BytesIO(data))
    loaded.load()
    assert_array_equal(approximate(loaded, 2).pixels.mask[..., 0], CORNER)


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_no_data_in_a_bilevel_file_is_the_stored_bit(photometric):
    assert_array_equal(holes_of(written(CORNER, photometric=photometric, **no_data("1"))), CORNER)


@pytest.mark.parametrize(
    ("kind", "value", "is_data"),
    [
        ("u1", 0, True),
        ("u2", 65535, True),
        ("f4", 0, True),
        ("f4", -9999, False),
        ("i2", -9999, False),
        ("f4", np.nan, False),
    ],
)
def test_one_band_with_no_data_makes_a_hole_only_if_that_cannot_be_data(kind, value, is_data):
    samples = np.array([[[value] * 3, [value, 80, 55], [9, 80, 200]]], kind)
    data = written(samples, photometric="rgb", **no_data(str(value)))
    assert holes_of(data).tolist() == [[True, not is_data, False]]
    assert holes_of(data, bands=(0,)).tolist() == [[True, True, False]]


def sparse(samples, **options):
    """With its first tile of 16×16 left out."""
    data = bytearray(written(samples, tile=(16, 16), **options))
    tags = tifffile.TiffFile(io.BytesIO(data)).pages[0].tags
    for tag in tags["TileOffsets"], tags["TileByteCounts"]:
        size = tag.valuebytecount // tag.count
        data[tag.valueoffset : tag.valueoffset + size] = bytes(size)
    return bytes(data)


@pytest.mark.parametrize("compression", [None, "zlib", "lzw"])
def test_a_block_that_is_left_out_is_zero_or_else_a_hole(compression):
    samples, options = photo() | 1, {"photometric": "rgb", "compression": compression}
    left_out = np.indices((40, 48)).max(axis=0) < 16
    picture, _ = read(sparse(samples, **options))
    assert_array_equal(picture.to_array(), samples * ~left_out[..., None])
    assert_array_equal(holes_of(sparse(samples, **options, **no_data("8"))), left_out)


@pytest.mark.parametrize(
    "options", [{"photometric": "palette", "colormap": COLOURS}, {"compression": "jpeg"}]
)
def test_a_sparse_file_that_only_pillow_decodes_is_refused_by_name(options):
    with pytest.raises(QuatcompressError, match="sparse TIFF of this kind is not supported"):
        read(sparse(photo()[..., 0], **options))


@pytest.mark.parametrize(
    ("kind", "opaque"), [("i4", 255), ("u4", 255), ("f4", 255), ("f4", 1), ("i2", 32767)]
)
def test_alpha_in_a_type_with_no_white_is_opaque_at_its_writers_value(kind, opaque):
    samples = np.dstack([photo()[..., 0], opaque * ~CORNER]).astype(kind)
    assert_array_equal(read(bands(samples, extrasamples=[2]))[0].alpha, 255 * ~CORNER)


@pytest.mark.parametrize(("meaning", "named"), [(1, "associated alpha"), (2, "what is opaque")])
def test_signed_alpha_that_could_only_be_guessed_is_refused(meaning, named):
    with pytest.raises(QuatcompressError, match=named):
        read(bands(np.full((4, 4, 2), 1000, "i2"), extrasamples=[meaning]))


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    kind=st.sampled_from(["u1", "u2", "i1", "i2", "u4", "i4", "f4", "f8"]),
    layout=st.sampled_from(["grey", "rgb", "rgba", "palette"]),
    value=st.sampled_from([None, 0, 2, -99, np.nan]),
    masked=st.booleans(),
    seed=st.integers(0, 99),
)
def test_whatever_lossless_accepts_comes_back_whole(kind, layout, value, masked, seed):
    random, kind = np.random.default_rng(seed), "u1" if layout == "palette" else kind
    can_be_stored = value in (0, 2) or kind[0] == "f" or (value == -99 and kind[0] == "i")
    value = value if can_be_stored else None
    levels = [0, 2, 3, 40000 if kind == "u2" else 100, *[value] * (value is not None)]
    samples = random.choice(levels, (9, 11, {"rgb": 3, "rgba": 4}.get(layout, 1))).astype(kind)
    holes = (random.random((9, 11)) < 0.3) & masked
    options = {"photometric": {"grey": "minisblack", "rgba": "rgb"}.get(layout, layout)}
    options |= {"colormap": COLOURS} if layout == "palette" else {}
    options |= {} if value is None else no_data(str(value))
    data = with_mask(samples.squeeze(), holes, ["mask"] * masked, **options)
    try:
        read(data, depth=WantedDepth.EXACT)
    except QuatcompressError:
        assert layout == "rgba" or value not in (None, 0, 2), "only these may be refused"
        return
    Path("in.tif").write_bytes(data)
    back = np.atleast_3d(decode(encode("in.tif", lossless=True), depth=16 if kind == "u2" else 8))
    expected = COLOURS.T[samples[..., 0]] // 257 if layout == "palette" else samples
    assert_array_equal(back[..., : expected.shape[2]], expected)
    holes |= (samples[..., :3] == value).all(axis=2)
    if holes.any() and layout != "rgba":
        assert_array_equal(back[..., -1] == 0, holes)
    else:
        assert back.shape == expected.shape and not back[holes, -1].any()
