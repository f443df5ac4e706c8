"""Imports point one way, including those inside functions."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support import METHODS, ROOT

PACKAGE = ROOT / "quatcompress"
LAYERS = [
    *(
        "__main__",
        "cli",
        "__init__",
        "plugin",
        "api",
        "batch",
        "reports",
        "study",
        "approximation",
        "codec",
        "solvers",
    ),
    *("imaging", "linalg", "runtime", "errors", "version"),
]
CODEC_LAYERS = [
    *("file_format", "encode", "floor", "encoder", "inspection", "decode", "compiled_decoder"),
    *("numpy_decoder", "breakdown", "rendering", "container"),
    *("kernels", "entropy", "transform", "models", "options", "arrays", "__init__"),
]
MODULES = sorted(PACKAGE.rglob("*.py"))


def place(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*base.split("."), alias.name] for alias in node.names)


def test_imports_point_down():
    upward = []
    for path in MODULES:
        own = place(path)
        for top, *other in imports(path):
            if top == "quatcompress":
                depth = int(own[0] == other[0] == "codec")
                order = (LAYERS, CODEC_LAYERS)[depth]
                if order.index(other[depth]) < order.index(own[depth]):
                    upward.append((own, other))
    assert upward == []


def test_the_codec_and_the_solvers_do_not_import_each_other():
    paper = {"approximation", "solvers"}
    for path in MODULES:
        used = {name[1] for name in imports(path) if name[0] == "quatcompress"}
        makes_files = place(path) == ("approximation", "size_target")
        assert makes_files or not (place(path)[0] in paper and "codec" in used), path
        assert not (place(path)[0] == "codec" and paper & used), path


def test_no_modules_import_each_other_in_a_cycle():
    names = {tuple(part for part in place(path) if part != "__init__"): path for path in MODULES}

    def module_of(name):
        return name if name in names else module_of(name[:-1])

    graph = {
        own: {module_of(tuple(rest)) for top, *rest in imports(path) if top == "quatcompress"}
        for own, path in names.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("training", {"benchmarks", "tests"}),
        ("benchmarks", {"training", "tests"}),
        ("evaluation", {"benchmarks", "training", "tests"}),
    ],
)
def test_training_benchmarks_and_tests_stand_apart(folder, forbidden):
    for path in (ROOT / folder).rglob("*.py"):
        assert not forbidden & {name[0] for name in imports(path)}, path


def test_only_the_solvers_test_a_methods_name():
    for path in MODULES:
        if place(path)[0] != "solvers" and place(path)[:2] != ("study", "paper"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            texts = {n.value for n in nodes if isinstance(n, ast.Constant)}
            assert not texts & set(METHODS), path


def test_the_library_names_no_flag():
    for path in MODULES:
        if place(path)[0] in ("api", "approximation", "codec", "solvers", "imaging", "linalg"):
            raised = re.sub(r'(?s)""".*?"""|#.*?\n', "", path.read_text("utf-8"))
            assert not re.findall(r"--[a-z]+", raised), path


def test_metadata_and_colour_know_no_file_format():
    for path in MODULES:
        if place(path)[:2] in (("imaging", "metadata"), ("imaging", "colour")):
            assert not any("formats" in name for name in imports(path)), path


def test_only_the_command_line_knows_click_rich_or_print():
    for path in MODULES:
        if place(path)[0] != "cli":
            assert not {name[0] for name in imports(path)} & {"click", "rich"}, path
            tree = ast.parse(path.read_text("utf-8"))
            assert "print" not in {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}, path


@pytest.mark.parametrize(
    ("script", "absent"),
    [
        ("import quatcompress.cli", ("numpy", "scipy", "rich")),
        (
            "import quatcompress; quatcompress.decode('tests/data/golden/v1-patches.qcz')",
            ("quatcompress.codec.encode", "scipy", "click"),
        ),
    ],
    ids=["help", "decode"],
)
def test_what_is_not_needed_is_not_loaded(script, absent):
    probe = [sys.executable, "-c", f"{script}; import sys; print(*sys.modules)"]
    loaded = subprocess.check_output(probe, text=True, cwd=ROOT).split()
    assert "quatcompress" in loaded
    assert [name for name in loaded if name.startswith(absent)] == []


def test_the_main_command_loads_no_report_that_was_not_asked_for(image):
    script = (
        "import atexit, sys, quatcompress.cli as c; atexit.register(lambda: print(*sys.modules))"
    )
    probe = [sys.executable, "-c", f"{script}; c.main()", image, "--quiet", "--force"]
    optional = (
        "quatcompress.reports.page",
        "quatcompress.approximation.previews",
        "csv",
        "html",
        "numpy.ma",
        "rich",
        "tifffile",
    )

    def loaded(*options):
        names = subprocess.check_output([*probe, *options], text=True).split()
        return [name for name in optional if name in names]

    assert loaded("--method", "drsm-altproj") == []
    assert len(set(loaded("--html", "a.html", "--summary", "a.csv")) - {"numpy.ma"}) == 4
