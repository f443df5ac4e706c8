"""A tag is carried only while it is true."""

import numpy as np
import pytest
import tifffile

from tests.support import deep_noise, noise

SCALE = '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.01</Item></GDALMetadata>'
MAP = {"extratags": [(42112, "s", 0, SCALE, True), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0), True)]}
LEFT_OUT = "to keep the units"


def tags_of(path):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.value for tag in file.pages[0].tags}


@pytest.mark.parametrize(
    ("samples", "options", "is_true"),
    [
        (noise(9, 8, 3), (), True),
        (noise(9, 8, 3), ("--bands", "0,1,2"), True),
        (deep_noise(9, 8), ("--depth", 16), True),
        (deep_noise(9, 8), (), False),
        (deep_noise(9, 8, 3), ("--bands", 1), False),
        (noise(9, 8, 3), ("--bands", "2,1,0"), False),
        (noise(9, 8, 3), ("--depth", 16), False),
        (noise(9, 8, 3), ("--data-range", 300), False),
        (noise(9, 8).astype("f4"), (), False),
    ],
)
def test_gdals_scale_stays_only_with_the_same_samples(samples, options, is_true, cli):
    tifffile.imwrite("in.tif", samples, **MAP)
    said = cli("in.tif", "--rank", 2, "-o", "out.tif", *options).stderr
    assert (42112 in tags_of("out.tif"), said.count(LEFT_OUT)) == (is_true, not is_true)
    assert 33922 in tags_of("out.tif") and "georeferencing" not in said


@pytest.mark.parametrize(("samples", "depth"), [(deep_noise(9, 8), 8), (noise(9, 8), 16)])
def test_decoding_at_another_depth_drops_the_scale(samples, depth, cli):
    tifffile.imwrite("in.tif", samples, **MAP)
    cli("encode", "in.tif", "--lossless")
    cli("decode", "in.qcz", "-o", "same.tif")
    assert LEFT_OUT in cli("decode", "in.qcz", "-o", "other.tif", "--depth", depth).stderr
    assert 42112 in tags_of("same.tif") and 42112 not in tags_of("other.tif")


def test_imagejs_display_range_goes_and_its_unit_of_length_stays(cli):
    stated = {"min": 100, "max": 4000, "unit": "um", "Ranges": (100.0, 4000.0)}
    tifffile.imwrite("in.tif", deep_noise(9, 8), imagej=True, metadata=stated)
    assert LEFT_OUT in cli("in.tif", "--rank", 2, "-o", "out.tif").stderr
    with tifffile.TiffFile("out.tif") as file:
        assert file.imagej_metadata.keys() & stated.keys() == {"unit"}


def test_ome_xml_does_not_give_the_old_sample_type(cli):
    tifffile.imwrite("in.tif", deep_noise(9, 8), ome=True)
    assert LEFT_OUT in cli("in.tif", "--rank", 2, "-o", "out.tif").stderr
    cli("in.tif", "--rank", 2, "-o", "deep.tif", "--depth", 16)
    assert 270 not in tags_of("out.tif") and 'Type="uint16"' in tags_of("deep.tif")[270]


def test_the_advice_keeps_the_units(cli):
    np.save("in.npy", kelvin := 200 + deep_noise(9, 8) / 700)
    cli("in.npy", "--rank", 8, "-o", "out.npy")
    assert np.allclose(np.load("out.npy")[..., 0], kelvin)


@pytest.mark.parametrize("extension", ["png", "jpg", "bmp"])
def test_a_map_that_loses_its_georeferencing_says_so(extension, cli):
    tifffile.imwrite("in.tif", noise(9, 8, 3), **MAP)
    assert "loses the georeferencing" in cli("in.tif", "--rank", 2, "-o", f"a.{extension}").stderr
