"""Simulated feeds: the course of a disease, crossed with a trouble in its reporting.

A seed settles the rest: the size, the delays, whether weekends matter, and how noisy it all is.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, gammainc

from atalaia.core.arrays import ONE_DAY, Floats, Ints
from atalaia.core.periods import Period, to_date, weekday

Rng = np.random.Generator
_FIRST_DAY = np.datetime64("2022-01-03")


@dataclass(frozen=True)
class Pace:
    """In periods. Troubles and waves come after `calm`, and `unit` is the shortest spell."""

    days: int  # in a period
    periods: int
    calm: int
    max_delay: int
    unit: int
    wave: float  # a wave's standard deviation
    mean_delays: tuple[float, float]

    def delivery_day(self, number: int) -> dt.date:
        """A period's file comes on its last day."""
        return to_date(_FIRST_DAY + (self.days * (number + 1) - 1) * ONE_DAY)


PACES = {
    Period.DAY: Pace(1, 300, 110, 21, 2, 16.0, (1.5, 5.0)),
    Period.WEEK: Pace(7, 110, 45, 6, 1, 4.0, (0.7, 1.8)),
}


def simulated_feed(shape: str, trouble: str, period: Period, seed: int) -> pl.DataFrame:
    """`date`, `report_date` and `count`, up to the last period's delivery."""
    pace, rng = PACES[period], np.random.default_rng([seed, list(SHAPES).index(shape)])
    days = _FIRST_DAY + pace.days * np.arange(pace.periods + 3 * pace.max_delay) * ONE_DAY
    scatter = rng.choice([0.0, 0.05, 0.15]) * rng.standard_normal(pace.periods)
    events = rng.poisson(SHAPES[shape](pace, rng) * np.exp(scatter))

    effort = np.exp(rng.choice([0.0, 0.1, 0.2]) * rng.standard_normal(len(days)))
    if period is Period.DAY:
        effort *= np.where(weekday(days) >= 5, rng.choice([1.0, 0.5, 0.05]), 1)
    delays = np.arange(3 * pace.max_delay)
    peakedness = rng.uniform(1, 2.5)
    # Most delays have a gamma distribution, and a few a long tail.
    waiting = 1 - gammainc(peakedness, (delays + 1) * peakedness / rng.uniform(*pace.mean_delays))
    usual = -np.diff(
        np.log(0.97 * waiting + 0.03 * np.exp(-4 * (delays + 1) / pace.max_delay)), prepend=0
    )
    hazards = usual * effort[_report_periods(pace)]

    cells = TROUBLES[trouble](events, hazards, pace, rng)
    row, delay = np.nonzero(cells * (_report_periods(pace) < pace.periods))
    reported = days[row + delay] + (pace.days - 1) * ONE_DAY
    return pl.DataFrame({"date": days[row], "report_date": reported, "count": cells[row, delay]})


def _wave(pace: Pace, where: float, rng: Rng) -> Floats:
    peak = pace.calm + (where + rng.uniform(-0.05, 0.05)) * (pace.periods - pace.calm)
    width = pace.wave * rng.uniform(0.7, 1.2)
    return np.asarray(np.exp(-0.5 * ((np.arange(pace.periods) - peak) / width) ** 2))


def _size(rng: Rng) -> float:
    return float(np.exp(rng.uniform(np.log(200), np.log(20_000))))


def _season(pace: Pace, rng: Rng) -> Floats:
    return _size(rng) * (0.005 + _wave(pace, 0.35, rng))


def _two_waves(pace: Pace, rng: Rng) -> Floats:
    return _size(rng) * (
        0.02 + _wave(pace, 0.25, rng) + rng.uniform(0.4, 1.5) * _wave(pace, 0.65, rng)
    )


def _collapse(pace: Pace, rng: Rng) -> Floats:
    middle = pace.calm + rng.uniform(0.3, 0.6) * (pace.periods - pace.calm)
    width = pace.wave * rng.uniform(0.03, 0.3)
    return np.asarray(_size(rng) / 4 * expit((middle - np.arange(pace.periods)) / width))


def _rare(pace: Pace, rng: Rng) -> Floats:
    return rng.uniform(0.2, 1.5) * (1 + 3 * _wave(pace, 0.5, rng))


