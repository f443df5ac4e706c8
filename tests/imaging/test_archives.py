""".mat and .npz files."""

import io
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat
from scipy.io.matlab import MatlabObject

from quatcompress import QuatcompressError, approximate
from quatcompress.imaging.read import read_array
from quatcompress.imaging.read_options import ReadOptions
from tests.support import photo, strict_json

A = photo().astype(float)
SAVERS = {
    "in.mat": lambda file, **arrays: savemat(file, arrays),
    "packed.mat": lambda file, **arrays: savemat(file, arrays, do_compression=True),
    "in.npz": np.savez,
    "packed.npz": np.savez_compressed,
}


def saved(name, **arrays):
    SAVERS[name](file := io.BytesIO(), **arrays)
    return file.getvalue()


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_file(*parts):
    return saved("in.mat")[:128] + element(14, b"".join(parts))


@pytest.mark.parametrize("name", SAVERS)
def test_the_only_matrix_is_taken_or_the_one_that_is_named(name, cli, refused):
    others = {"n": 3, "v": np.arange(5), "t": "text", "z": A + 1j}
    SAVERS[name](name, A=A, **others)
    assert approximate(name, 4).error == approximate(A, 4).error
    SAVERS[name](name, A=A, B=A[::2], **others)
    assert "pick one of 'A', 'B' with --variable NAME" in refused(name)
    assert "no array 'C'" in refused(name, "--variable", "C")
    assert strict_json(cli(name, "--variable", "B", "--json").stdout)["height"] == 20
    assert "settings differ: variable" in cli(name, "--variable", "A", "--update", "-n").stdout


def test_whole_numbers_that_matlab_stored_as_bytes_are_doubles_again():
    flags, dimensions = struct.pack("<II", 6, 0), struct.pack("<ii", 2, 3)
    data = mat_file(*map(element, (6, 5, 1, 2), (flags, dimensions, b"A", bytes(range(6)))))
    found = read_array(io.BytesIO(data), ReadOptions())
    assert (found.dtype, found.tolist()) == (float, [[0, 2, 4], [1, 3, 5]])


@pytest.mark.parametrize(("kind", "load"), [("mat", loadmat), ("npz", np.load)])
def test_the_result_and_its_factors_are_written_under_their_names(kind, load, cli, image):
    command = image, "--rank", 4, "-o", "x.mat", "--factors", f"f.{kind}"
    cli(*command, "--html", "page.html")
    result, factors = approximate(image, 4), load(f"f.{kind}")
    assert_array_equal(loadmat("x.mat")["X"], result.matrix)
    for name, array in zip("UsVPGQ", (*result.factors, *result.frames), strict=True):
        assert_allclose(np.squeeze(factors[name]), array, atol=1e-9)
    Path("x.json").unlink()
    cli(*command, "--update")  # the same bytes again, with no date in them, prove that it is ours


def test_a_folder_search_passes_over_both_kinds(refused):
    for name, save in SAVERS.items():
        save(name, A=A)
    assert "found nothing to do" in refused(".")


OBJECT = MatlabObject(np.array([[(A[..., 0],)]], [("w", object)]), "quaternion")
OPAQUE = element(6, struct.pack("<II", 17, 0)), *(element(1, text) for text in (b"Q", b"MCOS"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600), "a version 7.3 .mat file is not supported"),
        (b"# Created by Octave 7.3.0", "Octave's text format is not supported"),
        (saved("in.mat", Q=OBJECT, n=3), "Q is a MATLAB object"),
        (mat_file(*OPAQUE), "= parts(Q); A = cat(3, w, x, y, z)"),
    ],
    ids=["7.3", "text", "object", "classdef"],
)
def test_what_cannot_be_read_is_named_with_the_line_that_saves_it(data, cause, refused):
    Path("in.mat").write_bytes(data)
    message = refused("in.mat")
    assert cause in message and "save('A.mat', 'A', '-v7')" in message


def lying_about_its_size():
    flags, dimensions = struct.pack("<II", 6, 0), struct.pack("<ii", 2, 2)
    parts = map(element, (6, 5, 1, 9), (flags, dimensions, b"A", bytes(32_000_000)))
    packed = zlib.compress(element(14, b"".join(parts)), 1)
    return saved("in.mat")[:128] + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize("name", ["packed.mat", "packed.npz", "lying.mat"])
def test_too_large_an_array_is_refused_before_it_is_inflated(name):
    lies = name not in SAVERS
    data = lying_about_its_size() if lies else saved(name, A=np.zeros((2000, 2000)))
    tracemalloc.start()
    with pytest.raises(QuatcompressError, match="stated size" if lies else "over the limit"):
        read_array(io.BytesIO(data), ReadOptions(max_pixels=10**6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000


@pytest.mark.parametrize("name", SAVERS)
def test_a_damaged_file_is_read_or_gets_one_line(name):
    data, refusals = saved(name, A=A[:3, :2], n=3), 0
    cut = [data[:length] for length in range(len(data))]
    changed = [
        data[:at] + bytes([byte]) + data[at + 1 :]
        for at in range(len(data))
        for byte in (0, 19, 255)
    ]
    for damaged in cut + changed:
        try:
            read_array(io.BytesIO(damaged), ReadOptions())
        except QuatcompressError as error:
            refusals += 1
            assert "\n" not in str(error) and "; " in str(error)
    assert refusals >= len(cut) - 1  # a .mat file may end after its first variable
