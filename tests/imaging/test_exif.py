"""EXIF comes through byte for byte. ExifTool, where it is installed, is the outside judge."""

import io
import json
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

import quatcompress
from quatcompress.imaging.formats import table as formats
from quatcompress.imaging.metadata import exif
from quatcompress.imaging.write import picture_bytes
from tests.imaging.samples import read
from tests.support import file_bytes, noise, photo

ARTIST, THUMBNAIL = "José Müller\0".encode(), file_bytes(noise(8, 8, 3), "JPEG")
OUTPUTS = ["jpg", "png", "webp", "avif", "tiff"]
NOT_IN_TIFF = {
    0x9101: "ComponentsConfiguration",
    0xA002: "ExifImageWidth",
    0xA003: "ExifImageHeight",
}
needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs ExifTool")


def camera_block(order, orientation=6, more=(), stored=(48, 40)):
    """With a Canon maker note, whose inner offsets count from the header, and a thumbnail."""
    data = bytearray(8)

    def pack(code, *values):
        return struct.pack(order + code, *values)

    def put(value):
        data.extend(value + bytes(len(value) % 2))
        return len(data) - len(value) - len(value) % 2

    def table(entries, following=0):
        rows = [
            pack("HHI4s", tag, kind, count, value if len(value) <= 4 else pack("I", put(value)))
            for tag, kind, count, value in sorted(entries)
        ]
        return pack("H", len(rows)) + b"".join(rows) + pack("I", following)

    def text(tag, value, kind=2):
        return tag, kind, len(value), value

    def shorts(tag, *values):
        return tag, 3, len(values), pack(f"{len(values)}H", *values)

    def long(tag, value):
        return tag, 4, 1, pack("I", value)

    def ratio(tag, value):
        return tag, 5, 1, pack("II", value, 1)

    note_at, owner = len(data), b"Owner of the camera\0"
    note = pack("HHHIII", 1, 9, 2, len(owner), note_at + 18, 0) + owner
    put(note)
    comment = b"UNICODE\0" + "写真".encode("utf-16-le" if order == "<" else "utf-16-be")
    details = table(
        [
            *(text(0x9000, b"0300", 7), text(0x9101, b"\1\2\3\0", 7), text(0xA000, b"0100", 7)),
            *(text(0x9286, comment, 7), text(0xA437, "Zoë 写真\0".encode(), 129)),
            *(shorts(0xA001, 1), shorts(0xA002, stored[0]), shorts(0xA003, stored[1])),
            *(shorts(0x9214, 10, 5, 8, 4), shorts(0xA214, 10, 5)),
            *(ratio(0xA20E, 4000), ratio(0xA20F, 3000)),
            (0x927C, 7, len(note), pack("I", note_at)),
            *more,
        ]
    )
    small = [shorts(259, 6), long(513, 0), long(514, len(THUMBNAIL))]
    small_at = put(table(small))
    main = [text(271, b"Canon\0"), text(315, ARTIST), shorts(274, orientation), shorts(531, 1)]
    main += [ratio(282, 300), ratio(283, 150), shorts(296, 2), long(0x8769, put(details))]
    data[:8] = (b"II" if order == "<" else b"MM") + pack("HI", 42, put(table(main, small_at)))
    data[small_at + 22 : small_at + 26] = pack("I", put(THUMBNAIL))
    return bytes(data)


def jpeg_with(block, pixels=None):
    return file_bytes(photo() if pixels is None else pixels, "JPEG", exif=b"Exif\0\0" + block)


def exiftool(path):
    """The main picture's tags, and the set of complaints."""
    command = [
        "exiftool",
        "-n",
        "-G1",
        "-a",
        "-validate",
        "-warning",
        "-exif:all",
        "-makernotes:all",
    ]
    tags = json.loads(subprocess.check_output([*command, "-j", path]))[0]
    lines = subprocess.check_output([*command, path], text=True).splitlines()
    wanted = ("IFD0", "ExifIFD", "Canon")
    complaints = {line.split(": ", 1)[1] for line in lines if line.split()[1] == "Warning"}
    complaints = {re.sub(r"entry \d+", "entry", each) for each in complaints}  # some move up
    return {name: value for name, value in tags.items() if name.startswith(wanted)}, complaints


