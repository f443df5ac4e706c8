"""A TIFF's pages and their samples, through tifffile. Only a TIFF input loads this module."""

import json
import math
import re
from contextlib import suppress
from copy import copy
from itertools import islice, takewhile
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL.ExifTags import Base as Tag
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ....errors import QuatcompressError
from ....runtime.limits import check_pixel_count
from ...decoded import Decoded
from ...picture import Mask
from .. import base
from ..jpeg.holes import check_complete
from ..jpeg.segments import height_of
from . import by_pillow
from .tags import GDAL_NODATA, no_data_value

_PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
_IN_LIBTIFF = (COMPRESSION.LZW, COMPRESSION.ZSTD)  # whose strips Pillow can decompress for tifffile
_WITHOUT_PREDICTOR = (COMPRESSION.NONE, COMPRESSION.PACKBITS)
_JPEGS = (COMPRESSION.OJPEG, COMPRESSION.JPEG)
_LARGEST_TILE = 1 << 24  # pixels that a tile may have, even in a smaller picture


class Plane(NamedTuple):
    """One picture of a file. A page holds several if the file is a stack with one directory."""

    page: Any  # a tifffile.TiffPage
    within: int  # its place in the page
    of_several: bool

    @property
    def size(self) -> tuple[int, int]:
        return int(self.page.imagewidth), int(self.page.imagelength)


def pages_of(file: BinaryIO) -> Any:
    """No page but the first is parsed, and no other file is opened."""
    file.seek(0)
    special = {f"is_{kind}": False for kind in ("ome", "lsm", "ndpi", "scanimage", "mmstack")}
    return tifffile.TiffFile(file, name="", **special).pages  # type: ignore[arg-type, unused-ignore]


def planes_of(pages: Any, frame: int | None) -> list[Plane]:
    """The one that is the picture, or else one for each of its channels."""
    count, first = len(pages), pages.first
    planes = _planes_in(first) if count == 1 else 1
    if frame is None and 1 < count * planes == _channels_stated(first):
        return [Plane(page, within, True) for page in pages for within in range(planes)]
    if planes > 1:
        return [Plane(first, base.check_frame(frame, planes, "planes"), True)]
    if frame is None:
        pictures = list(islice((index for index in range(count) if _is_picture(pages, index)), 2))
        if not pictures:
            raise QuatcompressError(
                "its first page is only a preview, as in a camera's raw file; export the "
                "photograph, or pick a page with `frame=N`"
            )
        frame = pictures[0] if len(pictures) == 1 else None
    page = pages[base.check_frame(frame, count, "pages")]
    return [Plane(page, 0, count > 1)]


def _channels_stated(page: Any) -> int:
    """By ImageJ's or OME's description, if each is a page of plain samples."""
    found = re.search(r'(?s)(^ImageJ=.*\nchannels=|<OME.*? SizeC=")(\d{1,9})', page.description)
    return int(found[2]) if found and page.samplesperpixel == 1 and has_plain_samples(page) else 1


