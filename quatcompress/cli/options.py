"""Options that several commands share."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from glob import glob
from pathlib import Path
from typing import Any, TypeVar

import click

from ..batch.messages import with_flags
from ..errors import QuatcompressError
from ..imaging.formats.table import OUTPUTS, extension_of
from ..imaging.read_options import DEPTHS, checked_bands, checked_range
from ..runtime import limits
from ..runtime.checks import number, whole_number
from ..runtime.output_files import STREAM, is_standard_output
from ..solvers.table import METHODS

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
Command = TypeVar("Command", bound=Callable[..., Any])


class _Path(click.Path):
    """Windows's shells leave ~ and %NAME% to the program."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if sys.platform == "win32" and not os.path.lexists(value):
            value = os.path.expandvars(os.path.expanduser(value))
        return super().convert(value, param, ctx)


PATH = _Path(readable=False, allow_dash=True)  # checked later, where a failure is exit code 1


def expanded(name: str) -> list[str]:
    """Windows's shells leave patterns to the program too. A name that exists is no pattern."""
    if sys.platform != "win32" or os.path.lexists(name):
        return [name]
    return sorted(glob(name, recursive=True)) or [name]


def inputs_argument(metavar: str) -> Callable[[Command], Command]:
    return click.argument(
        "inputs",
        nargs=-1,
        required=True,
        type=PATH,
        metavar=metavar,
        callback=lambda ctx, param, names: tuple(each for n in names for each in expanded(n)),
    )


