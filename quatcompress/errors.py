"""The errors that quatcompress raises on purpose. Each message is one line: cause, then remedy."""


class QuatcompressError(ValueError):
    """An input, option or target that cannot be worked with."""


class FormatError(QuatcompressError):
    """Data that is not a sound .qcz file: truncated, altered, foreign or too new."""