def _steady(pace: Pace, rng: Rng) -> Floats:
    return _size(rng) / 4 * (1 + 0.25 * _wave(pace, 0.5, rng))


def _report_periods(pace: Pace) -> Ints:
    return np.arange(pace.periods)[:, None] + np.arange(3 * pace.max_delay)


def _spells(pace: Pace, rng: Rng, count: int, longest: int) -> list[range]:
    edges = np.linspace(pace.calm, pace.periods - pace.max_delay, count + 1).astype(int)
    starts = rng.integers(edges[:-1], edges[1:] - longest * pace.unit)
    return [range(start, start + rng.integers(1, longest * pace.unit + 1)) for start in starts]


def _reported(events: Ints, hazards: Floats, pace: Pace, rng: Rng) -> Ints:
    waiting = np.exp(-np.cumsum(hazards, axis=1))
    waiting[:, -1] = 0
    return rng.multinomial(events, -np.diff(waiting, axis=1, prepend=1))


def _held_back(cells: Ints, passed: Floats, pace: Pace, rng: Rng) -> Ints:
    """Of all that waits in each report period, a share `passed` gets through."""
    chances, waiting = passed[_report_periods(pace)], np.zeros(len(cells), dtype=np.int64)
    delivered = np.zeros_like(cells)
    for delay in range(cells.shape[1]):
        waiting += cells[:, delay]
        delivered[:, delay] = rng.binomial(waiting, chances[:, delay])
        waiting -= delivered[:, delay]
    return delivered


def _outage(events: Ints, hazards: Floats, pace: Pace, rng: Rng) -> Ints:
    """Nothing comes, and then all of it at once."""
    passed = np.ones(pace.periods + hazards.shape[1])
    for spell in _spells(pace, rng, 4, 3):
        passed[spell] = 0
    return _held_back(_reported(events, hazards, pace, rng), passed, pace, rng)


def _backlog(events: Ints, hazards: Floats, pace: Pace, rng: Rng) -> Ints:
    """A part comes, and the rest is worked off over the next deliveries."""
    passed = np.ones(pace.periods + hazards.shape[1])
    for spell in _spells(pace, rng, 3, 4):
        passed[spell.stop : spell.stop + 2 * pace.unit] = rng.uniform(0.5, 1)
        passed[spell] = rng.uniform(0.1, 0.5)
    return _held_back(_reported(events, hazards, pace, rng), passed, pace, rng)


def _drift(events: Ints, hazards: Floats, pace: Pace, rng: Rng) -> Ints:
    """Delays change for good, at once or by degrees, for new events or for all that wait."""
    when = _report_periods(pace) if rng.random() < 0.5 else np.arange(pace.periods)[:, None]
    middle = pace.calm + rng.uniform(0.15, 0.5) * (pace.periods - pace.calm)
    done = expit((when - middle) / (pace.wave * rng.choice([0.01, 0.01, 0.6])))
    return _reported(events, hazards * rng.choice([0.35, 0.5, 0.65, 1.7]) ** done, pace, rng)


def _corrections(events: Ints, hazards: Floats, pace: Pace, rng: Rng) -> Ints:
    """Some reports are withdrawn later, and two files are sent twice and then taken back."""
    cells = _reported(events, hazards, pace, rng)
    changes, share = np.zeros_like(cells), rng.choice([0.0, 0.03, 0.12])
    for lag in range(1, 3 * pace.unit + 1):
        changes[:, lag:] -= rng.binomial(cells[:, :-lag], share / (3 * pace.unit))
    for spell in _spells(pace, rng, 2, 2):
        twice = cells * (_report_periods(pace) == spell.start)
        changes += twice
        changes[:, len(spell) :] -= twice[:, : -len(spell)]
    return cells + changes


SHAPES: dict[str, Callable[[Pace, Rng], Floats]] = {
    "season": _season,
    "two-waves": _two_waves,
    "collapse": _collapse,
    "rare": _rare,
    "steady": _steady,
}
TROUBLES: dict[str, Callable[[Ints, Floats, Pace, Rng], Ints]] = {
    "none": _reported,
    "outage": _outage,
    "backlog": _backlog,
    "drift": _drift,
    "corrections": _corrections,
}
