from pathlib import Path

import pytest
from PIL import Image

import quatcompress
from quatcompress.approximation import stages
from tests.support import (
    METHODS,
    noise,
    photo,
    strict_json,
)


def test_compare_gives_what_each_method_gives_alone(cli, image):
    out = cli("compare", image, "--rank", "2,8", "--max-iter", 80, "--json")
    rows = strict_json(out.stdout)["results"]
    assert [(row["rank"], row["method"]) for row in rows] == [(2, m) for m in METHODS[1:]] + [
        (8, m) for m in METHODS
    ]
    for row in rows:
        assert (
            row["error"]
            == quatcompress.approximate(photo(), row["rank"], row["method"], max_iter=80).error
        )
    assert "left out at rank 2" in out.stderr


def test_compare_shares_one_qsvd_and_fits_80_columns(cli, image, monkeypatch):
    made, real = [], stages.Problem
    monkeypatch.setattr(stages, "Problem", lambda *a, **k: made.append(1) or real(*a, **k))
    lines = cli("compare", image, "--rank", 8, "--max-iter", 70).stdout.splitlines()
    assert len(made) == 1
    assert max(map(len, lines)) <= 80
    assert [line.split()[0] for line in lines[2 : 2 + len(METHODS)]] == METHODS


@pytest.mark.parametrize(
    ("kind", "mark", "pixels"),
    [
        ("png", b"PNG", photo()),
        ("svg", b"Singular values", noise(1, 1, 3)),
        ("pdf", b"%PDF", 0 * photo()),
    ],
    ids=["png", "svg", "pdf"],
)
@pytest.mark.slow
def test_compare_plots(cli, kind, mark, pixels):
    Image.fromarray(pixels).save("$x^$.png")
    cli("compare", "$x^$.png", "--rank", 4, "--max-iter", 30, "--plot", f"figure.{kind}")
    assert mark in Path(f"figure.{kind}").read_bytes()
