"""Simulated delays between events and their reports."""

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Days, Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.periods import weekday

_LONGEST_DELAY = 40


def office_hazards(days: Days, calendar: Calendar) -> Floats:
    """[day, delay]: the chance of a report, for an event that has none yet.

    Each morning's file has what was registered the day before, and closed offices register little.
    """
    delays = np.arange(_LONGEST_DELAY + 1)
    registered = days[:, None] + (delays - 1) * ONE_DAY
    is_open = ~calendar.is_holiday(registered) & (weekday(registered) < 5) & (delays > 0)
    open_days = np.cumsum(is_open, axis=1)
    when_open = np.interp(open_days, [1, 2, 4, 7], [0.7, 0.65, 0.45, 0.2])
    when_open[:, 1] = 0.25
    return np.asarray(np.where(is_open, when_open, 0.015) * (delays > 0))


def report(days: Days, counts: Ints, hazards: Floats, rng: np.random.Generator) -> pl.DataFrame:
    """`date`, `report_date` and `count`. What is left at the last delay is reported then."""
    waiting = np.cumprod(1 - hazards, axis=1)
    waiting[:, -1] = 0
    cells = rng.multinomial(counts, -np.diff(waiting, axis=1, prepend=1))
    day, delay = np.nonzero(cells)
    return pl.DataFrame(
        {"date": days[day], "report_date": days[day] + delay * ONE_DAY, "count": cells[day, delay]}
    )
