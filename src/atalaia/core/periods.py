"""Days, weeks, months and years. Both week conventions are defined here and nowhere else."""

import datetime as dt
from enum import StrEnum

import numpy as np

from atalaia.core.arrays import ONE_DAY, Days, Ints
from atalaia.core.checks import choose
from atalaia.core.errors import InputError

DAYS_PER_YEAR = 365.2425
_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday
BLOCKS_PER_YEAR = 52
_BLOCKS_TO_SHOW = 8  # fewer days can fall on their first days by chance


def weekday(days: Days) -> Ints:
    """Monday is 0."""
    return (days.astype(np.int64) + _EPOCH_WEEKDAY) % 7


def day_of_year(days: Days) -> Ints:
    """1 January is 0."""
    return np.asarray(days - days.astype("datetime64[Y]")).astype(np.int64)


def to_date(day: np.datetime64) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(day.astype(np.int64)))


class Period(StrEnum):
    """A unit of time. Periods are numbered consecutively and keyed by their first day."""

    DAY = "day"
    WEEK = "week"  # ISO: Monday to Sunday
    EPIWEEK = "epiweek"  # Sunday to Saturday
    BLOCK = "7-day block"  # counted from 1 January. The 52nd takes the year's last day or two
    MONTH = "month"
    YEAR = "year"

    @classmethod
    def named(cls, name: str) -> "Period":
        offered = {period.value: period for period in cls if period is not Period.BLOCK}
        return choose("--per", name, offered)

    @property
    def is_weekly(self) -> bool:
        return self in (Period.WEEK, Period.EPIWEEK, Period.BLOCK)

    @property
    def days(self) -> float:
        """Average length."""
        if self.is_weekly:
            return DAYS_PER_YEAR / BLOCKS_PER_YEAR if self is Period.BLOCK else 7.0
        return {"day": 1.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}[self]

    @property
    def per_year(self) -> float:
        return DAYS_PER_YEAR / self.days

    def numbers(self, days: Days) -> Ints:
        """The number of the period that holds each day."""
        if self is Period.BLOCK:
            within = np.minimum(day_of_year(days) // 7, BLOCKS_PER_YEAR - 1)
            return Period.YEAR.numbers(days) * BLOCKS_PER_YEAR + within
        if self.is_weekly:
            return (days.astype(np.int64) + self._epoch_offset) // 7
        return days.astype(self._dtype, copy=False).view(np.int64)

    def starts(self, numbers: Ints) -> Days:
        """The first day of each numbered period."""
        if self is Period.BLOCK:
            return Period.YEAR.starts(numbers // BLOCKS_PER_YEAR) + numbers % BLOCKS_PER_YEAR * 7
        if self.is_weekly:
            return (numbers * 7 - self._epoch_offset).astype("datetime64[D]")
        return numbers.astype(self._dtype).astype("datetime64[D]")

    def number(self, day: dt.date) -> int:
        return int(self.numbers(np.array([day], dtype="datetime64[D]"))[0])

    def start(self, number: int) -> dt.date:
        return to_date(self.starts(np.array([number]))[0])

    def end(self, number: int) -> dt.date:
        return self.start(number + 1) - dt.timedelta(days=1)

    def moved(self, day: dt.date, periods: int) -> dt.date:
        """The like day of another period. A last day stays a last day."""
        number = self.number(day)
        last = self.end(number + periods)
        if day == self.end(number):
            return last
        return min(self.start(number + periods) + (day - self.start(number)), last)

    def fits_into(self, other: "Period") -> bool:
        """Whether each of these periods lies wholly inside one of `other`."""
        within_years = self in (Period.MONTH, Period.BLOCK) and other is Period.YEAR
        return self in (other, Period.DAY) or within_years

    def week_start(self, year: int, week: int) -> dt.date:
        """The first day of a numbered week. In both conventions, week 1 holds 4 January."""
        first, next_first = (self.number(dt.date(y, 1, 4)) for y in (year, year + 1))
        if not 1 <= week <= next_first - first:
            code = "core.no_such_iso_week" if self is Period.WEEK else "core.no_such_epiweek"
            raise InputError(code, year=year, weeks=next_first - first, week=week)
        return self.start(first + week - 1)

    def week_of(self, day: dt.date) -> tuple[int, int]:
        """The year and number of the week that holds a day."""
        number = self.number(day)
        year = (self.start(number) + dt.timedelta(days=3)).year
        return year, number - self.number(dt.date(year, 1, 4)) + 1

    @property
    def _epoch_offset(self) -> int:
        return _EPOCH_WEEKDAY + (self is Period.EPIWEEK)

    @property
    def _dtype(self) -> str:
        return f"datetime64[{self.value[0].upper()}]"


def spacing_of(days: Days) -> Period:
    """The coarsest period of which these distinct, sorted days look like the keys."""
    if len(days) < 2:
        return Period.DAY
    for period in (Period.YEAR, Period.MONTH):
        for edge in (days, days + ONE_DAY):  # keyed by the first day, or by the last
            if (period.starts(period.numbers(edge)) == edge).all():
                return period
    weekdays = np.unique(weekday(days))
    if len(weekdays) > 1:
        are_blocks = len(days) >= _BLOCKS_TO_SHOW and not (day_of_year(days) % 7).any()
        return Period.BLOCK if are_blocks else Period.DAY
    # Sunday weeks go by their Sunday or by their closing Saturday.
    return Period.EPIWEEK if weekdays[0] >= 5 else Period.WEEK
