"""What every task has, and how it carries out each plan."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from ...reports.kinds import CommandReport, Provenance, Report, Scored
from ...reports.outcome import Declined, Done, Failed, Job, Kept, Outcome, Role
from ...reports.serialising import plain
from ...runtime.input_files import Source, digest_of, read_source
from ...runtime.threads import ThreadPool
from ...version import __version__
from ..messages import explain
from ..planning import ranks_on_disk
from ..resuming import Keep, Make, Plan, Verify
from .reading import Input, Reading


class Request(NamedTuple):
    """One job, as a task sees it."""

    plan: Plan
    rank: int | None = None  # in a sweep
    output: Source = b""  # the one that is there already, unless the plan is to make it
    top_ranks: Sequence[int] = ()  # of the sweeps that may have made that

    @classmethod
    def of(cls, job: Job, plan: Plan) -> "Request":
        top_ranks = ranks_on_disk(job) if isinstance(plan, Verify) else ()
        return cls(plan, job.rank, b"" if isinstance(plan, Make) else job.output, top_ranks)


@dataclass(frozen=True, kw_only=True)
class Task:
    """A command's options. Calling it on an input yields an outcome for each of its requests."""

    reading: Reading
    requests: tuple[Request, ...] = (Request(Make()),)
    page_budget: int | None = None  # if there is a page, the pixels for each picture on it
    kind: ClassVar[type[CommandReport]]

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        raise NotImplementedError

    def memory_for(self, width: int, height: int) -> float:
        """About the most bytes that it takes for an input of that size."""
        raise NotImplementedError

    def settings_at(self, rank: int | None) -> Mapping[str, object]:
        """All that a result depends on besides its input. `rank` is its own in a sweep."""
        raise NotImplementedError

    def default_settings(self) -> Mapping[str, object]:
        raise NotImplementedError

    def lacks_a_figure(self, stored: Report | None) -> bool:
        """Whether a stored report is too old to have a figure that a gate needs."""
        return False

    def pictures(self) -> int:
        """How many results it has for a page to show."""
        return len(self.requests)

    def portable(self) -> Self:
        """The task with the stored outputs' bytes in place of their paths, for another machine."""
        requests = (each._replace(output=read_source(each.output)) for each in self.requests)
        return replace(self, requests=tuple(requests))

    def provenance(
        self, source: Input, rank: int | None, files: Mapping[Role, bytes]
    ) -> Provenance:
        settings = self.settings_at(rank).items()
        return Provenance(
            factors_hash=digest_of(files["factors"]) if "factors" in files else None,
            output_hash=digest_of(files["output"]),
            input_hash=source.digest,
            version=__version__,
            settings=plain({name: value for name, value in settings if value is not None}),
        )

    def why_outdated(self, record: Provenance, rank: int | None) -> str | None:
        """Why the same input would now give another result, if it would."""
        if record.settings is None or record.input_hash is None:
            return "its report does not say how it was made"
        now = {n: value for n, value in plain(self.settings_at(rank)).items() if value is not None}
        if now == record.settings:
            return None
        # A setting that the report lacks had its default, since the option did not exist then.
        defaults = plain(self.default_settings())
        then = {name: defaults.get(name) for name in now} | dict(record.settings)
        differing = [name for name in then if then[name] != now.get(name)]
        return f"its settings differ: {', '.join(differing)}" if differing else None


def carry_out(
    request: Request,
    make: Callable[[int], Done | Declined],
    measure: Callable[[bytes], Report],
) -> Outcome:
    """`make` computes the result, in a sweep with that top rank, or with 0 in the present one."""
    plan = request.plan
    if isinstance(plan, Make):
        return make(0)
    if isinstance(plan, Keep):
        return Kept(plan.reason, *(plan.stored or ()))
    output = read_source(request.output)
    if not isinstance(plan, Verify):
        return Kept(plan.reason, measure(output))
    if plan.stored and _same_scores(plan.stored.report, measure(output)):
        if not plan.update:
            return Kept(plan.reason, *plan.stored)
        if isinstance(made := make(0), Done) and made.provenance:
            proof = replace(made.provenance, replaced_hashes=(digest_of(output),))
            return replace(made, provenance=proof)
    for top_rank in 0, *request.top_ranks:
        if isinstance(made := make(top_rank), Done) and made.files["output"] == output:
            return made
    return Kept(plan.reason, None if plan.update else measure(output))


def _same_scores(stored: Report, measured: Report) -> bool:
    """Whether a report that has no hashes was measured on this input and this output."""
    if not (isinstance(stored, Scored) and isinstance(measured, Scored)):
        return False
    pairs = (stored.psnr, measured.psnr), (stored.ssim, measured.ssim)
    close = (a is not None and b is not None and math.isclose(a, b) for a, b in pairs)
    return (stored.bytes, stored.input_bytes) == (measured.bytes, measured.input_bytes) and all(
        close
    )


class Work(NamedTuple):
    """What a worker is given: an input's name, and what to do with it."""

    name: str
    task: Task


def attempt(task: Task, source: Source, pool: ThreadPool) -> list[Outcome]:
    """The task's outcomes. A failure ends the list, and stands for all that were still to come."""
    outcomes = []
    try:
        for outcome in task(source, pool):
            outcomes.append(outcome)
    except Exception as error:
        outcomes.append(Failed(explain(error)))
    return outcomes
