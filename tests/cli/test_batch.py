import os
import signal
import socket
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
from PIL import Image

import quatcompress
from quatcompress.batch import workers
from quatcompress.batch.outcome import Outcome
from quatcompress.batch.planning import Job
from tests.support import COMMAND, file_bytes, photo, strict_json

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or links")


def make(*names, size=(48, 40)):
    for index, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(file_bytes(photo(size=(size[0] + index, size[1])), "PNG"))


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def statuses(text):
    return {Path(row["input"]).name: row["status"] for row in map(strict_json, text.splitlines())}


@posix
def test_a_walk_mirrors_the_tree_and_passes_over_the_rest(cli):
    make(
        "d/a.png",
        "d/noext",
        "d/sub/b.JPG",
        "d/.hidden.png",
        "d/.git/c.png",
        "d/a.r20.auglag.png",
        "d/out/old.png",
    )
    Path("d/notes.txt").write_text("not an image")
    Path("d/z.qcz").write_bytes(quatcompress.encode(photo()))
    os.symlink("..", "d/sub/loop")
    os.mkfifo("d/pipe.png")
    out = cli("encode", "d", "-r", "--out-dir", "d/out")
    assert set(tree("d/out")) == {"old.png", "a.qcz", "noext.qcz", "sub/b.qcz"}
    assert out.stdout.startswith("3 done, 0 skipped, 0 failed")
    assert "mean PSNR" in out.stdout
    cli("decode", "d/out", "-r", "--out-dir", "back", "--format", "jpg")
    assert set(tree("back")) == {"a.jpg", "noext.jpg", "sub/b.jpg"}
    cli("d", "--rank", 4, "--out-dir", "low")
    assert set(tree("low")) == {
        f"{name}.r4.auglag.{kind}" for name in ("a", "noext") for kind in ("png", "json")
    }


def test_nothing_to_do_is_an_error(refused):
    make("d/sub/a.png")
    assert "add -r" in refused("encode", "d")


def test_inputs_never_share_an_output(cli, refused):
    make("d/a.png", "d/a.jpg", "e/a.png")
    plan = cli("encode", "d", "d/a.png", "-n", "--out-dir", "out").stdout
    assert plan.replace(os.sep, "/") == "d/a.jpg -> out/a.jpg.qcz\nd/a.png -> out/a.png.qcz\n"
    assert not Path("out").exists()
    assert "d/a.png and e/a.png" in refused(
        "encode", "d/a.png", "e/a.png", "--out-dir", "out", "--force"
    )
    cli("encode", "d", "e", "--out-dir", "out")
    assert set(tree("out")) == {"d/a.jpg.qcz", "d/a.png.qcz", "e/a.qcz"}


def test_a_bad_file_fails_alone_and_a_rerun_resumes(cli):
    make("d/a.png", "d/c.png", "d/e.png")
    Path("d/b.png").write_text("broken")
    out = cli("encode", "d", "--json", "-j", 2, code=1)
    assert statuses(out.stdout) == {"a.png": "ok", "b.png": "failed", "c.png": "ok", "e.png": "ok"}
    assert "b.png: not an image" in out.stderr
    assert Path("d/a.qcz").read_bytes() == quatcompress.encode("d/a.png")
    make("d/b.png")
    os.remove("d/e.qcz")
    out = cli("encode", "d", "--json", "-j", 1, "--skip-existing")
    assert statuses(out.stdout) == {
        "a.png": "skipped",
        "b.png": "ok",
        "c.png": "skipped",
        "e.png": "ok",
    }
    assert set(statuses(cli("encode", "d", "--json", code=1).stdout).values()) == {"failed"}


def test_resuming_replaces_a_report_only_if_it_is_its_own(cli, refused, image):
    cli(image, "-o", "a.png")
    os.remove("a.png")
    cli(image, "-o", "a.png", "--rank", 3, "--skip-existing")
    assert strict_json(Path("a.json").read_text())["rank"] == 3
    Path("b.json").write_text('{"mine": 1}')
    assert "already exists" in refused(image, "-o", "b.png", "--skip-existing")


def test_an_out_dir_that_is_a_file_stops_the_run(refused, image):
    assert "in.png is not a folder" in refused("encode", ".", "--out-dir", "in.png/x", "-n")


@posix
def test_a_broken_link_fails(refused):
    os.symlink("gone.png", "b.png")
    assert "b.png: no such file" in refused("encode", ".", "--quiet")


def probe(source, progress):
    """A task that dies on request, and otherwise tells when it ran and on how many threads."""
    from threadpoolctl import threadpool_info

    if source == "die":
        os._exit(7)
    started = time.time()
    time.sleep(0.2)
    threads = {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}
    return Outcome({"status": "ok", "span": (started, time.time()), "threads": threads}, {})


def run_probes(names, count):
    jobs = [Job(name, {}) for name in names]
    return [
        (job.name, outcome.record)
        for job, outcome in workers.run_locally(probe, jobs, count, 10**8)
    ]


@pytest.mark.parametrize("count", [1, 2])
def test_a_worker_that_dies_fails_its_file_alone(count):
    records = run_probes(["a", "die", "b", "die", "c"], count)
    assert sorted(name for name, record in records if record["status"] == "ok") == ["a", "b", "c"]
    assert ["exit code 7" in record["message"] for name, record in records if name == "die"] == [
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


def test_an_unreachable_scheduler_is_a_clear_error(refused, image):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refused(
            "encode", image, "--scheduler", address
        )
