"""XMP, IPTC, text and comments, as a Pillow image holds them.

Besides Pillow's own keys, `info` may have "iptc", "texts", "comments" and "xmp_extensions", which
this package's readers fill in where Pillow would lose something.
"""

import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PIL import Image

from ..runtime.limits import METADATA_CAP, MOST_ENTRIES
from . import xmp
from .picture import Metadata, Text

XMP_KEYWORD, COMMENT_KEYWORD, RAW_PROFILE = "XML:com.adobe.xmp", "Comment", "Raw profile type "
IPTC_RESOURCE, EXIF_RESOURCE, XMP_RESOURCE, IPTC_TAG = 1028, 1058, 1060, 33723


def photoshop_block(iptc: bytes) -> bytes:
    return struct.pack(">4sHHI", b"8BIM", IPTC_RESOURCE, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def iptc_in(block: bytes) -> bytes | None:
    """The datasets, whether bare or among Photoshop's resources."""
    if block.startswith(b"\x1c"):
        return block
    position = block.find(b"8BIM")
    with suppress(struct.error):
        while position >= 0 and block.startswith(b"8BIM", position):
            number, name_length = struct.unpack_from(">HB", block, position + 4)
            position += 12 + name_length - name_length % 2
            (length,) = struct.unpack_from(">I", block, position - 4)
            if number == IPTC_RESOURCE:
                return block[position : position + length]
            position += length + length % 2
    return None


def raw_profile(name: str, data: bytes) -> Text:
    """ImageMagick's and ExifTool's way of holding bytes in a PNG's text."""
    return Text(RAW_PROFILE + name, f"\n{name}\n{len(data):8}\n{data.hex(chr(10), -36)}\n")


def _raw_bytes(text: str) -> bytes:
    with suppress(ValueError, IndexError):
        return bytes.fromhex(text.split("\n", 3)[3])
    return b""


def unpack_texts(image: Image.Image) -> None:
    """Move what a PNG's text really is, such as XMP or EXIF, to its own key of `info`."""
    info, plain = image.info, []
    for entry in info["texts"] if "texts" in info else _texts_of(image):
        kind = (
            entry.keyword.removeprefix(RAW_PROFILE).lower()
            if entry.keyword.startswith(RAW_PROFILE)
            else None
        )
        data = _raw_bytes(entry.text) if kind else b""
        if entry.keyword == XMP_KEYWORD:
            info.setdefault("xmp", entry.text.encode())
        elif kind == "xmp" or data.startswith(b"http://ns.adobe.com/xap/"):
            info.setdefault("xmp", data[max(data.find(b"<"), 0) :])
        elif kind in ("iptc", "8bim"):
            info["iptc"] = info.get("iptc") or iptc_in(data)
        elif kind in ("exif", "app1"):
            info.setdefault("exif", data)
        elif kind in ("icc", "icm"):
            info.setdefault("icc_profile", data)
        elif not re.match("(exif|tiff):", entry.keyword):  # ImageMagick's copies, which go stale
            plain.append(entry)
    info["texts"] = tuple(plain)


def _texts_of(image: Image.Image) -> list[Text]:
    """A converted image has its text only in `info`, among Pillow's keys, which are lower case."""
    entries: Mapping[Any, Any] = getattr(image, "text", None) or {
        key: value
        for key, value in image.info.items()
        if isinstance(key, str) and key[:1].isupper()
    }
    return [
        Text(key, str(value), getattr(value, "lang", "") or "", getattr(value, "tkey", "") or "")
        for key, value in entries.items()
        if isinstance(value, str) and re.fullmatch("[ -\xff]{1,79}", key)
    ]


def annotated(metadata: Metadata, image: Image.Image, warnings: list[str]) -> Metadata:
    """With the image's annotations, after `unpack_texts`. Any that is over its cap is left out."""
    info = image.info
    resources = {each[0]: each[2] for each in getattr(image, "resources", ())} | info.get(
        "photoshop", {}
    )
    packet = _as_bytes(info.get("xmp") or resources.get(XMP_RESOURCE))
    iptc: bytes | None = _as_bytes(info.get("iptc") or resources.get(IPTC_RESOURCE))
    if image.format == "TIFF":
        stored = getattr(image, "tag_v2", None)._tagdata  # type: ignore[union-attr]
        iptc = iptc_in(
            stored.get(IPTC_TAG) or stored.get(34377) or b""
        )  # as bytes, whatever its type
    comments = info.get("comments") or [_as_bytes(info.get("comment"))]
    comments = [each for each in comments if each and not each.startswith(b"Created by OpenJPEG")]
    texts = info["texts"]

    def fits(name: str, size: int, count: int = 1) -> bool:
        if size > METADATA_CAP or count > MOST_ENTRIES:
            warnings.append(over_cap(name))
        return 0 < size <= METADATA_CAP and count <= MOST_ENTRIES

    extensions = info.get("xmp_extensions", ())
    kept = xmp.self_contained(packet, extensions, warnings) if fits("XMP", len(packet)) else None
    text_size = sum(len(part.encode()) + 4 for entry in texts for part in entry)
    return replace(
        metadata,
        xmp=kept if kept and fits("XMP", len(kept)) else None,
        iptc=iptc if iptc and fits("IPTC", len(iptc)) else None,
        texts=texts if fits("PNG text", text_size, len(texts)) else (),
        comments=tuple(comments)
        if fits("comments", sum(len(c) + 4 for c in comments), len(comments))
        else (),
    )


def over_cap(name: str) -> str:
    return f"left out the {name}: over the cap of 16 MiB or {MOST_ENTRIES} entries"


def _as_bytes(value: object) -> bytes:
    return value.encode() if isinstance(value, str) else value if isinstance(value, bytes) else b""
