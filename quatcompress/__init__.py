"""Colour image compression by low-rank pure quaternion approximation.

These names are the whole public API. Importing the package also registers .qcz with Pillow.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from .errors import FormatError, QuatcompressError
from .plugin import register as _register
from .version import __version__

if TYPE_CHECKING:
    from .api.algebra import conjugate_transpose, matmul, qsvd
    from .api.approximate import approximate
    from .api.approximation import Approximation
    from .api.compare import Comparison, compare
    from .api.score import score
    from .codec.decode import decode
    from .codec.encode import encode
    from .linalg.dense import QSVD

__all__ = [
    "QSVD",
    "Approximation",
    "Comparison",
    "FormatError",
    "QuatcompressError",
    "__version__",
    "approximate",
    "compare",
    "conjugate_transpose",
    "decode",
    "encode",
    "matmul",
    "qsvd",
    "score",
]

# Loaded on first use, so that `quatcompress --help` does not wait for NumPy.
_HOMES = {
    "approximate": "api.approximate",
    "qsvd": "api.algebra",
    "matmul": "api.algebra",
    "conjugate_transpose": "api.algebra",
    "score": "api.score",
    "compare": "api.compare",
    "Comparison": "api.compare",
    "encode": "codec.encode",
    "decode": "codec.decode",
    "QSVD": "linalg.dense",
    "Approximation": "api.approximation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__


_register()
