"""The options of one encode, checked before any work. Importing this does not load NumPy."""

from dataclasses import dataclass

from ..errors import QuatcompressError
from ..imaging.read_options import (
    BandsLike,
    RangeLike,
    ReadOptions,
    WantedDepth,
    checked_depth,
)
from ..runtime.checks import number, whole_number
from ..runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY, MOST_EFFORT

TUNES = ("visual", "psnr")


@dataclass(kw_only=True)
class Options:
    """The target is `lossless`, `psnr` or `size` if one is set, and otherwise `quality`.

    That is raised where it would fall short of a `psnr_floor`.
    """

    quality: float = DEFAULT_QUALITY
    psnr: float | None = None
    size: int | None = None
    effort: int = DEFAULT_EFFORT
    tune: str | None = None
    lossless: bool = False
    exact: bool = False
    depth: int | None = None
    alpha_quality: float | None = None
    data_range: RangeLike | None = None
    bands: BandsLike | None = None
    frame: int | None = None
    variable: str | None = None
    psnr_floor: float | None = None
    channel_axis: int | None = None

    def __post_init__(self) -> None:
        targets = {"psnr": self.psnr, "size": self.size, "lossless": self.lossless or None}
        targets["psnr_floor"] = self.psnr_floor
        given = [name for name, value in targets.items() if value is not None]
        if len(given) > 1:
            raise QuatcompressError(f"`{given[0]}` and `{given[1]}` are both set; give one of them")
        self.quality = number("quality", self.quality, 0, 100)
        self.psnr = None if self.psnr is None else number("psnr", self.psnr, 0)
        if self.psnr_floor is not None:
            self.psnr_floor = number("psnr_floor", self.psnr_floor, 0)
        self.size = None if self.size is None else whole_number("size", self.size, 0)
        self.effort = whole_number("effort", self.effort, 1, MOST_EFFORT)
        if self.tune is None:
            self.tune = "visual" if self.psnr is None else "psnr"
        if self.tune not in TUNES:
            raise QuatcompressError(f"tune is {self.tune!r}; give 'visual' or 'psnr'")
        self.exact = bool(self.exact or self.lossless)
        self.depth = checked_depth(self.depth)
        if self.alpha_quality is not None:
            self.alpha_quality = number("alpha_quality", self.alpha_quality, 0, 100)
        if self.lossless and self.data_range is not None:
            raise QuatcompressError("`lossless` keeps the samples' scale; leave out `data_range`")
        if self.lossless and self.lossy_alpha:
            raise QuatcompressError(
                "`lossless` keeps the alpha exactly, and `alpha_quality` does not; give one"
            )

    @property
    def lossy_alpha(self) -> bool:
        return self.alpha_quality is not None and self.alpha_quality < 100

    @property
    def reading(self) -> ReadOptions:
        depth = WantedDepth(self.depth) if self.depth else WantedDepth.EIGHT_UNLESS_HDR
        depth = WantedDepth.EXACT if self.lossless and self.depth != 8 else depth
        return ReadOptions.checked(self, depth)
