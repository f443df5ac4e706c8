"""The options of one solve, checked before any work. Importing this is free."""

from dataclasses import dataclass

from ..errors import QuatcompressError
from ..imaging.read_options import (
    BandsLike,
    RangeLike,
    ReadOptions,
    WantedDepth,
    checked_bands,
    checked_depth,
    checked_range,
)
from ..runtime.checks import number, whole_number
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER, DEFAULT_RANK, DEFAULT_RTOL
from ..solvers.table import DEFAULT_METHOD, method_name

_UNUSED = {  # the settings that a method does not read
    "qsvdtr": ("rtol", "tol", "max_iter", "drsm_steps"),
    "auglag": ("rtol", "tol", "drsm_steps"),
    "altproj": ("drsm_steps",),
    "drsm": ("drsm_steps",),
}


@dataclass
class Settings:
    method: str = DEFAULT_METHOD
    rank: int | None = None
    psnr: float | None = None
    truncate_at: int | None = None
    rtol: float | None = None
    tol: float | None = None
    max_iter: int = DEFAULT_MAX_ITER
    drsm_steps: int = DEFAULT_DRSM_STEPS
    svd: str = "auto"
    certify: bool = False
    exact: bool = False
    ratio: float | None = None
    depth: int | None = None
    data_range: RangeLike | None = None
    bands: BandsLike | None = None
    size: int | None = None
    bpp: float | None = None

    def __post_init__(self) -> None:
        self.method = method_name(self.method)
        for name in ("rank", "truncate_at", "size"):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name), 1))
        for name in ("psnr", "rtol", "tol", "bpp"):
            if getattr(self, name) is not None:
                setattr(self, name, number(name, getattr(self, name), 0))
        if self.ratio is not None:
            self.ratio = number("ratio", self.ratio, 1)
        self.depth = checked_depth(self.depth)
        self.data_range, self.bands = checked_range(self.data_range), checked_bands(self.bands)
        self.max_iter = whole_number("max_iter", self.max_iter, 1)
        self.drsm_steps = whole_number("drsm_steps", self.drsm_steps, 0)
        if self.svd not in ("auto", "full"):
            raise QuatcompressError(f"svd is {self.svd!r}; give 'auto' or 'full'")
        sizes = self.rank, self.psnr, self.ratio, self.truncate_at, self.size, self.bpp
        if sum(size is not None for size in sizes) > 1:
            raise QuatcompressError(
                "--rank, --psnr, --ratio, --size, --bpp and --truncate-at each set the rank; "
                "give one"
            )
        if self.rtol is not None and self.tol is not None:
            raise QuatcompressError("--rtol and --tol each set the tolerance; give one")
        if self.truncate_at is not None and self.method != "qsvdtr":
            raise QuatcompressError(
                "--truncate-at is for qsvdtr; add --method qsvdtr, or use --rank"
            )
        if self.method == "qsvdtr" and self.wanted_rank < 4:
            raise QuatcompressError(
                f"qsvdtr truncates at rank/4, so it needs a rank of at least 4; "
                f"for its classic use give --truncate-at {self.wanted_rank} in place of --rank "
                f"(rank up to {4 * self.wanted_rank})"
            )

    @property
    def wanted_rank(self) -> int:
        """The bound on the rank, unless a target is to choose it."""
        return 4 * self.truncate_at if self.truncate_at else self.rank or DEFAULT_RANK

    @property
    def has_target(self) -> bool:
        """Whether the rank is to be searched for."""
        return self.psnr is not None or self.ratio is not None or self.has_size

    @property
    def has_size(self) -> bool:
        return self.size is not None or self.bpp is not None

    def in_effect(self) -> dict[str, object]:
        """Those that bear on the result, with defaults filled in, in JSON's types."""
        found = vars(self) | {"rank": None if self.has_target else self.wanted_rank}
        found |= {"depth": self.depth or 8}
        found |= {"rtol": DEFAULT_RTOL if self.rtol is None and self.tol is None else self.rtol}
        unused = _UNUSED.get(self.method, ())
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in found.items()
            if name not in unused
        }

    @property
    def reading(self) -> ReadOptions:
        depth = WantedDepth(self.depth or 8)
        return ReadOptions(depth, checked_range(self.data_range), checked_bands(self.bands))
