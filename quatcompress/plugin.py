"""The Pillow plugin for .qcz. It loads NumPy and the codec only when a file needs them."""

import math
import sys
import warnings
from typing import IO, Any

from PIL import Image, ImageFile

from .errors import FormatError
from .imaging.formats import table


class UnreadableFile(FormatError, OSError):
    """Pillow's callers expect OSError for a broken file."""


class QczImageFile(ImageFile.ImageFile):
    format = "QCZ"
    format_description = "quatcompress image"

    def _open(self) -> None:
        from PIL.PngImagePlugin import iTXt

        from .codec.container import envelope
        from .codec.container.metadata import read_metadata
        from .imaging.metadata import exif, iptc

        assert self.fp is not None
        try:
            # Pillow applies its own pixel limit, once it knows the size.
            parts = envelope.unpack(self.fp.read(), sys.maxsize)
            metadata = read_metadata(parts)
        except FormatError as error:
            raise UnreadableFile(str(error)) from None
        self._size = parts.width, parts.height
        self._mode = ("L" if parts.grey else "RGB") + "A" * parts.has_alpha
        if parts.depth > 8 and self.mode == "L":  # Pillow has no other mode of 16 bits
            self._mode = "I;16"
        known = {
            "icc_profile": metadata.icc,
            "exif": metadata.exif and exif.PREFIX + metadata.exif,
            "dpi": metadata.dpi,
            "png_colour": metadata.colour_tags,
            "xmp": metadata.xmp,
            "photoshop": metadata.iptc and {iptc.RESOURCE: metadata.iptc},
            "comment": b"\n".join(metadata.comments),
        }
        self.text = {
            keyword: iTXt(text, *more) if any(more) else text
            for keyword, text, *more in metadata.texts
        }
        # Pillow's own keys are lower case, and a text must not pass for one of those.
        self.info.update({key: text for key, text in self.text.items() if key[0].isupper()})
        self.info.update({name: value for name, value in known.items() if value})
        self.tile = [ImageFile._Tile("qcz", (0, 0, *self.size), 0, (parts, False))]

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Switch to the preview, at an eighth of each side, if that is still as large as `size`."""
        box = 0, 0, self.width / 8, self.height / 8
        if not self.tile or not size or size[0] > box[2] or size[1] > box[3]:
            return None
        arguments: Any = self.tile[0].args
        parts, drafted = arguments
        if drafted:
            return None
        self._size = math.ceil(box[2]), math.ceil(box[3])
        self.tile = [ImageFile._Tile("qcz", (0, 0, *self.size), 0, (parts, True))]
        return self.mode, box

    def load_seek(self, pos: int) -> None:
        """Having this method tells Pillow's incremental Parser to wait for the whole file."""
        assert self.fp is not None
        self.fp.seek(pos)


class QczDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        from .codec.decode import decode_picture
        from .runtime.threads import ThreadPool

        parts, preview = self.args
        try:
            picture = decode_picture(parts, ThreadPool.of(None), preview)
        except FormatError as error:
            raise UnreadableFile(str(error)) from None
        pixels = picture.at_depth(16 if self.mode == "I;16" else 8).to_array()
        self.set_as_raw(pixels.astype(pixels.dtype.newbyteorder("<"), copy=False).tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    """Takes the options of `encode`; and metadata, over the image's own."""
    from .codec.encode import encode_picture, prepared
    from .codec.options import Options
    from .imaging.from_pillow import read_for_saving
    from .runtime.keywords import build
    from .runtime.threads import ThreadPool

    options = image.encoderinfo
    notes: list[str] = []
    chosen = build(Options, options)
    picture = read_for_saving(image, options, notes, chosen.reading)
    pool = ThreadPool.of(options.get("threads"))
    for note in notes:
        warnings.warn(note, stacklevel=3)
    file.write(encode_picture(prepared(picture, chosen), chosen, pool).data)


def register() -> None:
    Image.register_open("QCZ", QczImageFile, lambda head: table.identify(head) is table.QCZ)
    Image.register_decoder("qcz", QczDecoder)
    Image.register_save("QCZ", _save)
    Image.register_extension("QCZ", ".qcz")
    Image.register_mime("QCZ", "image/x-qcz")
