"""Which kernels are in use. Importing this is free."""

import os
from functools import cache

from ...errors import QuatcompressError

VARIABLE = "QUATCOMPRESS_KERNELS"
NUMPY, PLAIN = "numpy", "c"


@cache
def available() -> list[str]:
    """Best first: "avx2" or "neon", "c", and "numpy"."""
    try:
        from . import _native
    except ImportError:
        return [NUMPY]
    return [name for name in (_native.vector_instructions(), PLAIN, NUMPY) if name]


def chosen() -> str:
    wanted, names = os.environ.get(VARIABLE, "").strip().lower(), available()
    if wanted and wanted not in names:
        raise QuatcompressError(
            f"{VARIABLE} is {wanted!r}, and this install has {', '.join(names)}; "
            "set one of those, or unset it"
        )
    return wanted or names[0]
