"""The warm season, and what counts as heat through it: the thresholds of Nogueira (2011)."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import ONE_DAY, Days, Flags, Floats, Ints
from atalaia.core.periods import Period, weekday

WEEKS = 53
_MONTHS = 5  # as May to September
# A usual season stands if it has nearly as many hot days as the best; by judgement.
_HOT_PERCENTILE, _NEARLY_ALL = 95, 0.9
Threshold = float | tuple[float, ...]  # one value, or one for each ISO week

PUBLISHED = ("I", "II", "III", "IV")
LOCAL = ("percentile", "cubic", "fence")
_PERCENTILE, _SMOOTHED_WEEKS = 97.5, 5  # as published
_LAST_WEEK = 40  # III would fall for ever after September; by judgement


@dataclass(frozen=True)
class Season:
    """In the southern hemisphere it crosses New Year."""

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
    thursdays = days + (3 - weekday(days)) * ONE_DAY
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


def by_day(threshold: Threshold, days: Days) -> Floats | float:
    if isinstance(threshold, tuple):
        return np.array(threshold)[weeks_of(days) - 1]
    return threshold


def published_threshold(name: str, season: Season) -> Threshold:
    """The weeks are those of a season that starts in May, and move with any other."""
    if name == "I":
        return 32.0
    shift = round((season.first_month - 5) * 52 / 12)
    weeks = np.arange(1, WEEKS + 1)
    weeks = (weeks - shift - 1) % 52 + 1 if shift else weeks
    values = np.clip(29.0 + weeks - 22, 29, 35)
    if name == "II":
        values = np.where(weeks < 28, 32.0, 35.0)
    elif name == "III":
        values -= 0.75 * np.clip(weeks - 33, 0, _LAST_WEEK - 33)
    return tuple(values.tolist())


def local_threshold(name: str, days: Days, degrees: Floats, season: Season) -> Threshold:
    """From days of the season, none of them missing."""
    if name == "percentile":
        return round(float(np.percentile(degrees, _PERCENTILE)), 2)
    if name == "cubic":
        # The curve itself is the usual day, which half of all days pass.
        usual = usual_degrees(days, degrees, season)
        margin = np.percentile(degrees - usual, _PERCENTILE)
        return weekly_means(days, usual + margin)
    weeks = weeks_of(days)
    fences = {week: upper_fence(degrees[weeks == week], 1.5) for week in np.unique(weeks)}
    apart = _weeks_apart(weeks, np.array(list(fences)))
    near = apart <= _SMOOTHED_WEEKS // 2
    return weekly_means(days, near @ np.array(list(fences.values())) / near.sum(axis=1))


def usual_degrees(days: Days, degrees: Floats, season: Season) -> Floats:
    """The least-squares cubic in days since the season began."""
    into = season.days_into(days)
    return np.asarray(np.polynomial.Polynomial.fit(into, degrees, 3)(into))


def upper_fence(values: Floats, ranges: float) -> float:
    """Tukey's: the third quartile and some interquartile ranges."""
    first, third = np.percentile(values, [25, 75])
    return float(third + ranges * (third - first))


def weekly_means(days: Days, values: Floats) -> tuple[float, ...]:
    """For every ISO week. One that has no day takes the mean of the nearest that has."""
    apart = _weeks_apart(np.arange(1, WEEKS + 1), weeks_of(days))
    nearest = apart == apart.min(axis=1, keepdims=True)
    return tuple(np.round(nearest @ values / nearest.sum(axis=1), 2).tolist())


def _weeks_apart(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    distance = np.abs(ours[:, None] - theirs)
    return np.asarray(np.minimum(distance, WEEKS - distance))
