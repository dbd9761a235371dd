"""Whether the files are coming as they should."""

import numpy as np
import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.series import View
from atalaia.core.triangle import triangle_of
from atalaia.methods.nowcast import auto
from atalaia.methods.nowcast.remainder import Feed
from atalaia.methods.nowcast.silence import find_silences

_WORTH_EXPECTING = 5  # reports; below it, a day with none says nothing


def recent_deliveries(view: View, calendar: Calendar, max_delay: int, periods: int) -> pl.DataFrame:
    """`report_date`, `received`, `expected` and a `state`: ok, no-file or small-file."""
    triangle = triangle_of(view, max_delay, auto.HISTORY + max_delay, pooled=True)
    received = triangle.by_report(np.maximum(triangle.counts[0], 0))
    expected, late = np.full(triangle.rows, np.nan), np.zeros(triangle.rows, dtype=bool)
    if triangle.deliveries >= auto.FEWEST_DELIVERIES:
        deliveries = Feed.learn(triangle, calendar).deliveries
        expected, late = deliveries.expected, deliveries.late
    short = late & (expected >= _WORTH_EXPECTING) & (received < expected)
    table = pl.DataFrame(
        {
            "report_date": triangle.timeline.starts,
            "received": received,
            "expected": pl.Series(expected.round(1), nan_to_null=True),
            "state": np.where(short, np.where(received > 0, "small-file", "no-file"), "ok"),
        }
    )
    return table.tail(min(periods, triangle.deliveries))


def silent_periods(view: View, max_delay: int) -> list[int]:
    """For each series, how long it has sent nothing while the others went on; else 0."""
    if len(view.strata) == 1:
        return [0]
    triangle = triangle_of(view, max_delay, auto.STRATA_HISTORY + max_delay)
    return [int(periods) for periods in find_silences(triangle).periods]
