"""Deciding every output's name before any work."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ..errors import QuatcompressError
from ..reports.outcome import Job, Role
from ..runtime import output_files
from ..runtime.output_files import STREAM, folded
from .finding import Input


class Naming(NamedTuple):
    """How outputs are named. Explicit paths are for a run with one input.

    With no suffixes, an input has no output of its own, but may have `pictures`.
    """

    suffixes: Mapping[int | None, str]  # what replaces the input's extension: by rank in a sweep
    explicit: Mapping[Role, str | None]
    report: Callable[[str], str] | None = None  # the report's path, given the output's
    remedy: str | None = None  # for an output that exists, in place of advice to resume or force
    retires: bool = False  # whether an input's output under its other name is to be removed
    pictures: Sequence[Role] = ()

    @property
    def is_sweep(self) -> bool:
        return len(self.suffixes) > 1


class RunReport(NamedTuple):
    """A file about the whole run."""

    option: str  # that asked for it
    path: str
    is_own: Callable[[bytes], bool]  # whether a file with this start is one of its kind


def plan(inputs: Sequence[Input], naming: Naming, out_dir: str | None) -> list[Job]:
    """Inputs that differ only in extension keep it in their outputs: a.png.qcz, a.jpg.qcz."""

    def default(each: Input, suffix: str, whole_name: bool) -> str:
        folder, base = os.path.split(each.name)
        folder = folder if out_dir is None else os.path.join(out_dir, each.folder)
        return os.path.join(folder, (base if whole_name else os.path.splitext(base)[0]) + suffix)

    if not naming.suffixes:
        stems = _keys([default(each, ".png", False) for each in inputs])
        claims = Counter(stems)
        jobs = [
            Job(
                each.name,
                {r: default(each, f".{r}.png", claims[stem] > 1) for r in naming.pictures},
            )
            for each, stem in zip(inputs, stems, strict=True)
        ]
        refuse_shared_outputs(jobs)
        return jobs

    results = list(product(inputs, naming.suffixes.items()))
    keys = _keys([default(each, suffix, False) for each, (_, suffix) in results])
    claims = Counter(keys)
    jobs = []
    for (each, (rank, suffix)), key in zip(results, keys, strict=True):
        output = naming.explicit.get("output") or default(each, suffix, claims[key] > 1)
        paths: dict[Role, str] = {
            role: path for role, path in naming.explicit.items() if path and role != "output"
        }
        if naming.report and output != STREAM and not output_files.is_device(Path(output)):
            paths.setdefault("report", naming.report(output))
        former = None
        if naming.retires and naming.report and not naming.explicit.get("output"):
            other = default(each, suffix, claims[key] == 1)
            former = Job(each.name, {"report": naming.report(other), "output": other})
        jobs.append(Job(each.name, paths | {"output": output}, rank, former))
    refuse_shared_outputs(jobs)
    taken = {job.output for job in jobs}
    return [j._replace(former=None) if j.former and j.former.output in taken else j for j in jobs]


def _keys(paths: Sequence[str]) -> list[str]:
    """Keys that are equal for two names of one place.

    The disk is asked only about names that differ in case.
    """
    real_folder = cache(os.path.realpath)  # Time without: +7% (--update with nothing to do)
    real = [os.path.join(real_folder(folder), name) for folder, name in map(os.path.split, paths)]
    real = [os.path.realpath(path) if os.path.islink(path) else path for path in real]
    spellings = Counter(map(folded, set(real)))
    ignores_case = cache(output_files.ignores_case)
    return [
        folded(path) if spellings[folded(path)] > 1 and ignores_case(Path(path).parent) else path
        for path in real
    ]


def refuse_shared_outputs(jobs: Sequence[Job]) -> None:
    owners: dict[str, tuple[str, str]] = {}
    files = [
        (job, role, path)
        for job in jobs
        for role, path in job.paths.items()
        if path != STREAM and not output_files.is_device(Path(path))
    ]
    for (job, role, path), key in zip(files, _keys([path for *_, path in files]), strict=True):
        name, first_role = owners.setdefault(key, (job.name, role))
        if name != job.name:
            raise QuatcompressError(
                f"{name} and {job.name} would both be written to {path}; "
                "rename one, or run them apart"
            )
        if first_role != role:
            raise QuatcompressError(
                f"{path} would be both the {first_role} and the {role}; name them apart"
            )


def ranks_on_disk(job: Job) -> list[int]:
    """The job's rank and the higher ones that have an output beside it, as a sweep's would."""
    if not (named := re.fullmatch(r"(.*\.r)(\d+)(\.[^.]+\.\w+)", job.output, re.S)):
        return []
    start, own, end = named.groups()
    paths = glob.glob(f"{glob.escape(start)}*{glob.escape(end)}")
    found = (path[len(start) : -len(end)] for path in paths)
    return sorted({int(rank) for rank in found if rank.isdecimal() and int(rank) >= int(own)})
