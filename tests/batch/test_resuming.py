"""A second run over a folder: with --skip-existing, and with --update."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import quatcompress
from quatcompress.batch.overwriting import Guard
from tests.batch.folders import make, tree
from tests.support import COMMAND, file_bytes, noise, photo, posix, strict_json

REPORTS = "--summary", "all.csv", "--html", "page.html", "--json"
VARYING = ("status", "message", "seconds", "history", "residuals")


def steady(record):
    return {name: value for name, value in record.items() if name not in VARYING}


def lines(done):
    return sorted(map(strict_json, done.stdout.splitlines()), key=lambda r: r.get("output", ""))


def statuses(done):
    return [record["status"] for record in lines(done)]


def summary():
    with open("all.csv", encoding="utf-8-sig", newline="") as file:
        return [steady(row) for row in csv.DictReader(file)]


def page():
    text = Path("page.html").read_text("utf-8")
    inputs = strict_json(re.search(r'type="application/json">(.*?)</script>', text)[1])["inputs"]
    return [each | {"results": [*map(steady, each["results"])]} for each in inputs]


def everything_said(done):
    errors = sorted(line for line in done.stderr.splitlines() if line.startswith("error"))
    return [*map(steady, lines(done))], summary(), page(), errors


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(1, 6), st.sampled_from(["--skip-existing", "--update"]), st.booleans())
def test_a_sweep_that_is_interrupted_and_resumed_reports_as_an_unbroken_one(
    cli, in_process, stop_at, resume, gated
):
    sweep = "d", "--rank", "9,2,5", "--max-iter", 8, "--out-dir", "out", *REPORTS
    sweep, code = (*sweep, "--min-psnr", 17 if gated else 1), 3 * gated
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make("d/a.png", "d/b.png", size=(90, 80))
        unbroken = everything_said(cli(*sweep, code=code))
        for name in "out", "all.csv", "page.html":
            shutil.move(name, f"first-{name}")
        stores, store = iter(range(1, 7)), Guard.store

        def interrupted(*arguments, **options):
            if next(stores) == stop_at:
                raise KeyboardInterrupt
            store(*arguments, **options)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Guard, "store", interrupted)
            cli(*sweep, code=130)
        resumed = cli(*sweep, resume, code=code)
        assert statuses(resumed).count("skipped") == stop_at - 1
        assert everything_said(resumed) == unbroken


@pytest.mark.parametrize("options", ["--format npy", "--depth 16", "--psnr 18", "--rank 99"])
def test_workers_give_a_skipped_result_its_figures_and_pictures(options, cli, request):
    make("d/a.png")
    if options != "--rank 99":
        request.getfixturevalue("in_process")
    command = "d", *options.split(), *REPORTS, "--skip-existing"
    first = everything_said(cli(*command))
    again = cli(*command)
    assert (statuses(again), everything_said(again)) == (["skipped"], first)
    assert lines(again)[0]["history"]


def test_the_table_of_a_resumed_sweep_has_every_rank(cli, image):
    first = cli(image, "--rank", "2,4").stdout.splitlines()
    assert cli(image, "--rank", "2,4", "--skip-existing").stdout.splitlines()[:4] == first[:4]


def test_encode_measures_its_stored_file_for_a_gate_and_a_summary(cli, in_process):
    make("d/a.png", "d/b.png")
    command = "encode", "d", "--skip-existing", "--summary", "all.csv", "--min-psnr", 60
    first = cli(*command, code=3).stderr, summary()
    assert (cli(*command, code=3).stderr, summary()) == first
    Path("d/a.qcz").write_text("junk")
    assert (
        "a.qcz: its PSNR is unknown"
        in cli("encode", "d", "--skip-existing", "--min-psnr", 1, code=3).stderr
    )


def set_field(name, value, path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {name: value}))


WRONG = [
    *(("psnr", "high"), ("psnr", float("nan")), ("error", None), ("rank", True)),
    *(("warnings", [1]), ("warnings", ["\ud800"]), ("data_range", 5), ("data_range", [1])),
    *(("stored_numbers", "x"), ("bytes", 10**400), ("input_bytes", 0), ("stop_reason", "x")),
    *(("history", []), ("history", [{"phase": "auglag"}]), ("seconds", 1), ("settings", [])),
]
DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_text(""),
    "cut short": lambda path: path.write_text(path.read_text()[:200]),
    **{f"{name}: {value!r:.12}": partial(set_field, name, value) for name, value in WRONG},
}


@pytest.mark.parametrize("resume", ["--skip-existing", "--update"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_result_whose_report_is_damaged_is_made_again_and_judged(damage, resume, cli, image):
    command = image, "--rank", 3, "--min-psnr", 40, "--json", resume
    first = lines(cli(*command, code=3))
    DAMAGE[damage](Path("in.r3.auglag.json"))
    assert [*map(steady, lines(cli(*command, code=3)))] == [*map(steady, first)]
    assert statuses(cli(*command, code=3)) == ["skipped"]


def test_an_output_of_unknown_origin_is_measured_and_never_replaced(cli, refused, image):
    Path("in.r3.auglag.png").write_bytes(file_bytes(photo() // 2 * 2, "PNG"))
    before, command = tree("."), (image, "--rank", 3, "--skip-existing")
    assert lines(cli(*command, "--min-psnr", 50, "--json"))[0]["psnr"] < 53
    assert "no report shows" in cli(*command, "--require-converged", code=3).stderr
    assert "no report shows that it is this result's" in refused(image, "--rank", 3, "--update")
    assert tree(".") == before
    Path("in.r3.auglag.png").write_text("junk")
    assert "PSNR is unknown" in cli(*command, "--min-psnr", 1, code=3).stderr


@pytest.mark.parametrize("resume", ["--skip-existing", "--update"])
def test_notes_under_the_reports_name_are_never_replaced(resume, refused, image):
    Path("a.json").write_text("my notes")
    assert "a.json already exists" in refused(image, "-o", "a.png", resume)


def test_update_neither_trusts_nor_replaces_factors_that_were_changed(cli, refused, image):
    cli(image, "--factors", "f.npz")
    Path("f.npz").write_text("mine")
    assert "f.npz already exists" in refused(image, "--factors", "f.npz", "--update")


def test_an_old_reports_score_of_a_clipped_array_passes_no_gate(cli):
    np.save("in.npy", photo() / 255)
    record = lines(cli("in.npy", "--rank", 1, "--json"))[0]
    black = file_bytes(0 * photo(), "PNG")
    Path(record["output"]).write_bytes(black)
    old = {name: value for name, value in record.items() if "hash" not in name}
    Path(record["report"]).write_text(json.dumps(old | {"psnr": 58.4, "bytes": len(black)}))
    cli("in.npy", "--rank", 1, "--skip-existing", "--min-psnr", 40, code=3)
    assert "no report shows" in cli("in.npy", "--rank", 1, "--update", code=1).stderr


def test_a_report_does_not_vouch_for_an_output_that_was_changed(cli, refused, image):
    cli(image, "--rank", 30)
    Path("in.r30.auglag.png").write_bytes(file_bytes(0 * photo(), "PNG"))
    cli(image, "--rank", 30, "--skip-existing", "--min-psnr", 20, code=3)
    assert "--force" in refused(image, "--rank", 30, "--update")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("-j 2 --threads 1 --min-psnr 1 --summary all.csv --preserve", None),
        ("--depth 8 --max-iter 5000 --rtol 0.1", None),
        ("--max-iter 70", "settings differ: max_iter"),
        ("--certify", "certify"),
        ("--strip", "strip"),
        ("--data-range 300", "data_range"),
        ("--bands 2,1,0", "bands"),
        ("--factors f.npz", "factors are missing"),
    ],
)
def test_update_does_again_what_a_setting_changes(options, reason, cli, image):
    cli(image, "--rank", "3,5")
    os.utime(image, (1, 1))
    command = image, "--rank", 3, "--update", *options.split()
    assert (reason or "up to date") in cli(*command, "--dry-run").stdout
    assert statuses(cli(*command, "--json")) == ["ok" if reason else "skipped"]
    assert statuses(cli(*command, "--json")) == ["skipped"]


def test_update_does_what_is_missing_or_changed_and_no_more(cli, in_process):
    make("d/a.png", "d/b.png", "d/c.png")
    command = "d", "--rank", 3, "--update", "--json"
    assert lines(cli(*command))[0]["version"] == quatcompress.__version__
    Path("d/a.png").write_bytes(file_bytes(photo("coffee"), "PNG"))
    os.remove("d/c.r3.auglag.png")
    assert [r["message"] for r in lines(cli(*command, "-n"))] == [
        "dry run: its input has changed",
        f"{Path('d/b.r3.auglag.png')} is up to date",
        "dry run: it is missing",
    ]
    assert statuses(cli(*command)) == ["ok", "skipped", "ok"]
    assert lines(cli(*command))[0]["error"] == quatcompress.approximate(photo("coffee"), 3).error


def test_one_plane_is_out_of_date_only_when_that_plane_changes(cli):
    stack, found = noise(5, 9, 9), []
    for changed in 0, 0, 1:
        stack[changed] //= 2
        tifffile.imwrite("in.tif", stack, imagej=True)
        found += statuses(cli("in.tif", "--frame", 1, "--rank", 2, "--update", "--json"))
    assert found == ["ok", "skipped", "ok"]


@pytest.mark.parametrize("other", ["--force", "--skip-existing", "-o -"])
def test_update_refuses_what_contradicts_it(other, refused, image):
    assert "--update" in refused(image, "--update", *other.split(), code=2)


def test_a_pattern_that_matches_earlier_results_does_not_approximate_them(cli, in_process):
    make("a.png", "b.png")
    for _ in range(2):
        cli(*sorted(Path().glob("*.png")), "--rank", 3, "--skip-existing")
    assert len(list(Path().glob("*.png"))) == 4
    cli("a.r3.auglag.png", "b.r3.auglag.png", "--rank", 2, "--skip-existing")
    assert Path("b.r3.auglag.r2.auglag.png").exists()


@pytest.mark.parametrize("command", ["approximate", "encode"])
@pytest.mark.parametrize("rival_has_finished", [True, False])
def test_the_run_that_loses_a_race_still_succeeds(
    command, rival_has_finished, cli, image, monkeypatch
):
    first, store = lines(cli(command, image, "--json"))[0], Guard.store
    written = {name: data for name, data in tree(".").items() if name != "in.png"}
    for name in written:
        os.remove(name)

    def after_the_rival(*arguments, **options):
        for name, data in written.items():
            if rival_has_finished or name.endswith(".json"):
                Path(name).write_bytes(data)
        store(*arguments, **options)

    monkeypatch.setattr(Guard, "store", after_the_rival)
    (record,) = lines(cli(command, image, "--json", "--skip-existing", "--min-psnr", 5))
    assert record["status"] == ("skipped" if rival_has_finished else "ok")
    assert steady(record) == steady(first)


def test_counts_say_what_they_count_and_advice_fits_a_folder(cli, in_process):
    make("d/a.png", "d/b.png")
    cli("d", "--rank", 2)
    done = cli("d", "--rank", "2,3", code=1)
    assert done.stdout.startswith("2 done, 0 skipped, 2 failed, of 4 results from 2 inputs")
    assert "resume with --skip-existing or --update" in done.stderr
    cli("encode", "d")
    assert "with --skip-existing or --update" in cli("encode", "d", code=1).stderr


@posix
@pytest.mark.parametrize(("number", "code"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_after_a_signal_the_summary_and_the_page_have_what_was_finished(cli, number, code):
    make(*(f"d/{index:02}.png" for index in range(60)), size=(100, 100))
    command = [*COMMAND, "d", "--out-dir", "out", *REPORTS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.readline()
        run.send_signal(getattr(signal, number))
        run.communicate(timeout=60)
    outputs = sorted(map(str, Path("out").glob("*.png")))
    assert (run.returncode, 0 < len(outputs) < 60) == (code, True)
    assert [row["output"] for row in summary()] == outputs
    assert len(page()) == len(outputs)


@pytest.mark.parametrize("count", [1, 2])
def test_one_ctrl_c_waits_for_the_files_being_stored_and_a_second_does_not(
    count, cli, image, monkeypatch
):
    store = Guard.store

    def interrupted(*arguments, **options):
        for _ in range(count):
            signal.raise_signal(signal.SIGINT)
        store(*arguments, **options)

    monkeypatch.setattr(Guard, "store", interrupted)
    cli(image, "--summary", "all.csv", code=130)
    assert Path("all.csv").exists() == Path("in.r20.auglag.png").exists() == (count == 1)


@pytest.mark.parametrize(
    ("method", "version", "status"),
    [
        ("drsm", "0.4.0", "ok"),
        ("drsm-altproj", "0.4.0", "ok"),
        ("drsm-altproj", None, "ok"),
        ("drsm-altproj", quatcompress.__version__, "skipped"),
        ("drsm-altproj", "0.10.0", "skipped"),
        ("altproj", "0.4.0", "skipped"),
    ],
)
def test_update_makes_again_a_result_from_before_its_method_was_corrected(
    cli, image, method, version, status
):
    command = image, "--rank", 3, "--method", method, "--max-iter", 5, "--update", "--json"
    report = Path(lines(cli(*command))[0]["report"])
    report.write_text(json.dumps(json.loads(report.read_text()) | {"version": version}))
    assert statuses(cli(*command)) == [status]
    assert statuses(cli(*command)) == ["skipped"]


def test_update_keeps_an_old_result_of_the_literal_drsm(cli, image):
    command = image, "--method", "drsm", "--svd", "full", "--max-iter", 2, "--update", "--json"
    report = Path(lines(cli(*command))[0]["report"])
    report.write_text(json.dumps(json.loads(report.read_text()) | {"version": "0.4.0"}))
    assert statuses(cli(*command)) == ["skipped"]
