"""Missing data never passes as whole, a harmless flaw is read, and a sound kind is named."""

import io
import re
import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageFile

from quatcompress import QuatcompressError
from tests.imaging.samples import bmp, chunk, png, read, segment, tiff
from tests.support import file_bytes, noise, photo

PIXELS = photo(size=(96, 80))
JPEGS = {
    "baseline": file_bytes(PIXELS, "JPEG"),
    "progressive": file_bytes(PIXELS, "JPEG", progressive=True),
    "restarts": file_bytes(PIXELS, "JPEG", restart_marker_rows=1),
    "grey": file_bytes(PIXELS[..., 0], "JPEG"),
    "cmyk": file_bytes(Image.fromarray(PIXELS).convert("CMYK"), "JPEG"),
}
END = b"\xff\xd9"


@pytest.mark.parametrize("name", JPEGS)
@pytest.mark.parametrize("before", [b"", b"junk"], ids=["", "after a harmless flaw"])
def test_a_jpeg_with_data_missing_is_refused(name, before):
    data = JPEGS[name].replace(b"\xff\xdb", before + b"\xff\xdb", 1)
    for damaged in (data[:-150], data[:-150] + END, data[:-250] + data[-100:]):
        with pytest.raises(QuatcompressError, match="missing"):
            read(damaged)


@pytest.mark.parametrize("name", JPEGS)
def test_a_whole_jpeg_needs_no_end_marker(name):
    whole = read(JPEGS[name])
    for flawed in (
        JPEGS[name][:-2],
        JPEGS[name][:-2] + noise(9000).tobytes(),
        JPEGS[name] + b"trailing",
        JPEGS[name].replace(b"\xff\xdb", b"x\xff\xdb", 1),
    ):
        picture, said = read(flawed)
        assert_array_equal(picture.colour, whole[0].colour)
        assert said == whole[1]


@pytest.mark.parametrize("ending", [b"", END])
def test_a_jpeg_whose_tail_is_zeros_is_refused(ending):
    data = JPEGS["restarts"]
    with pytest.raises(QuatcompressError, match="missing"):
        read(data[:-700].ljust(len(data), b"\0") + ending)


PADDED = JPEGS | {
    "progressive with restarts": file_bytes(
        PIXELS, "JPEG", progressive=True, restart_marker_rows=2
    ),
    "flat, in zeros": file_bytes(np.zeros((600, 600, 3), np.uint8), "JPEG", optimize=True),
}


def ends_of_runs(data):
    """Where each run of coded data ends: at a restart marker, or at the marker after a scan."""
    found = re.finditer(rb"(?s)\xff\xda(?:[^\xff]|\xff[\0\xd0-\xd7])*", data)
    ends = [scan.end() for scan in found]
    return sorted(ends + [each.start() for each in re.finditer(rb"\xff[\xd0-\xd7]", data)])


@pytest.mark.parametrize("name", PADDED)
@pytest.mark.parametrize("padding", [bytes(16), b"\xff" * 5, b"spare", bytes(700)], ids=len)
def test_padding_after_any_run_of_a_jpeg_is_harmless(name, padding):
    padded = PADDED[name]
    for end in reversed(ends_of_runs(padded)):
        padded = padded[:end] + padding + padded[end:]
    (picture, said), whole = read(padded), read(PADDED[name])
    assert_array_equal(picture.colour, whole[0].colour)
    assert said == whole[1]


@pytest.mark.parametrize("name", ["restarts", "progressive", "progressive with restarts"])
def test_a_hole_in_any_run_is_found_even_after_padding(name):
    data, ends = PADDED[name], ends_of_runs(PADDED[name])
    long_runs = [end for before, end in pairwise(ends) if end - before > 70]
    assert len(long_runs) >= 2
    for end in long_runs:
        with pytest.raises(QuatcompressError, match="missing"):
            read(data[: ends[0]] + bytes(9) + data[ends[0] : end - 15] + data[end:])


def test_a_missing_restart_interval_is_found():
    for data in PADDED["restarts"], PADDED["progressive with restarts"]:
        marks = [each.start() for each in re.finditer(rb"\xff[\xd0-\xd7]", data)]
        for first, last in marks[:2], marks[-2:]:
            with pytest.raises(QuatcompressError, match="missing"):
                read(data[:first] + data[last:])


@pytest.mark.parametrize("options", [{}, {"restart_marker_rows": 3}], ids=["plain", "restarts"])
def test_a_zeroed_part_is_found_even_where_the_data_then_ends_late(options):
    data = file_bytes(noise(80, 96, 3), "JPEG", quality=100, **options)
    with pytest.raises(QuatcompressError, match="missing"):
        read(data[:2000] + bytes(512) + data[2512:])


@pytest.mark.parametrize("bare", [False, True])
def test_jpeg_2000_needs_its_tiles_but_not_its_end_marker(bare):
    data = file_bytes(PIXELS, "JPEG2000", tile_size=(48, 48), no_jp2=bare)
    assert_array_equal(read(data[:-2])[0].colour, PIXELS)
    with pytest.raises(QuatcompressError, match="tiles are missing"):
        read(data[: data.rindex(b"\xff\x90\0\x0a")] + END)


