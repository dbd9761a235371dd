"""Counts beside their baseline, and the tables that are drawn from them."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import polars as pl

from atalaia.analyses.counts import Observations, Past
from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.excess.methods.support.baseline import Baseline
from atalaia.analyses.excess.methods.support.episodes import find_episodes, find_shortfalls
from atalaia.analyses.excess.methods.support.totals import (
    INTERVALS,
    Comparison,
    Interval,
    Totals,
    full_interval,
)
from atalaia.core.arrays import Flags, Floats, Ints, Labels, divide
from atalaia.core.checks import Span, choose
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.runs import runs, runs_holding
from atalaia.core.series import Timeline, View, long_table, table_of, whole_if_possible
from atalaia.core.status import NO_BASELINE, NOT_COMPARED, CountStatus

_DECIMALS = 4


class Assessment:
    """Arrays are [series, period], and NaN where the status says that there is no number."""

    def __init__(
        self,
        view: View,
        seen: Observations,
        past: Past,
        baseline: Baseline,
        method: str,
        notes: tuple[Message, ...],
        suppress_below: int | None,
    ) -> None:
        """`baseline` runs over the whole `past`."""
        self.view, self.strata, self.timeline = view, view.strata, view.timeline
        self.past, self.past_baseline = past, baseline
        self.is_whole = seen.rank < NOT_COMPARED  # be there a baseline or not
        baseline = baseline.tail(len(view.timeline))
        self.method, self.suppress_below = method, suppress_below
        self.rank = np.maximum(seen.rank, baseline.rank)  # of the status
        self.compared, fitted = self.rank < NOT_COMPARED, self.rank < NO_BASELINE
        self.estimated = seen.rank == CountStatus.NOWCAST.rank  # `observed` is the nowcast's median
        has_data = seen.rank != CountStatus.MISSING.rank
        self.reported, self.observed = np.where(has_data, [seen.reported, seen.observed], np.nan)
        self.expected = np.where(fitted, baseline.expected, np.nan)
        self.upper95, self.upper99 = np.where(fitted, baseline.limits, np.nan)
        self.z = np.where(self.compared, baseline.score(seen.observed), np.nan)
        self.p_excess = self._chance_above_limit(seen.draws)
        self.comparison = Comparison(baseline, seen.observed, self.compared, seen.draws)

        collapsed, sagging = find_shortfalls(seen.observed, self.expected, self.z)
        # An estimate can collapse too, when delays grow at once.
        low = (collapsed & self.estimated) | ((collapsed | sagging) & seen.settled)
        self.rank[low] = CountStatus.POSSIBLY_INCOMPLETE.rank
        self.notes = notes + _status_notes(self.rank, view.period)

        # A count that is incomplete, and already above its limit, will stay above it.
        self.episode = self._episodes_of(self.observed)
        confirmed = self._episodes_of(np.where(self.estimated, self.reported, self.observed))
        # In an episode that the reported counts do not confirm yet.
        self.provisional = self.episode & ~runs_holding(confirmed & self.episode, self.episode)

    def _chance_above_limit(self, draws: Floats) -> Floats:
        chance = np.where(self.observed > self.upper95, 1.0, np.where(self.compared, 0.0, np.nan))
        if recent := draws.shape[1]:
            share = (draws > self.upper95[:, -recent:, None]).mean(axis=2)
            drawn = (self.estimated & self.compared)[:, -recent:]
            chance[:, -recent:][drawn] = share[drawn] if draws.shape[2] > 1 else np.nan
        return chance

    def _episodes_of(self, counts: Floats) -> Flags:
        """Only counts that are shown make episodes: a first day would tell of a withheld one."""
        if self.suppress_below is not None:
            counts = np.where(counts > self.suppress_below - 0.5, counts, np.nan)
        return find_episodes(counts, self.upper95, self.upper99)

    @property
    def status(self) -> Labels:
        return CountStatus.labels(self.rank)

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
            day = start if first < timeline.first or start > end else end
            counted = {"first": timeline.starts[0], "last": timeline.ends[-1]}
            raise InputError("excess.outside_counts", option=option, day=day, **counted)
        return first - timeline.first, last - timeline.first

    def _worst(self, series: Ints, first: Ints, last: Ints) -> Ints:
        edges = np.column_stack([first, last + 1]) + series[:, None] * len(self.timeline)
        return np.asarray(np.maximum.reduceat(np.append(self.rank, 0), edges.ravel())[::2])

    def _long(self, timeline: Timeline, columns: dict[str, np.ndarray]) -> pl.DataFrame:
        return whole_if_possible(long_table(self.strata, timeline, **columns), "observed")

    def _stretches(
        self, series: Ints, first: Ints, last: Ints, columns: dict[str, np.ndarray]
    ) -> pl.DataFrame:
        columns = {"start": self.timeline.starts[first], "end": self.timeline.ends[last], **columns}
        return whole_if_possible(self.strata.label(series, table_of(columns)), "observed")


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


def _status_notes(rank: Ints, period: Period) -> tuple[Message, ...]:
    notes = []
    for status in list(CountStatus)[CountStatus.LATE_REPORTS.rank :]:
        if cells := int((found := rank == status.rank).sum()):
            series = Message("excess.in_series", series=found.any(axis=1).sum())
            meaning = Message(f"excess.status_{status.name.lower()}")
            fields = {"cells": cells, "period": period, "where": series if len(rank) > 1 else ""}
            notes.append(Message("excess.status", status=status, meaning=meaning, **fields))
    return tuple(notes)
