import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from evaluation.transfer_curves import SPACES, shown, twin
from quatcompress import decode, encode
from quatcompress.codec.container import envelope
from quatcompress.codec.encode import encode_picture
from quatcompress.codec.options import Options
from quatcompress.imaging.colour import profiles, transfer
from quatcompress.imaging.metadata import Metadata
from quatcompress.imaging.picture import Picture
from quatcompress.runtime.threads import SERIAL
from tests.support import photo, psnr

PIXELS = photo(size=(192, 160))


def stored(picture, **options):
    return encode_picture(picture, Options(**options), SERIAL).data


def test_the_hdr_curves_meet_the_reference_levels():
    """ITU-R BT.2408 has white at 58% in PQ and at 75% in HLG."""
    assert transfer.pq_to_linear(np.array([0, 0.5807, 1])) == pytest.approx([0, 1, 49.26], 1e-3)
    assert transfer.hlg_to_linear(np.array([0, 0.75, 1])) == pytest.approx([0, 1, 4.926], 1e-3)


@pytest.mark.parametrize(
    ("name", "highlight"), [*((name, 0) for name in SPACES), ("PQ", 30), ("HLG, BT.2020", 4)]
)
def test_a_picture_under_another_curve_looks_as_its_srgb_twin_does_at_about_the_same_size(
    name, highlight
):
    plain, picture = encode(PIXELS), twin(PIXELS, name, highlight)
    data = stored(picture)
    result = decode(data, depth=picture.depth)
    displayed = psnr(shown(picture.colour, name), shown(result, name))
    assert displayed > psnr(PIXELS, decode(plain)) - 1.5
    assert len(data) < 1.3 * len(plain)
    if highlight:
        assert result[4:12, 4:12].mean() == pytest.approx(picture.colour[0, 0, 0], 0.01)


def test_a_profile_counts_as_a_tag_does():
    tagged = twin(PIXELS, "linear")
    profiled = replace(tagged, metadata=Metadata(profiles.profile_for(tagged.metadata, False)))
    assert (decode(stored(profiled)) == decode(stored(tagged))).all()


@pytest.mark.parametrize("gamma", [2.0, 2.2, 2.4])
def test_a_curve_near_srgbs_needs_nothing_new(gamma):
    tags = {b"gAMA": struct.pack(">I", round(1e5 / gamma))}
    data = stored(Picture(PIXELS, metadata=Metadata(colour_tags=tags)))
    assert set(envelope.unpack(data, 10**6).sections) == {envelope.BLOCKS, envelope.PNG_COLOUR}


@pytest.mark.parametrize("stored_gamma", [1000, 10**7])
@pytest.mark.parametrize(
    "pixels", [PIXELS, 0 * PIXELS, 0 * PIXELS + 255], ids=["photo", "0", "255"]
)
def test_an_absurd_gamma_still_codes(pixels, stored_gamma):
    metadata = Metadata(colour_tags={b"gAMA": struct.pack(">I", stored_gamma)})
    assert psnr(pixels, decode(stored(Picture(pixels, metadata=metadata)))) > 28


@pytest.mark.parametrize("name", ["PQ", "linear"])
def test_the_targets_keep_their_promises(name):
    picture = twin(PIXELS, name)
    assert 3880 <= len(stored(picture, size=4000)) <= 4000
    result = decode(stored(picture, psnr=36, tune="visual"), depth=picture.depth)
    unit = 257 if picture.depth > 8 else 1
    assert 36 <= psnr(picture.colour / unit, result / unit) <= 36.1


def test_hdr_stays_deep_and_tagged_through_the_commands(cli):
    Path("in.qcz").write_bytes(stored(twin(PIXELS, "PQ"), lossless=True))
    for arguments in "decode in.qcz", "encode in.png -o a.qcz", "decode a.qcz":
        assert "warning" not in cli(*arguments.split()).stderr
    png = Path("a.png").read_bytes()
    assert (png[24], b"cICP\1\x10\0\1" in png) == (16, True)
    assert Image.open("a.png").size == (192, 160)
    assert "colour" in cli("decode", "a.qcz", "-o", "a.jpg").stderr
