"""Which axes of an array, or pages of a TIFF, are the picture."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from quatcompress import QuatcompressError, approximate, compare, decode, encode, score
from tests.support import noise, photo, pixels_of

FIRST = photo().transpose(2, 0, 1)


def whole(array, **options):
    """The pixels as they were read."""
    return approximate(array, 99, **options).pixels


@pytest.mark.parametrize("bands", [(), ("--bands", "0,1,2")])
def test_channels_first_is_refused_with_advice_that_works(bands, cli, refused):
    np.save("in.npy", FIRST)
    assert "--channel-axis, such as 0" in refused("in.npy", *bands)
    assert not cli("in.npy", *bands, "--channel-axis", 0, "--rank", 40, "-o", "out.png").stderr
    assert_array_equal(pixels_of("out.png"), photo())


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -2, -3])
def test_every_function_takes_the_channel_axis(axis):
    array, expected = np.moveaxis(photo(), 2, axis), approximate(photo(), 4)
    assert approximate(array, 4, channel_axis=axis).error == pytest.approx(expected.error)
    assert score(array, expected, 4, channel_axis=axis).psnr == expected.psnr
    assert compare(array, 4, "auglag", channel_axis=axis).results[0].psnr == expected.psnr
    assert_array_equal(decode(encode(array, lossless=True, channel_axis=axis)), photo())


def test_a_mask_moves_with_its_axis():
    masked = np.ma.masked_less(FIRST, 20)
    assert_array_equal(whole(masked, channel_axis=0).mask[..., 0], masked.mask.any(axis=0))


@pytest.mark.parametrize(("shape", "warned"), [((9, 12, 16), True), ((16, 12, 9), False)])
def test_many_bands_are_last_with_a_warning_if_the_first_axis_is_shortest(shape, warned):
    found = approximate(noise(*shape), 2, bands=(0, 1, 2))
    assert found.pixels.shape == (*shape[:2], 3)
    assert [
        "9 rows of 12 pixels" in each and "channel_axis" in each for each in found.warnings
    ] == [True] * warned
    assert not approximate(noise(*shape), 2, bands=(0, 1, 2), channel_axis=-1).warnings


def test_a_frame_is_picked_along_the_first_axis_of_a_stack():
    grey, colour = noise(30, 12, 16), noise(5, 12, 16, 3)
    assert_array_equal(whole(grey, frame=0)[..., 0], grey[0])
    assert_array_equal(whole(grey, frame=29)[..., 0], grey[29])
    assert_array_equal(whole(colour, frame=4), colour[4])
    for axis in 1, -3:
        assert_array_equal(
            whole(colour.transpose(0, 3, 1, 2), frame=4, channel_axis=axis), colour[4]
        )
    with pytest.raises(QuatcompressError, match="first axis counts frames"):
        whole(colour, frame=0, channel_axis=0)


def test_a_frame_that_is_not_there_is_refused(cli, refused):
    np.save("one.npy", photo())
    np.save("five.npy", noise(5, 12, 16, 3))
    assert "no frame 999" in refused("one.npy", "--frame", 999)
    assert "no frame 5" in refused("encode", "five.npy", "--frame", 5)
    assert "--frame N (0 to 4)" in refused("five.npy")
    cli("one.npy", "--frame", 0, "--rank", 40, "-o", "out.png")
    assert_array_equal(pixels_of("out.png"), photo())


@pytest.mark.parametrize(
    "kind", [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}], ids=str
)
def test_pages_that_are_called_channels_are_bands(kind):
    tifffile.imwrite("in.tif", FIRST, photometric="minisblack", metadata={"axes": "CYX"}, **kind)
    assert_array_equal(whole("in.tif"), photo())
    assert_array_equal(whole("in.tif", bands=(2, 0, 1)), photo()[..., [2, 0, 1]])
    assert_array_equal(whole("in.tif", frame=2), photo()[..., [2, 2, 2]])
    stack = np.stack([FIRST] * 2)
    tifffile.imwrite("in.tif", stack, photometric="minisblack", metadata={"axes": "ZCYX"}, **kind)
    with pytest.raises(QuatcompressError, match="it has 6 "):
        whole("in.tif")
