"""What Pillow leaves out of a JPEG: whether all its data is there, and some of its metadata."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from numbers import Real
from typing import Any

from PIL import ExifTags, Image, JpegImagePlugin

from ..errors import QuatcompressError
from .annotations import iptc_in

END = b"\xff\xd9"
FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN, _END, _COMMENT, _ADOBE = 0xDA, 0xD9, 0xFE, 0xEE
_RESTART_INTERVAL = 0xDD
_PROGRESSIVE = (0xC2, 0xCA)
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")
_EXTENDED_XMP, _PHOTOSHOP = b"http://ns.adobe.com/xmp/extension/\0", b"Photoshop 3.0\0"
# libjpeg's warnings that it made up or skipped some of the picture.
_MISSING = re.compile("remature end|bad Huffman|bad arithmetic|instead of RST", re.I)


def segments(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """Each marker of the first picture, its body, and where that ends.

    A scan's body runs on through its data.
    """
    found = _MARKER.search(data, 2)
    while found:
        marker, start = found[0][1], found.end() + 2
        if marker == _END:
            yield marker, b"", found.end()
            return
        end = start + max(int.from_bytes(data[start - 2 : start], "big") - 2, 0)
        found = _MARKER.search(data, end)
        if marker == _SCAN:
            end = found.start() if found else len(data)
        yield marker, data[start:end], end


def ended(data: bytes) -> bytes:
    """With an end marker after its last scan, where libjpeg needs one."""
    end = _picture(data)[1]
    return data if not end or data.startswith(END, end) else data[:end] + END + data[end:]


def _picture(data: bytes) -> tuple[list[tuple[int, bytes]], int, bool]:
    """The segments that make the picture; their end, if they code every coefficient to its last
    bit, or else 0; and whether they run up to an end marker.
    """
    parts: list[tuple[int, bytes]] = []
    waiting, progressive = set[tuple[int, int]](), False
    for marker, body, end in segments(data):
        if marker == _END:
            return parts, 0, True
        if marker == _ADOBE or not (0xE0 <= marker <= 0xEF or marker == _COMMENT):
            parts.append((marker, body))
        if marker in FRAMES:
            waiting = {(component, k) for component in body[6::3] for k in range(64)}
            progressive = marker in _PROGRESSIVE
        elif marker == _SCAN and body and len(body) > (at := 1 + 2 * body[0]) + 2:
            first, last, bits = body[at : at + 3] if progressive else (0, 63, 0)
            if not bits & 15:
                waiting -= {(c, k) for c in body[1:at:2] for k in range(first, last + 1)}
            if not waiting:
                return parts, end, data.startswith(END, end)
    return parts, 0, False


def check_whole(data: bytes, warnings: list[str]) -> None:
    """Refuse a JPEG with data missing.

    Pillow does not pass on libjpeg's warnings, so simplejpeg decodes the file too, at its smallest.
    Only the first warning is told, so what could give a harmless one is taken out first.
    """
    import simplejpeg

    parts, complete, marked = _picture(data)
    four = any(marker in FRAMES and body[5:6] == b"\4" for marker, body in parts)
    arithmetic = any(marker in FRAMES and marker > 0xC8 for marker, _ in parts)  # it has no end
    short = _lacks_restarts(parts)
    pieces = [b"\xff\xd8"]
    for marker, body in parts:
        length = 4 + 2 * body[0] if marker == _SCAN and body else len(body)
        pieces += [struct.pack(">BBH", 0xFF, marker, 2 + length), body]
    bare, complaint = b"".join([*pieces, END]), ""
    del parts, pieces
    try:
        simplejpeg.decode_jpeg(
            bare, "CMYK" if four else "GRAY", min_height=1, min_width=1, strict=True
        )
    except ValueError as error:
        complaint = str(error)
    # Stray bytes are harmless only after the last of the data. Earlier, they hide what follows.
    stray = "extraneous bytes before marker 0xd9" in complaint
    missing = _MISSING.search(complaint) or ("extraneous" in complaint and not stray) or short
    if missing or not (marked or (complete and not arithmetic and (stray or not complaint))):
        raise _missing()
    if not complete:
        warnings.append("the JPEG lacks some of its scans, and so some detail or colour")
    elif stray and marked:
        warnings.append("the JPEG has stray bytes in its picture data, which can mean damage")
    elif complaint and not stray and _ends_early(bare):
        raise _missing()


def _missing() -> QuatcompressError:
    return QuatcompressError(
        "the JPEG is truncated or corrupt: part of its picture is missing; copy it again"
    )


def _lacks_restarts(parts: list[tuple[int, bytes]]) -> bool:
    """Whether a scan of every component has fewer restart markers than its size calls for."""
    interval, units, components = 0, 0, 0
    for marker, body in parts:
        if marker == _RESTART_INTERVAL:
            interval = int.from_bytes(body[:2])
        elif marker in FRAMES and marker % 4 != 3 and len(body) > 8:  # lossless has other units
            height, width, components = struct.unpack_from(">HHB", body, 1)
            factors = body[7::3] if components > 1 else b"\x11"
            across, down = max(f >> 4 for f in factors) or 1, max(f & 15 for f in factors) or 1
            units = -(-width // (8 * across)) * -(-height // (8 * down))
        elif marker == _SCAN and interval and body[:1] == bytes([components]):
            found = sum(body.count(bytes([0xFF, 0xD0 + n])) for n in range(8))
            if (found + 1) * interval < units:
                return True
    return False


def _ends_early(bare: bytes) -> bool:
    """For the kinds that simplejpeg will not decode: if the data ran out, more would show."""
    found = []
    for data in (bare, bare[:-2] + bytes(range(1, 250)) + END):
        with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as image:
            image.draft(None, (1, 1))
            found.append(image.tobytes())
    return found[0] != found[1]


def size_of(data: bytes) -> tuple[int, int]:
    """Width and height."""
    body = next(body for marker, body, _ in segments(data) if marker in FRAMES)
    return int.from_bytes(body[3:5]), int.from_bytes(body[1:3])


def mend_info(image: Any) -> None:
    """Pillow keeps only the last comment and the first part of long blocks, and makes up a DPI."""
    info, bodies = image.info, image.applist
    info["comments"] = [body for name, body in bodies if name == "COM"]
    resources = b"".join(
        body[len(_PHOTOSHOP) :] for _, body in bodies if body.startswith(_PHOTOSHOP)
    )
    info["iptc"] = iptc_in(resources)
    pieces = defaultdict(list)
    for _, body in bodies:
        if body.startswith(_EXTENDED_XMP):
            rest = body[len(_EXTENDED_XMP) :]
            pieces[rest[:32]].append(rest[36:])  # its offset, which sorts it, and then its data
    info["xmp_extensions"] = [
        b"".join(piece[4:] for piece in sorted(each))
        for name, each in pieces.items()
        if name in info.get("xmp", b"")
    ]
    mend_dpi(image)


def mend_dpi(image: Image.Image) -> None:
    """For an image that came from a JPEG: where JFIF has no DPI, take EXIF's, or none."""
    info = image.info
    if info.get("jfif_unit") not in (1, 2):
        info.pop("dpi", None)
        tags, tag = image.getexif(), ExifTags.Base
        inch = {2: 1, 3: 2.54}.get(tags.get(tag.ResolutionUnit, 2))
        across: Any = tags.get(tag.XResolution)
        down = tags.get(tag.YResolution, across)
        if inch and all(isinstance(value, Real) for value in (across, down)):
            info["dpi"] = float(across) * inch, float(down) * inch
