"""Whether the files are coming as they should."""

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.estimate import nowcast_of
from atalaia.analyses.nowcast.methods import auto
from atalaia.analyses.nowcast.methods.model.silence import silences
from atalaia.analyses.nowcast.methods.result import FeedHealth, Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.arrays import divide, trailing_run
from atalaia.core.calendars import Calendar
from atalaia.core.series import View
from atalaia.core.triangle import triangle_of

# Limits set by judgement.
_WORTH_EXPECTING = 5  # reports; below it, a day with none says nothing
_SMALL = 0.6  # of the expected size
_SURELY_MISSED = 100  # events


def recent_deliveries(
    view: View, calendar: Calendar, nowcast: Nowcast, periods: int
) -> pl.DataFrame:
    """`report_date`, `received`, `expected` and a `state`: ok, no-file or small-file.

    `view` is of the total. The expectations are those of `auto`, whichever method made `nowcast`.
    """
    health = (
        nowcast.health
        or nowcast_of(view, calendar, NowcastSettings(max_delay=nowcast.max_delay)).health
    )
    triangle = triangle_of(view, nowcast.max_delay, periods + nowcast.max_delay + 1, pooled=True)
    periods = min(periods, triangle.deliveries, triangle.rows)
    last = np.s_[triangle.rows - periods :]
    received = triangle.by_report(np.maximum(triangle.counts[0], 0))[last]
    health = health or FeedHealth(np.full(periods, np.nan), np.zeros(periods))
    expected, late = health.expected[-periods:], health.late[-periods:]
    short = (late > 0.5) & (expected >= _WORTH_EXPECTING) & (received < _SMALL * expected)
    return pl.DataFrame(
        {
            "report_date": triangle.timeline.starts[last],
            "received": received,
            "expected": pl.Series(expected.round(1), nan_to_null=True),
            "state": np.where(short, np.where(received > 0, "small-file", "no-file"), "ok"),
        }
    )


def silent_periods(view: View, nowcast: Nowcast) -> list[int]:
    """For each series, how long it has sent nothing while the others went on; else 0.

    After a year, a series is taken to have ended, and the baseline to know it.
    """
    if len(view.strata) == 1:
        return [0]
    max_delay = nowcast.max_delay
    lately = silences(triangle_of(view, max_delay, auto.STRATA_HISTORY + max_delay))
    # `auto` has judged whether it is the reports that have stopped, or the events.
    is_healthy = (nowcast.rank < NowcastStatus.LATE_FILE.rank).all(axis=1) & (
        nowcast.health is not None
    )
    year = round(view.period.per_year) + 1
    counts = view.counts()[:, -2 * year :]
    quiet = trailing_run(counts == 0)
    age = np.arange(counts.shape[1])[::-1]
    rate = divide(counts.sum(axis=1), counts.shape[1] - quiet)
    # A seasonal series is as quiet every year, so the same weeks of last year must have had events.
    last_year = (counts * ((age >= year) & (age < year + quiet[:, None]))).sum(axis=1)
    missed = np.minimum(rate * quiet, last_year if counts.shape[1] > year else np.inf)
    is_gone = (quiet > max_delay + quiet.min()) & (quiet < year) & (missed > _SURELY_MISSED)
    return [int(periods) for periods in np.where(lately * ~is_healthy > 0, lately, quiet * is_gone)]


def joined_lately(view: View) -> list[bool]:
    """For each series, whether it began in the last year, and is large enough to lift the total."""
    counts = view.counts()
    before = trailing_run(counts[:, ::-1] == 0)
    since = counts.shape[1] - before
    rate = divide(counts.sum(axis=1), since)
    is_new = (since <= view.period.per_year) & (rate * (before - before.min()) > _SURELY_MISSED)
    return [
        bool(flag)
        for flag in is_new
        & (rate > 0.02 * rate.sum())
        & (before - before.min() > view.period.per_year / 4)
    ]
