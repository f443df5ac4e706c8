"""A TIFF page's tags, divided into those that store its pixels and those that are its EXIF."""

import json
import re
from contextlib import suppress
from typing import Any

from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from ....runtime.limits import METADATA_CAP
from ...metadata import Metadata, exif, ifd, iptc, over_cap
from ...metadata.exif import Exif
from ...metadata.ifd import Directory, Entry
from ...metadata.scientific import IMAGEJ_LAYERS, is_ome

# Tags that describe how a page stores its pixels, hold a preview of them, or hold other metadata.
STORAGE = frozenset(
    {*range(254, 267), 273, *range(277, 282), 284, 288, 289, 292, 293, 297, 317, *range(320, 348)}
    | {400, *range(512, 522), 529, 530, 532, 700, 32997, 32998, 33723, 34377, 34675, 37724, 50740}
)
GDAL_NODATA = 42113
_IMAGEJ_STACK = rb"(?m)^(images|channels|slices|frames|hyperstack|mode|loop)=.*\n?"
_CENTIMETRE, _INCH = 3, 2
_ON_EVERY_PAGE = {Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit, Tag.Orientation}
_FURTHEST_NOTE = 60_000  # an offset that still leaves a block small enough for JPEG


def no_data_value(text: Any) -> float | None:
    """The number in a GDAL_NODATA tag, if there is one."""
    with suppress(ValueError, AttributeError):
        return float(text.replace(",", "."))
    return None


def metadata_of(page: Exif, of_several: bool, warnings: list[str]) -> Metadata:
    def stored(tag: int) -> bytes | None:
        entry = page.main.get(tag)
        return bytes(entry.value) if entry and entry.value else None

    metadata = Metadata(stored(Tag.InterColorProfile), exif_block(page, of_several, warnings))
    metadata.xmp = stored(Tag.XMLPacket)
    metadata.iptc = iptc.datasets(stored(Tag.IPTCNAA) or stored(Tag.ImageResources))
    across, down, (unit, *_) = (
        page.numbers(Tag.XResolution),
        page.numbers(Tag.YResolution),
        page.numbers(Tag.ResolutionUnit) or [_INCH],
    )
    if across and down and unit in (_INCH, _CENTIMETRE):
        factor = 2.54 if unit == _CENTIMETRE else 1
        metadata.dpi = across[0] * factor, down[0] * factor
    return metadata


def _true_of_the_output(entry: Entry, of_several: bool, warnings: list[str]) -> Entry | None:
    """Without what describes the file's stack, or the shape of its array. Holes become alpha."""
    if entry.tag in STORAGE or entry.tag == GDAL_NODATA:
        return None
    if entry.tag != Tag.ImageDescription:
        return None if of_several and entry.tag in IMAGEJ_LAYERS else entry
    text = before = bytes(entry.value).rstrip(b"\0")
    if text.startswith(b"ImageJ="):
        text = re.sub(_IMAGEJ_STACK, b"", text)
    elif is_ome(text) and (of_several or b'SizeC="1"' not in text):
        warnings.append("left out the OME-XML, which describes the whole of the input")
        return None
    elif text.startswith(b'{"shape":'):  # tifffile's
        with suppress(ValueError):
            rest = {
                k: v for k, v in json.loads(text).items() if k not in ("shape", "axes", "truncated")
            }
            text = json.dumps(rest).encode() if rest else b""
    if text == before:
        return entry
    return Entry(entry.tag, ifd.ASCII, len(text) + 1, text + b"\0") if text else None


def exif_block(page: Exif, of_several: bool, warnings: list[str]) -> bytes | None:
    """The page's descriptive tags as a block of their own, with every value's bytes unchanged.

    A maker note stays at its offset if it can, since offsets inside it may count from the header.
    """
    kept = (_true_of_the_output(entry, of_several, warnings) for entry in page.main.entries)
    entries = [entry for entry in kept if entry]
    if {entry.tag for entry in entries} <= _ON_EVERY_PAGE:
        return None
    page = page._replace(main=page.main._replace(entries=entries))
    if sum(len(e.value) for each in page.directories for e in each.entries) > METADATA_CAP:
        warnings.append(over_cap("EXIF block"))
        return None
    if not all(directory.whole for directory in page.directories):
        warnings.append(exif.PARTLY_KEPT)
    note = page.details.get(Tag.MakerNote)
    if note and len(note.value) > 4 and note.value_at > _FURTHEST_NOTE:
        warnings.append("the maker note had to be moved, so programs may no longer read all of it")
    if not note or len(note.value) <= 4 or note.value_at > _FURTHEST_NOTE:
        return _laid_out(page, bytes(ifd.HEADER_BYTES), None)
    before_note = _laid_out(page, bytes(ifd.HEADER_BYTES), note)
    if len(before_note) <= note.value_at:
        return before_note.ljust(note.value_at, b"\0") + note.value
    return _laid_out(page, bytes(note.value_at) + note.value, note)


def _laid_out(page: Exif, start: bytes, in_place: Entry | None) -> bytes:
    """`start` with a header over its first bytes, and then the directories, children first."""
    order, data = page.structure.order, bytearray(start + bytes(len(start) % 2))

    def append(directory: Directory, children: dict[int, int]) -> int:
        if not directory.entries:
            return 0
        at = len(data)
        entries = [
            entry if entry is in_place else entry._replace(value_at=0)
            for entry in directory.entries
            if entry.tag not in children
        ]
        entries += [ifd.make_entry(order, tag, ifd.LONG, to) for tag, to in children.items() if to]
        data.extend(ifd.serialise(order, entries, at))
        return at

    details = append(page.details, {IFD.Interop: append(page.interoperability, {})})
    main = append(page.main, {IFD.Exif: details, IFD.GPSInfo: append(page.gps, {})})
    return ifd.header(order, main) + data[ifd.HEADER_BYTES :]
