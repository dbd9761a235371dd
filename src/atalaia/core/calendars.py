"""Public holidays, and other days on which offices were closed."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import holidays
import numpy as np
from dateutil.easter import easter

from atalaia.core.arrays import Days, Flags
from atalaia.core.errors import InputError

# Days from Easter on which offices close by custom. The library lists them only as optional,
# among others on which offices open: Carnival, and Corpus Christi in Brazil.
_CUSTOMARY = {"PT": (-47,), "BR": (-48, -47, 60)}


@dataclass(frozen=True)
class Calendar:
    code: str | None = None  # a country, or a country and subdivision: PT, BR-SP
    closed: frozenset[dt.date] = frozenset()

    def __post_init__(self) -> None:
        if self.code is not None:
            _holidays(self.code, 2000)

    def is_holiday(self, days: Days) -> Flags:
        """Whether each day is a holiday or an extra closed day. Weekends are not."""
        listed = list(self.closed)
        if self.code is not None and days.size:
            years = days.astype("datetime64[Y]").astype(np.int64) + 1970
            for year in range(years.min(), years.max() + 1):
                listed += _holidays(self.code, year)
        return np.isin(days.astype(np.int64), np.array(listed, "datetime64[D]").astype(np.int64))


@cache
def _holidays(code: str, year: int) -> tuple[dt.date, ...]:
    country, _, subdivision = code.strip().upper().partition("-")
    try:
        public = holidays.country_holidays(country, subdiv=subdivision or None, years=year)
    except (NotImplementedError, AttributeError, TypeError):
        raise InputError("core.unknown_calendar", code=code) from None
    customary = (easter(year) + dt.timedelta(days=days) for days in _CUSTOMARY.get(country, ()))
    return (*public, *customary)
