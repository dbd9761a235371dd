"""Simulated epidemics whose Rt is known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, gammainc

from atalaia.core.arrays import ONE_DAY, Days, Floats, Ints
from atalaia.core.periods import weekday
from atalaia.simulate.reporting import report

Rng = np.random.Generator
GENERATIONS = ((2.6, 1.5), (4.7, 2.9), (6.5, 4.0), (17.0, 6.0))  # in days: a mean and a deviation
_FIRST_DAY = np.datetime64("2022-01-03")
_LONGEST_LAG, _LONGEST_DELAY = 60, 21


@dataclass(frozen=True)
class Epidemic:
    days: Days
    cases: Ints
    rt: Floats
    generation: tuple[float, float]
    hazards: Floats  # [day, delay], of a report

    def finished(self) -> pl.DataFrame:
        return pl.DataFrame({"date": self.days, "count": self.cases})

    def reported(self, rng: Rng) -> pl.DataFrame:
        return report(self.days, self.cases, self.hazards, rng)


def simulate_epidemic(course: str, length: int, seed: int) -> Epidemic:
    """By the renewal equation. The seed settles its size, noise, weekdays and delays."""
    rng = np.random.default_rng([seed, list(COURSES).index(course)])
    mean, deviation = generation = GENERATIONS[rng.integers(len(GENERATIONS))]
    lags = np.arange(_LONGEST_LAG + 1.0)
    ended = gammainc((mean / deviation) ** 2, (lags + 0.5) * mean / deviation**2)
    weights = np.diff(ended[1:], prepend=0) / ended[-1]

    growth = COURSES[course](np.arange(length, dtype=float), rng) * min(1, (5 / mean) ** 0.5)
    path = np.cumsum(growth)
    growth *= min(1, 7 / np.ptp(path))  # so that it neither dies out nor outgrows a country
    rt = 1 / (np.exp(-growth[:, None] * lags[1:]) @ weights)
    start = np.exp(rng.uniform(np.log(5), np.log(300)) - np.quantile(np.cumsum(growth), 0.2))
    infections = list(start * np.exp(-growth[0] * lags[:0:-1]))
    is_random = rng.random() < 0.5  # so that chance in one generation carries into the next
    for each in rt:
        due = each * (weights[::-1] @ infections[-_LONGEST_LAG:])
        infections.append(rng.poisson(due) if is_random else due)

    days = _FIRST_DAY + np.arange(length)
    weekend = rng.choice([1.0, 0.7, 0.35])
    shares = np.array([1 + (1 - weekend) / 2, 1, 1, 1, 1, weekend, weekend**1.3])
    size = rng.choice([1000.0, 50.0, 15.0])
    due = np.array(infections[_LONGEST_LAG:]) * (shares / shares.mean())[weekday(days)]
    cases = rng.poisson(due * rng.gamma(size, 1 / size, length))
    return Epidemic(days, cases, rt, generation, _hazards(days, rng))


def _hazards(days: Days, rng: Rng) -> Floats:
    delays, peakedness = np.arange(_LONGEST_DELAY + 1), rng.uniform(1, 2.5)
    waiting = 1 - gammainc(peakedness, (delays + 1) * peakedness / rng.uniform(1.5, 5))
    effort = np.where(
        weekday(days[:, None] + delays * ONE_DAY) >= 5, rng.choice([1.0, 0.5, 0.05]), 1
    )
    return np.asarray(1 - np.exp(np.diff(np.log(waiting + 1e-12), prepend=0) * effort))


def _steady(days: Floats, rng: Rng) -> Floats:
    return np.full(len(days), rng.uniform(-0.03, 0.05))


def _waves(days: Floats, rng: Rng) -> Floats:
    cycles = days / rng.uniform(50, 200) + rng.random()
    return np.asarray(rng.uniform(0.03, 0.1) * np.sin(2 * np.pi * cycles))


def _wandering(days: Floats, rng: Rng) -> Floats:
    steps = rng.normal(0, rng.uniform(0.003, 0.012), len(days) + 100)
    return np.convolve(steps, 0.97 ** np.arange(100), "valid")[: len(days)]


def _controlled(days: Floats, rng: Rng) -> Floats:
    """Rises and falls by turns, each of which begins within a day or a week."""
    changes = np.cumsum(rng.uniform(25, 70, 20))
    rates = rng.uniform(0.02, 0.08, 21) * (-1) ** np.arange(21)
    done = expit((days[:, None] - changes) / rng.choice([0.2, 2.0]))
    return np.asarray(rates[0] + done @ np.diff(rates))


# The daily growth that each day's Rt would give, if it lasted.
COURSES: dict[str, Callable[[Floats, Rng], Floats]] = {
    "steady": _steady,
    "waves": _waves,
    "wandering": _wandering,
    "controlled": _controlled,
}
