"""How much memory this process may still take."""

from contextlib import suppress
from pathlib import Path

# A container's limit, under control groups v2 and v1. The host's free memory does not show it.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes of free memory, or the container's limit where that is less."""
    import psutil

    available = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            available = min(available, int(Path(path).read_text()))
    return int(available)
