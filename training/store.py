"""Writing trained constants into the package's model file."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quatcompress.codec.entropy import contexts
from quatcompress.codec.models import constants as model

PATH = Path(model.__file__).with_name("v1.npz")


def store(arrays: dict[str, ArrayLike], replacing: str | None = None) -> None:
    """Round `arrays` into the model, first removing every array whose name starts `replacing`."""
    model.constants.cache_clear()
    merged = dict(model.constants()) if PATH.exists() else {}
    merged = {
        name: a for name, a in merged.items() if not (replacing and name.startswith(replacing))
    }
    for name, values in arrays.items():
        integers = np.rint(np.asarray(values, np.float64))
        kind = next(k for k in ("i1", "<i2", "<i4") if np.abs(integers).max() <= np.iinfo(k).max)
        merged[name] = integers.astype(kind)
    np.savez_compressed(PATH, **dict(sorted(merged.items())))
    model.constants.cache_clear()
    contexts.network.cache_clear()
