"""Standard output holds one file and nothing else, by whatever name it is given."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from tests.support import COMMAND, noise, posix

pytestmark = posix


def run(*arguments, stdout=subprocess.PIPE):
    return subprocess.run([*COMMAND, *map(str, arguments)], stdout=stdout, stderr=subprocess.PIPE)


@pytest.mark.parametrize("command", [("encode",), ("--rank", 3)], ids=str)
def test_another_name_for_a_pipe(cli, image, command):
    expected = cli(*command, image, "-o", "-").stdout_bytes
    done = run(*command, image, "-o", "/dev/stdout")
    assert done.stdout == expected
    assert b"in.png -> -" in done.stderr


@pytest.mark.parametrize("name", ["/dev/fd/1", "out.qcz"])
def test_another_name_for_a_redirection(cli, image, name):
    with open("out.qcz", "wb") as file:
        assert run("encode", image, "-o", name, stdout=file).returncode == 0
    assert Path("out.qcz").read_bytes() == cli("encode", image, "-o", "-").stdout_bytes


def test_the_null_device_is_not_taken_for_standard_output(image):
    done = run("encode", image, "-o", "/dev/null", "--json", stdout=subprocess.DEVNULL)
    assert done.returncode == 0


def test_a_report_has_standard_output_to_itself(image):
    assert json.loads(run(image, "--rank", 3, "--report", "/dev/stdout").stdout)["rank"] == 3
    assert len(run("encode", image, "--summary", "/dev/stdout").stdout.splitlines()) == 2
    page = run("compare", image, "--rank", 4, "--html", "/dev/stdout").stdout.strip().lower()
    assert page.startswith(b"<!doctype html>")
    assert page.endswith(b"</html>")
    both = run(image, "-o", "-", "--report", "/dev/stdout")
    assert (both.returncode, both.stdout) == (2, b"")


def test_a_result_that_is_held_back_from_a_pipe_is_a_failure(cli, refused):
    Image.fromarray(noise(64, 64, 3)).save("in.jpg", quality=5)
    arguments = "encode", "in.jpg", "-q", 100, "-o", "-"
    assert "nothing was written" in refused(*arguments, "--skip-if-larger")
    assert cli(*arguments).stdout_bytes


@posix
@pytest.mark.parametrize(
    "arguments", [". --rank 2 --json -j 1", "in.png --rank 2,3", "in.png -o -"]
)
def test_a_reader_that_has_gone_ends_the_run_quietly(arguments, image):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, *arguments.split(), "--summary", "all.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
