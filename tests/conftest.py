import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings
from PIL import Image
from threadpoolctl import threadpool_limits

from quatcompress.batch import workers
from quatcompress.batch.tasks.base import attempt
from quatcompress.cli import main
from quatcompress.codec.kernels import choice
from quatcompress.runtime.threads import SERIAL
from quatcompress.study.paper import experiments
from tests.support import photo

settings.register_profile("seeded", derandomize=True, max_examples=8, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The references' dense SVDs are many times slower when each test process starts a pool."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli():
    """Runs the command, and checks its exit code."""

    def run(*arguments, code=0, input=None):
        arguments = [str(argument) for argument in arguments]
        result = CliRunner().invoke(
            main, arguments, input, catch_exceptions=False, prog_name="quatcompress"
        )
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must fail in one line and leave the folder as it was."""

    def snapshot():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def run(*arguments, code=1):
        before = snapshot()
        result = cli(*arguments, code=code)
        assert result.stdout == ""
        assert result.stderr.startswith("error: ")
        assert result.stderr.count("\n") == 1
        assert "unexpected" not in result.stderr
        assert snapshot() == before
        return result.stderr

    return run


@pytest.fixture
def in_process(monkeypatch):
    """Spares each run over a folder the start of its workers."""

    def run_here(jobs, *_):
        yield from ((job, attempt(job.task, job.name, SERIAL)) for job in jobs)

    monkeypatch.setattr(workers, "run_locally", run_here)


@pytest.fixture
def image(cli):
    Image.fromarray(photo()).save("in.png")
    return Path("in.png")


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.every_kernel) for name in choice.available()]
)
def kernels(request, monkeypatch):
    """Runs the test on each set of kernels that this install has."""
    monkeypatch.setenv(choice.VARIABLE, request.param)
    return request.param


@pytest.fixture
def block_layout(monkeypatch):
    """Keeps drawn pictures from the layouts for screen content."""
    monkeypatch.setattr("quatcompress.codec.encode.has_flat_colours", lambda picture: False)


@pytest.fixture
def few_experiments(monkeypatch):
    """For reproduce: the examples, the smallest matrices, table 3, and a little convergence."""
    every = experiments.steps

    def some(schedule, peppers):
        steps = every(schedule._replace(peppers=5, convergence=12, texture=(4, 12)), peppers)
        return [step for step in steps if is_quick(step)]

    def is_quick(step):
        table, (side, *rest) = getattr(step, "func", step), getattr(step, "args", (0,))
        if table is experiments.table_2:
            _, rank, _ = rest
            return (side, rank) == (100, 4)
        return table is not experiments.table_1 or side == 100

    monkeypatch.setattr(experiments, "steps", some)


def pytest_configure():
    """A background job ignores Ctrl-C, and so would the commands that the tests interrupt."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
