"""Whatever a user does between runs, every figure is true, and no file of theirs is lost."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import quatcompress
from quatcompress.cli import main
from tests.support import file_bytes, noise, photo, pixels_of, psnr, strict_json

PICTURES = [photo(size=(14, 12)), photo("coffee", (14, 12)), noise(12, 14, 3)]
FLOOR = 20
FOLDERS = st.sampled_from(["x", "y"])
INDEX = st.integers(0, 7)


def one_of(pattern, index):
    paths = sorted(Path().glob(pattern))
    return [paths[index % len(paths)]] if paths else []


class Results(RuleBasedStateMachine):
    """Two folders, each with an a.png, whose results go to one."""

    def __init__(self):
        super().__init__()
        self.users_files = {}
        for path in Path().glob("*/*"):
            path.unlink()

    def write(self, path, data):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
        self.users_files[path] = data

    @initialize()
    def first_run(self):
        self.edit_input("x", 0)
        self.edit_input("y", 1)
        self.run("x", "--update", "2,6", "bmp", 5000)

    @rule(folder=FOLDERS, picture=st.integers(0, 2))
    def edit_input(self, folder, picture):
        self.write(Path(folder, "a.png"), file_bytes(PICTURES[picture], "PNG"))

    @rule(index=INDEX, picture=st.integers(0, 2))
    def edit_output(self, index, picture):
        for path in one_of("res/*.[bp]??", index):
            self.write(path, file_bytes(PICTURES[picture] // 2 * 2, path.suffix[1:]))

    @rule(index=INDEX, change=st.sampled_from(["cut", "mistyped", "without hashes", "notes"]))
    def edit_report(self, index, change):
        for path in one_of("res/*.json", index):
            if change == "notes":
                self.write(path, b"my notes")
            elif path not in self.users_files and path.read_text().rstrip().endswith("}"):
                fields = json.loads(path.read_text())
                old = {name: value for name, value in fields.items() if "hash" not in name}
                texts = {"mistyped": fields | {"data_range": 5}, "without hashes": old}
                text = json.dumps(texts.get(change, fields), indent=1)
                path.write_text(text[:100] if change == "cut" else text)

    @rule(index=INDEX)
    def delete(self, index):
        for path in one_of("res/*", index):
            path.unlink()
            self.users_files.pop(path, None)

    @rule(
        folder=st.sampled_from(["x", "x", "y"]),
        mode=st.sampled_from(["--update", "--skip-existing"]),
        ranks=st.sampled_from(["2", "2,6", "6,9"]),
        kind=st.sampled_from(["bmp", "png"]),
        max_iter=st.sampled_from([5000, 3]),
    )
    def run(self, folder, mode, ranks, kind, max_iter):
        command = f"{folder}/a.png --out-dir res {mode} --rank {ranks} --format {kind} --json"
        command += f" --max-iter {max_iter} --min-psnr {FLOOR} --threads 1"
        done = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        lines, source = [*map(strict_json, done.stdout.splitlines())], pixels_of(f"{folder}/a.png")
        assert len(lines) == len(ranks.split(",")) and "unexpected" not in done.stderr
        true = {}
        for line in (line for line in lines if line["status"] != "failed"):
            true[line["output"]] = psnr(source, pixels := pixels_of(line["output"]))
            assert line["psnr"] == pytest.approx(true[line["output"]])
            assert line["bytes"] == Path(line["output"]).stat().st_size
            if mode == "--update":
                fresh = quatcompress.approximate(source, line["rank"], max_iter=max_iter)
                assert (pixels == fresh.pixels).all() and line["converged"] == fresh.converged
        short = any(value < FLOOR for value in true.values())
        assert done.exit_code == (1 if len(true) < len(lines) else 3 if short else 0)

    @invariant()
    def the_users_files_are_as_they_wrote_them(self):
        assert {path: path.read_bytes() for path in self.users_files} == self.users_files


def test_after_any_history_figures_and_gates_are_true_and_no_file_is_lost(cli):
    run_state_machine_as_test(Results, settings=settings(max_examples=15, stateful_step_count=20))
