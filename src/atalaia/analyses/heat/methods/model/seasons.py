"""The warm season, which in the southern hemisphere crosses New Year."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.periods import Period, weekday

WEEKS = 53
_MONTHS = 5  # as May to September, in Nogueira (2011)
# A usual season stands if it has nearly as many hot days as the best; by judgement.
_HOT_PERCENTILE, _NEARLY_ALL = 95, 0.9


@dataclass(frozen=True)
class Season:
    first_month: int = 5
    last_month: int = 9

    def holds(self, days: Days) -> Flags:
        into = (months_of(days) - self.first_month) % 12
        return into <= (self.last_month - self.first_month) % 12

    def starts(self, days: Days) -> Days:
        """The first day of the latest season to have begun, which also names that summer."""
        into = (months_of(days) - self.first_month) % 12
        return Period.MONTH.starts(Period.MONTH.numbers(days) - into)

    def days_into(self, days: Days) -> Ints:
        return (days - self.starts(days)).astype(np.int64)


def months_of(days: Days) -> Ints:
    return Period.MONTH.numbers(days) % 12 + 1


def weeks_of(days: Days) -> Ints:
    """ISO week numbers: a week belongs to the year of its Thursday."""
    thursdays = days + (3 - weekday(days))
    new_years = Period.YEAR.starts(Period.YEAR.numbers(thursdays))
    return (thursdays - new_years).astype(np.int64) // 7 + 1


def warm_season(days: Days, degrees: Floats) -> Season:
    """May to September or November to March, unless five other months hold many more hot days."""
    recorded = degrees[~np.isnan(degrees).all(axis=1)]
    hot = (recorded >= np.nanpercentile(recorded, _HOT_PERCENTILE, axis=1, keepdims=True)).sum(0)
    seasons = [Season(first, (first + _MONTHS - 2) % 12 + 1) for first in range(1, 13)]
    held = {season: hot[season.holds(days)].sum() for season in seasons}
    usual = max(Season(5, 9), Season(11, 3), key=held.__getitem__)
    best = max(seasons, key=held.__getitem__)
    return usual if held[usual] >= _NEARLY_ALL * held[best] else best
