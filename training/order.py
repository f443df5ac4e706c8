"""Sort a model's subbands by how often they are used: python -m training.order TUNE DIR...

The contexts move with their subbands, and then need training.entropy.
"""

import sys
from pathlib import Path

import numpy as np

from quatcompress.codec.models.constants import MODEL_ROWS, SIDE_PLANES, SUBBANDS

from .corpus import coded
from .store import candidate, store_candidate


def main(tune: str, folders: list[Path]) -> None:
    model, use = candidate(tune), np.zeros(SUBBANDS)
    for _, image in coded(folders, tune == "visual", 250, seed=1):
        counts = np.count_nonzero(image.slices[0].quantised, axis=1)
        use[model.order] += counts / (counts.sum() + 3000)
    square = np.pad(use.reshape(3, 63), ((0, 0), (1, 0))).reshape(3, 8, 8)
    symmetric = (square + square.transpose(0, 2, 1)).reshape(3, 64)[:, 1:]
    order = np.argsort(-symmetric.ravel(), kind="stable")

    was = np.argsort(model.order)[order]
    rows, sources = np.r_[was, SUBBANDS:MODEL_ROWS], np.r_[was, SUBBANDS : SUBBANDS + SIDE_PLANES]
    moved = {"weights_b1": model.ac.b1[rows], "weights_b3": model.ac.b3[rows]}
    store_candidate(
        tune, {"order": order, "weights_mixing": model.mixing[rows][:, :, sources], **moved}
    )


if __name__ == "__main__":
    main(sys.argv[1], [Path(name) for name in sys.argv[2:]])
