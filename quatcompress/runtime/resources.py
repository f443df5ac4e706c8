"""The cores and the memory that this process may use.

Containers, Slurm and systemd limit them through Linux's control groups.
loky's and Dask's counts of cores read only the top of the hierarchy, or do not cover memory, so
the groups are read here: this process's own, and every one above it.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def keep_freed_memory() -> None:
    """For a process of our own: have glibc reuse the arrays that each iteration frees.

    It returns a freed block to the system, and faults it in again, unless it has seen a larger one
    freed (mallopt(3), M_MMAP_THRESHOLD). Time without: +7% (rank 20, DRSM).
    """
    if "numpy" not in sys.modules:  # as it would be in a program that only calls the command
        bytes(16_000_000)


def available_cores() -> int:
    """Those that it may run on, or its CPU quota rounded up if that is less."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min([count or 1, *_core_limits()]))


def available_memory() -> int:
    """Bytes of free memory, or what a container's limit leaves where that is less."""
    import psutil

    return int(min([psutil.virtual_memory().available, *_memory_left()]))


def dense_svd_memory(rows: int, columns: int) -> int:
    """The bytes for a dense SVD of a quaternion matrix's real representation."""
    # That matrix, LAPACK's copy, its factors twice, and the divide-and-conquer workspace.
    return 8 * 16 * (5 * rows * columns + 6 * min(rows, columns) ** 2)


def _groups(controller: str) -> Iterator[Path]:
    """Under version 1 and version 2. Inside a container, the upper ones may not be there."""
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines += MEMBERSHIP.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top, own = ROOT / controller if controllers else ROOT, Path(name.lstrip("/"))
            yield from (top / each for each in (own, *own.parents))


def _words(group: Path, *names: str) -> list[str]:
    return [word for name in names for word in (group / name).read_text().split()]


def _core_limits() -> Iterator[float]:
    for group in _groups("cpu"):
        for names in ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"):
            with suppress(OSError, ValueError):
                quota, period = map(int, _words(group, *names))
                if quota > 0:
                    yield quota / period


def _memory_left() -> Iterator[int]:
    """Each limit, less what is in use and is not just cached files."""
    for group in _groups("memory"):
        for limit_name, used_name, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.high", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            with suppress(OSError, ValueError):
                (limit,), used = map(int, _words(group, limit_name)), 0
                with suppress(OSError, ValueError):
                    used = int(*_words(group, used_name))
                    words = _words(group, "memory.stat")
                    counts = dict(zip(words[::2], map(int, words[1::2]), strict=True))
                    used -= sum(
                        counts.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive")
                    )
                yield max(limit - max(used, 0), 0)
