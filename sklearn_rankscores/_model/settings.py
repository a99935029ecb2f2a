"""The checked parameters of a fit."""

from dataclasses import dataclass, replace
from typing import Self

from .._core.arrays import Floats
from .._core.gaps import CurveOptions
from .._core.scores.families import Family, FamilyName, get_family
from .._core.scores.smoothing import Smoother, smoothed_scores
from .._core.scores.ties import SPLITTING_RULES, Scorer, TieRule


@dataclass(frozen=True)
class Rule:
    """The parameters that decide the scores and are the same for every column."""

    scores: FamilyName | float = "rank"
    ties: TieRule = "average"
    descending: bool = False
    ignore_implicit_zeros: bool = False
    bandwidth: float = 0.0
    smoother: Smoother = smoothed_scores

    @property
    def family(self) -> Family:
        return get_family(self.scores)

    @property
    def has_quantile_curve(self) -> bool:
        """Say if "quantile" needs a curve of its own. Split ties always have their spans."""
        return self.ties not in ("dense", *SPLITTING_RULES) and not self.bandwidth

    def new_scorer(self) -> Scorer:
        return Scorer(self.family, self.ties, self.bandwidth, self.smoother)

    def output_dtype(self, is_float32: bool) -> str:
        return "float32" if is_float32 and self.family.normal else "float64"


@dataclass(frozen=True)
class Settings:
    """All that a fit needs. `fuzz` has an entry for each of the table's columns."""

    rule: Rule
    fuzz: Floats
    max_error: float | None = None
    options: CurveOptions = CurveOptions()  # noqa: RUF009 (it is immutable)
    n_jobs: int | None = 1

    def for_groups(self, n_groups: int) -> Self:
        """Return the settings of a table whose columns are each cut into so many groups."""
        return replace(self, fuzz=self.fuzz.repeat(n_groups))
