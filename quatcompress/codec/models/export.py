"""The models as files for the C decoder: python -m quatcompress.codec.models.export FOLDER

A file is a list of integers, each as a zigzag LEB128.
libqcz/src/decoder/model.c reads them.
"""

import sys
from pathlib import Path

import numpy as np

from ..arrays import Integers
from . import trained


def model_file(model: trained.Model) -> bytes:
    arrays = [np.array(model.number), model.order, model.arrays["slopes"]]
    for network in model.dc, model.ac:
        arrays += [np.array(len(network.w1)), *network]
    arrays += [model.mixing, model.dc_prior, model.ac_prior, model.eob_prior]
    arrays.append(np.array(len(model.layers)))
    for kernel, bias in model.layers:  # the last has 12 outputs, which are padded to 16
        arrays.append(4096 * trained.widened(kernel, (16, 16, 3, 3)))
        arrays.append(4096 * trained.widened(bias, (4, 4, 16)))
    return b"".join(_leb128(array.astype(np.int32).ravel()) for array in arrays)


def _leb128(integers: Integers) -> bytes:
    """For magnitudes below 2^20."""
    zigzag = (integers << 1) ^ (integers >> 31)
    groups = np.empty((len(zigzag), 3), np.uint8)
    used = np.ones(groups.shape, bool)
    for index in range(3):
        rest = zigzag >> 7 * index
        groups[:, index] = rest & 127 | (rest > 127) << 7
        used[:, index] = index == 0 or rest > 0
    return groups[used].tobytes()


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for number in trained.FILES:
        (folder / f"model-{number}.bin").write_bytes(model_file(trained.model(number)))
