"""The boxes that AVIF and JPEG XL files are made of (ISO/IEC 14496-12 and 23008-12)."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's type and content."""
    position = 0
    while position + 8 <= len(data):
        size, start = int.from_bytes(data[position : position + 4]), position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = position + size if size >= 8 else len(data)
        yield data[position + 4 : position + 8], data[start:end]
        position = end


def primary_properties(data: bytes) -> dict[bytes, bytes]:
    """The content of each of the primary item's property boxes, by type. Empty if unreadable."""
    with suppress(LookupError, struct.error):
        meta = dict(boxes(dict(boxes(data))[b"meta"][4:]))
        parts = dict(boxes(meta[b"iprp"]))
        everything, primary = list(boxes(parts[b"ipco"])), int.from_bytes(meta[b"pitm"][4:])
        lists = (_associations(box) for kind, box in boxes(meta[b"iprp"]) if kind == b"ipma")
        own = dict(chain.from_iterable(lists))[primary]
        return dict(everything[number - 1] for number in own if number)
    return {}


def _associations(box: bytes) -> Iterator[tuple[int, list[int]]]:
    """Each item, with the numbers of its properties, which count from 1."""
    item_form, (form, mask) = (
        ">IB" if box[0] else ">HB",
        ("H", 0x7FFF) if box[3] & 1 else ("B", 0x7F),
    )
    position = 8
    for _ in range(int.from_bytes(box[4:8])):
        item, count = struct.unpack_from(item_form, box, position)
        position += struct.calcsize(item_form)
        yield item, [each & mask for each in struct.unpack_from(f">{count}{form}", box, position)]
        position += struct.calcsize(f">{count}{form}")


def clean_aperture(box: bytes, width: int, height: int) -> tuple[int, int, int, int] | None:
    """A clap box's left, top, right and bottom; None unless those are pixels' edges."""
    with suppress(struct.error, ValueError, ZeroDivisionError):
        across, down, x, y = (Fraction(*pair) for pair in struct.iter_unpack(">iI", box[:32]))
        left, top = x + (width - across) / 2, y + (height - down) / 2
        whole = all(edge.denominator == 1 for edge in (left, top, across, down))
        if whole and 0 <= left < left + across <= width and 0 <= top < top + down <= height:
            return int(left), int(top), int(left + across), int(top + down)
    return None
