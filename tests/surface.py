"""A description, in JSON's types, of all that a user's script may rely on."""

import inspect
import json
import re
from pathlib import Path

import click
from click.testing import CliRunner
from PIL import Image

import quatcompress
from quatcompress.cli import main
from tests.support import ROOT, photo

RUNS = {
    "approximate": "in.png --rank 4 --factors f.npz --json",
    "approximate to qcz": "in.png --rank 4 -o whole.qcz --json",
    "encode": "encode in.png --json",
    "encode, skipped": "encode in.png --skip-existing --json",
    "encode, dry run": "encode in.png -n -o other.qcz --json",
    "encode, failed": "encode gone.png --json",
    "encode, lossless": "encode in.png --lossless -o exact.qcz --json",
    "encode, tuned": "encode in.png --tune psnr --effort 5 --threads 1 -o tuned.qcz --json",
    "decode, preview": "decode in.qcz --preview -o small.png --json",
    "info, lossless": "info exact.qcz --json",
    "decode": "decode in.qcz -o back.png --json",
    "info": "info in.qcz --json",
    "info, whole": "info whole.qcz --json",
    "info, failed": "info in.png --json",
    "compare": "compare in.png --rank 4 --max-iter 5 --json",
    "not converged": "in.png --rank 4 --method altproj --max-iter 1 --json",
    "existing output": "encode in.png --json",
    "unreachable target": "encode in.png --size 9 --force --json",
    "ratio": "in.png --ratio 3 --depth 16 --json",
    "falls short": "in.png --rank 2 --min-psnr 90 --summary all.csv --html page.html --json",
    "resumed": "in.png --rank 2 --skip-existing --json",
    "size": "in.png --size 2KB --json",
    "bands and range": "in.png --rank 6 --bands 0,1,2 --data-range 255 --json",
    "updated": "in.png --rank 7 --update --json",
    "up to date": "in.png --rank 7 --update --json",
    "compare, baselines": "compare in.png --rank 4 --method auglag --baselines --json",
    "wrong usage": "in.png --rank 0",
    "no arguments": "",
    "help": "--help",
    "version": "--version",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    shown = {
        p.name: "required" if p.default is p.empty else repr(p.default)
        for p in parameters
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    }
    positional = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    return {"defaults": shown, "positions": {name: at for at, name in enumerate(positional)}}


def attributes(value):
    return {name: type(getattr(value, name)).__name__ for name in dir(value) if name[0] != "_"}


def library():
    result = quatcompress.approximate(photo(), 4)
    comparison = quatcompress.compare(photo(), 4, "auglag", baselines=True)
    functions = [name for name in quatcompress.__all__ if name.islower() and name[0] != "_"]
    return {
        "names": dict.fromkeys(quatcompress.__all__, True),
        "functions": {name: signature(getattr(quatcompress, name)) for name in functions}
        | {"Approximation.save": signature(result.save), "QSVD": signature(quatcompress.QSVD)},
        "Approximation": attributes(result),
        "Approximation.history": attributes(result.history[0]),
        "QSVD": attributes(result.factors),
        "Comparison": attributes(comparison),
        "Comparison.baselines": attributes(comparison.baselines[0]),
        "errors": {
            error.__name__: {base.__name__: True for base in error.__mro__}
            for error in (quatcompress.QuatcompressError, quatcompress.FormatError)
        },
    }


def flags(command):
    return {
        spelling: {
            "values": 0 if option.is_flag else option.nargs,
            "repeats": option.multiple,
            "required": option.required,
            "default": option.default if type(option.default) in (int, str) else None,
            "choices": {str(choice): True for choice in getattr(option.type, "choices", ())},
        }
        for option in command.params
        if isinstance(option, click.Option)
        for spelling in option.opts
    }


def types(value):
    if isinstance(value, dict):
        return {name: types(item) for name, item in value.items()}
    if isinstance(value, list):
        return {"list of": types(value[0])} if value and isinstance(value[0], dict) else "list"
    return type(value).__name__


def run(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    fields = types(json.loads(result.stdout)) if "--json" in line else {}
    return {"exit code": result.exit_code, "fields": fields}


def without_comments(path):
    code = re.sub(r"(?sm)/\*.*?\*/|//.*?$|^#.*?$", "", path.read_text("utf-8"))
    return " ".join(code.split())


def c_interface():
    """A structure is one entry, since the order of its fields is a part of the interface."""
    header = without_comments(ROOT / "libqcz/include/qcz.h")
    statements = re.split(r"; (?![^{]*};?\s\w+;)", header.removeprefix('extern "C" { '))
    return dict.fromkeys(statements[:-1], True)


def javascript_interface():
    types = without_comments(ROOT / "web/qcz.d.ts")
    package = json.loads((ROOT / "web/package.json").read_text())
    return {
        "interfaces": {
            name: dict(re.findall(r"(\S+): (.*?);", members))
            for name, members in re.findall(r"export interface (.*?) {(.*?)}", types)
        },
        "functions": dict.fromkeys(re.findall(r"export function (.*?);", types), True),
        "package": {name: package[name] for name in ("name", "type", "types", "exports")},
    }


def current():
    """Runs the commands in the current folder, which should be empty."""
    Image.fromarray(photo()).save(Path("in.png"))
    runs = {name: run(line) for name, line in RUNS.items()}
    summary_columns = Path("all.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    return {
        "library": library(),
        "commands": {
            name: flags(main.get_command(None, name)) for name in main.list_commands(None)
        },
        "runs": runs,
        "summary columns": {name: at for at, name in enumerate(summary_columns)},
        "C": c_interface(),
        "JavaScript": javascript_interface(),
    }
