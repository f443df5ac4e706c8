"""Our own result, stored as .qcz. Its bytes are what the other codecs get."""

from ...codec.container import envelope
from ...codec.decode import decode_picture
from .base import Ours, Rival


def rival(ours: Ours) -> Rival:
    parts = envelope.unpack(ours.file, ours.picture.width * ours.picture.height)
    pixels = decode_picture(parts, ours.pool).colour
    return Rival(pixels, bytes=len(ours.file), earlier_seconds=ours.result.seconds)
