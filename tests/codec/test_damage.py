import os
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

from quatcompress import FormatError, decode
from quatcompress.codec.container import envelope
from tests.support import ROOT, file_bytes, photo

GOLDEN = ROOT / "tests/data/golden"
FUZZ_CASES = int(os.environ.get("QUATCOMPRESS_FUZZ", "150"))


def golden(name="patches-alpha"):
    return (GOLDEN / f"{'' if name.startswith('v') else 'v1-'}{name}.qcz").read_bytes()


def resealed(data):
    """With the length and the checksum repaired."""
    front = bytes(data[:5]) + struct.pack("<I", len(data)) + bytes(data[9:-4])
    return front + struct.pack("<I", zlib.crc32(front))


def with_section(tag, data, name="patches-alpha"):
    parts = envelope.unpack(golden(name), 10**6)
    return envelope.pack(parts._replace(sections=parts.sections | {tag: data}))


def with_size(width, height, name):
    return envelope.pack(envelope.unpack(golden(name), 10**6)._replace(width=width, height=height))


CASES = {
    "empty": (lambda: b"", "empty"),
    "foreign": (lambda: file_bytes(photo(), "PNG"), "not a .qcz"),
    "cut in the header": (lambda: golden()[:10], "truncated"),
    "cut": (lambda: golden()[:-1], "truncated"),
    "altered": (lambda: golden()[:90] + bytes([golden()[90] ^ 1]) + golden()[91:], "altered"),
    "extended": (lambda: golden() + b"\0", "altered"),
    "newer": (lambda: resealed(golden()[:4] + b"\4" + golden()[5:]), "newer"),
    "unknown required section": (lambda: with_section(b"Z", b"?"), "newer"),
    "over the pixel limit": (lambda: with_size(2**32 - 1, 2**32 - 1, "patches"), "over the limit"),
    "patches too short": (lambda: with_size(14000, 14000, "patches"), "too short"),
    "strips too few": (lambda: with_size(14000, 14000, "v2-visual"), "too short"),
    "outline too short": (lambda: with_size(2_000_000, 8, "v2-1x1"), "too short"),
    "unknown model": (lambda: with_section(b"P", b"\x09" + bytes(30), "v2-visual"), "newer"),
    "model 5 in version 2": (
        lambda: resealed(golden("v3-visual")[:4] + b"\2" + golden("v3-visual")[5:]),
        "newer",
    ),
    "lossless in version 1": (lambda: with_section(b"L", b"?"), "newer"),
    "text bomb": (lambda: with_section(b"t", zlib.compress(bytes(1 << 20), wbits=-15)), "text"),
    "whole too short": (lambda: with_size(14000, 14000, "whole"), "too short"),
    "a tone curve in version 2": (lambda: with_section(b"T", bytes(4), "v2-visual"), "newer"),
    "one knot": (lambda: with_section(b"T", bytes(2), "v3-pq"), "tone curve"),
    "a curve without blocks": (lambda: with_section(b"T", bytes(4), "v3-exact"), "no block layout"),
    "lossy alpha alone": (lambda: with_section(b"B", b"?", "v3-pq"), "lacks the exact"),
    "deep under an overlay": (lambda: with_section(b"L", b"?", "v3-pq"), "not of its depth"),
    "unknown transform": (lambda: with_section(b"D", b"\x20", "v3-exact"), "impossible header"),
    "deep samples too few": (lambda: with_size(9000, 9000, "v3-exact"), "its dimensions"),
    "too many factors": (
        lambda: envelope.pack(
            envelope.Container(9000, 9000, False, {b"W": struct.pack("<IIId", 1, 9000, 9000, 1)})
        ),
        "cap",
    ),
    "profile bomb": (lambda: with_section(b"i", zlib.compress(bytes(17 << 20), wbits=-15)), "cap"),
    "alpha bomb": (
        lambda: with_section(b"A", b"\0" + zlib.compress(bytes(1 << 20), wbits=-15)),
        "cap",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_fault_is_named(name, refused, tmp_path):
    make, cause = CASES[name]
    with pytest.raises(FormatError, match=cause):
        decode(make())
    (tmp_path / "x.qcz").write_bytes(make())
    for command in ("decode", "info"):
        assert cause in refused(command, "x.qcz")


def test_an_unknown_optional_section_is_passed_over():
    assert (decode(with_section(b"z", b"from a later release")) == decode(golden())).all()


def test_every_truncation_is_noticed():
    data = golden("whole")
    for length in range(1, len(data)):
        with pytest.raises(FormatError, match="truncated"):
            decode(data[:length])


def mutated(data, rng):
    """One section or the header, changed mostly near its start, where the parser's fields are."""
    if rng.random() < 0.15:
        changed = bytearray(data)
        changed[rng.integers(9, 23)] = rng.integers(256)
        return resealed(changed)
    parts = envelope.unpack(data, 10**6)
    tag = list(parts.sections)[0 if rng.random() < 0.6 else rng.integers(len(parts.sections))]
    section = bytearray(parts.sections[tag])
    for _ in range(rng.integers(1, 4)):
        at = int(len(section) * rng.random() ** 4)
        new = rng.bytes(1) if rng.random() < 0.6 else bytes([rng.choice([0, 1, 127, 128, 255])])
        taken, times = [(1, 1), (1, 1), (1, 1), (4, 4), (0, 3), (2, 0), (len(data), 0)][
            rng.integers(7)
        ]
        section[at : at + taken] = new * times
    return envelope.pack(parts._replace(sections=parts.sections | {tag: bytes(section)}))


@pytest.mark.parametrize(
    "name",
    [
        *("patches", "patches-alpha", "whole", "v2-strips", "v2-alpha", "v2-mixed"),
        *("v3-exact", "v3-pq", "v3-lossy-alpha"),
    ],
)
@pytest.mark.slow
def test_fuzzing_gives_pixels_or_the_formats_own_error(name):
    rng, refusals = np.random.default_rng(len(name)), set()
    tracemalloc.start()
    try:
        for _ in range(FUZZ_CASES):
            try:
                assert decode(mutated(golden(name), rng)).dtype == np.uint8
            except FormatError as error:
                refusals.add(str(error))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert len(refusals) >= 5
    assert not any("checksum" in message for message in refusals)
