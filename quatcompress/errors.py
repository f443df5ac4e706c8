"""The errors that quatcompress raises on purpose. Each message is one line: cause, then remedy."""


class QuatcompressError(ValueError):
    """An input, option or target that cannot be worked with."""


class FormatError(QuatcompressError):
    """Data that is not a sound .qcz file: truncated, altered, foreign or too new."""


def damaged(cause: str) -> FormatError:
    """The error for a .qcz file whose checksum is right but whose content breaks the format."""
    return FormatError(f"the .qcz data is damaged: {cause}; encode it again from the original")
