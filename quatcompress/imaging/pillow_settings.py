"""Our own settings for Pillow, on this thread alone.

Pillow keeps its pixel limit and its tolerance of truncated files in globals, and Python does so
with warnings. Setting those would change them for every thread of the program that imported us.
So while any thread reads, each is replaced by a stand-in that answers by which thread is asking.
What Pillow and tifffile log on such a thread is dropped too, since we give one line of our own.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from PIL import Image, ImageFile

from ..runtime.limits import too_many_pixels

_own = threading.local()
_lock = threading.Lock()
_installed = ExitStack()
_users = 0


def _reading() -> bool:
    return getattr(_own, "state", None) is not None


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _reading()


class _Elsewhere:
    """True on the threads that are not ours."""

    def __bool__(self) -> bool:
        return not _reading()


class _Listener:
    """In place of a warning filter's pattern: it matches on our threads, and keeps what it saw."""

    pattern = "(on a thread where quatcompress is reading)"

    def match(self, message: str) -> bool:
        if _reading():
            _own.state[1].append(message)
        return _reading()


_LOGGERS = ("tifffile", "PIL.TiffImagePlugin")
_FILTER: Any = ("ignore", _Listener(), Warning, None, 0)


@contextmanager
def own_settings(max_pixels: int | None = None) -> Iterator[list[str]]:
    """Yields the messages of this thread's warnings meanwhile, which are not shown."""
    global _users
    outer, complaints = getattr(_own, "state", None), list[str]()
    with _lock:
        if not _users:
            _installed.enter_context(_stand_ins())
        _users += 1
        _listen_first()
    _own.state = max_pixels or (outer and outer[0]), complaints
    try:
        yield complaints
    finally:
        _own.state = outer
        with _lock:
            _users -= 1
            if not _users:
                _installed.close()


def _listen_first() -> None:
    filters: Any = warnings.filters
    if not filters or filters[0] is not _FILTER:
        filters.insert(0, _FILTER)
    # Python passes over a warning that it has shown before, unless the filters have changed.
    getattr(warnings, "_filters_mutated", lambda: None)()


@contextmanager
def _stand_ins() -> Iterator[None]:
    pillow: Any = Image
    files: Any = ImageFile
    theirs, tolerant, stand_in = (
        pillow._decompression_bomb_check,
        files.LOAD_TRUNCATED_IMAGES,
        _Elsewhere(),
    )

    def check(size: tuple[int, int], *arguments: Any, **options: Any) -> None:
        limit = _own.state[0] if _reading() else None
        if limit is None:
            theirs(size, *arguments, **options)
        elif size[0] * size[1] > limit:
            raise too_many_pixels(f"{size[0]}x{size[1]} pixels is", limit)

    pillow._decompression_bomb_check = check
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_not_ours)
    if tolerant:
        files.LOAD_TRUNCATED_IMAGES = stand_in
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(_is_not_ours)
        if pillow._decompression_bomb_check is check:
            pillow._decompression_bomb_check = theirs
        if files.LOAD_TRUNCATED_IMAGES is stand_in:
            files.LOAD_TRUNCATED_IMAGES = tolerant
        filters: Any = warnings.filters
        with suppress(ValueError):
            while True:
                filters.remove(_FILTER)
