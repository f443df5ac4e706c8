"""Which kernels are in use. Importing this is free."""

import os
from functools import cache

from ...errors import QuatcompressError

VARIABLE = "QUATCOMPRESS_KERNELS"
NUMPY = "numpy"


@cache
def available() -> list[str]:
    """Best first: "avx512", "avx2" or "neon", "c", and "numpy"."""
    try:
        from . import _native
    except ImportError:
        return [NUMPY]
    return [*_native.builds(), NUMPY]


def chosen() -> str:
    wanted, names = os.environ.get(VARIABLE, "").strip().lower(), available()
    if wanted and wanted not in names:
        raise QuatcompressError(
            f"{VARIABLE} is {wanted!r}, and this install has {', '.join(names)}; "
            "set one of those, or unset it"
        )
    return wanted or names[0]


def speed_hint() -> str | None:
    """How to go faster, if NumPy is in use."""
    if chosen() != NUMPY:
        return None
    remedy = f"unset {VARIABLE}" if len(available()) > 1 else "reinstall with a C compiler at hand"
    return f"this ran on NumPy; {remedy} to go several times faster"
