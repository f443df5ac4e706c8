"""Running a user's own method, and scoring what it gives as our results are scored."""

import importlib.util
import os
import pkgutil
import re
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext, redirect_stdout
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from ..approximation.figures import Figures
from ..approximation.other import Other, other_of
from ..approximation.pipeline import Pipeline
from ..approximation.result import Result
from ..approximation.stages import Stages
from ..errors import QuatcompressError
from ..linalg.quaternion import Array, norm
from ..runtime.input_files import naming
from ..solvers.step import Step
from .rounds import OwnMethod


def scored(pipeline: Pipeline, name: str, rank: int, other: Other) -> Result:
    """The figures of a result that was made elsewhere, and whose time is unknown."""
    matrix = pipeline.stages.on_scale(other)
    result = pipeline.score(name, rank, matrix, [_step(pipeline.stages, name, matrix, 0)])
    return replace(result, seconds=float("nan"))


def run(pipeline: Pipeline, method: OwnMethod, rank: int, max_iter: int) -> Result:
    """It raises QuatcompressError, with the place, whatever goes wrong in the method."""
    stages, history, matrix = pipeline.stages, list[Step](), None
    # Found from the command line, what it prints must not get into the JSON.
    quiet = redirect_stdout(sys.stderr) if isinstance(method.function, str) else nullcontext()
    with quiet, closing(_iterates(method, stages, min(rank, stages.short_side))) as iterates:
        for iterate, seconds, is_last in islice(iterates, max_iter):
            with naming("what it returned" if is_last else f"its iterate {len(history) + 1}"):
                matrix = stages.on_scale(other_of(_as_array(iterate)))
            history.append(_step(stages, method.name, matrix, seconds))
            stages.progress(method.name, len(history), history[-1].residual)
    if matrix is None:
        raise QuatcompressError("it yielded nothing; yield each iterate, or return the result")
    result = pipeline.score(method.name, rank, matrix, history)
    if is_last or len(history) < max_iter:
        return result
    warnings = (*result.warnings, f"it was stopped after `max_iter={max_iter}` iterates")
    return replace(result, converged=False, stop_reason="max_iter", warnings=warnings)


def _iterates(
    method: OwnMethod, stages: Stages, rank: int
) -> Generator[tuple[object, float, bool], None, None]:
    """Each iterate, the method's own seconds so far, and whether it was returned."""
    a, seconds, function = stages.matrix.dense() * stages.scale, 0.0, None
    try:
        function = _loaded(method.function) if isinstance(method.function, str) else method.function
        started = time.perf_counter()
        found = function(a, rank)
        for iterate in found if isinstance(found, Iterator) else [found]:
            seconds += time.perf_counter() - started
            yield iterate, seconds, not isinstance(found, Iterator)
            started = time.perf_counter()
    except (Exception, SystemExit) as error:
        raise QuatcompressError(_in_one_line(error, function)) from error


def _as_array(iterate: object) -> object:
    """A method may give one of our own results. Text is not taken for the name of a file."""
    if iterate is None or isinstance(iterate, str | bytes):
        raise QuatcompressError(f"it is {iterate!r:.40}; give an m×n×3 array")
    return getattr(iterate, "matrix", None) if isinstance(iterate, Figures) else iterate


def _step(stages: Stages, name: str, matrix: Array, seconds: float) -> Step:
    residual = norm(matrix[..., 0]) if matrix.shape[2] == 4 else 0.0
    error = norm(np.subtract(matrix[..., -3:], stages.matrix.planes.transpose(1, 2, 0)))
    return Step(name, residual, seconds, error)


@cache
def _loaded(place: str) -> Callable[..., object]:
    """The function at file.py:name or module:name. It can import what lies beside it."""
    source, _, name = place.rpartition(":")
    is_file = source.endswith(".py")
    sys.path.append(os.path.dirname(os.path.abspath(source)) if is_file else os.getcwd())
    if is_file:
        path, source = source, f"quatcompress_method_{len(sys.modules)}"
        spec = importlib.util.spec_from_file_location(source, Path(path).resolve())
        assert spec and spec.loader
        sys.modules[source] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        if not hasattr(module, name):
            raise AttributeError(f"{path} has no function {name!r}")
    function: Callable[..., object] = pkgutil.resolve_name(f"{source}:{name}")
    return function


def _in_one_line(error: BaseException, function: object) -> str:
    """With the last line that it passed through in the function's own file, or else in any."""
    own = getattr(getattr(function, "__code__", None), "co_filename", None)
    trace = traceback.extract_tb(error.__traceback__)
    loading = re.compile(r"importlib|pkgutil\.py$")
    frames = [f for f in trace if f.filename != __file__ and not loading.search(f.filename)]
    last = [f for f in frames if f.filename == own][-1:] or frames[-1:]
    place = "".join(f" at {os.path.basename(f.filename)}, line {f.lineno}" for f in last)
    text = " ".join(str(error).split())[:200].replace("`", "'")
    return f"it raised {type(error).__name__}{place}" + (f": {text}" if text else "")
