"""What every task has."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ...imaging.read_options import ReadOptions
from ...runtime.input_files import Source, open_source
from ...runtime.threads import ThreadPool
from ..outcome import Outcome, Record, explain, failed
from ..planning import Job

if TYPE_CHECKING:
    from ...imaging.picture import Picture

SIZES = ("width", "height", "input_bytes", "bytes")


class Task:
    fields: ClassVar[tuple[str, ...]]
    """Those of its records that are one value each, besides `input`, `output` and `status`."""

    @property
    def bytes_per_pixel(self) -> int:
        """About the most memory that it takes."""
        raise NotImplementedError

    def for_inputs(self, jobs: Sequence[Sequence[Job]]) -> Sequence["Task"]:
        """For each input, the task that does those of its jobs."""
        return [self] * len(jobs)

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        """An outcome for each job."""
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


def sizes(picture: "Picture", before: int, data: bytes) -> Record:
    return dict(zip(SIZES, (picture.width, picture.height, before, len(data)), strict=True))