def _planes_in(page: Any) -> int:
    """ImageJ and tifffile may store planes one after another, under the first one's directory."""
    room = page.parent.filehandle.size - sum(page.dataoffsets[:1])
    with suppress(ValueError, LookupError, TypeError):
        # One plane that was saved from a stack may still have that stack's description.
        if page.is_imagej and page.is_final and room >= 2 * page.nbytes:
            return int(page.parent.imagej_metadata["images"])
        if (stated := json.loads(page.description))["truncated"]:
            return int(math.prod(stated["shape"]) // page.size)
    return int(page.imagedepth)


def _is_picture(pages: Any, index: int) -> bool:
    """Whether a page is not marked as a thumbnail or a mask."""
    page = pages[index]
    return not page.is_reduced and not page.is_mask


def check(page: Any, file: BinaryIO, max_pixels: int) -> None:
    """Refuse a page that is too large, or that a decoder would complete with black or grey."""
    width, height = page.imagewidth, page.imagelength
    if not width or not height or not page.dataoffsets:
        raise OSError("it has no pixels")
    check_pixel_count(width, height * page.imagedepth, max_pixels, page.samplesperpixel)
    if page.is_tiled and math.prod(page.tile) > max(_LARGEST_TILE, 2 * page.size):
        raise OSError("its tiles are far larger than the picture")
    if page.compression == COMPRESSION.OJPEG:
        return
    needed, offsets, lengths = math.prod(page.chunked), page.dataoffsets, page.databytecounts
    sparse = is_sparse(page)
    if len(offsets) < needed or (not sparse and 0 in offsets[:needed]):
        raise OSError("some of its strips are missing")
    if _is_malformed(page) and pillow_reads_all(page):
        return
    if len(lengths) < needed or (not sparse and 0 in lengths[:needed]):
        raise OSError("the lengths of some of its strips are missing")
    plain = page.compression == COMPRESSION.NONE and page.photometric != PHOTOMETRIC.YCBCR
    if plain and not sparse and 8 * sum(lengths) < np.min(page.bitspersample) * page.size:
        raise OSError("its strips are too short")
    if page.compression == COMPRESSION.JPEG and page.bitspersample != 8:
        raise base.unsupported(f"TIFF with {page.bitspersample}-bit JPEG")
    if page.compression == COMPRESSION.JPEG and not sparse:
        _check_jpeg_strips(page, file)


def is_sparse(page: Any) -> bool:
    """GDAL leaves out a block that is all zero or all missing. Its offset and length are 0."""
    blocks = set(zip(page.dataoffsets, page.databytecounts, strict=False))
    return (0, 0) in blocks and all(all(block) or not any(block) for block in blocks)


def masked_out(plane: Plane, file: BinaryIO, max_pixels: int) -> Mask | None:
    """Where its mask page is 0. That comes before the next picture, among any overviews."""
    pages = plane.page.parent.pages
    later = range(plane.page.index + 1, len(pages))
    for index in takewhile(lambda index: not _is_picture(pages, index), later):
        if (mask := Plane(pages[index], 0, True)).page.is_mask and mask.size == plane.size:
            check(mask.page, file, max_pixels)
            return np.asarray(~_samples(mask).any(axis=2))
    return None


def _is_malformed(page: Any) -> bool:
    """In a way that libtiff makes up for, and tifffile does not."""
    lengths = page.tags.get(Tag.TileByteCounts) or page.tags.get(Tag.StripByteCounts)
    unstated = Tag.PhotometricInterpretation not in page.tags or not lengths
    return unstated or page.planarconfig not in (1, 2) or tuple(page.databytecounts) == (0,)


def _check_jpeg_strips(page: Any, file: BinaryIO) -> None:
    for offset, length in zip(page.dataoffsets, page.databytecounts, strict=False):
        file.seek(offset)
        strip = (page.jpegtables or b"\xff\xd8\xff\xd9")[:-2] + file.read(length)[2:]
        if page.samplesperpixel != 2:  # Pillow, which this asks, knows no JPEG of two channels
            check_complete(strip)
        elif not strip.rstrip(b"\0").endswith(b"\xff\xd9"):
            raise OSError("a strip is cut short")
        if height_of(strip) <= (page.imagelength - 1) % (page.tilelength or page.rowsperstrip):
            raise OSError("its strips are too short")


def has_plain_samples(page: Any) -> bool:
    """Whether its samples are bands of numbers, which need no conversion of colour."""
    if page.photometric not in _PLAIN or not isinstance(page.bitspersample, int):
        return False
    for_pillow = page.compression in _JPEGS or _is_malformed(page)
    return page.bitspersample >= 8 and not (for_pillow and pillow_reads_all(page))


def pillow_reads_all(page: Any) -> bool:
    """Whether Pillow would keep every band and every bit of a page of plain samples."""
    colours = 3 if page.photometric == PHOTOMETRIC.RGB else 1
    if page.samplesperpixel == colours + 1 and any(page.extrasamples):
        interleaved = page.compression not in _JPEGS and page.planarconfig != 2
        return page.bitspersample == 8 and (colours == 3 or interleaved)
    return bool(
        page.samplesperpixel == colours and page.bitspersample <= (8 if colours == 3 else 32)
    )


def decoded(plane: Plane) -> Decoded:
    """Raises ValueError, NotImplementedError or ImportError if a codec is lacking."""
    page = plane.page
    if page.dtype is None or page.dtype.kind not in "uif":
        raise base.unsupported(f"{page.bitspersample}-bit {kind_of(page)} TIFF")
    samples = _samples(plane)
    found = Decoded(bits=page.bitspersample, samples=samples)
    found.no_data = no_data_value(page.tags.valueof(GDAL_NODATA))
    if samples.dtype.kind == "u" and found.bits <= 16:
        found.white = 2**found.bits - 1
    found.white_is_zero = page.photometric == PHOTOMETRIC.MINISWHITE
    first_extra = page.samplesperpixel - len(page.extrasamples)
    for band, meaning in enumerate(page.extrasamples, first_extra):
        if band > 0 and meaning in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA):
            found.alpha_band = band
            if meaning == EXTRASAMPLE.ASSOCALPHA:
                if samples.dtype.kind != "f" and not found.white:
                    raise base.unsupported(f"{samples.dtype} TIFF with associated alpha")
                _divide_by_alpha(samples, band, found.white or 1)
            break
    return found


