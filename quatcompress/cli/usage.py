"""The options of a batch that contradict each other, and what goes to standard output."""

import sys
from dataclasses import replace

import click

from ..batch.finding import stream_or
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..runtime.output_files import STREAM


def checked(batch: Batch, naming: Naming) -> tuple[Batch, Naming]:
    """Both, with STREAM in place of any path that is our standard output; or a UsageError."""
    if STREAM in _besides_image(batch, naming):
        raise click.UsageError(
            "- is standard output for the image alone; give a file name, or use --json",
            click.get_current_context(),
        )
    batch = replace(
        batch,
        output=stream_or(batch.output),
        summary=stream_or(batch.summary),
        html=stream_or(batch.html),
        plot=stream_or(batch.plot),
    )
    explicit = {role: stream_or(path) for role, path in naming.explicit.items()}
    naming = naming._replace(explicit=explicit)
    _check(batch, naming)
    return batch, naming


def files_on_stdout(batch: Batch, naming: Naming) -> int:
    return [batch.output, *_besides_image(batch, naming)].count(STREAM)


def _besides_image(batch: Batch, naming: Naming) -> list[str | None]:
    of_result = [path for role, path in naming.explicit.items() if role != "output"]
    return [*of_result, batch.summary, batch.html, batch.plot]


def _check(batch: Batch, naming: Naming) -> None:
    named = [f"--{role}" for role, path in naming.explicit.items() if path is not None]
    streaming = batch.output == STREAM
    faults = [
        (
            naming.is_sweep and STREAM in batch.inputs,
            "standard input has no name for the results of several ranks; save it to a file first",
        ),
        (
            naming.is_sweep and named,
            f"{' and '.join(named)} can name one file only; give one rank, or leave it out "
            "(--out-dir places the images and their reports)",
        ),
        (
            named and not batch.single,
            f"{' and '.join(named)} can name one file only; for several inputs use --out-dir",
        ),
        (
            "" in (batch.output, batch.out_dir, *_besides_image(batch, naming)),
            "an output name is empty; give a name",
        ),
        (batch.output and batch.out_dir, "--output and --out-dir both place the output; give one"),
        (batch.force and batch.skip_existing, "--force and --skip-existing contradict; give one"),
        (
            batch.update and (batch.force or batch.skip_existing),
            "--update, --skip-existing and --force each say what to do again; give one",
        ),
        (
            batch.update and (STREAM in (*batch.inputs, batch.output)),
            "--update compares files, and not standard input or output; give their names",
        ),
        (STREAM in batch.inputs and not batch.single, "standard input (-) must be the only input"),
        (
            STREAM in batch.inputs and naming.suffixes and not batch.output,
            "standard input has no name; add -o PATH or -o -",
        ),
        (
            STREAM in batch.inputs and naming.pictures,
            "standard input has no name for the pictures; save it to a file first",
        ),
        (streaming and sys.__stdout__ is None, "standard output is closed; use -o PATH"),
        (streaming and batch.as_json, "--json and -o - both need standard output; give one"),
        (
            streaming and sys.stdout.isatty(),
            "binary is not written to a terminal; redirect it, or use -o PATH",
        ),
        (
            files_on_stdout(batch, naming) > 1,
            "two outputs would be mixed on standard output; give one of them a file name",
        ),
    ]
    for fault, message in faults:
        if fault:
            raise click.UsageError(message, click.get_current_context())
