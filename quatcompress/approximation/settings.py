"""The options of one solve, checked before any work. Importing this does not load NumPy."""

from dataclasses import dataclass

from ..errors import QuatcompressError
from ..imaging.read_options import BandsLike, RangeLike, ReadOptions, checked_depth
from ..runtime.checks import number, whole_number
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER, DEFAULT_RANK, DEFAULT_RTOL
from ..solvers.table import DEFAULT_METHOD, METHODS, Method, method_name

_TARGETS = ("rank", "psnr", "ratio", "size", "bpp", "truncate_at")
_LEAST_WHOLE = {"rank": 1, "truncate_at": 1, "size": 1, "max_iter": 1, "drsm_steps": 0}
_LEAST_REAL = {"psnr": 0, "rtol": 0, "tol": 0, "bpp": 0, "ratio": 1}
_READ_BY_SOME = {name for row in METHODS.values() for name in row.options}


@dataclass(kw_only=True)
class Settings:
    """Each field has the name of its argument in `approximate`, which says what it means.

    A report lists them in this order, so a new one goes last.
    """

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
    frame: int | None = None
    variable: str | None = None
    channel_axis: int | None = None

    def __post_init__(self) -> None:
        self.method, self.depth = method_name(self.method), checked_depth(self.depth)
        for check, limits in (whole_number, _LEAST_WHOLE), (number, _LEAST_REAL):
            for name, least in limits.items():
                if getattr(self, name) is not None or getattr(Settings, name) is not None:
                    setattr(self, name, check(name, getattr(self, name), least))
        reading = self.reading
        self.data_range, self.bands, self.frame = reading.data_range, reading.bands, reading.frame
        if self.svd not in ("auto", "full"):
            raise QuatcompressError(f"svd is {self.svd!r}; give 'auto' or 'full'")
        if len(given := [f"`{name}`" for name in _TARGETS if getattr(self, name) is not None]) > 1:
            raise QuatcompressError(f"{' and '.join(given)} each set the rank; give one")
        if self.rtol is not None and self.tol is not None:
            raise QuatcompressError("`rtol` and `tol` each set the tolerance; give one")
        if self.truncate_at is not None and "truncate_at" not in self.row.options:
            name = next(name for name, row in METHODS.items() if "truncate_at" in row.options)
            raise QuatcompressError(
                f"`truncate_at` is for {name}; add `method='{name}'`, or use `rank`"
            )
        if (rank := self.wanted_rank) < (stride := self.row.stride):
            raise QuatcompressError(
                f"{self.method} truncates at rank/{stride}, so it needs a rank of at least "
                f"{stride}; for its classic use give `truncate_at={rank}` in place of `rank` "
                f"(rank up to {stride * rank})"
            )

    @property
    def row(self) -> Method:
        """The method's row in the table."""
        return METHODS[self.method]

    @property
    def wanted_rank(self) -> int:
        """The bound on the rank, unless a target is to choose it."""
        return self.row.stride * self.truncate_at if self.truncate_at else self.rank or DEFAULT_RANK

    @property
    def has_target(self) -> bool:
        """Whether the rank is to be searched for."""
        return self.psnr is not None or self.ratio is not None or self.has_size

    @property
    def has_size(self) -> bool:
        return self.size is not None or self.bpp is not None

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions.checked(self, self.depth or 8)

    def in_effect(self) -> dict[str, object]:
        """The settings that bear on the result, by name, with their defaults filled in."""
        found = vars(self) | {"rank": None if self.has_target else self.wanted_rank}
        found |= {"depth": self.depth or 8} | self.reading.in_effect()
        found |= {"rtol": DEFAULT_RTOL if self.rtol is None and self.tol is None else self.rtol}
        unread = _READ_BY_SOME.difference(self.row.options)
        return {name: value for name, value in found.items() if name not in unread}
