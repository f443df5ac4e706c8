import logging
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from quatcompress import QuatcompressError
from quatcompress.batch.cluster import connection, roster, run_on_cluster
from quatcompress.batch.tasks.base import Work
from tests.batch.folders import make, statuses, tree
from tests.support import COMMAND

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback. They work in a folder without the images."""
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    processes = []

    def start(program, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *local]
        processes.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            start("worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny")
        from distributed import Client

        deadline = time.monotonic() + 60
        while not (elsewhere / "scheduler.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        with Client(scheduler_file=elsewhere / "scheduler.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def start_on(address, folder):
    arguments = [*COMMAND, "encode", "d", "--out-dir", folder, "--json", "--scheduler", address]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_cluster_that_loses_a_worker_matches_a_local_run(cli, cluster):
    address, (scheduler, first_worker, _) = cluster
    make(*(f"d/{index}.png" for index in range(16)), size=(160, 160))
    Path("d/bad.png").write_text("broken")
    with start_on(address, "remote") as run:
        first = run.stdout.readline()
        first_worker.kill()
        assert len(tree("remote")) < 16
        lines = first + run.stdout.read()
    local = cli("encode", "d", "--out-dir", "local", "--json", code=1)
    assert (run.returncode, statuses(lines)) == (1, statuses(local.stdout))
    assert tree("remote") == tree("local")

    with start_on(address, "again") as run:
        run.stdout.readline()
        scheduler.kill()
        _, errors = run.communicate(timeout=100)
    assert run.returncode == 1
    assert "lost the scheduler" in errors
    assert "Traceback" not in errors


def test_update_and_compare_work_on_a_cluster_with_their_pages(cli, cluster):
    make("d/a.png", "d/b.png")
    command = "d", "--rank", 3, "--update", "--html", "page.html", "--scheduler", cluster[0]
    cli(*command)
    Path("d/a.png").write_bytes(Path("d/b.png").read_bytes())
    assert cli(*command, "--min-psnr", 60, code=3).stdout.startswith(
        "1 done, 1 skipped, 0 failed; 2 fell"
    )
    assert Path("page.html").read_text("utf-8").count("data:image/png") == 4
    table = cli("compare", "d", "--method", "auglag", "--baselines", "--scheduler", cluster[0])
    assert "With as many numbers" in table.stdout


def test_a_sweep_resumes_on_a_cluster(cli, cluster):
    make("d/a.png", "d/b.png")
    cli("d/a.png", "--rank", 3, "--out-dir", "remote")
    sweep = "d", "--rank", "6,3", "--skip-existing", "--out-dir"
    assert cli(*sweep, "remote", "--scheduler", cluster[0]).stdout.startswith("3 done, 1 skipped")
    cli(*sweep, "local")
    images = [{n: data for n, data in tree(f).items() if "png" in n} for f in ("remote", "local")]
    assert len(images[0]) == 4
    assert images[0] == images[1]
    logging.disable(logging.NOTSET)


def test_an_unreachable_scheduler_is_a_clear_error(refused, image):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refused(
            "encode", image, "--scheduler", address
        )


@contextmanager
def local_cluster(**options):
    """One worker on loopback, which a nanny restarts."""
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**settings, **options) as running,
        Client(running, set_as_default=False) as client,
    ):
        yield client
    logging.disable(logging.NOTSET)


def outcomes(client, names):
    def task(data, pool):
        if data == b"fatal":
            os._exit(1)
        yield "ok"

    jobs = [Work(name, task) for name in names]
    found = run_on_cluster(
        jobs, client.scheduler.address, None, 1, lambda job: (job.task, job.name.encode()), print
    )
    return {job.name: outcome for job, (outcome,) in found}


def test_a_file_that_kills_its_worker_fails_alone():
    with local_cluster(scheduler_kwargs={"allowed_failures": 0}) as client:
        found = outcomes(client, ["fatal", "beside", "after"])
    assert [found[name] for name in ("beside", "after")] == ["ok", "ok"]
    assert "worker died" in found["fatal"].message


def test_a_worker_that_is_paused_or_lacks_the_package_is_named_and_left_alive(monkeypatch):
    def pause(dask_worker):
        from distributed.core import Status

        dask_worker.memory_manager.memory_pause_fraction = False
        dask_worker.status = Status.paused

    monkeypatch.setattr(roster, "WORKER_WAIT_SECONDS", 1)
    with local_cluster() as client:
        before = client.run(os.getpid)
        client.run(pause)
        with pytest.raises(QuatcompressError, match="every worker paused"):
            outcomes(client, ["a"])
        client.run(exec, "import sys; sys.modules['quatcompress'] = None", {})
        with pytest.raises(QuatcompressError, match="has no quatcompress; install"):
            outcomes(client, ["a"])
        assert client.run(os.getpid) == before


def slow_jobs(address, warnings, count=8):
    """Outcomes as they come, of jobs that take a little while."""

    def task(data, pool):
        time.sleep(0.2)
        yield "ok"

    jobs = [Work(str(index), task) for index in range(count)]
    try:
        for job, (outcome,) in run_on_cluster(
            jobs, address, None, 1, lambda job: (job.task, b""), warnings.append
        ):
            yield job.name, outcome
    finally:
        logging.disable(logging.NOTSET)


ALL_DONE = [(str(index), "ok") for index in range(8)]
freezes = pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")


@freezes
def test_a_run_goes_on_without_frozen_workers_until_none_is_left(cluster, monkeypatch):
    address, (scheduler, first_worker, second_worker) = cluster
    monkeypatch.setattr(roster, "SILENCE_SECONDS", 4)
    warnings = []
    run = slow_jobs(address, warnings)
    first = next(run)
    first_worker.send_signal(signal.SIGSTOP)
    assert sorted([first, *run]) == ALL_DONE
    assert len(warnings) == 1
    assert warnings[0].endswith("does not answer; carrying on without it")

    assert sorted(slow_jobs(address, warnings)) == ALL_DONE  # frozen from the start
    assert warnings == [warnings[0]] * 2

    monkeypatch.setattr(roster, "WORKER_WAIT_SECONDS", 1)
    second_worker.send_signal(signal.SIGSTOP)
    with pytest.raises(QuatcompressError, match="no worker that answers for 1 s; restart"):
        list(slow_jobs(address, warnings))

    monkeypatch.setattr(roster, "WORKER_WAIT_SECONDS", 30)
    second_worker.send_signal(signal.SIGCONT)
    run = slow_jobs(address, warnings)
    next(run)
    monkeypatch.setattr(connection, "ANSWER_SECONDS", 1)
    scheduler.send_signal(signal.SIGSTOP)
    with pytest.raises(QuatcompressError, match="has not answered for 1 s"):
        list(run)


def test_the_wait_for_a_lost_result_is_as_long_as_is_said(cluster, monkeypatch):
    address, (_, *workers) = cluster
    run = slow_jobs(address, [])
    next(run)
    monkeypatch.setattr(roster, "WORKER_WAIT_SECONDS", 1)
    for worker in workers:
        worker.kill()
    with pytest.raises(QuatcompressError, match=f"no workers for 1 s; .* dask worker {address}"):
        list(run)


def test_jobs_that_a_restart_cancels_run_again():
    with local_cluster() as client:
        run = slow_jobs(client.scheduler.address, [])
        first = next(run)
        client.restart()
        assert sorted([first, *run]) == ALL_DONE


def test_another_version_of_distributed_is_left_out_or_named(cluster):
    from distributed import Client

    address, _ = cluster
    pretend = "import distributed; distributed.__version__ = '1999.1'"
    with Client(address, set_as_default=False) as client:
        first, second = client.nthreads()
        client.run(exec, pretend, {}, workers=[first])
        warnings = []
        assert sorted(slow_jobs(address, warnings)) == ALL_DONE
        assert len(warnings) == 1
        assert f"the worker at {first} has distributed 1999.1, and this machine" in warnings[0]

        client.run(exec, pretend, {}, workers=[second])
        assert sorted(slow_jobs(address, warnings)) == ALL_DONE  # near versions do work together
        with pytest.raises(QuatcompressError, match=r"has distributed 1999\.1, .* same version"):
            outcomes(client, ["fatal"])
    logging.disable(logging.NOTSET)


def test_the_workers_are_never_listed_from_the_clients_cache(monkeypatch):
    with local_cluster() as client:
        link = connection.Connection(client.scheduler.address)
        assert len(link.workers()) == 1

        async def unreachable(**_):
            raise OSError

        link._client.scheduler_info(n_workers=-1)
        monkeypatch.setattr(link._client, "scheduler", SimpleNamespace(identity=unreachable))
        with pytest.raises(QuatcompressError, match="lost the scheduler"):
            link.workers()
        monkeypatch.undo()
        link.close()