@needs_exiftool
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("extension", OUTPUTS)
@pytest.mark.slow
def test_exiftool_reads_the_same_tags_and_has_no_new_complaint(extension, order, cli):
    Path("in.jpg").write_bytes(jpeg_with(camera_block(order)))
    cli("encode", "in.jpg")
    said = cli("decode", "in.qcz", "-o", f"out.{extension}").stderr
    (before, complaints), (after, new_complaints) = exiftool("in.jpg"), exiftool(f"out.{extension}")
    assert (before["Canon:OwnerName"], before["IFD0:Artist"]) == (
        "Owner of the camera",
        "José Müller",
    )
    expected = before | {
        "IFD0:Orientation": 1,
        "IFD0:XResolution": 150,
        "IFD0:YResolution": 300,
        "ExifIFD:ExifImageWidth": 40,
        "ExifIFD:ExifImageHeight": 48,
        "ExifIFD:FocalPlaneXResolution": 3000,
        "ExifIFD:FocalPlaneYResolution": 4000,
        "ExifIFD:SubjectArea": "34 10 4 8",
        "ExifIFD:SubjectLocation": "34 10",
    }
    lost = {name.split(":")[1] for name in expected if name not in after}
    assert lost == (set(NOT_IN_TIFF.values()) if extension == "tiff" else set())
    assert all(name in said for name in lost)
    assert ("EXIF" in said) == bool(lost)
    assert {name: after.get(name, value) for name, value in expected.items()} == expected
    assert new_complaints <= complaints


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("extension", OUTPUTS)
def test_every_value_keeps_its_bytes_and_the_note_its_offset(extension, order, convert):
    mistyped = [(0x829A, 2, 4, b"1/8\0"), (0x8827, 5, 1, bytes(8)), (0xEEEE, 99, 1, b"what")]
    block = camera_block(order, 1, mistyped)
    data, _ = convert(jpeg_with(block), extension, opened=False)
    assert THUMBNAIL[-200:] not in data
    kept = read(data)[0].metadata.exif
    assert (kept[:4], kept[8:46]) == (block[:4], block[8:46])

    def values(found):
        entries = (entry for each in exif.Exif.of(found).directories for entry in each.entries)
        return {e.tag: (e.type, e.length, bytes(e.value)) for e in entries if e.tag != 0x8769}

    lost = NOT_IN_TIFF if extension == "tiff" else ()
    assert values(kept) == {tag: value for tag, value in values(block).items() if tag not in lost}
    assert len(values(block)) == 23


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_subject_stays_on_its_pixel(orientation):
    pixels = np.zeros((40, 48, 3), np.uint8)
    pixels[5, 10] = 255
    data = file_bytes(pixels, "PNG", exif=b"Exif\0\0" + camera_block("<", orientation))
    y, x, _ = np.argwhere(np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data)))))[0]
    found = exif.Exif.of(read(data)[0].metadata.exif)
    assert found.numbers(0xA214) == [x, y]
    assert found.numbers(0x9214) == [x, y, *((4, 8) if orientation > 4 else (8, 4))]


def test_a_size_that_outgrows_its_type_is_widened():
    found = exif.Exif.of(exif.describing(camera_block(">"), 70000, 3, 1))
    assert (found.numbers(0xA002), found.numbers(0xA003)) == ([70000], [3])


def test_an_entry_that_points_outside_goes_alone():
    block = camera_block("<", more=[(0xA434, 2, 50, struct.pack("<I", 10**6))])
    picture, said = read(jpeg_with(block))
    assert "only its readable tags" in said
    found = exif.Exif.of(picture.metadata.exif)
    assert (len(found.details.entries), found.details.whole) == (13, True)
    assert picture.width == 40


def test_no_damage_to_a_block_stops_the_picture_or_its_outputs():
    random, block = np.random.default_rng(0), np.frombuffer(camera_block("<")[:-600], np.uint8)
    for _ in range(300):
        damaged = block[: random.integers(20, 2 * len(block))].copy()
        damaged[random.integers(4, len(damaged), 6)] = random.choice([0, 1, 3, 8, 90, 255], 6)
        picture, _ = read(file_bytes(noise(3, 4, 3), "PNG", exif=b"Exif\0\0" + damaged.tobytes()))
        for extension in "jpg", "tiff":
            assert picture_bytes(picture, formats.OUTPUTS[extension], [])


def test_a_callers_image_keeps_its_block_unless_its_tags_were_edited():
    def artist(image):
        saved = Image.open(io.BytesIO(quatcompress.encode(image)))
        return bytes(exif.Exif.of(saved.info["exif"]).main.get(315).value), saved.info["exif"]

    image = Image.open(io.BytesIO(jpeg_with(camera_block("<", 1))))
    image.load()
    assert image.getexif()[271] == "Canon"
    assert artist(image)[1][6:52] == camera_block("<", 1)[:46]
    image.getexif()[271] = "Other"
    assert artist(image)[0] == ARTIST
    image.getexif()[315] = "Zoë 写真"
    assert artist(image)[0] == "Zoë 写真\0".encode()


def test_tags_that_a_tiff_cannot_take_are_named(convert):
    tags = Image.Exif()
    tags.update({271: "Maker", 530: (2, 2), 282: 72, 283: 72})
    said = convert(file_bytes(photo(), "JPEG", exif=tags, dpi=(300, 300)), "tiff")[1]
    assert "EXIF tag 530" in said
    assert "one resolution" in said
