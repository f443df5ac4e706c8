"""The C decoder against the NumPy one: the same pixels, the same breakdowns, the same refusals."""

import threading
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from quatcompress import FormatError, decode, encode
from quatcompress.codec.container import block_layout, envelope
from quatcompress.codec.decode import decode_picture
from quatcompress.codec.encoder.analysis import coefficients
from quatcompress.codec.entropy.rans import Writer
from quatcompress.codec.inspection import inspect
from quatcompress.codec.kernels import choice
from quatcompress.runtime.threads import SERIAL, ThreadPool
from tests.codec.test_damage import FUZZ_CASES, mutated
from tests.codec.test_golden import DEEP_NAMES, EXACT_NAMES, GOLDEN, NAMES
from tests.support import photo

BUILDS = [name for name in choice.available() if name != choice.NUMPY]
pytestmark = pytest.mark.skipif(not BUILDS, reason="the C is not compiled")
golden = pytest.mark.parametrize("name", NAMES + DEEP_NAMES + EXACT_NAMES)


@pytest.fixture
def by_each(monkeypatch):
    """What a function gives with NumPy, and then with each build."""

    def run(function):
        results = []
        for name in choice.NUMPY, *BUILDS:
            monkeypatch.setenv(choice.VARIABLE, name)
            results.append(function())
        return results

    return run


def assert_alike(expected, *others):
    for pixels in others:
        assert pixels.shape == expected.shape
        assert np.abs(pixels.astype(int) - expected).max() <= 1
        assert np.count_nonzero(pixels != expected) <= 3 + expected.size // 1000


@golden
def test_previews_and_breakdowns(name, by_each):
    data = (GOLDEN / f"{name}.qcz").read_bytes()
    assert_alike(*by_each(lambda: decode(data, preview=True)))
    expected, *others = by_each(lambda: asdict(inspect(data, 10**6, SERIAL)))
    parts = expected.pop("parts")
    for facts in others:
        assert facts.pop("parts") == pytest.approx(parts, abs=2)
        assert facts == expected


@cache
def several_tiles(size):
    pixels = photo(size=size).copy()
    pixels[-40:, -150:] = 255
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coefficients, "_SLICE_BLOCKS", 300)
        return encode(pixels, 40)


@pytest.mark.parametrize("size", [(1010, 150), (70, 1650), (473, 9)], ids=str)
def test_tiles_and_slices_leave_no_trace(size, by_each):
    data = several_tiles(size)
    assert_array_equal(decode(data, threads=1), decode(data, threads=3))
    assert_alike(*by_each(lambda: decode(data)))


@pytest.mark.parametrize(
    "name",
    [
        *("v1-patches-grey", "v1-patches-alpha", "v1-whole", "v2-1x1", "v2-grey", "v2-mixed"),
        *("v2-palette", "v3-pq", "v3-lossy-alpha", "v3-exact", "v3-exact-noise", "v3-exact-ranked"),
    ],
)
@pytest.mark.slow
def test_both_refuse_the_same_files(name, by_each):
    def size_or_refusal():
        try:
            return decode(changed, max_pixels=10**6, threads=1).shape
        except FormatError:
            return None

    rng, data = np.random.default_rng(1), (GOLDEN / f"{name}.qcz").read_bytes()
    outcomes = set()
    for _ in range(FUZZ_CASES // 2):
        changed = mutated(data, rng)
        found = set(by_each(size_or_refusal))
        assert len(found) == 1, changed.hex()
        outcomes |= found
    assert None in outcomes


def test_a_coefficient_that_is_out_of_range(by_each, monkeypatch):
    real = block_layout.kernels().split_quantised

    def too_large(writer, quantised):
        magnitudes = real(Writer(), quantised)
        magnitudes[magnitudes > 0] = 72 + magnitudes[magnitudes > 0] % 4
        writer.bits(np.ones(99 * magnitudes.size, np.uint8))
        return magnitudes

    def refusal():
        with pytest.raises(FormatError) as caught:
            decode(data)
        return str(caught.value)

    with monkeypatch.context() as patch:
        patch.setattr(block_layout.kernels(), "split_quantised", too_large)
        data = encode(photo(size=(40, 40)), tune="psnr", effort=1)
    assert all("out of range" in message for message in by_each(refusal))


@pytest.mark.parametrize("stage", ["decoding", "drawing"])
@pytest.mark.parametrize("threads", [1, 3])
def test_an_interruption_stops_it_and_harms_no_later_decode(stage, threads):
    def interrupt(phase, count, _):
        if (phase, count) == (stage, 1):
            raise KeyboardInterrupt

    data = several_tiles((70, 1650))
    expected = decode(data)
    for _ in range(20):
        with pytest.raises(KeyboardInterrupt):
            decode_picture(envelope.unpack(data, 10**6), ThreadPool(threads, interrupt))
        assert_array_equal(decode(data), expected)


def test_callers_may_decode_at_once():
    data, results = several_tiles((1010, 150)), []
    callers = [threading.Thread(target=lambda: results.append(decode(data))) for _ in range(4)]
    for step in threading.Thread.start, threading.Thread.join:
        for caller in callers:
            step(caller)
    assert [result.tobytes() for result in results] == [decode(data).tobytes()] * 4
