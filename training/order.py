"""Sort a model's maps by how often they are used: python -m training.order TUNE DIR...

The contexts move with their maps, and then need training.entropy.
"""

import sys
from pathlib import Path

import numpy as np

from quatcompress.codec.models import trained
from quatcompress.codec.models.constants import HINTS, MAPS, ROWS

from .corpus import coded
from .store import TUNES, store


def main(tune: str, folders: list[Path]) -> None:
    model, use = trained.model(TUNES[tune]), np.zeros(MAPS)
    for _, image in coded(folders, tune == "visual", 250, seed=1):
        counts = np.count_nonzero(image.strips[0].levels, axis=1)
        use[model.order] += counts / (counts.sum() + 3000)
    square = np.pad(use.reshape(3, 63), ((0, 0), (1, 0))).reshape(3, 8, 8)
    symmetric = (square + square.transpose(0, 2, 1)).reshape(3, 64)[:, 1:]
    order = np.argsort(-symmetric.ravel(), kind="stable")

    was = np.argsort(model.order)[order]
    rows, sources = np.r_[was, MAPS:ROWS], np.r_[was, MAPS : MAPS + HINTS]
    moved = {"weights_b1": model.weights.b1[rows], "weights_b3": model.weights.b3[rows]}
    store(
        model.number, {"order": order, "weights_mixing": model.mixing[rows][:, :, sources], **moved}
    )


if __name__ == "__main__":
    main(sys.argv[1], [Path(name) for name in sys.argv[2:]])
