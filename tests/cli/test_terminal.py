import io
import os
import re
import shlex
import subprocess
import time
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import quatcompress
from quatcompress.cli import running
from quatcompress.cli.terminal import progress_line, summary
from quatcompress.runtime.progress import Phase
from tests.support import (
    COMMAND,
    photo,
    pixels_of,
    posix,
    spawn,
)


@posix
@pytest.mark.parametrize(
    "environment",
    [
        {},
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        {"PYTHONIOENCODING": "ascii"},
    ],
)
def test_names_print_as_they_are(image, environment):
    name = "[red]фото[bold] 写真 :smile: " + "long " * 20 + ".JPG"
    image.rename(name)
    done = spawn(name, "--rank", 4, env=os.environ | environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert name.encode() in done.stdout
    assert name.encode() in spawn("decode", name, env=os.environ | environment).stderr


def test_control_codes_in_a_name_are_not_sent_to_the_terminal(refused):
    assert r"a\x1b[2J\nb" in refused("a\x1b[2J\nb")


@posix
@pytest.mark.parametrize(
    ("ending", "code"),
    [
        ("in.png -o a.png >&-", 0),
        ("in.png -o a.png --rank 99 2>&-", 0),
        ("in.png -o - >&-", 2),
        ("- -o a.png <&-", 1),
    ],
)
def test_closed_streams(image, ending, code):
    done = subprocess.run(f"{shlex.join(COMMAND)} {ending}", shell=True, capture_output=True)
    assert (done.returncode, done.stderr.count(b"\n")) == (code, min(code, 1))
    assert b"unexpected" not in done.stdout + done.stderr
    assert Path("a.png").exists() == (code == 0)


def test_every_command_works_between_pipes(image):
    coded = spawn("encode", "-", "-o", "-", input=image.read_bytes(), check=True).stdout
    assert coded == quatcompress.encode(photo())
    decoded = spawn("decode", "-", "-o", "-", "--format", "tiff", input=coded, check=True).stdout
    assert_array_equal(pixels_of(io.BytesIO(decoded)), quatcompress.decode(coded))
    solved = spawn("-", "-o", "-", input=decoded, check=True)
    assert solved.stdout.endswith(b"IEND\xaeB`\x82")
    assert b"auglag" in solved.stderr
    assert list(Path().iterdir()) == [image]


@posix
def test_a_terminal_gets_progress_but_no_binary_and_ctrl_c_is_130(image):
    import pty
    import signal

    ours, theirs = pty.openpty()
    done = subprocess.run([*COMMAND, image, "-o", "-"], stdout=theirs, stderr=subprocess.PIPE)
    assert (done.returncode, b"terminal" in done.stderr) == (2, True)
    endless = [*COMMAND, image, "--method", "altproj", "--tol", "0", "--max-iter", "100000"]
    with subprocess.Popen(endless, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        seen = b""
        while not re.search(rb"altproj +iteration \d+ +residual", seen):
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130, os.read(ours, 1 << 16)
    os.close(ours)
    assert list(Path().iterdir()) == [image]


def test_the_progress_line_tells_the_time_left_where_it_can():
    began = time.monotonic() - 9.9
    assert (
        progress_line(Phase.of("drsm", 500), 100, 2.0, began)
        == "drsm  iteration 100  residual 2  20%  about 40 s left"
    )
    assert (
        progress_line(Phase.of("encoding", 4), 2, None, began) == "encoding  50%  about 10 s left"
    )
    assert progress_line("altproj", 7, 2.0, began) == "altproj  iteration 7  residual 2"
    assert (
        progress_line(Phase.of("altproj", 800, rank=96), 600, 2.0, began, first=500)
        == "rank 96  altproj  iteration 600  residual 2  75%  about 20 s left"
    )


def test_a_large_job_on_numpy_prints_one_hint(cli, image, monkeypatch):
    monkeypatch.setenv("QUATCOMPRESS_KERNELS", "numpy")
    assert "hint" not in cli("encode", image).stderr
    monkeypatch.setattr(running, "_LARGE_JOB", 1000)
    assert cli("encode", image, "--force").stderr.count("hint: this ran on NumPy") == 1
    assert cli("encode", image, "--force", "--quiet").stderr == ""


def test_a_terminal_gets_the_summary_folded_between_its_words(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("COLUMNS", "40")
    value = "no result of this rank has less error than this, whatever its method"
    summary("in.png -> out.png", [("lower bound", value)], shown := Terminal())
    _, *lines = re.sub("\x1b.*?m", "", shown.getvalue()).splitlines()
    assert max(map(len, lines)) <= 40 and " ".join(line[15:] for line in lines) == value