def _samples(plane: Plane) -> NDArray[Any]:
    """height × width × bands."""
    page = plane.page
    if plane.within and page.imagedepth == 1:
        if not page.is_final:
            raise base.unsupported("a compressed stack with one directory")
        page = copy(page)
        page.dataoffsets = tuple(at + plane.within * page.nbytes for at in page.dataoffsets)
    if page.compression in _WITHOUT_PREDICTOR and not is_tifffiles_packbits(page):
        page.predictor = 1  # the tag is left over, and libtiff ignores it
    if page.compression in _IN_LIBTIFF and not base.optional("imagecodecs"):
        _decompress_with_libtiff(page)
    if (no_data := no_data_value(page.tags.valueof(GDAL_NODATA))) is not None:
        with suppress(ValueError, OverflowError):
            page.nodata = page.dtype.type(no_data)  # for the blocks that are left out
    samples = page.asarray(squeeze=False, maxworkers=1)[:, plane.within % page.imagedepth]
    return np.asarray(samples[0] if len(samples) == 1 else samples[..., 0].transpose(1, 2, 0))


def is_tifffiles_packbits(page: Any) -> bool:
    """With a predictor, which tifffile alone applies to that compression."""
    predicted = page.compression == COMPRESSION.PACKBITS and page.predictor != 1
    return bool(predicted and page.software.startswith("tifffile"))


def _decompress_with_libtiff(page: Any) -> None:
    """tifffile is given each strip or tile as if it had been stored uncompressed."""
    compression, page.compression = page.compression, COMPRESSION.NONE
    fill_order, page.fillorder = page.fillorder, 1
    decode, page.compression = page.decode, compression

    def decompress_and_decode(data: bytes | None, index: int, **options: Any) -> Any:
        depth, rows, columns, bands = decode(None, index)[2]
        size = depth * rows * -(-columns * bands * page.bitspersample // 8)
        data = data and by_pillow.decompressed(data, compression, fill_order, size)
        return decode(data, index, **options)

    page.decode = decompress_and_decode


def _divide_by_alpha(samples: NDArray[Any], band: int, white: float) -> None:
    """In place. 8-bit samples are rounded down, as Pillow does."""
    for row in samples:
        alpha = row[:, band : band + 1].astype(np.float64)
        colour = np.divide(row[:, :band] * float(white), np.where(alpha > 0, alpha, np.inf))
        if row.dtype.kind != "f":
            colour = (colour if white == 255 else np.rint(colour)).clip(0, white)
        row[:, :band] = colour


def kind_of(page: Any) -> str:
    """Such as "floating-point RGB"."""
    forms = {2: "signed integer", 3: "floating-point", 5: "complex", 6: "complex"}
    spaces = {0: "grey", 1: "grey", 2: "RGB", 5: "CMYK", 8: "Lab"}
    return f"{forms.get(page.sampleformat, 'integer')} {spaces.get(page.photometric, 'colour')}"


def compression_of(page: Any) -> str:
    return str(getattr(page.compression, "name", f"type {page.compression}"))
