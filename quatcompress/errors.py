"""The errors that quatcompress raises on purpose. Each message is one line: cause, then remedy.

An error or a warning names an argument in backticks, as in `rank`, `depth=16` or `svd='full'`. The
command line turns those into its flags.
"""

STRIPPING = "dropping the metadata"
"""The words for a remedy that has a flag, and no argument."""


LFS_POINTER = b"version https://git-lfs"
ONLY_A_POINTER = "it is a Git LFS pointer, and not the file itself; run: git lfs pull"


class QuatcompressError(ValueError):
    """An input, option or target that cannot be worked with."""


class FormatError(QuatcompressError):
    """Data that is not a sound .qcz file: truncated, altered, foreign or too new."""


def damaged(cause: str) -> FormatError:
    """The error for a .qcz file whose checksum is right but whose content breaks the format."""
    return FormatError(f"the .qcz data is damaged: {cause}; encode it again from the original")
