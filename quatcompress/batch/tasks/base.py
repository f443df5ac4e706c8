"""What every task has."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from ...imaging.read_options import ReadOptions
from ...runtime.input_files import Source, digest_of, open_source, read_source
from ...runtime.threads import SERIAL, ThreadPool
from ..outcome import Outcome, Record, explain, failed
from ..planning import Job

if TYPE_CHECKING:
    from ...imaging.picture import Picture

SIZES = ("width", "height", "input_bytes", "bytes")
RANGE_ENDS = ("data_range_low", "data_range_high")


class Request(NamedTuple):
    """One result that a task is asked for."""

    rank: int | None = None  # in a sweep
    stored: Source | None = None  # an output that is there already, and is to be described
    report: Record | None = None  # that output's. With this, only its previews are wanted


@dataclass(frozen=True)
class Task:
    reading: "Reading"
    requests: tuple[Request, ...] = field(default=(Request(),), kw_only=True)
    fields: ClassVar[tuple[str, ...]]
    """Those of its records that are one value each, besides `input`, `output` and `status`."""
    last_fields: ClassVar[tuple[str, ...]] = ()
    """More of them, which end a summary's row, so that the older columns keep their places."""

    @property
    def bytes_per_pixel(self) -> int:
        """About the most memory that it takes."""
        raise NotImplementedError

    def memory_for(self, width: int, height: int) -> float:
        """The bytes to allow for an input of that size."""
        return self.bytes_per_pixel * width * height

    def for_inputs(self, requests: Sequence[Sequence[Request]]) -> Sequence[Self]:
        """For each input, the task that answers its requests."""
        return [replace(self, requests=tuple(each)) for each in requests]

    def portable(self) -> Self:
        """With the bytes of the stored outputs in place of their paths, for another machine."""
        requests = (r._replace(stored=r.stored and read_source(r.stored)) for r in self.requests)
        return replace(self, requests=tuple(requests))

    def rows(self, record: Record) -> list[Record]:
        """A record's rows in the summary."""
        return [record]

    def settings_of(self, job: Job) -> Record:
        """All that the job's result depends on besides its input, in JSON's types."""
        raise NotImplementedError

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        """An outcome for each request. That of a stored output has its figures, and no files."""
        raise NotImplementedError


class Work(NamedTuple):
    """What a worker is given: an input's name, and what to do with it."""

    name: str
    task: Task


def attempt(task: Task, source: Source, pool: ThreadPool) -> list[Outcome]:
    """A failure ends the list, and stands for every outcome that was still to come."""
    outcomes = []
    try:
        for outcome in task(source, pool):
            outcomes.append(outcome)
    except Exception as error:
        outcomes.append(failed(explain(error)))
    return outcomes


class Reading(NamedTuple):
    options: ReadOptions
    strip: bool = False

    def read(self, source: Source, warnings: list[str], pool: ThreadPool) -> tuple["Picture", int]:
        """The picture, and the size of its file."""
        from ...imaging.read import read_picture

        pool.progress("reading", 0, None)
        with open_source(source) as file:
            picture = read_picture(file, warnings, self.options, pool)
            return picture.stripped() if self.strip else picture, file.seek(0, os.SEEK_END)

    def digest(self, source: Source, picture: "Picture | None" = None) -> str:
        """Of the file. For one frame it is of the `picture` alone, since a stack may be huge."""
        if self.options.frame is None:
            return digest_of(source)
        picture = picture or self.read(source, [], SERIAL)[0]
        arrays = (each.tobytes() for each in (picture.samples, picture.alpha) if each is not None)
        facts = repr((picture.samples.shape, picture.data_range, picture.metadata)).encode()
        return f"frame-{digest_of(b''.join([facts, *arrays]))}"


def sizes(picture: "Picture", before: int, data: bytes) -> Record:
    return dict(zip(SIZES, (picture.width, picture.height, before, len(data)), strict=True))
