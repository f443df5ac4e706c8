"""The rivals are fair. NumPy's SVD and TensorLy are the outside judges."""

import csv
import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tensorly
from PIL import Image
from tensorly.decomposition import partial_tucker

from quatcompress import compare, decode
from quatcompress.study.rows import Row, mean_rows, rows_of
from quatcompress.study.verdict import verdict
from tests.batch.folders import make
from tests.support import file_bytes, noise, photo, psnr, strict_json

PIXELS, RANK = photo(size=(160, 128)), 10
M, N = PIXELS.shape[:2]
NAMES = ["channel-svd", "decorrelated-svd", "tucker", "factors", "jpeg", "encode"]


@cache
def compared():
    found = compare(PIXELS, RANK, "auglag", baselines=True)
    return found.results[0], {each.name: each for each in found.baselines}


def score(matrix):
    return psnr(PIXELS, np.rint(matrix.clip(0, 255)))


def truncated_channels(matrix, terms):
    u, s, vt = np.linalg.svd(matrix.transpose(2, 0, 1), full_matrices=False)
    kept = s * (s >= np.sort(s.ravel())[-terms])
    return (u * kept[:, None] @ vt).transpose(1, 2, 0)


def test_the_svd_of_each_channel_has_every_term_that_there_is_room_for():
    ours, rivals = compared()
    terms = ours.stored_numbers // (M + N)
    assert rivals["channel-svd"].stored_numbers == terms * (M + N)
    assert rivals["channel-svd"].psnr == pytest.approx(
        score(truncated_channels(PIXELS * 1.0, terms))
    )


