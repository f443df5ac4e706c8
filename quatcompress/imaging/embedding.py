"""Putting XMP, IPTC, text and comments into an output, or warning that it cannot hold them."""

import re
import struct
from typing import Any

from PIL import Image

from . import annotations, exif
from .formats import Output
from .picture import Metadata, Text

JPEG_SEGMENT = 65533
_JPEG_XMP, _PHOTOSHOP = b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
_XMP_TAG = 700


def embed(metadata: Metadata, output: Output, options: dict[str, Any], warnings: list[str]) -> None:
    """Add to Pillow's `options`, which have the EXIF already, and for a PNG its "pnginfo"."""
    if output.name == "PNG":
        for entry in _as_texts(metadata):
            _add_text(options["pnginfo"], entry)
        return
    comments = [*metadata.comments]
    comments += [
        e.text.encode() for e in metadata.texts if e.keyword == annotations.COMMENT_KEYWORD
    ]
    keywords = [e.keyword for e in metadata.texts if e.keyword != annotations.COMMENT_KEYWORD]
    room = JPEG_SEGMENT - len(_JPEG_XMP) if output.name in ("JPEG", "JPEG2000") else 2**31

    def held(kind: str, name: str, size: int) -> bool:
        if size and (kind not in output.holds or size > room):
            warnings.append(f"{output.name} cannot hold {name}, so that was left out")
        return kind in output.holds and 0 < size <= room

    held("text", f"the PNG text ({', '.join(dict.fromkeys(keywords[:8]))})", len(keywords))
    xmp = metadata.xmp if held("xmp", "this XMP", len(metadata.xmp or b"")) else None
    iptc = metadata.iptc if held("iptc", "this IPTC", len(metadata.iptc or b"")) else None
    comments = (
        comments if held("comments", "this comment", sum(len(c) + 1 for c in comments)) else []
    )
    if output.name == "JPEG":
        segments = [(0xE1, _JPEG_XMP + xmp)] if xmp else []
        segments += [(0xED, _PHOTOSHOP + annotations.photoshop_block(iptc))] if iptc else []
        segments += [(0xFE, comment) for comment in comments]
        options["extra"] = b"".join(
            struct.pack(">BBH", 0xFF, m, 2 + len(s)) + s for m, s in segments
        )
    elif output.name == "TIFF" and (xmp or iptc):
        tags = options["exif"] = _parsed(options.get("exif"))
        tags.update(
            {tag: value for tag, value in ((_XMP_TAG, xmp), (annotations.IPTC_TAG, iptc)) if value}
        )
    else:
        options.update({"xmp": xmp} if xmp else {})
        options.update({"comment": b"\n".join(comments)} if comments else {})


def _parsed(block: bytes | None) -> Image.Exif:
    tags = Image.Exif()
    tags.load(block or exif.PREFIX)
    return tags


def _as_texts(metadata: Metadata) -> list[Text]:
    texts = [
        *metadata.texts,
        *(Text(annotations.COMMENT_KEYWORD, _decoded(c)) for c in metadata.comments),
    ]
    if metadata.xmp:
        texts.append(Text(annotations.XMP_KEYWORD, _decoded(metadata.xmp)))
    if metadata.iptc:
        texts.append(annotations.raw_profile("iptc", annotations.photoshop_block(metadata.iptc)))
    return texts


def _decoded(data: bytes) -> str:
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _add_text(chunks: Any, entry: Text) -> None:
    """Never compressed, since Pillow will not read back more than a megabyte that way."""
    keyword, text, language, translated = entry
    if (
        language
        or translated
        or keyword == annotations.XMP_KEYWORD
        or re.search("[^\1-\xff]", text)
    ):
        chunks.add_itxt(keyword, text, language, translated)
    else:
        chunks.add_text(keyword, text)
