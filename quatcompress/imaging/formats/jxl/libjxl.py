"""Decoding through libjxl's C interface (jxl/decode.h), from the copy that imagecodecs installs.

A lossy file that has an ICC profile is decoded to linear light. No Python wrapper can ask for that
in more bits than the file states, which is usually 8, or for the file's own profile.
"""

import ctypes
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from ctypes import byref, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....errors import QuatcompressError
from ....runtime.limits import METADATA_CAP
from ...colour.tags import SRGB_PRIMARIES, UNSTATED
from .. import base

_OLDEST_VERSION = 10_000  # 0.10
# The decoder's statuses. Those from _BASIC_INFO on are also events to subscribe to.
_SUCCESS, _NEED_IMAGE_BUFFER, _BOX_IS_FULL = 0, 5, 7
_BASIC_INFO, _COLOUR, _FULL_IMAGE, _BOX = 0x40, 0x100, 0x1000, 0x4000
_ORIGINAL, _DATA = 0, 1  # the colour space that the file states, and that of the decoded samples
_TYPES = {np.float32: 0, np.uint8: 2, np.uint16: 3}
_GREY = 1  # a colour space
# H.273's code, by libjxl's primaries and white point: sRGB, BT.2100, Display P3 and DCI P3.
_PRIMARIES = {(1, 1): 1, (9, 1): 9, (11, 1): 12, (11, 11): 11}
_BLACK = 4  # the type of CMYK's fourth channel
_WANTED_BOXES = (b"Exif", b"xml ")


class Info(NamedTuple):
    """From JxlBasicInfo."""

    width: int
    height: int
    bits: int
    exponent_bits: int
    uses_original_profile: int  # otherwise it is coded in XYB, and is lossy
    animated: int
    orientation: int
    colour_channels: int
    extra_channels: int
    alpha_bits: int


class _Format(ctypes.Structure):
    _fields_ = (
        ("channels", c_uint32),
        ("type", c_uint32),
        ("order", c_uint32),
        ("align", c_size_t),
    )


@dataclass
class Result:
    info: Info
    samples: NDArray[Any]  # height × width × channels, not turned
    icc: bytes
    codes: tuple[int, int] | None  # the primaries and the transfer curve, if it has no profile
    linear: bool  # the samples are not yet in the profile's space, but linear light, as in sRGB
    boxes: dict[bytes, bytes | None] = field(default_factory=dict)  # None if over the cap


def animated() -> QuatcompressError:
    return QuatcompressError("animated JPEG XL is not supported; export one frame as PNG")


def library() -> Any:
    """libjxl, or None. A symbol is also sought in the libraries that a module is linked to."""
    if base.optional("imagecodecs") and (module := base.optional("imagecodecs._jpegxl")):
        with suppress(OSError, AttributeError):  # linked in statically, as on Windows
            found = ctypes.CDLL(module.__file__)
            found.JxlDecoderCreate.restype = found.JxlThreadParallelRunnerCreate.restype = c_void_p
            found.JxlDecoderReleaseBoxBuffer.restype = c_size_t
            return found if found.JxlDecoderVersion() >= _OLDEST_VERSION else None
    return None


def decode(jxl: Any, data: bytes, threads: int) -> Result:
    """Raises ValueError for bad data."""
    with ExitStack() as cleanup:
        runner = c_void_p(
            jxl.JxlThreadParallelRunnerCreate(None, c_size_t(threads * (threads > 1)))
        )
        cleanup.callback(jxl.JxlThreadParallelRunnerDestroy, runner)
        decoder = c_void_p(jxl.JxlDecoderCreate(None))
        cleanup.callback(jxl.JxlDecoderDestroy, decoder)
        jxl.JxlDecoderSetParallelRunner(decoder, jxl.JxlThreadParallelRunner, runner)
        jxl.JxlDecoderSetKeepOrientation(decoder, True)
        jxl.JxlDecoderSetUnpremultiplyAlpha(decoder, True)
        jxl.JxlDecoderSetDecompressBoxes(decoder, True)
        jxl.JxlDecoderSubscribeEvents(decoder, _BASIC_INFO | _COLOUR | _FULL_IMAGE | _BOX)
        jxl.JxlDecoderSetInput(decoder, data, c_size_t(len(data)))
        jxl.JxlDecoderCloseInput(decoder)
        return _follow_events(jxl, decoder)


