from typing import Any

from numpy.typing import NDArray

def builds() -> list[str]:
    """The sets of instructions that this processor can run, best first."""

def run(build: str, kernel: str, /, *arguments: object) -> int:
    """Call one of the encoder's kernels, without the GIL. It gives 0 unless it refuses."""

def model_size() -> int: ...
def load_model(file: bytes, model: NDArray[Any], /) -> None:
    """Unpack a model file into `model_size()` bytes that start on a cache line."""

def decode(
    build: str, host: object, file: bytes, format: int, preview: bool, /
) -> tuple[object, int, int, int]:
    """What owns the pixels, their address, the height and the width. See c/qcz.h."""

def breakdown(build: str, host: object, file: bytes, /) -> tuple[int, int, int, tuple[float, ...]]:
    """A file's rank, colour classes and model, and the bits of each part. See decoder.h."""
