"""Our general codec, tuned for PSNR, since that is what is compared."""

from ...codec.container import envelope
from ...codec.decode import decode_picture
from ...codec.encode import encode_picture
from ...codec.options import Options
from .base import Ours, Rival


def rival(ours: Ours) -> Rival:
    picture = ours.picture
    data = encode_picture(picture, Options(size=len(ours.file), tune="psnr"), ours.pool).data
    ours.check_size(len(data))
    decoded = decode_picture(envelope.unpack(data, picture.width * picture.height), ours.pool)
    return Rival(decoded.colour, bytes=len(data))
