"""Reading TIFF. Pillow reads several kinds of it wrongly without a word; those are put right."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, TiffImagePlugin, UnidentifiedImageError, _imaging
from PIL.ExifTags import Base as Tag

from ....errors import QuatcompressError
from ...decoded import Decoded
from ...metadata import ifd, iptc, pillow_exif
from ...metadata.exif import Exif
from ...orientation import Orientation
from ...picture import Samples
from .. import base
from ..jpeg.holes import check_complete
from ..jpeg.segments import height_of
from .deep import read_samples
from .tags import exif_block

_OLD_JPEG, _JPEG = 6, 7  # compressions
_RARE = {34661: "JBIG", 34712: "JPEG 2000", 34887: "LERC", 50001: "WebP", 50002: "JPEG XL"}
_WHITE_IS_ZERO, _YCBCR = 0, 6  # photometric interpretations
_SPACES = {0: "grey", 1: "grey", 2: "RGB", 5: "CMYK", 8: "Lab"}
_UNSIGNED, _SIGNED, _FLOAT = 1, 2, 3  # sample formats
# libtiff hands over samples in the machine's byte order, and Pillow swaps these all the same.
_NATIVE = {"F;32BF": "F;32NF", "I;16BS": "I;16NS", "I;32BS": "I;32NS"}
_ErrorHandler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_void_p)
_libtiff = threading.Lock()  # it has one error handler for the whole process
_listening: list[Any] = [None, [], None]  # the thread, its complaints, and the handler before


class _AsStored(TiffImagePlugin.TiffImageFile):
    """Pillow's reader, except that it does not turn the picture, and opens deep grey with alpha."""

    def _setup(self) -> None:
        self.tag_v2.pop(Tag.Orientation, None)
        sizes: tuple[int, int] = Tag.BitsPerSample, Tag.ExtraSamples
        stated = {tag: self.tag_v2.get(tag) for tag in sizes}
        if stated[Tag.BitsPerSample] != (16, 16) or not stated[Tag.ExtraSamples]:
            return super()._setup()
        self.tag_v2.update({Tag.BitsPerSample: (8, 8), Tag.ExtraSamples: (2,)})
        super()._setup()
        self.tag_v2.update(stated)

    def getexif(self) -> Image.Exif:
        return Image.Exif()


class Reader(base.Reader):
    page = 0
    samples: Samples | None = None  # of a deep page that has several channels
    turned_by = 0  # the orientation that Pillow applies when it loads a caller's image

    def open(self) -> Image.Image:
        self.file.seek(0)
        try:
            return _AsStored(self.file)
        except SyntaxError as error:
            raise UnidentifiedImageError from error

    def select_frame(self, image: Any, frame: int | None) -> None:
        pictures = [_is_picture(tags) for tags in _directories(self.file)]
        if frame is None and not any(pictures):
            raise QuatcompressError(
                "its first page is only a preview, as in a camera's raw file; export the "
                "photograph, or pick a page with --frame N"
            )
        if frame is None and pictures.count(True) == 1:
            frame = pictures.index(True)
        self.page = base.check_frame(frame, len(pictures), "pages")
        if self.page:
            base.forget_metadata(image)
            image.seek(self.page)

    def load(self, image: Any) -> None:
        if image.tile:
            self.turned_by = image.tag_v2.get(Tag.Orientation, 0)
            _check_complete(image.tag_v2, image.fp)
            deep = _bits(image.tag_v2) == 16 and image.mode in ("LA", "RGB", "RGBA")
            if deep and (data := self.read()):
                self.samples = read_samples(data, image.tag_v2, _load, len(image.mode))
            else:
                _load(image)

    def amend(self, decoded: Decoded) -> None:
        image: Any = decoded.image
        tags, metadata = image.tag_v2, decoded.metadata
        self._read_exif(decoded)
        stored = tags._tagdata  # as bytes, whatever type the tag claims
        metadata.iptc = iptc.datasets(stored.get(Tag.IPTCNAA) or stored.get(Tag.ImageResources))
        decoded.exif_states_colour = True

        decoded.bits, sample_format = _bits(tags), _first(tags, Tag.SampleFormat, _UNSIGNED)
        decoded.white_is_zero = tags.get(Tag.PhotometricInterpretation) == _WHITE_IS_ZERO
        if image.mode.startswith("I;16"):  # Pillow does not stretch 12 bits to 16
            decoded.white = 2**decoded.bits - 1
        elif image.mode == "I" and sample_format == _UNSIGNED:  # Pillow takes these as signed
            decoded.samples = np.asarray(image).view(np.uint32)
        elif image.mode == "L" and sample_format == _SIGNED:  # and these as unsigned
            decoded.samples = np.asarray(image).view(np.int8)
        if (samples := self.samples) is not None:
            decoded.image = Image.fromarray((samples >> 8).astype(np.uint8))
            decoded.read_16_bits = lambda: samples

    def _read_exif(self, decoded: Decoded) -> None:
        image: Any = decoded.image
        if data := self.read():
            page = Exif.at(ifd.Structure(data), image.tag_v2.offset)
            if codes := page.structure.integers(page.main.get(Tag.Orientation)):
                decoded.orientation = Orientation(codes[0])
        else:
            page = Exif.of(pillow_exif.block_of(image.getexif(), self.warnings))
            decoded.orientation = Orientation(self.turned_by, applied=True)
        decoded.metadata.exif = exif_block(page, self.warnings)

    def unsupported_variant(self, error: Exception) -> str | None:
        if self.read(4) == b"MM\0+":
            return "big-endian BigTIFF"
        tags = _directories(self.file)[self.page]
        if Tag.StripOffsets not in tags and Tag.TileOffsets not in tags:
            return None
        compression = tags.get(Tag.Compression, 1)
        if compression in _RARE or compression not in TiffImagePlugin.COMPRESSION_INFO:
            return f"TIFF with {_RARE.get(compression, f'type {compression}')} compression"
        if not isinstance(error, UnidentifiedImageError | SyntaxError):
            return None
        forms = {_SIGNED: "signed integer", _FLOAT: "floating-point"}
        form = forms.get(_first(tags, Tag.SampleFormat), "integer")
        space = _SPACES.get(tags.get(Tag.PhotometricInterpretation), "colour")
        return f"{_bits(tags)}-bit {form} {space} TIFF" + " with alpha" * (Tag.ExtraSamples in tags)


