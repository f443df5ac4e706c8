"""docs/format.md is enough to decode a file: a decoder written from it alone agrees with ours."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import quatcompress
from tests.codec import reference
from tests.codec.test_golden import GOLDEN, NAMES
from tests.support import photo


def assert_within_one_level(actual, expected):
    assert actual.shape == expected.shape
    assert np.abs(actual.astype(int) - expected).max() <= 1


@pytest.mark.parametrize("name", NAMES)
def test_reference_gives_the_golden_pixels(name):
    colour, alpha = reference.decode((GOLDEN / f"{name}.qcz").read_bytes())
    with Image.open(GOLDEN / f"{name}.png") as image:
        assert (alpha is not None) == ("A" in image.getbands())
        if alpha is not None:
            assert_array_equal(alpha, image.getchannel("A"))
        assert_within_one_level(colour, np.asarray(image.convert(image.mode.removesuffix("A"))))


@pytest.mark.parametrize(("size", "quality"), [((75, 53), 95), ((131, 203), 40)])
def test_reference_agrees_on_a_fresh_file(size, quality):
    data = quatcompress.encode(photo(size=size), quality)
    colour, alpha = reference.decode(data)
    assert alpha is None
    assert_within_one_level(colour, quatcompress.decode(data))