class Number(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in new click
    """A finite number within limits. Click's own ranges let NaN through, and clutter the help."""

    name = "number"

    def __init__(
        self, kind: type[int] | type[float], lowest: int, highest: float = math.inf
    ) -> None:
        self._kind, self._limits = kind, (lowest, highest)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        with suppress(ValueError):
            value = self._kind(value)
        try:
            return (whole_number if self._kind is int else number)("it", value, *self._limits)
        except QuatcompressError as error:
            self.fail(str(error), param, ctx)


POSITIVE = Number(int, 1)


def _together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


@contextmanager
def as_usage_errors() -> Iterator[None]:
    try:
        yield
    except QuatcompressError as error:
        raise click.UsageError(with_flags(str(error)), click.get_current_context()) from None


def parse_ranks(
    ctx: click.Context, param: click.Parameter, texts: str | Sequence[str] | None
) -> list[int]:
    """The ranks in comma-separated `texts`, in order and without repeats."""
    texts = [texts] if isinstance(texts, str) else texts or ()
    ranks = [POSITIVE(part, param, ctx) for text in texts for part in text.split(",")]
    return list(dict.fromkeys(ranks))


def _numbers(kind: type[int] | type[float], checked: Callable[[Any], Any]) -> Callable[..., Any]:
    """A callback for an option whose value is numbers with commas between them."""

    def parse(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
        if text is None:
            return None
        try:
            return checked([kind(part) for part in text.split(",")])
        except QuatcompressError as error:
            raise click.BadParameter(str(error)) from None
        except ValueError:
            raise click.BadParameter(f"{text} is not of the form {param.metavar}") from None

    return parse


def _parse_size(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    found = re.fullmatch(
        r"(\d{1,15}(?:\.\d+)?|\.\d+)\s*([kmg]i?|)(?:b|bytes)?", text.strip().lower()
    )
    if not found or not float(found[1]):
        raise click.BadParameter(
            f"{text} is not a size; write it like 40KB, 1.5MB, 64KiB or 40000."
        )
    return int(float(found[1]) * _UNITS[found[2]] + 1e-6)


def complete_method(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [name for name in METHODS if name.startswith(typed)]


def format_option(choices: list[str]) -> Callable[[Command], Command]:
    shown = ", ".join(choice for choice in choices if choice not in ("jpeg", "tif"))
    return click.option(
        "--format",
        "extension",
        type=click.Choice(choices, case_sensitive=False),
        metavar="TYPE",
        help=f"The output's type, where no name gives it: {shown}. [default: {choices[0]}]",
    )


def output_extension(output: str | None, chosen: str | None, choices: list[str]) -> str:
    """The output format, from --format and the output's name, which must not disagree."""
    if output is None or output == STREAM:
        return chosen or choices[0]
    named = Path(output).suffix.lower().lstrip(".")
    if named not in OUTPUTS and (chosen or len(choices) == 1 or is_standard_output(output)):
        return chosen or choices[0]
    if Path(output).is_dir():
        raise QuatcompressError(f"{output} is a folder; give a file name, or use --out-dir")
    named = extension_of(Path(output))
    if named not in choices:
        raise QuatcompressError(
            f"this command cannot write .{named}; end the name in .{choices[0]}"
        )
    if chosen and OUTPUTS[chosen] is not OUTPUTS[named]:
        raise QuatcompressError(f"--format {chosen} contradicts the name {output}; leave it out")
    return named


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, one line a result, on stdout."
)
recursive_option = click.option("-r", "--recursive", is_flag=True, help="Look in subfolders too.")
force_option = click.option(
    "--force", is_flag=True, help="Replace existing outputs (never an input)."
)
reading_options: Callable[[Any], Any] = _together(
    click.option(
        "--data-range",
        callback=_numbers(float, checked_range),
        metavar="SPAN|LOW,HIGH",
        help="The values for black and white, or their span, to which PSNR and SSIM refer. "
        "[default: inferred]",
    ),
    click.option(
        "--bands",
        callback=_numbers(int, checked_bands),
        metavar="R,G,B",
        help="The three bands to take, or the one, counting from 0.",
    ),
    click.option(
        "--frame",
        type=Number(int, 0),
        metavar="N",
        help="The frame, page or plane to take, counting from 0.",
    ),
    click.option("--variable", metavar="NAME", help="The array to take from a .mat or .npz file."),
    click.option(
        "--channel-axis",
        type=Number(int, -3, 3),
        metavar="N",
        help="The axis of an array that holds its channels, such as 0. [default: the last]",
    ),
)
size_options: Callable[[Any], Any] = _together(
    click.option(
        "--size",
        callback=_parse_size,
        metavar="BYTES",
        help="Instead, a .qcz file that fits in this size, like 40KB (1 KB is 1000 bytes).",
    ),
    click.option(
        "--bpp", type=Number(float, 0, 1000), metavar="X", help="Instead, fit in X bits a pixel."
    ),
)
threads_option = click.option(
    "--threads",
    type=POSITIVE,
    metavar="N",
    help="Threads in all, shared among --jobs. [default: the available cores]",
)
update_option = click.option(
    "--update",
    is_flag=True,
    help="Do what is missing, or whose input or settings have changed, and skip the rest.",
)
min_psnr_option = click.option(
    "--min-psnr",
    type=Number(float, 0),
    metavar="DB",
    help="Exit with 3 if a file's PSNR is lower. It is still written.",
)


def depth_option(default: str) -> Callable[[Command], Command]:
    return click.option(
        "--depth",
        type=click.Choice(DEPTHS),
        help=f"Bits a sample in the result. [default: {default}]",
    )


html_option = click.option(
    "--html", type=PATH, metavar="PATH.html", help="Also write one page of pictures and plots."
)
exact_option = click.option(
    "--exact", is_flag=True, help="Treat the colour under alpha 0 as if it were visible."
)
max_pixels_option = click.option(
    "--max-pixels",
    type=POSITIVE,
    default=limits.MAX_PIXELS,
    metavar="N",
    help=f"Refuse larger images. [default: {limits.MAX_PIXELS // 10**6} million]",
)

solver_options: Callable[[Any], Any] = _together(
    click.option("--certify", is_flag=True, help="Tighten the lower bound; takes a few seconds."),
    click.option(
        "--rtol",
        type=Number(float, 0),
        metavar="X",
        help="Stop when the residual is at most X times the image's norm. "
        f"[default: {limits.DEFAULT_RTOL:g}]",
    ),
    click.option(
        "--tol",
        type=Number(float, 0),
        metavar="X",
        help="Instead, an absolute tolerance; the paper uses 1e-6.",
    ),
    click.option(
        "--max-iter",
        type=POSITIVE,
        default=limits.DEFAULT_MAX_ITER,
        show_default=True,
        metavar="N",
        help="The most iterations, DRSM's steps included.",
    ),
    click.option(
        "--drsm-steps",
        type=Number(int, 0),
        default=limits.DEFAULT_DRSM_STEPS,
        show_default=True,
        metavar="N",
        help="DRSM steps before drsm-altproj turns to altproj.",
    ),
    click.option(
        "--svd",
        type=click.Choice(["auto", "full"]),
        default="auto",
        show_default=True,
        help="full is the paper's literal algorithm: dense, and very slow.",
    ),
    exact_option,
)

runner_options: Callable[[Any], Any] = _together(
    force_option,
    max_pixels_option,
    recursive_option,
    click.option(
        "-j",
        "--jobs",
        type=POSITIVE,
        metavar="N",
        help="Files at a time. [default: as many as --threads]",
    ),
    threads_option,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (trusted networks only)."
    ),
    click.option(
        "--summary",
        type=PATH,
        metavar="PATH",
        help="Also write a row for each result as CSV, or a table as .tex or .md.",
    ),
    json_option,
)

batch_options: Callable[[Any], Any] = _together(
    click.option(
        "-o", "--output", type=PATH, metavar="PATH", help="The output, for one input; - is stdout."
    ),
    click.option(
        "--out-dir", type=PATH, metavar="DIR", help="Put outputs here, mirroring the inputs' tree."
    ),
    click.option(
        "--strip",
        is_flag=True,
        help="Drop EXIF (GPS included), XMP, IPTC, text and comments. The colour profile stays.",
    ),
    click.option(
        "--preserve", is_flag=True, help="Give each output its input's time and permissions."
    ),
    click.option("--skip-existing", is_flag=True, help="Resume: skip results that exist."),
    click.option("-n", "--dry-run", is_flag=True, help="Print the plan and write nothing."),
    runner_options,
    click.option("--quiet", is_flag=True, help="Print only warnings and errors."),
)
