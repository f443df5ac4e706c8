"""How many cores this process may use."""

import math
import os

from . import cgroups


def available_cores() -> int:
    """Those that it may run on, or its CPU quota rounded up if that is less."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min([count or 1, *cgroups.core_limits()]))
