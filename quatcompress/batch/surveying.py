"""Gathering the facts about a job's files. The report beside an output is their only record."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..reports.kinds import CommandReport, Provenance, Sizes
from ..reports.outcome import Job, Role
from ..reports.serialising import parsed
from ..runtime.input_files import digest_of
from ..runtime.output_files import identity
from .resuming import Found, Output, Stored
from .tasks.base import Task

_START = b'{\n "input": '


@dataclass(frozen=True)
class _Names:
    """The paths in a report, as the run that wrote it was given them."""

    input: str
    output: str


def read_report(
    job: Job, kind: type[CommandReport], *, with_history: bool
) -> tuple[_Names, Stored] | None:
    """The report under the job's name, or None if that is missing or damaged."""
    if not os.path.isfile(path := job.files.get("report", "")):  # a pipe would wait for ever
        return None
    with suppress(OSError, ValueError, TypeError, RecursionError), open(path, "rb") as file:
        text = file.read()
        fields = {**json.loads(text if with_history else _without_steps(text))}
        if fields.get("history") == []:
            return None
        report = parsed(kind, fields if with_history else fields | {"history": []})
        if isinstance(report, Sizes) and report.input_bytes:
            return parsed(_Names, fields), Stored(report, parsed(Provenance, fields))
    return None


def _without_steps(report: bytes) -> bytes:
    """With a stand-in for the history's steps. Parsing them takes a fifth of an idle --update."""
    before, opening, rest = report.partition(b'\n "history": [\n')
    _, closing, after = rest.partition(b"\n ]")
    return before + opening + b"{}" + closing + after if closing else report


def survey(
    job: Job, task: Task, input_hash: Callable[[], str | None], *, with_history: bool = False
) -> Found:
    """`input_hash` gives None where it cannot be told beforehand, as for a pipe."""
    files = {role: path for role, path in job.files.items() if os.path.isfile(path)}
    links = (
        path for path in job.files.values() if os.path.islink(path) and not os.path.exists(path)
    )
    names, stored = read_report(job, task.kind, with_history=with_history) or (None, None)
    record = stored.provenance if stored else Provenance()
    hashes = {role: digest_of(path) for role, path in files.items() if stored and role != "report"}
    known = {record.output_hash, record.factors_hash, *(record.replaced_hashes or ())}
    ours: set[Role] = {role for role, digest in hashes.items() if digest in known}
    if "report" in files and (stored or _is_damaged_report(job)):
        ours.add("report")
    found = Found(
        path=job.output,
        output=Output.UNPROVEN if "report" in job.files else Output.UNREPORTED,
        existing=next(reversed(files.values()), None) or next(links, None),
        foreign=next((p for role, p in files.items() if role not in (*ours, "output")), None),
        ours=frozenset(files[role] for role in ours),
    )
    if "output" not in files:
        found = replace(found, output=Output.MISSING)
    if not names or not stored:
        return found
    now = input_hash()
    changed = now is not None and record.input_hash not in (None, now)
    source = _reports_input(job, names) if now and record.input_hash != now else job.name
    same = source is not None and (source == job.name or identity(source) == identity(job.name))
    found = replace(found, same_input=same, other_input=None if same else source)
    if "output" not in files or os.path.basename(names.output) != os.path.basename(job.output):
        return found
    output = Output.SUPERSEDED if "output" in ours else Output.EDITED
    if record.output_hash in (None, hashes["output"]):
        output = Output.REPORTED if record.output_hash and now else Output.UNPROVEN
    outdated = task.why_outdated(record, job.rank)
    if "factors" in job.files and hashes.get("factors", "") != record.factors_hash:
        outdated = outdated or "its factors are missing, or are not those that it had"
    return replace(
        found,
        output=output,
        stored=stored,
        input_changed=changed,
        outdated=outdated,
    )


def _reports_input(job: Job, names: _Names) -> str | None:
    """The report's input, if that and its result are still there.

    It is sought first where it would be if it had moved with the result.
    """
    folder, base = os.path.split(names.output)
    if not os.path.isfile(os.path.join(os.path.dirname(job.output), base)):
        return None
    places = [names.input]
    with suppress(ValueError):  # they are on different drives
        way = os.path.relpath(names.input, folder or os.curdir)
        places.insert(0, os.path.normpath(os.path.join(os.path.dirname(job.output), way)))
    return next(filter(os.path.isfile, places), None)


def _is_damaged_report(job: Job) -> bool:
    """Whether the file is what is left of the job's report, and not something else."""
    try:
        data = Path(job.paths["report"]).read_bytes().rstrip(b"\0")  # a crash can leave zeros
        found = json.loads(data)
    except OSError:
        return False
    except (ValueError, RecursionError):
        return data.startswith(_START) or _START.startswith(data)
    if not isinstance(found, dict) or not found:
        return not found
    is_report = "method" in found or "layout" in found
    return is_report and Path(str(found.get("output"))).stem == Path(job.output).stem
