"""A JPEG XL file's boxes, and the start of its codestream, read without decoding anything."""

from collections.abc import Iterator
from typing import NamedTuple

from ....errors import QuatcompressError
from .. import isobmff

_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))  # of width to height


class Header(NamedTuple):
    width: int
    height: int
    animated: bool = False
    bits: int = 8
    orientation: int = 1
    floating: bool = False


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's type and content. A bare codestream counts as its own box."""
    return iter([(b"jxlc", data)]) if data.startswith(b"\xff\x0a") else isobmff.boxes(data)


def header(data: bytes) -> Header:
    starts = (
        body[4 * (name == b"jxlp") :][:64]
        for name, body in boxes(data)
        if name in (b"jxlc", b"jxlp")
    )
    start = b"".join(starts)[:64]
    if not start.startswith(b"\xff\x0a"):
        raise QuatcompressError("the JPEG XL header is truncated or corrupt; copy it again")
    rest = int.from_bytes(start[2:], "little")

    def take(count: int) -> int:
        nonlocal rest
        rest, field = divmod(rest, 1 << count)
        return field

    def size() -> tuple[int, int]:
        small = take(1)

        def side() -> int:
            return 8 * (take(5) + 1) if small else take((9, 13, 18, 30)[take(2)]) + 1

        height, ratio = side(), take(3)
        return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height

    width, height = size()
    found = Header(width, height)
    if take(1):  # every other field has its default
        return found
    if take(1):
        found = found._replace(orientation=take(3) + 1)
        if take(1):
            size()
        if take(1):  # a preview, whose size comes before the rest; these are then not known
            return found
        if take(1):
            return found._replace(animated=True)
    floating, which = take(1), take(2)
    bits = take(6) + 1 if which == 3 else ((8, 10, 12), (32, 16, 24))[floating][which]
    return found._replace(bits=bits, floating=bool(floating))
