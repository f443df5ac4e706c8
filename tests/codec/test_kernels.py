"""Each compiled kernel against its twin: the same integers, and floats to within rounding."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quatcompress import decode, encode
from quatcompress.codec.encoder.ac_quantiser import costs_of
from quatcompress.codec.entropy.ac import end_of_block
from quatcompress.codec.entropy.rans import Reader, Writer
from quatcompress.codec.entropy.raw_bits import join_quantised
from quatcompress.codec.kernels import choice, table
from quatcompress.codec.kernels.trellis import RdoInput
from quatcompress.codec.models import trained
from quatcompress.codec.models.constants import MODEL_ROWS, SIDE_PLANES, SUBBANDS
from quatcompress.codec.transform import planes
from quatcompress.codec.transform.basis import Basis
from quatcompress.codec.transform.blocks import BlockTransform
from quatcompress.codec.transform.quantised import DcLayer, FlatBlocks
from quatcompress.codec.transform.restoration import Window, guides
from quatcompress.codec.transform.steps import Steps, superblock_counts
from tests.support import gaussian, noise, photo

TWINS = table.Twins()
SHAPES = [(1, 1), (1, 19), (23, 1), (2, 8), (7, 9), (13, 33)]
shapes = pytest.mark.parametrize("shape", SHAPES, ids=str)
models = pytest.mark.parametrize(
    "model", [*map(trained.model, trained.FILES)], ids=trained.FILES.values()
)


@pytest.fixture(params=[name for name in choice.available() if name != choice.NUMPY])
def compiled(request):
    return table.named(request.param)


def floats(*shape, scale=1, seed=0):
    return (scale * gaussian(*shape, seed=seed)).astype(np.float32)


def finished(writer, kernels):
    return writer.finish(3, 50, kernels.rans_encode)


def wanted(shape):
    """Mostly small AC coefficients, with dead blocks, and a few as large as they can be."""
    count = shape[0] * shape[1]
    spread = np.geomspace(4, 0.2, SUBBANDS)[:, None] * np.exp(1.2 * gaussian(count, seed=1))
    ac = (spread * gaussian(SUBBANDS, count)).astype(np.float32)
    ac[[0, 5, 90], count // 2] = 40_000, -700, 33
    return RdoInput(ac, np.exp(floats(5, count, scale=0.5, seed=2)), np.arange(SUBBANDS) % 5)


def searched(kernels, model, shape):
    offset_codes = noise(SUBBANDS) % 16 * (np.arange(SUBBANDS) // 7 != 1)  # band 2 is absent
    given = wanted(shape)
    contexts = noise(MODEL_ROWS, given.ac.shape[1], seed=3) % 64
    eob = end_of_block((abs(given.ac) > 1.5).view(np.uint8))
    return offset_codes, *kernels.trellis_search(
        given, contexts, eob, offset_codes, costs_of(model)
    )


def test_every_kernel_has_its_twins_signature(compiled):
    names = {name for name in dir(compiled) if name[0] != "_"}
    assert names == {name for name in dir(TWINS) if name[0] != "_"}
    for name in names:
        ours, theirs = (inspect.signature(getattr(k, name)) for k in (compiled, TWINS))
        assert list(ours.parameters) == list(theirs.parameters)


@shapes
def test_the_c_trellis_search_matches_numpy(compiled, shape):
    model = trained.model(trained.VISUAL)
    (_, quantised, tallies), (_, expected, sums) = (
        searched(k, model, shape) for k in (compiled, TWINS)
    )
    assert quantised.any()
    assert_array_equal(quantised, expected)
    assert_allclose(tallies, sums, rtol=1e-3, atol=1e-2)


@shapes
@pytest.mark.parametrize("after_a_search", [False, True])
def test_the_c_luma_compensation_matches_numpy(compiled, shape, after_a_search):
    model, count = trained.model(trained.VISUAL), shape[0] * shape[1]
    quantised = searched(TWINS, model, shape)[1] if after_a_search else None
    subbands, ours, theirs = np.argsort(model.order).reshape(3, -1), wanted(shape), wanted(shape)
    for kernels, given in (compiled, ours), (TWINS, theirs):
        kernels.compensate(given, subbands, floats(63, count), floats(5, count, seed=4), quantised)
    assert (ours.ac != wanted(shape).ac)[subbands[0]].any()
    assert_array_equal(ours.ac, theirs.ac)


@shapes
@models
@pytest.mark.slow
def test_the_c_ac_scan_matches_numpy(compiled, model, shape):
    offset_codes, quantised, _ = searched(TWINS, model, shape)
    side_info, written = noise(SIDE_PLANES, *shape) * (noise(SIDE_PLANES, *shape, seed=1) > 99), []
    for kernels in (compiled, TWINS):
        writer, contexts = Writer(), np.zeros((MODEL_ROWS, quantised.shape[1]), np.uint8)
        magnitudes = kernels.split_quantised(writer, quantised)
        kernels.scan_ac(writer, model, offset_codes, side_info, magnitudes, contexts)
        written.append((finished(writer, kernels), contexts.tobytes(), magnitudes.tobytes()))
    reader, found, blank = Reader(written[0][0], 1, {}), 0 * offset_codes, 0 * magnitudes
    TWINS.scan_ac(reader, model, found, side_info, blank, contexts)
    assert_array_equal(found, offset_codes)
    assert_array_equal(join_quantised(reader, blank), quantised)
    reader.finish()
    assert written[0] == written[1]


@shapes
@models
@pytest.mark.parametrize("channels", [1, 3])
def test_the_c_dc_scan_matches_numpy(compiled, model, shape, channels):
    symbols = np.minimum(np.exp(1.5 * gaussian(channels, *shape)), 53).astype(np.uint8)
    written = []
    for kernels in (compiled, TWINS):
        writer, blank = Writer(), 0 * symbols
        contexts = kernels.scan_dc(writer, model, symbols)
        written.append((finished(writer, kernels), contexts.tobytes()))
    blank[:, 0, 0] = symbols[:, 0, 0]
    TWINS.scan_dc(Reader(written[0][0], 1, {}), model, blank)
    assert_array_equal(blank, symbols)
    assert written[0] == written[1]


@shapes
@pytest.mark.parametrize("count", [1, 2, 5, 16])
def test_classes_and_aq_maps(compiled, shape, count):
    classes, active, quantised = (
        noise(*shape) % count,
        noise(*shape, seed=1) > 40,
        noise(*shape) % (2 * count),
    )
    written = []
    for kernels in (compiled, TWINS):
        writer = Writer()
        kernels.code_classes(writer, classes, active, count)
        kernels.code_aq_map(writer, quantised)
        written.append(finished(writer, kernels))
    reader = Reader(written[0], 1, {})
    assert_array_equal(TWINS.code_classes(reader, 0 * classes, active, count), classes * active)
    assert_array_equal(TWINS.code_aq_map(reader, 0 * quantised), quantised)
    assert written[0] == written[1]


@pytest.mark.parametrize("size", [(1, 1), (3, 150), (17, 8), (57, 71)], ids=str)
def test_the_c_planes_and_cosines_match_numpy(compiled, size):
    pixels = noise(*size, 3)
    ours, theirs = compiled.to_planes(pixels), TWINS.to_planes(pixels)
    assert_allclose(ours, theirs, atol=1e-4)
    compiled.lap(ours, planes.PREFILTER)
    TWINS.lap(theirs, planes.PREFILTER)
    assert_allclose(ours, theirs, atol=1e-3)
    for depth in 8, 16:
        assert_allclose(*(k.to_pixels(ours, depth).astype(int) for k in (compiled, TWINS)), atol=1)
    rows = len(ours[0]) // 8
    found = (k.forward_dct(ours, planes.DCT, rows // 2, rows) for k in (compiled, TWINS))
    assert_allclose(*found, atol=2e-3)


@shapes
@models
def test_the_c_projection_and_expansion_match_numpy(compiled, model, shape):
    rows, columns = shape
    givens = np.array([[0, 188, 100], [7, 0, -128], [188, 3, 5]])
    basis = Basis(noise(16, 3).view(np.int8), noise(rows * columns) % 16, givens)
    dc, steps = floats(3, rows + 4, columns + 4, scale=90), np.exp(1 + floats(*shape, seed=1))
    transform = BlockTransform(model, basis, dc, steps, np.exp(floats(3, 63, scale=0.5)))
    coefficients = floats(3, 64, rows * columns, scale=30)
    assert_allclose(
        *(k.normalise_ac(transform, coefficients) for k in (compiled, TWINS)), atol=1e-2
    )

    quantised = (2 * gaussian(SUBBANDS, rows + 2, columns + 3) ** 3).astype(np.int16)
    results = []
    for kernels in (compiled, TWINS):
        samples = np.zeros((3, 8 * rows + 16, 8 * columns), np.float32)
        busy = np.zeros((3, rows + 2, columns), np.float32)
        kernels.reconstruct(transform, quantised, 2, 1, np.array([-30, 11, 127]), samples, busy, 1)
        results.append((samples, busy))
    assert_allclose(results[0][0], results[1][0], atol=0.02)
    assert_array_equal(results[0][1], results[1][1])


@shapes
@pytest.mark.parametrize("varying", [False, True])
def test_the_c_dc_decoder_matches_numpy(compiled, shape, varying):
    tables = (noise(*size).view(np.int8) // 4 for size in ((3, 5), (3, 4), (3,)))
    aq_map = noise(*superblock_counts(*shape)) % 32
    steps = Steps(1, 2.5, *tables, aq_map) if varying else Steps(1, 2.5)
    integers, rotation = (9 * gaussian(3, *shape)).astype(np.int32), np.array([40, -128, 9])
    size = 8 * shape[0], 8 * shape[1]
    layer = DcLayer(*size, None, steps, rotation, integers, FlatBlocks.none(*shape), np.zeros(3))
    assert_allclose(compiled.decode_dc(layer), TWINS.decode_dc(layer), atol=2e-3)


@shapes
@models
def test_the_c_restoration_filter_matches_numpy(compiled, model, shape):
    samples = floats(3, 8 * shape[0], 8 * shape[1], scale=40)
    told = guides(noise(3, *shape).astype("f4") % 9, np.exp(2 + floats(*shape)))
    inner = Window(shape[0] // 3, -(-shape[0] // 3), shape[1] // 2, -(-shape[1] // 4))
    for window in (Window(0, shape[0], 0, shape[1]), inner):
        found = (
            k.restore(model, samples, told, window, np.float32([1, 0.5, 2]))
            for k in (compiled, TWINS)
        )
        assert_allclose(*found, atol=0.05)


def test_a_kernel_refuses_an_array_that_is_too_short(compiled):
    transform = BlockTransform(
        trained.model(1),
        Basis.fixed(4),
        floats(3, 6, 6),
        np.ones((2, 2), "f4"),
        np.ones((3, 63), "f4"),
    )
    with pytest.raises(RuntimeError, match="refused"):
        compiled.normalise_ac(transform, floats(3, 64, 3))


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_a_file_written_on_one_path_reads_on_every_other(kernels, tune, monkeypatch):
    data = encode(photo(size=(141, 99)), tune=tune)
    own = decode(data).astype(int)
    for name in choice.available():
        monkeypatch.setenv(choice.VARIABLE, name)
        assert np.abs(decode(data) - own).max() <= 1


def test_the_version_names_the_kernels(cli, kernels):
    assert cli("--version").stdout.endswith(f"(kernels: {kernels})\n")


def test_unknown_kernels_are_one_error(refused, image, monkeypatch):
    monkeypatch.setenv(choice.VARIABLE, "fortran")
    assert "numpy" in refused("encode", image)
