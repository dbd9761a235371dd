"""The seasons by which deaths are added up: a whole winter, and then a whole summer."""

import datetime as dt

import numpy as np

from atalaia.core.arrays import Floats, mean_by
from atalaia.core.checks import Span
from atalaia.core.periods import DAYS_PER_YEAR, Period, day_of_year, to_date
from atalaia.core.series import Timeline

_NORTHERN, _SOUTHERN = 10, 4  # the first month


def mortality_seasons(timeline: Timeline, wintry: Floats, week: int | None = None) -> list[Span]:
    """All that the timeline touches. They start in `week`, or else in autumn.

    `wintry` is [period]: anything that is higher in winter, such as deaths. NaN is unknown.
    """
    known, values = np.isfinite(wintry) * 1.0, np.nan_to_num(wintry)
    january = np.cos(2 * np.pi * (day_of_year(timeline.starts) - 20) / DAYS_PER_YEAR)
    is_northern = ((values - mean_by(values, known)) * known) @ january >= 0

    def start(year: int) -> dt.date:
        if week is None:
            return dt.date(year, _NORTHERN if is_northern else _SOUTHERN, 1)
        weeks = Period.EPIWEEK if timeline.period is Period.EPIWEEK else Period.WEEK
        return weeks.week_start(year, 1) + dt.timedelta(weeks=week - 1)

    first, last = to_date(timeline.starts[0]), to_date(timeline.starts[-1])
    years = range(first.year - 1, last.year + 2)
    spans = [(start(year), start(year + 1) - dt.timedelta(days=1)) for year in years]
    return [(begins, ends) for begins, ends in spans if ends >= first and begins <= last]
