"""How much memory this process may still take."""

from . import cgroups


def available_memory() -> int:
    """Bytes of free memory, or what a container's limit leaves where that is less."""
    import psutil

    return int(min([psutil.virtual_memory().available, *cgroups.memory_left()]))
