"""The one table of baselines. Importing this does not load NumPy."""

from typing import NamedTuple

from ...solvers.table import METHODS

OUR_METHOD = next(name for name, row in METHODS.items() if row.nearly_optimal)
"""The baselines get as many numbers as this method stores."""
OUR_FILE = "factors"
"""The baseline that is our result as a file. Those after it get as many bytes."""


class Entry(NamedTuple):
    module: str
    description: str


# Those that store numbers come first, and then those that store bytes.
BASELINES = {
    "channel-svd": Entry(
        "channel_svd",
        f"A truncated SVD of each channel, in as many numbers as {OUR_METHOD} stores.",
    ),
    "decorrelated-svd": Entry(
        "decorrelated_svd", "The same, after rotating the colours to their principal axes."
    ),
    "tucker": Entry("tucker", "Two real frames around a free core, in as many numbers."),
    "factors": Entry("factors", f"{OUR_METHOD}'s result, quantised and stored as a .qcz file."),
    "jpeg": Entry("jpeg", "An optimised JPEG file, in as many bytes as that."),
    "encode": Entry("encode", "quatcompress's general codec, tuned for PSNR, in as many bytes."),
}
