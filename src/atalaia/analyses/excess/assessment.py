"""Counts beside their baseline, and the tables that are drawn from them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.excess.methods.support.episodes import find_episodes
from atalaia.analyses.excess.methods.support.intervals import INTERVALS, Interval, full_interval
from atalaia.analyses.excess.methods.support.totals import Comparison, Totals
from atalaia.core.arrays import Flags, Floats, Ints, Labels, divide
from atalaia.core.checks import Span, choose
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.runs import runs, runs_holding
from atalaia.core.series import Timeline, long_table, to_column, whole_if_possible
from atalaia.core.status import NOT_COMPARED, CountStatus
from atalaia.core.strata import Strata, require_free_names

_DECIMALS = 4


@dataclass(frozen=True)
class Assessment:
    """Arrays are [series, period], and NaN where the status says that there is no number."""

    strata: Strata
    timeline: Timeline
    method: str
    reported: Floats
    observed: Floats  # the nowcast's median where `estimated`
    expected: Floats
    upper95: Floats
    upper99: Floats
    z: Floats
    p_excess: Floats  # that the final count is above `upper95`
    estimated: Flags
    rank: Ints  # of the status
    comparison: Comparison
    notes: tuple[Message, ...]
    suppress_below: int | None = None

    @cached_property
    def episode(self) -> Flags:
        """A count that is incomplete, and already above its limit, will stay above it."""
        return self._episodes_of(self.observed)

    @cached_property
    def provisional(self) -> Flags:
        """In an episode that the reported counts do not confirm yet."""
        confirmed = self._episodes_of(np.where(self.estimated, self.reported, self.observed))
        return self.episode & ~runs_holding(confirmed & self.episode, self.episode)

    def _episodes_of(self, counts: Floats) -> Flags:
        """Only counts that are shown make episodes: a first day would tell of a withheld one."""
        if self.suppress_below is not None:
            counts = np.where(counts > self.suppress_below - 0.5, counts, np.nan)
        return find_episodes(counts, self.upper95, self.upper99)

    @property
    def status(self) -> Labels:
        return CountStatus.labels(self.rank)

    @property
    def compared(self) -> Flags:
        return self.rank < NOT_COMPARED

    def drawn(self, length: int) -> dict[str, np.ndarray]:
        """What a chart needs of the last periods."""
        names = "reported observed expected upper95 upper99 estimated episode provisional"
        return {name: getattr(self, name)[:, -length:] for name in names.split()}

    def table(self, length: int | None = None) -> pl.DataFrame:
        """Of every period, or of the last `length`."""
        timeline = self.timeline.tail(length or len(self.timeline))
        kept = np.s_[:, -len(timeline) :]
        names = "observed", "expected", "upper95", "upper99", "z"
        columns = _rounded(
            **{name: getattr(self, name)[kept] for name in names},
            excess=np.where(self.compared, self.observed - self.expected, np.nan)[kept],
            p_excess=self.p_excess[kept],
        )
        columns["episode"] = self.episode[kept]
        columns["status"] = CountStatus.labels(self.rank[kept])
        return self._long(timeline, columns | {"provisional": self.provisional[kept]})

    def episodes(self) -> pl.DataFrame:
        """One row for each. It is open until two periods after it are below the 95% limit."""
        series, first, last = runs(self.episode)
        # A period that is incomplete, yet above its limit, counts with what it has so far.
        counted = self.episode & ~np.isnan(self.observed)
        totals = self.comparison.over(counted).totals(series, first, last)
        compared = np.cumsum(self.compared, axis=1)
        columns = {
            "open": compared[series, -1] - compared[series, last] < 2,
            "provisional": self.provisional[series, last],
            **_excess_columns(totals, full_interval(totals)),
            "status": CountStatus.labels(self._worst(series, first, last)),
        }
        return self._stretches(series, first, last, columns)

    def periods(self, spans: Sequence[Span], interval: str | None = None) -> pl.DataFrame:
        """Totals over the periods that start within each span. `interval` is one of INTERVALS."""
        default = method_named(self.method).interval
        interval_of = default if interval is None else choose("--interval", interval, INTERVALS)
        ends = np.array([self._positions("--period", *span) for span in spans], int).reshape(-1, 2)
        series = np.repeat(np.arange(len(self.strata)), len(spans))
        first, last = np.tile(ends, (len(self.strata), 1)).T
        totals = self.comparison.totals(series, first, last)
        above = self.comparison.over(self.compared & (self.observed > self.upper95))
        peaks, limits = above.totals(series, first, last), interval_of(totals)
        rank = self._worst(series, first, last)
        numbers = _excess_columns(totals, limits) | _rounded(
            ratio=divide(totals.observed, totals.expected, np.nan),
            ratio_lower=limits.ratio_lower,
            ratio_upper=limits.ratio_upper,
            excess_above_limit=peaks.observed - peaks.expected,
        )
        numbers["p_value"] = limits.p_value
        return self._stretches(series, first, last, _where_compared(numbers, rank))

    def cumulative(self, since: dt.date) -> pl.DataFrame:
        """Running totals, which stop at the first period that is not compared."""
        timeline = self.timeline
        first, _ = self._positions("--since", since, timeline.period.end(timeline.last))
        totals = self.comparison.running(first)
        rank = np.maximum.accumulate(self.rank[:, first:], axis=1)
        numbers = _excess_columns(totals, full_interval(totals))
        return self._long(timeline.tail(len(timeline) - first), _where_compared(numbers, rank))

    def _positions(self, option: str, start: dt.date, end: dt.date) -> tuple[int, int]:
        timeline, period = self.timeline, self.timeline.period
        last = period.number(end)
        first = min(period.number(start - dt.timedelta(days=1)) + 1, last)
        if first < timeline.first or last > timeline.last or start > end:
            raise InputError(
                "excess.outside_counts",
                option=option,
                day=start if first < timeline.first or start > end else end,
                first=timeline.starts[0],
                last=timeline.ends[-1],
            )
        return first - timeline.first, last - timeline.first

    def _worst(self, series: Ints, first: Ints, last: Ints) -> Ints:
        edges = np.column_stack([first, last + 1]) + series[:, None] * len(self.timeline)
        return np.asarray(np.maximum.reduceat(np.append(self.rank, 0), edges.ravel())[::2])

    def _long(self, timeline: Timeline, columns: dict[str, np.ndarray]) -> pl.DataFrame:
        require_free_names(self.strata.by, columns)
        return whole_if_possible(long_table(self.strata, timeline, **columns), "observed")

    def _stretches(
        self, series: Ints, first: Ints, last: Ints, columns: dict[str, np.ndarray]
    ) -> pl.DataFrame:
        columns = {"start": self.timeline.starts[first], "end": self.timeline.ends[last], **columns}
        require_free_names(self.strata.by, columns)
        table = pl.DataFrame([to_column(name, values) for name, values in columns.items()])
        return whole_if_possible(self.strata.label(series, table), "observed")


def _excess_columns(totals: Totals, interval: Interval) -> dict[str, np.ndarray]:
    return _rounded(
        observed=totals.observed,
        expected=totals.expected,
        excess=totals.observed - totals.expected,
        excess_lower=interval.excess_lower,
        excess_upper=interval.excess_upper,
    )


def _where_compared(numbers: dict[str, np.ndarray], rank: Ints) -> dict[str, np.ndarray]:
    """A total that lacks some periods would pass for the whole, so it is left out."""
    whole = rank < NOT_COMPARED
    blanked = {name: np.where(whole, values, np.nan) for name, values in numbers.items()}
    return blanked | {"status": CountStatus.labels(rank)}


def _rounded(**columns: Floats) -> dict[str, np.ndarray]:
    # Adding zero turns -0.0 into 0.0.
    return {name: np.round(values, _DECIMALS) + 0.0 for name, values in columns.items()}
