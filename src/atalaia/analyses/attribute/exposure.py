"""Temperatures and diseases' activity, laid on the days of the deaths."""

from dataclasses import dataclass, field

import numpy as np

from atalaia.analyses.attribute.methods.support.task import days_of
from atalaia.core.arrays import Days, Flags, Floats, Ints, divide, order_statistics
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell, warn
from atalaia.core.periods import Period, spacing_of
from atalaia.core.runs import latest, runs_holding, soonest
from atalaia.core.series import Timeline

# All by judgement.
_BRIDGED_DAYS, _BRIDGED_WEEKS = 3, 2  # of temperatures, and of activity
_SPIKE = 10  # times its neighbours, and the 99th percentile
_OFF_SEASON_DAYS, _QUIET_SHARE = 250, 0.25  # the latter of the level that a tenth of days pass


@dataclass(frozen=True)
class Exposures:
    """Arrays are [series, day], over `days_of` the deaths' timeline. NaN is unknown."""

    degrees: Floats | None = None
    is_weekly_mean: bool = False
    activities: dict[str, Floats] = field(default_factory=dict)


def temperatures_on(timeline: Timeline, dates: Days, values: Floats) -> Exposures:
    """`values` is [series, date], of days or of weeks."""
    name = Message("attribute.temperature")
    daily, period = _on_days(timeline, dates, values, name)
    if period.is_weekly and not timeline.period.is_weekly:
        raise InputError("attribute.weekly_temperatures")
    longest = 7 if period.is_weekly else _BRIDGED_DAYS
    return Exposures(_bridged(daily, longest, name), period.is_weekly)


def activity_on(timeline: Timeline, dates: Days, values: Floats, name: str) -> Floats:
    daily = _on_days(timeline, dates, _without_spikes(dates, values, name), repr(name))[0]
    daily = _bridged(daily, 7 * _BRIDGED_WEEKS, repr(name))
    # Sentinel networks rest between seasons. A gap that holds a usual peak is no such rest.
    known, (gaps, before, after) = np.isfinite(daily), _gaps(daily, _OFF_SEASON_DAYS)
    quiet = _QUIET_SHARE * order_statistics(daily, known, 0.9)[0]
    months = Period.MONTH.numbers(days_of(timeline)) % 12
    in_month = months[:, None] == np.arange(12)
    usual = divide(np.nan_to_num(daily) @ in_month, known @ (1.0 * in_month))[:, months]
    edges = np.maximum(*(np.take_along_axis(daily, end, 1) for end in (before, after)))
    resting = gaps & ~runs_holding(gaps & (np.maximum(edges, usual) > quiet), gaps)
    if resting.any():
        tell("attribute.off_season", name=name, days=resting.any(axis=0).sum())
    return np.where(resting, 0, daily)


def _without_spikes(dates: Days, values: Floats, name: str) -> Floats:
    """A lone value far above every epidemic is a code or a slip, and would swamp its season."""
    beside = np.pad(np.nan_to_num(values), ((0, 0), (1, 1)))
    highest = order_statistics(values, np.isfinite(values), 0.99)[0]
    is_spike = values > _SPIKE * np.maximum(np.maximum(beside[:, 2:], beside[:, :-2]), highest + 1)
    if is_spike.any():
        warn(
            "attribute.spikes", name=name, values=is_spike.sum(), day=dates[is_spike.any(axis=0)][0]
        )
    return np.where(is_spike, np.nan, values)


def _on_days(
    timeline: Timeline, dates: Days, values: Floats, name: Message | str
) -> tuple[Floats, Period]:
    """Each day of a week gets the week's value."""
    is_given = np.isfinite(values).any(axis=0)
    dates, values, days = dates[is_given], values[:, is_given], days_of(timeline)
    if not ((dates >= timeline.starts[0]) & (dates <= timeline.ends[-1])).any():
        span = {"first": timeline.starts[0], "last": timeline.ends[-1]}
        raise InputError("attribute.no_overlap", name=name, **span)
    period = spacing_of(dates)
    if period is not Period.DAY and not period.is_weekly:
        raise InputError("attribute.too_coarse", name=name, period=period)
    if period.is_weekly and timeline.period.is_weekly:
        period = timeline.period  # a week may be dated by any of its days
    numbers, wanted = period.numbers(dates), period.numbers(days)
    found = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
    return np.where(numbers[found] == wanted, values[:, found], np.nan), period


def _gaps(daily: Floats, longest: int) -> tuple[Flags, Ints, Ints]:
    """The days in gaps up to that length, and the known days before and after each."""
    known = np.isfinite(daily)
    before, after, last = latest(known), soonest(known), daily.shape[1] - 1
    gaps = ~known & (before >= 0) & (after <= last) & (after - before <= longest + 1)
    return gaps, before.clip(0), after.clip(max=last)


def _bridged(daily: Floats, longest: int, name: Message | str) -> Floats:
    gaps, before, after = _gaps(daily, longest)
    if gaps.any():
        tell("attribute.bridged", name=name, days=gaps.any(axis=0).sum())
    low, high = (np.take_along_axis(daily, end, 1) for end in (before, after))
    along = divide(np.arange(daily.shape[1]) - before, after - before)
    return np.where(gaps, low + (high - low) * along, daily)