def test_a_progressive_jpeg_without_its_last_scan():
    data = JPEGS["progressive"][: JPEGS["progressive"].rindex(b"\xff\xda")]
    assert "lacks some of its scans" in read(data + END)[1]
    with pytest.raises(QuatcompressError, match="missing"):
        read(data)


@pytest.mark.parametrize(
    ("depth", "kind", "channels"), [(8, 2, 3), (1, 0, 1), (16, 6, 4), (4, 3, 1)]
)
def test_a_png_with_rows_missing_is_refused_but_black_rows_are_not(depth, kind, channels):
    palette = [chunk(b"PLTE", bytes(range(48)))] * (kind == 3)
    samples = noise(8, 9, channels).astype(int) % 2**depth
    with pytest.raises(QuatcompressError, match="rows are missing"):
        read(png(samples, depth, kind, *palette, size=(9, 9)))
    samples[-2:] = 0
    assert read(png(samples, depth, kind, *palette))[0].height == 8


def test_an_interlaced_png_with_its_last_pass_missing():
    def interlaced(length):
        head = chunk(b"IHDR", struct.pack(">IIBBxxB", 2, 2, 8, 0, 1))
        return b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT", zlib.compress(b"\0a\0b\0cd"[:length]))

    assert read(interlaced(7))[0].colour[..., 0].tobytes() == b"abcd"
    with pytest.raises(QuatcompressError, match="truncated"):
        read(interlaced(4))


def test_a_whole_png_with_a_harmless_flaw_is_read():
    good, text = png(noise(9, 9), 8, 0), chunk(b"tEXt", b"Title\0a")
    for flawed in (good[:-12], good[:-2], good + b"trailing"):
        assert_array_equal(read(flawed)[0].colour[..., 0], noise(9, 9))
    assert "tEXt chunk is damaged" in read(png(noise(9, 9), 8, 0, text[:-1] + b"?"))[1]


@pytest.mark.parametrize("tags", [{278: 4}, {279: 40}], ids=["a strip missing", "a short strip"])
def test_a_tiff_with_data_missing_is_refused(tags):
    with pytest.raises(QuatcompressError, match="strips"):
        read(tiff(noise(8, 9), 1, tags))


@pytest.mark.parametrize("format", ["JPEG", "PNG", "GIF", "BMP", "TIFF", "PPM", "JPEG2000", "QOI"])
def test_the_hosts_tolerance_of_truncated_files_is_not_ours(format, monkeypatch):
    data = file_bytes(PIXELS, format)
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.raises(QuatcompressError, match="truncated"):
        read(data[: len(data) * 2 // 3])
    assert ImageFile.LOAD_TRUNCATED_IMAGES is True


def pages(*each):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for pixels, options in each:
            writer.write(pixels, photometric="rgb", **options)
    return file.getvalue()


@pytest.mark.parametrize("order", [1, -1])
def test_a_thumbnail_is_not_a_page(order):
    both = [(PIXELS, {}), (photo(), {"subfiletype": 1})][::order]
    assert_array_equal(read(pages(*both))[0].colour, PIXELS)


def test_an_unreadable_page_spoils_no_other():
    data = pages((PIXELS, {}), (PIXELS.astype("c8"), {}), (photo(), {}))
    assert [read(data, frame=frame)[0].width for frame in (0, 2)] == [96, 48]
    with pytest.raises(QuatcompressError, match="complex RGB TIFF"):
        read(data, frame=1)


def frame_header(marker, bits):
    return b"\xff\xd8" + segment(marker, struct.pack(">BHH4B", bits, 8, 8, 1, 1, 17, 0)) + END


KINDS = {
    "16-bit RGB PSD": b"8BPS" + struct.pack(">H6xHIIHH", 1, 3, 1, 1, 16, 3) + bytes(20),
    "PSB": b"8BPS" + struct.pack(">H6xHIIHH", 2, 3, 1, 1, 8, 3) + bytes(30),
    "4-4-4 bit fields": bmp(b"ab", 16, 3, (0xF00, 0xF0, 0xF)),
    "10-10-10 bit fields": bmp(b"abcd", 32, 3, (0x3FF00000, 0xFFC00, 0x3FF)),
    "BMP with PNG inside": bmp(b"abcd", 0, 5),
    "12-bit JPEG": frame_header(0xC1, 12),
    "JPEG-LS": frame_header(0xF7, 8),
    "TIFF with JBIG compression": tiff(noise(2, 2), 1, {259: 34661}),
    "OpenEXR": b"v/1\x01" + bytes(60),
    "PAM": b"P7\nWIDTH 1\n",
}


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_that_cannot_be_read_is_named(name):
    with pytest.raises(QuatcompressError, match=f"{name}.* is not supported"):
        read(KINDS[name])


def test_resolution_turns_with_a_tiff_and_is_not_made_up_for_a_jpeg():
    exif = Image.Exif()
    exif[274] = 6
    turned = read(file_bytes(photo(), "TIFF", exif=exif, dpi=(300, 150)))[0]
    assert (turned.width, turned.metadata.dpi) == (40, (150, 300))
    assert read(file_bytes(photo(), "JPEG", exif=exif))[0].metadata.dpi is None
    exif.update({282: 72, 283: 96, 296: 2})
    assert np.allclose(read(file_bytes(photo(), "JPEG", exif=exif))[0].metadata.dpi, (96, 72))
