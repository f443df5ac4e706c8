"""Writing TIFF, compressed.

Pillow would write the EXIF tags anew, and cannot write 16-bit colour. So the file is put together
here: the EXIF block as it is, with all its offsets, then the strips, and then the page's directory.
"""

import io
import zlib
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from PIL import Image, features
from PIL.ExifTags import Base as Tag

from ....errors import QuatcompressError
from ....runtime.threads import ThreadPool
from ...metadata import Metadata, exif, ifd
from ...metadata.ifd import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Entry, make_entry
from ...picture import Picture, Samples
from .. import base
from .tags import STORAGE

_GROUP_4, _LZW, _DEFLATE = 4, 5, 8  # compressions
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2  # photometric interpretations
_DIFFERENCED, _STRAIGHT_ALPHA, _NO_UNIT, _INCH = 2, 2, 1, 2
# The EXIF standard has these for compressed data only.
_ONLY_IN_JPEG = (
    *(Tag.ComponentsConfiguration, Tag.CompressedBitsPerPixel),
    *(Tag.ExifImageWidth, Tag.ExifImageHeight, Tag.ExifInteroperabilityOffset),
)
_STRIP_BYTES = 250_000
_LARGEST_FILE = 2**32 - (1 << 27)  # with room for the metadata


class _Strips(NamedTuple):
    data: list[bytes]
    rows_each: int
    tags: dict[int, list[int]]  # the SHORT ones that say how to decode them


class Writer(base.Writer):
    holds = ("alpha", "icc", "grey_icc", "exif", "dpi", "xmp", "iptc", "georeferencing")

    def holds_16_bits(self, picture: Picture) -> bool:
        return True

    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        block = _exif_for_tiff(picture.metadata.exif, warnings)
        found = exif.Exif.of(block)
        order, samples = found.structure.order, np.atleast_3d(picture.to_array())
        # Deflate is smaller, but programs that check EXIF allow only TIFF 6.0's compressions.
        compression = _LZW if picture.metadata.exif and _has_libtiff() else _DEFLATE
        strips = (
            _bilevel(samples)
            if _is_bilevel(samples)
            else _differenced(samples, compression, order, pool)
        )
        lengths = [len(strip) for strip in strips.data]
        *offsets, end = accumulate(lengths, initial=len(block))
        if end > _LARGEST_FILE:
            raise QuatcompressError("this picture is over TIFF's limit of 4 GB; write PNG")
        own = [
            make_entry(order, Tag.ImageWidth, LONG, picture.width),
            make_entry(order, Tag.ImageLength, LONG, picture.height),
            make_entry(order, Tag.RowsPerStrip, LONG, strips.rows_each),
            make_entry(order, Tag.StripOffsets, LONG, *offsets),
            make_entry(order, Tag.StripByteCounts, LONG, *lengths),
            *(make_entry(order, tag, SHORT, *values) for tag, values in strips.tags.items()),
            *_metadata_entries(picture.metadata, order, warnings),
        ]
        kept = [entry for entry in found.main.entries if entry.tag not in STORAGE]
        if lost := {e.tag for e in found.main.entries} - {e.tag for e in (*kept, *own)}:
            numbers = ", ".join(map(str, sorted(lost)))
            warnings.append(f"TIFF has its own use for EXIF tag {numbers}, so that was left out")
        at = end + end % 2
        directory = ifd.serialise(order, [*kept, *own], at)
        front = ifd.header(order, at) + block[ifd.HEADER_BYTES :]
        return b"".join([front, *strips.data, bytes(end % 2), directory])


def _exif_for_tiff(block: bytes | None, warnings: list[str]) -> bytes:
    if not block:
        return ifd.header("<", 0)
    present = [e.tag for e in exif.Exif.of(block).details.entries if e.tag in _ONLY_IN_JPEG]
    if present:
        names = ", ".join(Tag(tag).name for tag in present)
        warnings.append(f"left out the EXIF tags that are not allowed in a TIFF: {names}")
    return exif.without(block, _ONLY_IN_JPEG)