def test_the_decorrelated_svd_is_that_of_the_principal_colours():
    ours, rivals = compared()
    axes = np.linalg.eigh(np.cov(PIXELS.reshape(-1, 3).T))[1]
    expected = truncated_channels(PIXELS @ axes, (ours.stored_numbers - 3) // (M + N)) @ axes.T
    assert rivals["decorrelated-svd"].psnr == pytest.approx(score(expected))
    assert 0 <= ours.stored_numbers - rivals["decorrelated-svd"].stored_numbers < M + N


def test_tucker_is_as_good_as_tensorlys_at_any_sides_that_there_is_room_for():
    ours, rivals = compared()
    scores = []
    for p in range(RANK + 5, 3 * RANK - 4):
        q = (ours.stored_numbers - M * p) // (N + 3 * p)
        (core, frames), _ = partial_tucker(PIXELS * 1.0, [p, q], [0, 1], random_state=0)
        scores.append(score(tensorly.tenalg.multi_mode_dot(core, frames, [0, 1])))
    assert rivals["tucker"].psnr == pytest.approx(max(scores), abs=0.03)
    assert rivals["tucker"].stored_numbers <= ours.stored_numbers
    assert rivals["tucker"].psnr > ours.psnr


def test_the_codecs_get_the_bytes_of_our_own_file(tmp_path):
    ours, rivals = compared()
    ours.save(path := tmp_path / "ours.qcz")
    size = path.stat().st_size
    assert (rivals["factors"].bytes, rivals["factors"].psnr) == (
        size,
        pytest.approx(psnr(PIXELS, decode(path))),
    )
    assert all(0.85 * size <= rivals[name].bytes <= size for name in ("jpeg", "encode"))
    plain = (file_bytes(PIXELS, "JPEG", quality=q, optimize=True) for q in range(95, 0, -1))
    best = Image.open(io.BytesIO(next(data for data in plain if len(data) <= size)))
    assert rivals["jpeg"].psnr >= psnr(PIXELS, best) - 0.05


def test_a_codec_that_cannot_get_so_small_says_so_and_has_no_figures(cli, image):
    record = strict_json(cli("compare", image, "--rank", 1, "--baselines", "--json").stdout)
    (jpeg,) = (each for each in record["baselines"] if each["name"] == "jpeg")
    assert set(jpeg) == {"name", "rank", "message"}
    assert "cannot get down to" in jpeg["message"]
    assert "jpeg at rank 1: it cannot" in cli("compare", image, "--rank", 1, "--baselines").stdout


ALPHA = np.pad(np.full((60, 70), 255, np.uint8), 10)
SMALL = photo(size=(90, 80))


@pytest.mark.parametrize(
    "pixels",
    [
        SMALL[..., 0],
        Image.fromarray(np.dstack([SMALL, ALPHA])),
        SMALL / 127.5 - 1,
        noise(1, 1, 3),
        0 * SMALL,
        noise(300, 3, 3),
    ],
    ids=["grey", "cut-out", "floats", "1x1", "black", "narrow"],
)
def test_no_rival_has_more_than_ours_on_any_kind_of_picture(pixels):
    found = compare(pixels, 8, "auglag", baselines=True)
    (ours,), rivals = found.results, found.baselines
    assert [each.name for each in rivals] == NAMES
    assert all(each.stored_numbers <= ours.stored_numbers for each in rivals[:3])
    assert all(each.message or each.bytes <= rivals[3].bytes for each in rivals[3:])
    assert rivals[3].psnr == pytest.approx(ours.psnr, abs=0.1)
    assert ours.psnr == np.inf or rivals[2].psnr >= ours.psnr - 0.01
    assert found._repr_html_().count("<figure") == 7


def test_the_verdict_names_the_winner_and_the_margins():
    rows = [
        {"name": "auglag", "rank": 4, "psnr": 20, "stored_numbers": 9},
        {"name": "channel-svd", "rank": 4, "psnr": 19, "stored_numbers": 9},
        {"name": "tucker", "rank": 4, "psnr": 21.5, "stored_numbers": 9},
        {"name": "factors", "rank": 4, "psnr": 20, "bytes": 9},
        {"name": "jpeg", "rank": 4, "psnr": 18, "bytes": 9},
        {"name": "encode", "rank": 4, "message": "none"},
    ]
    assert verdict([Row(**row) for row in rows]) == (
        "With as many numbers, tucker wins: auglag is 1.0 dB ahead of channel-svd, 1.5 dB behind "
        "tucker. In as many bytes, factors wins: factors is 2.0 dB ahead of jpeg."
    )


def test_a_rival_that_lacks_one_picture_has_no_mean():
    figures = {"rank": 4, "psnr": 20, "ssim": 1, "bytes": 8}
    pictures = [
        rows_of([], [Row(name="factors", **figures | {"psnr": psnr}), Row(name="jpeg", **jpeg)], 16)
        for psnr, jpeg in [(20, figures), (30, {"rank": 4})]
    ]
    factors, jpeg = mean_rows(pictures)
    assert (factors.psnr, factors.bpp, jpeg.psnr) == (25, 4, None)


def test_a_folder_gives_a_line_an_image_a_row_a_rival_and_the_means(cli):
    make("d/a.png", "d/b.png", size=(90, 80))
    Path("d/c.png").write_text("broken")
    command = "compare", "d", "--rank", "4,8", "--method", "qsvdtr", "--baselines"
    done = cli(*command, "--json", "--summary", "all.csv", "--plot", "plot.svg", "-j", 2, code=1)
    records = {r["input"][-5]: r for r in map(strict_json, done.stdout.splitlines())}
    assert [each["name"] for each in records["a"]["baselines"]] == 2 * NAMES
    assert [each["method"] for each in records["b"]["results"]] == 2 * ["qsvdtr", "auglag"]
    with open("all.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [*4 * ["qsvdtr", "auglag", *NAMES], ""]
    assert float(rows[4]["psnr"]) == records["a"]["baselines"][2]["psnr"]
    assert "bits a pixel" in Path("plot.svg").read_text()
    table = cli(*command, "-j", 1, code=1).stdout
    mean = np.mean([records[name]["baselines"][2]["psnr"] for name in "ab"])
    assert f"{mean:.2f}" in next(line for line in table.splitlines() if line.startswith("tucker"))
    assert "With as many numbers" in table


def test_a_blank_picture_is_set_aside_from_the_means_for_every_method(cli):
    make("d/a.png", "d/b.png", size=(90, 80))
    command = "compare", "d", "--rank", "4,8", "--method", "auglag", "--baselines", "-j", 1

    def figures_and_verdict(text):
        lines = [
            line for line in text.splitlines() if line.startswith(("auglag", "tucker", "With"))
        ]
        return [line.split()[:-1] for line in lines]

    before = cli(*command).stdout
    Image.new("RGB", (90, 80), "white").save("d/blank.png")
    after = cli(*command).stdout
    assert figures_and_verdict(after) == figures_and_verdict(before) and "tucker wins" in after
    assert "set aside for every method" in after and "blank.png at rank 4, 8." in after


def test_an_exact_rank_does_not_decide_the_verdict():
    figures = [("auglag", 4, 20), ("tucker", 4, 22), ("auglag", 40, np.inf), ("tucker", 40, 50)]
    rows = [Row(name=name, rank=rank, psnr=psnr, stored_numbers=9) for name, rank, psnr in figures]
    assert verdict(rows) == (
        "With as many numbers, tucker wins: auglag is 2.0 dB behind tucker. "
        "Rank 40 is set aside for every method, as a result there is exact."
    )


def test_grey_pixels_saved_as_rgb_give_the_rivals_their_due():
    grey = SMALL[..., 0]
    one, three = (compare(a, 8, "auglag", baselines=True) for a in (grey, np.dstack([grey] * 3)))
    assert [each.psnr for each in three.baselines[:3]] == [each.psnr for each in one.baselines[:3]]
    assert three.verdict.startswith("With as many numbers, it is a tie")