def _first(tags: Any, tag: int, default: int = 0) -> int:
    """A tag's value for the first sample."""
    value = tags.get(tag, default)
    return int(value[0] if isinstance(value, tuple) else value)


def _bits(tags: Any) -> int:
    return _first(tags, Tag.BitsPerSample, 1)


def _is_planar(tags: Any) -> bool:
    return _first(tags, Tag.PlanarConfiguration) == 2


def _is_picture(tags: Any) -> bool:
    """Whether a page is not marked as a thumbnail or a mask."""
    return not _first(tags, Tag.NewSubfileType) & 0b101 and tags.get(Tag.SubfileType) != 2


def _directories(file: BinaryIO) -> list[Any]:
    """Each page's tags, as far as the chain of them holds. No page need be readable."""
    file.seek(0)
    head = file.read(16)
    head = head if b"+" in head[2:4] else head[:8]  # BigTIFF's is longer
    found: dict[int, Any] = {}
    offset, end = TiffImagePlugin.ImageFileDirectory_v2(head).next, file.seek(0, os.SEEK_END)
    while 0 < offset < end and offset not in found:
        tags = found[offset] = TiffImagePlugin.ImageFileDirectory_v2(head)
        file.seek(offset)
        tags.load(file)
        offset = getattr(tags, "next", 0) if len(tags) else 0
    return list(found.values())


def _load(image: Any) -> None:
    with _libtiff:
        if _is_planar(image.tag_v2) and _bits(image.tag_v2) > 8:
            # Pillow's own decoder takes separate planes to be 8-bit.
            before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
            try:
                image._setup()
            finally:
                TiffImagePlugin.READ_LIBTIFF = before
        for index, tile in enumerate(image.tile):
            mode, *rest = tile.args
            mode = _NATIVE.get(mode, mode) if image.use_load_libtiff else mode
            image.tile[index] = tile._replace(args=(mode, *rest))
        with _libtiff_errors() as sources:
            image.load()
    for source in sources:
        if "Decode" in source or source.startswith(("Fax", "JPEG")):
            raise OSError(f"{source} met bad data")


def _check_complete(tags: Any, file: BinaryIO) -> None:
    """Pillow leaves a missing strip black, and libtiff finishes a short JPEG one in grey."""
    width, height = tags[Tag.ImageWidth], tags[Tag.ImageLength]
    samples, compression = tags.get(Tag.SamplesPerPixel, 1), tags.get(Tag.Compression, 1)
    offsets = tags.get(Tag.TileOffsets) or tags.get(Tag.StripOffsets, ())
    lengths = tags.get(Tag.TileByteCounts) or tags.get(Tag.StripByteCounts, ())
    columns, rows = width, tags.get(Tag.RowsPerStrip) or height
    if Tag.TileOffsets in tags:
        columns, rows = tags[Tag.TileWidth], tags[Tag.TileLength]
    needed = -(-width // columns) * -(-height // rows) * (samples if _is_planar(tags) else 1)
    if compression != _OLD_JPEG and (len(offsets) < needed or 0 in offsets[:needed]):
        raise OSError("some of its strips are missing")
    plain = compression == 1 and tags.get(Tag.PhotometricInterpretation) != _YCBCR
    bits = _bits(tags) * samples * width * height
    if plain and len(lengths) == needed and 0 < 8 * sum(lengths) < bits:
        raise OSError("its strips are too short")
    for offset, length in zip(offsets, lengths, strict=False) if compression == _JPEG else ():
        file.seek(offset)
        strip = tags.get(Tag.JPEGTables, b"\xff\xd8\xff\xd9")[:-2] + file.read(length)[2:]
        check_complete(strip)
        if height_of(strip) <= (height - 1) % rows and not _is_planar(tags):
            raise OSError("its strips are too short")


@contextmanager
def _libtiff_errors() -> Iterator[list[str]]:
    """The routines that complain on this thread. libtiff would print, and often carry on."""
    sources: list[str] = []
    try:
        install = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # linked in statically, as on Windows
        yield sources
        return
    install.argtypes, install.restype = [ctypes.c_void_p], ctypes.c_void_p
    previous = install(_handler)
    _listening[:] = threading.get_ident(), sources, previous and _ErrorHandler(previous)
    try:
        yield sources
    finally:
        install(previous)


@_ErrorHandler  # type: ignore[untyped-decorator, unused-ignore]
def _handler(source: bytes | None, *message: object) -> None:
    thread, sources, previous = _listening
    if thread == threading.get_ident():
        sources.append((source or b"").decode("latin-1"))
    elif previous:
        previous(source, *message)
