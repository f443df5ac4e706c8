import os
import signal
import subprocess
import time
from itertools import pairwise
from unittest import mock

import psutil
import pytest
from PIL import Image

import quatcompress
from quatcompress.batch import workers
from quatcompress.batch.tasks.base import Work
from quatcompress.reports.outcome import Failed
from tests.batch.folders import make, tree
from tests.support import COMMAND, posix


def probe(source, pool):
    """A task that dies on request, and otherwise tells when it ran and on how many threads."""
    from threadpoolctl import threadpool_info

    if source == "die":
        os._exit(7)
    started = time.time()
    time.sleep(0.2)
    threads = {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}
    yield {"span": (started, time.time()), "threads": threads, "share": pool.threads}


probe.memory_for = lambda width, height: 100 * width * height


def run_probes(names, count):
    jobs = [Work(name, probe) for name in names]
    return [(job.name, found) for job, (found,) in workers.run_locally(jobs, count, 4, 10**8)]


@pytest.mark.parametrize("count", [1, 2])
def test_a_worker_that_dies_fails_its_file_alone(count):
    records = run_probes(["a", "die", "b", "die", "c"], count)
    assert sorted(name for name, record in records if not isinstance(record, Failed)) == [
        "a",
        "b",
        "c",
    ]
    assert ["exit code 7" in record.message for name, record in records if name == "die"] == [
        True
    ] * 2
    assert dict(records)["a"]["threads"] <= {1}


def test_jobs_are_held_back_when_memory_is_short(cli, monkeypatch):
    Image.new("1", (3000, 3000)).save("large.png")
    monkeypatch.setattr(workers, "available_memory", lambda: 15 * 10**8)
    spans = sorted(record["span"] for _, record in run_probes(["large.png"] * 4, 4))
    assert all(before[1] <= after[0] for before, after in pairwise(spans))


@posix
@pytest.mark.parametrize(("number", "code"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
@pytest.mark.slow
def test_a_signal_leaves_whole_files_and_no_workers(cli, number, code):
    make(*(f"d/{index}.png" for index in range(40)), size=(200, 200))
    arguments = [*COMMAND, "encode", "d", "--out-dir", "out", "--json", "-j", "2"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        run.stdout.readline()
        children = psutil.Process(run.pid).children()
        (os.killpg if number == "SIGINT" else os.kill)(run.pid, getattr(signal, number))
        # The pipes close only when every child that inherited them has gone.
        _, errors = run.communicate(timeout=60)
    assert (run.returncode, len(children) >= 2) == (code, True)
    assert b"Traceback" not in errors
    written = [data for name, data in tree("out").items() if number != "SIGKILL" or name[0] != "."]
    assert 0 < len(written) < 40
    assert all(quatcompress.decode(data).size for data in written)


def test_no_worker_starts_that_memory_has_no_room_for(monkeypatch):
    started, real = [], workers._Worker
    monkeypatch.setattr(workers, "available_memory", lambda: 160 << 20)
    monkeypatch.setattr(workers, "_Worker", lambda: started.append(1) or real())
    assert len(run_probes(list("abcd"), 16)) == 4
    assert len(started) == 1


def test_threads_are_shared_out_among_the_jobs():
    assert [record["share"] for _, record in run_probes(["a", "b"], 2)] == [2, 2]
    assert [record["share"] for _, record in run_probes(["a"], 2)] == [4]


def test_jobs_that_memory_holds_back_leave_their_threads_to_the_others(cli, monkeypatch):
    Image.new("1", (3000, 3000)).save("large.png")
    monkeypatch.setattr(workers, "available_memory", lambda: 26 * 10**8)
    assert [record["share"] for _, record in run_probes(["large.png"] * 4, 4)] == [2] * 4


def test_windows_never_waits_on_too_many_workers(monkeypatch):
    widths = []
    monkeypatch.setattr(workers.sys, "platform", "win32")
    monkeypatch.setattr(workers, "available_memory", lambda: 1 << 50)
    monkeypatch.setattr(workers, "_size_of", lambda *_: (0, 0))
    monkeypatch.setattr(workers, "_Worker", lambda: mock.Mock(receive=lambda: [{}]))
    monkeypatch.setattr(workers, "wait", lambda pipes: widths.append(len(pipes)) or pipes)
    assert len(run_probes([str(n) for n in range(100)], 100)) == 100
    assert max(widths) == 61
