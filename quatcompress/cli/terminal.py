"""Everything that is shown. Users' text is never markup, and cannot hold control codes."""

import codecs
import io
import math
import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

from ..reports.serialising import to_json
from ..reports.wording import printable
from ..runtime.progress import Phase
from ..runtime.threads import THREAD_NAME

if TYPE_CHECKING:
    from rich.console import Console

    from ..runtime.progress import Progress


Result = TypeVar("Result")


def prepare_streams() -> None:
    """Let any file name be printed, whatever the locale, and stand in for a closed stream."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    codecs.register_error("quatcompress-names", _as_on_disk)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="quatcompress-names")


def _as_on_disk(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return error.object[error.start : error.end].encode("utf-8", "surrogateescape"), error.end


def line(text: str, stream: TextIO | None = None) -> None:
    print(printable(text), file=stream or sys.stdout, flush=True)


def paragraph(text: str, stream: TextIO) -> None:
    """Prose, which a terminal gets folded between its words."""
    for folded in _folded(text, _columns(stream)):
        line(folded, stream)


def _folded(text: str, columns: int) -> list[str]:
    """A long path stays whole, so that it can be copied."""
    return textwrap.wrap(text, columns, break_on_hyphens=False, break_long_words=False)


def _columns(stream: TextIO) -> int:
    return max(shutil.get_terminal_size().columns, 40) if stream.isatty() else sys.maxsize


def error(message: str) -> None:
    line(f"error: {message}", sys.stderr)


def warning(message: str) -> None:
    line(f"warning: {message}", sys.stderr)


def print_json(record: object) -> None:
    print(to_json(record), flush=True)


def console(stream: TextIO) -> "Console":
    from rich.console import Console

    class PlainConsole(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # rich would exit with 1

    return PlainConsole(file=stream, markup=False, emoji=False, highlight=False)


def summary(title: str, rows: Iterable[tuple[str, str]], stream: TextIO) -> None:
    """A title, and labelled values under it. A terminal gets them folded between their words."""
    if not stream.isatty():  # rich takes a tenth of a short run to load
        for text in (title, *(f"  {label:<13}{value}" for label, value in rows)):
            line(text, stream)
        return
    from rich.text import Text

    out = console(stream)
    for folded in _folded(printable(title), _columns(stream)):
        out.print(Text(folded, "bold"), soft_wrap=True)
    for label, value in rows:
        margin = f"  {label:<13}"
        for folded in _folded(printable(value), _columns(stream) - len(margin)):
            out.print(Text.assemble((margin, "cyan"), folded), soft_wrap=True)
            margin = " " * len(margin)


def table(
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    stream: TextIO,
    texts: Container[int] = (0,),
) -> None:
    """The columns of `texts` are set to the left, and the rest, which are figures, to the right."""
    from rich.table import Table

    grid = Table(box=None, padding=(0, 0, 0, 1), pad_edge=False, header_style="bold cyan")
    for index, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if index in texts else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*map(printable, row))
    summary(title, (), stream)
    out = console(stream)
    out.width = 200  # a narrow terminal may fold a row, but no figure is ever cut short
    out.print(grid)


def progress_line(
    phase: str, count: int, residual: float | None, since: float, first: int = 0
) -> str:
    """The status, with any estimate of the time left. At `since`, the count was `first`."""
    total, rank = (phase.total, phase.rank) if isinstance(phase, Phase) else (0, None)
    parts = [f"rank {rank}", phase] if rank else [phase]
    if count and (residual is not None or not total):
        parts.append(f"iteration {count}")
    if residual is not None:
        parts.append(f"residual {residual:.3g}")
    if total:
        parts.append(f"{count / total:.0%}")
        taken = time.monotonic() - since
        if count > first and taken > 1:
            parts.append(f"about {math.ceil(taken * (total - count) / (count - first))} s left")
    return printable("  ".join(parts))


def watched(work: Callable[["Progress"], Result], *, show: bool) -> Result:
    """Run `work` on a thread of its own, so that Ctrl-C is heard even inside a long LAPACK call.

    Its progress goes to stderr if `show` is set and stderr is a terminal.
    """
    latest: list[Any] = ["working", 0, None, time.monotonic(), 0]
    results: list[Result] = []
    errors: list[BaseException] = []

    def progress(phase: str, count: int, residual: float | None) -> None:
        fresh = phase != latest[0] or count < latest[1]
        latest[:] = phase, count, residual, *((time.monotonic(), count) if fresh else latest[3:])

    def run() -> None:
        try:
            results.append(work(progress))
        except BaseException as caught:
            errors.append(caught)
        working.release()

    # A bare lock, since Ctrl-C inside an Event's wait can come out as a RuntimeError.
    working = threading.Lock()
    working.acquire()
    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=True)
    thread.start()
    started = time.monotonic()
    with (
        console(sys.stderr).status("") if show and sys.stderr.isatty() else nullcontext() as status
    ):
        while not working.acquire(timeout=0.08):
            if status:
                status.update(f"{progress_line(*latest)}  {time.monotonic() - started:.0f} s")
    thread.join()
    if errors:
        raise errors.pop()
    return results.pop()


@contextmanager
def progress_bar(
    total: int, *, show: bool, noun: str = "files"
) -> Iterator[Callable[[Callable[[], None], bool], None]]:
    """Yields `advance(report, counted)`, which lets `report` print above the bar, and moves it."""
    if not show or not sys.stderr.isatty():
        yield lambda report, counted: report()
        return
    from rich import progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        noun,
        progress.TimeRemainingColumn(),
        "left",
    )
    bar = progress.Progress(
        *columns,
        console=console(sys.stderr),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task("", total=total)

    def advance(report: Callable[[], None], counted: bool) -> None:
        bar.stop()
        report()
        bar.advance(task, counted)
        bar.start()

    with bar:
        yield advance
