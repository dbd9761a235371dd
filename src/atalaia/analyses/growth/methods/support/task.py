"""What a method of growth is given, and what it gives."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.growth.methods.support.generation import Generation
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.periods import Period
from atalaia.core.status import Ranked


class GrowthStatus(Ranked):
    OK = "ok"
    NOWCAST = "nowcast"  # the count is an estimate
    PROJECTED = "projected"  # and next to nothing of it is reported
    SHORT_HISTORY = "short-history"  # Rt is too high if there were cases before the data begin
    # From here on there is no number.
    FEW_CASES = "few-cases"
    TOO_LITTLE_HISTORY = "too-little-history"
    INCOMPLETE = "incomplete"
    MISSING = "missing"


NO_ESTIMATE = GrowthStatus.FEW_CASES.rank


@dataclass(frozen=True)
class Task:
    period: Period
    counts: Floats  # [series, period], and NaN is unknown
    first: int  # the position of the first period to judge
    draws: Floats  # [series, period, draw], of the last periods, or of none
    holidays: Flags  # [period]
    generation: Generation | None  # in days
    window: int | None

    @property
    def is_daily(self) -> bool:
        return self.period is Period.DAY

    def of_series(self, series: slice | Flags) -> "Task":
        return replace(self, counts=self.counts[series], draws=self.draws[series])

    def since(self, position: int) -> "Task":
        """Without the periods before this one, unless they have draws."""
        position = max(min(position, self.counts.shape[1] - self.draws.shape[1]), 0)
        kept = self.counts[:, position:], self.holidays[position:]
        return replace(self, counts=kept[0], holidays=kept[1], first=self.first - position)


@dataclass(frozen=True)
class Growth:
    """By [series, judged period]. An estimate has a first axis too: itself, and its 95% range."""

    growth: Floats
    rt: Floats
    p_growing: Floats
    rank: Ints

    @classmethod
    def unknown(cls, rank: Ints) -> "Growth":
        ranges = np.full((2, 3, *rank.shape), np.nan)
        return cls(ranges[0], ranges[1], np.full(rank.shape, np.nan), rank)
