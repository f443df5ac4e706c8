"""Fit the maps' order and the slope predictor: python -m training.slopes TRAIN_DIR"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from quatcompress.codec.encoder.learning import learn_basis
from quatcompress.codec.entropy.weights import MAPS
from quatcompress.codec.transform import patches
from quatcompress.codec.transform.basis import Basis

from .corpus import SIDE, samples
from .store import store

SHAPE = (SIDE // 8, SIDE // 8)


def main(folder: Path) -> None:
    store({"order": np.arange(MAPS)})
    activity, features, targets = np.zeros((3, 63)), [], []
    for pixels, step in samples(folder, 168, seed=1):
        coefficients = patches.analyse(pixels)
        detail = coefficients[:, 1:]
        basis = replace(learn_basis(detail, SHAPE, step, 4, 3), twists=Basis.fixed(0).twists)
        cost = np.log1p((basis.weights(detail) / step) ** 4).mean(axis=1).reshape(3, 63)
        activity += cost / cost.sum() ** 0.5
        features.append(
            patches.slope_features(coefficients[:, 0].reshape(3, *SHAPE), step)[0] / step
        )
        targets.append(detail[0] / step)

    square = np.pad(activity, ((0, 0), (1, 0))).reshape(3, 8, 8)
    symmetric = (square + square.transpose(0, 2, 1)).reshape(3, 64)[:, 1:]
    x, y = np.hstack(features).astype(float), np.hstack(targets).astype(float)
    predictor = np.zeros((63, len(x)))
    for row in np.flatnonzero(np.maximum(*np.divmod(np.arange(1, 64), 8)) <= 3):
        for _ in range(
            8
        ):  # reweighted least squares, for the same cost that the basis is fitted to
            weighted = x / (1 + 2 * (y[row] - predictor[row] @ x) ** 2)
            predictor[row] = np.linalg.solve(weighted @ x.T, weighted @ y[row])
    store({"order": np.argsort(-symmetric.ravel(), kind="stable"), "slopes": predictor * 4096})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
