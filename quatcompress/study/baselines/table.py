"""The one table of baselines. Importing this does not load NumPy."""

from ...solvers.table import METHODS

OUR_METHOD = next(name for name, row in METHODS.items() if row.nearly_optimal)
"""The baselines get as many numbers as this method stores."""
OUR_FILE = "factors"
"""The baseline that is our result as a file. Those after it get as many bytes."""

# By name, the module. Those that store numbers come first, and then those that store bytes.
BASELINES = {
    "channel-svd": "channel_svd",
    "decorrelated-svd": "decorrelated_svd",
    "tucker": "tucker",
    "factors": "factors",
    "jpeg": "jpeg",
    "encode": "encode",
}
