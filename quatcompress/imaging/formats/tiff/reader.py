"""Reading TIFF: tifffile gives a page's samples where they are plain bands, and Pillow the rest."""

import io
import mmap
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import TiffImagePlugin, UnidentifiedImageError
from PIL.ExifTags import Base as Tag

from ....errors import QuatcompressError
from ....runtime.limits import check_pixel_count
from ...decoded import Decoded
from ...metadata import ifd, iptc, pillow_exif
from ...metadata.exif import Exif
from ...orientation import Orientation
from .. import base
from . import by_pillow, tags

if TYPE_CHECKING:
    from .pages import Plane

_LAYOUT_TAGS = {
    *(Tag.BitsPerSample, Tag.Compression, Tag.PhotometricInterpretation, Tag.SamplesPerPixel),
    *(Tag.PlanarConfiguration, Tag.Predictor, Tag.SampleFormat),
}


class Reader(base.Reader):
    turned_by = 0  # the orientation that Pillow applies when it loads a caller's image

    def size(self) -> tuple[int, int]:
        from . import pages

        page = pages.pages_of(self.file).first
        check_pixel_count(page.imagewidth, page.imagelength, self.max_pixels, page.samplesperpixel)
        return page.imagewidth, page.imagelength

    def decode(self, frame: int | None) -> Decoded:
        from . import pages

        plane, *channels = pages.planes_of(pages.pages_of(self.file), frame)
        check_pixel_count(*plane.size, self.max_pixels, 1 + len(channels))
        directory = Exif.at(ifd.Structure(self._mapped()), plane.page.offset)
        for entry in directory.main.entries:  # tifffile would pass over it, and take the default
            if entry.tag in _LAYOUT_TAGS and entry.tag not in plane.page.tags:
                raise OSError(f"its tag {Tag(entry.tag).name} is unreadable")
        decoded = self._samples(plane)
        if channels:
            bands: list[Any] = [decoded.samples, *(self._samples(c).samples for c in channels)]
            decoded.samples = np.dstack(bands)
        if codes := directory.structure.integers(directory.main.get(Tag.Orientation)):
            decoded.orientation = Orientation(codes[0])
        if (missing := pages.masked_out(plane, self.file, self.max_pixels)) is not None:
            decoded.holes = missing if decoded.holes is None else missing | decoded.holes
        decoded.metadata = tags.metadata_of(directory, plane.of_several, self.warnings)
        decoded.exif_states_colour = True
        return decoded

    def _samples(self, plane: "Plane") -> Decoded:
        from . import pages

        page = plane.page
        pages.check(page, self.file, self.max_pixels)
        if not pages.has_plain_samples(page):
            return self._through_pillow(plane)
        if pages.is_tifffiles_packbits(page):
            self.warnings.append(
                "its predictor was applied, as by tifffile; libtiff would ignore it"
            )
        try:
            return pages.decoded(plane)
        except (ValueError, NotImplementedError, ImportError, AttributeError) as error:
            if "imagecodecs" not in str(error) or base.optional("imagecodecs"):
                if "not supported" in str(error) and not isinstance(error, QuatcompressError):
                    raise self._unsupported(page) from error
                raise
        if pages.pillow_reads_all(page) and pages.compression_of(page) != "WEBP":
            with suppress(QuatcompressError):
                return self._through_pillow(plane)
        raise QuatcompressError(
            f"this {page.bitspersample}-bit TIFF (compression {pages.compression_of(page)}, "
            f"predictor {int(page.predictor)}) needs the deep extra; run: pip install imagecodecs"
        )

    def _through_pillow(self, plane: "Plane") -> Decoded:
        from . import pages

        try:
            image = by_pillow.opened(self.file)
            image.seek(plane.page.index)
        except (UnidentifiedImageError, SyntaxError, KeyError) as error:
            raise self._unsupported(plane.page) from error
        if plane.within:
            raise base.unsupported("a stack of this kind with one directory")
        if pages.is_sparse(plane.page):
            raise base.unsupported("a sparse TIFF of this kind")
        try:
            by_pillow.load(image)
        except ImportError as error:
            compression = pages.compression_of(plane.page)
            raise base.unsupported(f"with this Pillow, such a {compression} TIFF") from error
        decoded = Decoded.from_pillow(image, self.bits)
        by_pillow.correct_samples(decoded)
        return decoded

    def _unsupported(self, page: Any) -> QuatcompressError:
        from . import pages

        if page.compression not in TiffImagePlugin.COMPRESSION_INFO:
            return base.unsupported(f"TIFF with {pages.compression_of(page)} compression")
        big = "big-endian BigTIFF" if self.read(4) == b"MM\0+" else "TIFF"
        return base.unsupported(f"{page.bitspersample}-bit {pages.kind_of(page)} {big}")

    def _mapped(self) -> Any:
        """The file's bytes, of which only those that are looked at are read."""
        with suppress(OSError, ValueError, io.UnsupportedOperation):
            return mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ)
        return self.read()

    # The rest is for an image that a caller has opened.

    def load(self, image: Any) -> None:
        if image.tile:
            from . import pages

            self.turned_by = image.tag_v2.get(Tag.Orientation, 0)
            pages.check(pages.pages_of(image.fp)[image.tell()], image.fp, self.max_pixels)
            by_pillow.load(image)

    def amend(self, decoded: Decoded) -> None:
        image: Any = decoded.image
        by_pillow.correct_samples(decoded)
        directory = Exif.of(pillow_exif.block_of(image.getexif(), self.warnings))
        stored = image.tag_v2._tagdata  # as bytes, whatever type the tag claims
        metadata, decoded.exif_states_colour = decoded.metadata, True
        metadata.exif = tags.exif_block(directory, image.is_animated, self.warnings)
        metadata.iptc = iptc.datasets(stored.get(Tag.IPTCNAA) or stored.get(Tag.ImageResources))
        decoded.orientation = Orientation(self.turned_by, applied=True)