def _metadata_entries(metadata: Metadata, order: str, warnings: list[str]) -> list[Entry]:
    entries = []
    if metadata.icc:
        entries.append(Entry(Tag.InterColorProfile, UNDEFINED, len(metadata.icc), metadata.icc))
    if metadata.xmp:
        entries.append(Entry(Tag.XMLPacket, BYTE, len(metadata.xmp), metadata.xmp))
    if metadata.iptc:
        entries.append(Entry(Tag.IPTCNAA, UNDEFINED, len(metadata.iptc), metadata.iptc))
    # EXIF's resolution and the page's are the same tags.
    stated = exif.resolution(metadata.exif)
    if stated and metadata.dpi and not np.allclose(stated, metadata.dpi, rtol=0.01):
        warnings.append("TIFF holds one resolution, so EXIF's was kept and the other was left out")
    if not stated and (metadata.dpi or not exif.Exif.of(metadata.exif).numbers(Tag.XResolution)):
        entries.append(
            make_entry(order, Tag.ResolutionUnit, SHORT, _INCH if metadata.dpi else _NO_UNIT)
        )
        for tag, dots in zip(
            (Tag.XResolution, Tag.YResolution), metadata.dpi or (1, 1), strict=True
        ):
            ratio = Fraction(dots).limit_denominator(10_000).as_integer_ratio()
            entries.append(make_entry(order, tag, RATIONAL, *ratio))
    return entries


def _differenced(
    samples: Samples, compression: int, order: ifd.ByteOrder, pool: ThreadPool
) -> _Strips:
    """With the predictor: each sample less the one on its left."""
    height, _, channels = samples.shape
    rows = min(max(_STRIP_BYTES // samples[0].nbytes, 1), height)

    def compress(first: int) -> bytes:
        lines = samples[first : first + rows]
        differences = np.diff(lines, axis=1, prepend=samples.dtype.type(0))
        data = differences.astype(samples.dtype.newbyteorder(order)).tobytes()
        if compression == _DEFLATE:
            return zlib.compress(data, 4)
        return _by_libtiff(Image.frombytes("L", (len(data), 1), data), "tiff_lzw")

    tags: dict[int, list[int]] = {
        Tag.BitsPerSample: [8 * samples.itemsize] * channels,
        Tag.Compression: [compression],
        Tag.PhotometricInterpretation: [_RGB if channels > 2 else _BLACK_IS_ZERO],
        Tag.SamplesPerPixel: [channels],
        Tag.PlanarConfiguration: [1],
        Tag.Predictor: [_DIFFERENCED],
    }
    if channels % 2 == 0:
        tags[Tag.ExtraSamples] = [_STRAIGHT_ALPHA]
    return _Strips(pool.map("writing", compress, range(0, height, rows)), rows, tags)


def _is_bilevel(samples: Samples) -> bool:
    """Whether it has both black and white, and nothing else."""
    if samples.shape[2] > 1 or samples.dtype != np.uint8:
        return False
    white = int(np.count_nonzero(samples == 255))
    return 0 < white == int(np.count_nonzero(samples)) < samples.size


def _bilevel(samples: Samples) -> _Strips:
    """One bit a pixel. Fax coding suits a scan, and deflate a dithered picture."""
    black = samples[..., 0] == 0
    forms = {_DEFLATE: zlib.compress(np.packbits(black, axis=1).tobytes())}
    if _has_libtiff():
        forms[_GROUP_4] = _by_libtiff(Image.fromarray(black), "group4")
    compression = min(forms, key=lambda each: len(forms[each]))
    tags: dict[int, list[int]] = {
        Tag.BitsPerSample: [1],
        Tag.Compression: [compression],
        Tag.PhotometricInterpretation: [_WHITE_IS_ZERO],
        Tag.SamplesPerPixel: [1],
    }
    return _Strips([forms[compression]], len(black), tags)


def _has_libtiff() -> bool:
    return bool(features.check_codec("libtiff"))


def _by_libtiff(image: Image.Image, compression: str) -> bytes:
    """The image's data as one compressed strip, cut out of a file that Pillow writes."""
    file = io.BytesIO()
    image.save(file, "TIFF", compression=compression, strip_size=2**31 - 1)
    page = exif.Exif.of(file.getvalue())
    (start,), (length,) = page.numbers(Tag.StripOffsets), page.numbers(Tag.StripByteCounts)
    return file.getvalue()[int(start) : int(start + length)]
