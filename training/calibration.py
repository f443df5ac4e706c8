"""Fit rate control's constants: python -m training.calibration TRAIN_DIR

They steer the encoder only, so changing them breaks no stored file.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import load, photographs
from benchmarks.peers import saved
from quatcompress.codec.container import patch_layout
from quatcompress.codec.encoder import rate
from quatcompress.codec.encoder.quantiser import EFFORTS, Encoder
from quatcompress.imaging.metrics import psnr

STEPS = np.geomspace(2, 256, 8)
QUALITIES = (5, 10, 25, 50, 75, 90, 95)
NAMES = ("_NOISE", "_PSNR_GAIN", "_KNEE", "_BITS_EACH")


def main(folder: Path) -> None:
    measured, matches = [], []
    for pixels in map(load, photographs(folder)):
        encoder, reached = Encoder(pixels, EFFORTS[3]), []
        estimate = rate._Estimate(encoder)
        for step in STEPS:
            encoder.learn(step)
            image, decoded = encoder.finish(encoder.quantise(step))
            reached.append(psnr(pixels, decoded))
            if step < 80:
                measured.append((estimate, step, reached[-1], 8 * len(patch_layout.write(image))))
        wanted = [psnr(pixels, load(saved(pixels, "JPEG", quality=q))) for q in QUALITIES]
        matches.append(np.interp(wanted, reached[::-1], np.log(STEPS)[::-1]))
    relative = np.exp(np.mean(matches, axis=0) - np.mean(matches, axis=0)[QUALITIES.index(75)])
    print(
        "_RELATIVE_STEPS",
        dict(zip(QUALITIES, relative.round(2).tolist(), strict=True)),
    )

    def misses(values: list[float]) -> np.ndarray:
        vars(rate).update(zip(NAMES, values, strict=True))
        return np.array([[e.psnr(s) - db, np.log(e.bits(s) / bits)] for e, s, db, bits in measured])

    start = [getattr(rate, name) for name in NAMES]
    best = minimize(lambda values: np.abs(misses(values)).mean(), start, method="Nelder-Mead").x
    print(
        dict(zip(NAMES, best.round(2).tolist(), strict=True)),
        "mean miss",
        np.abs(misses(best)).mean(axis=0),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
