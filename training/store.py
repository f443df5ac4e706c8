"""Where trained arrays go.

Stored files depend on the package's models, so training never writes one. It works on a candidate
in build/training, which starts as a copy. The step network alone is replaced in the package, since
only the encoder reads it.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quatcompress.codec.models import trained

CHECKPOINTS = Path(__file__).parent.parent / "build/training"
TUNES = {"psnr": trained.PSNR, "visual": trained.VISUAL}


def candidate(tune: str) -> trained.Model:
    """The model in training. In this process the encoder uses it, in place of the package's."""
    if _candidate_path(tune).exists():
        trained.FILES[TUNES[tune]] = str(_candidate_path(tune))
        trained.model.cache_clear()
    return trained.model(TUNES[tune])


def store_candidate(tune: str, arrays: Mapping[str, ArrayLike]) -> None:
    """Round `arrays` into the candidate."""
    merged = dict(candidate(tune).arrays)
    for name, values in arrays.items():
        integers = np.rint(np.asarray(values, np.float64))
        kind = next(k for k in ("i1", "<i2", "<i4") if np.abs(integers).max() <= np.iinfo(k).max)
        merged[name] = integers.astype(kind)
    CHECKPOINTS.mkdir(parents=True, exist_ok=True)
    _save(_candidate_path(tune), merged)


def store_step_network(arrays: Mapping[str, np.ndarray]) -> None:
    _save(Path(trained.__file__).with_name("sensitivity.npz"), arrays)


def _candidate_path(tune: str) -> Path:
    return CHECKPOINTS.resolve() / f"candidate-{tune}.npz"


def _save(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    unfinished = path.with_name("unfinished.npz")
    np.savez_compressed(unfinished, **dict(sorted(arrays.items())))
    unfinished.replace(path)
