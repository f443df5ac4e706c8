"""The top-level command: its default subcommand, and the way every failure ends."""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ..batch.messages import explain
from ..runtime.resources import keep_freed_memory
from ..runtime.signals import Terminated, terminable
from ..runtime.threads import THREAD_NAME
from ..version import __version__
from . import terminal

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_BROKEN_PIPE = 141  # as a shell reports a program that SIGPIPE has ended


class _Commands(Mapping[str, click.Command]):
    """Each is the function of that name in the module of that name, which loads when it is used."""

    _names = ("approximate", "encode", "decode", "info", "compare", "reproduce")

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        return getattr(import_module(f".{name}", __package__), name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class App(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_input = args[:1] == ["reproduce"] and _is_an_input("reproduce")
        if is_input or (args and args[0] not in (*self.commands, "--help", "-h", "--version")):
            self._refuse_mistyped(args[0])
            args = ["approximate", *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # which click would turn into exit code 1
            _stop(None, _BROKEN_PIPE)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        return super().shell_complete(ctx, incomplete) or [CompletionItem(incomplete, type="file")]

    def _refuse_mistyped(self, word: str) -> None:
        if word.isalpha() and not os.path.lexists(word):
            from difflib import get_close_matches

            for command in get_close_matches(word, self.commands, n=1, cutoff=0.7):
                raise click.UsageError(
                    f"{word} is neither a command nor a file; did you mean {command}?"
                )

    def main(self, *args: Any, **extra: Any) -> NoReturn:
        terminal.prepare_streams()
        gc.set_threshold(50_000)  # loading NumPy makes many objects, and no garbage
        keep_freed_memory()
        try:
            with terminable():
                code = super().main(
                    *args, **{**extra, "standalone_mode": False, "windows_expand_args": False}
                )
                sys.stdout.flush()
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            code = 2
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "quatcompress"
            terminal.error(f"{' '.join(error.format_message().split())} (see {command} --help)")
            code = 2
        except (click.Abort, KeyboardInterrupt):
            _stop("interrupted", 130)
        except BrokenPipeError:
            _stop(None, _BROKEN_PIPE)
        except Terminated:
            _stop("terminated", 143)
        except Exception as error:
            terminal.error(explain(error))
            with suppress(OSError):
                sys.stdout.flush()
            code = 1
        atexit.register(gc.freeze)  # spares Python a last sweep over every object that was loaded
        sys.exit(code or 0)


def _is_an_input(name: str) -> bool:
    """Before `reproduce` was a command, a file or a folder of images could have that name."""
    if not os.path.isdir(name):
        return os.path.lexists(name)
    from ..batch.finding import holds_an_image

    return holds_an_image(name)


def _stop(reason: str | None, code: int) -> NoReturn:
    """With no `reason`, the reader of our output has gone, and nothing more is to be written."""
    if reason:
        terminal.error(f"{reason}; no partial file was left")
    else:
        for stream in sys.stdout, sys.stderr:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
        # It may be deep inside LAPACK, where it can be neither stopped nor safely torn down.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


def _show_version(ctx: click.Context, param: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        from ..codec.kernels import choice

        terminal.line(f"quatcompress {__version__} (kernels: {choice.chosen()})")
        ctx.exit()


@click.group(
    cls=App,
    commands=_Commands(),
    options_metavar="",
    subcommand_metavar="[COMMAND] IMAGE... [OPTIONS]",
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="""\b
Examples:
  quatcompress in.png --rank 20 --method drsm-altproj
  quatcompress encode in.png --size 40KB
  quatcompress decode in.qcz -o back.png
  quatcompress compare in.png --rank 20 --baselines
  quatcompress reproduce

Run quatcompress COMMAND --help for all of a command's options.""",
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the kernels in use, and exit.",
)
def main() -> None:
    """Compress colour images by low-rank pure quaternion approximation.

    With no command, quatcompress IMAGE runs approximate, whose main options are:

    \b
      --rank N,...   one rank or several (default 20)
      --size 20KB    instead, fit a .qcz file in it; or --psnr DB, or --ratio X
      --method NAME  auglag (default), qsvdtr, altproj, drsm or drsm-altproj
      -o PATH        the output (default: in.r20.auglag.png, beside the input)
    """