def _follow_events(jxl: Any, decoder: c_void_p) -> Result:
    boxes, samples, whole = _Boxes(jxl, decoder), None, False
    while (status := jxl.JxlDecoderProcessInput(decoder)) != _SUCCESS:
        if status == _BASIC_INFO:
            info = _basic_info(jxl, decoder)
            if info.animated:
                raise animated()
            if _BLACK in _extra_channel_types(jxl, decoder, info):
                raise base.unsupported("CMYK JPEG XL")
        elif status == _COLOUR:
            codes = _codes(jxl, decoder)
            icc = _profile(jxl, decoder, _DATA if codes else _ORIGINAL)
            linear = not (codes or info.uses_original_profile)
        elif status == _NEED_IMAGE_BUFFER:
            samples = _give_buffer(jxl, decoder, info, linear)
        elif status in (_BOX, _BOX_IS_FULL):
            boxes.close(overflowed=status == _BOX_IS_FULL)
            if status == _BOX:
                boxes.open()
        elif status == _FULL_IMAGE:
            whole = True
        else:
            break
    boxes.close(overflowed=False)
    if samples is None or not whole:
        raise ValueError("libjxl could not decode it")
    return Result(info, samples, icc, codes, linear, boxes.found)


def _basic_info(jxl: Any, decoder: c_void_p) -> Info:
    raw = ctypes.create_string_buffer(512)
    jxl.JxlDecoderGetBasicInfo(decoder, raw)
    return Info(*struct.unpack_from("4x4I16xI4x5I", raw))


def _extra_channel_types(jxl: Any, decoder: c_void_p, info: Info) -> Iterator[int]:
    for index in range(info.extra_channels):
        raw = ctypes.create_string_buffer(128)
        jxl.JxlDecoderGetExtraChannelInfo(decoder, c_size_t(index), raw)
        yield struct.unpack_from("I", raw)[0]


def _codes(jxl: Any, decoder: c_void_p) -> tuple[int, int] | None:
    """As in H.273. Grey has no primaries, so any serve; those that H.273 lacks are unstated."""
    raw = ctypes.create_string_buffer(256)
    if jxl.JxlDecoderGetColorAsEncodedProfile(decoder, _ORIGINAL, raw) != _SUCCESS:
        return None
    space, white, primaries, curve = struct.unpack_from("2I16xI52xI", raw)
    return SRGB_PRIMARIES if space == _GREY else _PRIMARIES.get((primaries, white), UNSTATED), curve


def _profile(jxl: Any, decoder: c_void_p, target: int) -> bytes:
    size = c_size_t()
    jxl.JxlDecoderGetICCProfileSize(decoder, target, byref(size))
    raw = ctypes.create_string_buffer(size.value)
    jxl.JxlDecoderGetColorAsICCProfile(decoder, target, raw, size)
    return raw.raw


def _give_buffer(jxl: Any, decoder: c_void_p, info: Info, linear: bool) -> NDArray[Any]:
    kind: Any = np.uint8
    if info.exponent_bits or info.bits > 16 or linear:
        kind = np.float32
    elif max(info.bits, info.alpha_bits) > 8:
        kind = np.uint16
    samples = np.empty(
        (info.height, info.width, info.colour_channels + bool(info.alpha_bits)), kind
    )
    layout, address = _Format(samples.shape[2], _TYPES[kind]), c_void_p(samples.ctypes.data)
    if jxl.JxlDecoderSetImageOutBuffer(decoder, byref(layout), address, c_size_t(samples.nbytes)):
        raise ValueError("libjxl cannot give its samples")
    return samples


class _Boxes:
    """Collects the first EXIF and XMP boxes, which may be compressed with Brotli."""

    def __init__(self, jxl: Any, decoder: c_void_p) -> None:
        self._jxl, self._decoder, self._name = jxl, decoder, b""
        self._buffer = np.empty(METADATA_CAP, np.uint8)
        self.found: dict[bytes, bytes | None] = {}

    def open(self) -> None:
        name = ctypes.create_string_buffer(4)
        self._jxl.JxlDecoderGetBoxType(self._decoder, name, True)
        if name.raw in _WANTED_BOXES and name.raw not in self.found:
            self._name, address = name.raw, c_void_p(self._buffer.ctypes.data)
            self._jxl.JxlDecoderSetBoxBuffer(self._decoder, address, c_size_t(METADATA_CAP))

    def close(self, overflowed: bool) -> None:
        if self._name:
            length = METADATA_CAP - self._jxl.JxlDecoderReleaseBoxBuffer(self._decoder)
            self.found[self._name] = None if overflowed else self._buffer[:length].tobytes()
            self._name = b""
