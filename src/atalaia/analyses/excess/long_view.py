"""The bulletin's long view: five years against the baseline, and each season's running excess."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.counts import mortality_seasons
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.methods.support.baseline import count_limits
from atalaia.analyses.excess.methods.support.totals import Comparison, full_interval
from atalaia.core.arrays import divide
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, table_of
from atalaia.core.status import NO_BASELINE
from atalaia.display.suppression import suppress

_YEARS = 5


@dataclass(frozen=True)
class LongView:
    """Days are added up by ISO week."""

    period: Period
    counts: pl.DataFrame  # date, observed, expected, upper95, estimated
    running: pl.DataFrame  # season (its first day), date, observed, expected, excess and its range


def long_view(assessment: Assessment, last: dt.date) -> LongView | None:
    """Of the first series, up to the period that starts on `last`. It includes any history."""
    timeline = assessment.past.timeline
    comparison, estimated = _whole(assessment, timeline.period.number(last))
    if timeline.period is Period.YEAR or comparison.counted.sum() < timeline.period.per_year:
        return None
    period = Period.WEEK if timeline.period is Period.DAY else timeline.period
    numbers = period.numbers(timeline.starts)
    first = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    first = first[-round(_YEARS * period.per_year) :]
    ends = np.append(first[1:], len(timeline)) - 1
    totals = comparison.totals(np.zeros(len(first), int), first, ends)
    counted = np.add.reduceat(comparison.counted[0] * 1, first)
    is_whole = counted == (1 if period is timeline.period else 7)
    limit = comparison.baseline.limits[0, 0, first]
    if period is not timeline.period:
        beyond = divide(totals.noise_variance + totals.baseline_variance, totals.expected)
        limit = count_limits(totals.expected, 1 + beyond)[0]
    columns = {"observed": totals.observed, "expected": totals.expected.round(1), "upper95": limit}
    counts = table_of(
        {"date": period.starts(numbers[first])}
        | {name: np.where(is_whole, values, np.nan) for name, values in columns.items()}
        | {"estimated": np.logical_or.reduceat(estimated, first)}
    )
    below = assessment.suppress_below
    running = suppress(_running(comparison, timeline, ends), below)
    running = running.with_columns(pl.col(pl.Float64).round(1))
    return LongView(period, suppress(counts, below), running)


def _whole(assessment: Assessment, last: int) -> tuple[Comparison, np.ndarray]:
    """The history's counts, then the assessment's own; and [period], which are estimates."""
    past, baseline, own = assessment.past, assessment.past_baseline, assessment.comparison
    added = (0, 0), (len(past.timeline) - len(assessment.timeline), 0)
    is_own = np.pad(own.counted, added)
    observed = np.where(is_own, np.pad(own.observed, added), past.counts)
    counted = (
        (is_own | past.usable) & (baseline.rank < NO_BASELINE) & (past.timeline.numbers <= last)
    )
    return Comparison(baseline, observed, counted, own.draws), np.pad(assessment.estimated, added)[
        0
    ]


def _running(comparison: Comparison, timeline: Timeline, ends: np.ndarray) -> pl.DataFrame:
    """At each of `ends`. A season stops at its first gap, or its total would pass for the whole."""
    counted, tables = comparison.counted[0], []
    expected = np.where(counted, comparison.baseline.expected[0], np.nan)
    seasons = mortality_seasons(timeline, expected)[-_YEARS:]
    so_far = max(int((timeline.starting(*seasons[-1]) & counted).sum()), 1)
    for start, end in seasons:
        within = np.flatnonzero(timeline.starting(start, end))
        within = within[np.logical_and.accumulate(counted[within])]
        if start < timeline.starts[0] or not len(within):
            continue
        last = np.union1d(np.intersect1d(ends, within), within[[-1, min(so_far, len(within)) - 1]])
        totals = comparison.totals(last * 0, np.full(len(last), within[0]), last)
        interval = full_interval(totals)
        columns = {
            "season": np.full(len(last), np.datetime64(start)),
            "date": timeline.ends[last],
            "observed": totals.observed,
            "expected": totals.expected,
            "excess": totals.observed - totals.expected,
            "excess_lower": interval.excess_lower,
            "excess_upper": interval.excess_upper,
        }
        tables.append(table_of(columns))
    return pl.concat(tables) if tables else pl.DataFrame()
