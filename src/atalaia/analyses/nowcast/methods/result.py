"""A nowcast's result, which the methods that come after it take as their recent counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atalaia.core.arrays import Flags, Floats, Ints, Labels, divide, trailing_sums
from atalaia.core.scores import quantiles_of
from atalaia.core.series import Timeline
from atalaia.core.status import Ranked


class NowcastStatus(Ranked):
    COMPLETE = "complete"  # past the maximum delay
    OK = "ok"
    PROJECTED = "projected"  # next to nothing is reported yet, so it rests on its neighbours
    SHORT_HISTORY = "short-history"
    LATE_FILE = "late-file"
    FORECAST = "forecast"  # it ends after the as-of period
    TOO_LITTLE_HISTORY = "too-little-history"
    NO_RECENT_REPORTS = "no-recent-reports"
    NOT_COVERED = "not-covered"  # the method has no formula for this delay


_FIRST_FAILURE = NowcastStatus.TOO_LITTLE_HISTORY.rank


@dataclass(frozen=True)
class FeedHealth:
    """By report period, up to the as-of one: reports expected, and the chance of a shortfall."""

    expected: Floats
    late: Floats

    @classmethod
    def of_all(cls, parts: "Sequence[FeedHealth | None]") -> "FeedHealth | None":
        """Of feeds that share their periods, added up. None unless each has been judged."""
        judged = [part for part in parts if part is not None]
        if len(judged) < len(parts):
            return None
        expected = sum(part.expected for part in judged)
        return cls(np.asarray(expected), divide(sum(p.expected * p.late for p in judged), expected))


@dataclass(frozen=True)
class Nowcast:
    """The last periods of each series. Draws of the final count are joint over both.

    Where there is no estimate, every draw is the reported count. A method without intervals
    has a single draw. The last `ahead` periods come after the as-of one.
    """

    timeline: Timeline
    max_delay: int
    reported: Floats  # [series, period]
    draws: Floats  # [series, period, draw]
    rank: Ints  # [series, period], of the status
    ahead: int = 0
    health: FeedHealth | None = None

    @property
    def horizons(self) -> Ints:
        """[period]: how long before the as-of period each is. The future's are negative."""
        return self.timeline.last - self.ahead - self.timeline.numbers

    @property
    def status(self) -> Labels:
        return NowcastStatus.labels(self.rank)

    @property
    def estimated(self) -> Flags:
        return self.rank < _FIRST_FAILURE

    @property
    def has_intervals(self) -> bool:
        return bool(self.draws.shape[2] > 1)

    @cached_property
    def quantiles(self) -> Floats:
        """[series, period, level]"""
        return quantiles_of(self.draws)

    def tail(self, length: int) -> "Nowcast":
        timeline = self.timeline.tail(length)
        kept = np.s_[:, -len(timeline) :]
        parts = self.reported[kept], self.draws[kept], self.rank[kept]
        return Nowcast(timeline, self.max_delay, *parts, self.ahead, self.health)

    def windowed(self, window: int) -> "Nowcast":
        """Sums of each period and those before it. The first have too few, and are dropped."""
        if window == 1:
            return self
        reported, draws = (
            trailing_sums(values.astype(np.float64), window, axis=1)[:, window - 1 :]
            for values in (self.reported, self.draws)
        )
        rank = sliding_window_view(self.rank, window, axis=1).max(axis=2)
        timeline = self.timeline.tail(rank.shape[1])
        return replace(self, timeline=timeline, reported=reported, draws=draws, rank=rank)

    def summed(self, groups: Ints) -> "Nowcast":
        """One series for each number in `groups`, which gives each present series its group."""
        members = [groups == group for group in range(groups.max() + 1)]
        # A sum of which only some parts are estimated is an estimate that lacks some reports.
        rank = np.where(self.estimated, self.rank, NowcastStatus.LATE_FILE.rank)
        ranks = [
            np.where(self.estimated[each].any(axis=0), rank[each], self.rank[each]).max(axis=0)
            for each in members
        ]
        return replace(
            self,
            reported=np.stack([self.reported[each].sum(axis=0) for each in members]),
            draws=np.stack([self.draws[each].sum(axis=0) for each in members]),
            rank=np.stack(ranks),
        )
