"""Simulated notifiable diseases, and outbreaks to add to any series."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtr

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.periods import Period
from atalaia.simulate.country import TODAY
from atalaia.simulate.reporting import report

SIZES = (2, 10)  # an outbreak's cases in all, in standard deviations of one period's count
LONGEST = 12  # periods
_SHARP, _SLOW = 1.0, 2.5  # the median time from an outbreak's start to a case, in periods
_TOWNS = {"Alder": 9.0, "Birch": 3.0, "Cedar": 14.0, "Elm": 0.6, "Hazel": 5.0, "Willow": 1.5}
_RISES = {"Birch": (3, 11, 19, 26)}  # the extra cases of the last weeks


@dataclass(frozen=True)
class Outbreaks:
    """One for each series."""

    cases: Floats  # [series, period]
    under_way: Flags  # [series, period], from the first case to the last

    def found(self, alarm: Flags) -> Flags:
        """`alarm` is for the last periods."""
        return np.asarray((alarm & self.under_way[:, -alarm.shape[1] :]).any(axis=1))

    def delays(self, alarm: Flags) -> Ints:
        """The periods from the first case to the first alarm, of those that were found."""
        under_way = self.under_way[:, -alarm.shape[1] :]
        waits = (alarm & under_way).argmax(axis=1) - under_way.argmax(axis=1)
        return np.asarray(waits[self.found(alarm)])


def simulate_outbreaks(deviations: Floats, starts: Ints, rng: np.random.Generator) -> Outbreaks:
    """Half are sharp and half slow, with lognormal times as in Noufaily and others (2013).

    `deviations` is [series, period]. Each outbreak has at least one case.
    """
    series, length = deviations.shape
    sizes = rng.uniform(*SIZES, series) * deviations[np.arange(series), starts]
    medians = rng.choice([_SHARP, _SLOW], (series, 1))
    ended = ndtr(np.log(np.arange(1, LONGEST + 1) / medians) / 0.5)
    spread = rng.multinomial(np.maximum(rng.poisson(sizes), 1), np.diff(ended, axis=1, prepend=0))
    cases = np.zeros((series, length))
    at = np.minimum(starts[:, None] + np.arange(LONGEST), length - 1)
    np.add.at(cases, (np.arange(series)[:, None], at), spread)
    begun, unfinished = cases.cumsum(axis=1) > 0, cases[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    return Outbreaks(cases, begun & unfinished)


def simulate_endemic(
    series: int, length: int, period: Period, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Means and dispersions: 1 to 150 cases, with and without trend and season, and 1 to 5."""
    years = (np.arange(length) - length / 2) / period.per_year
    level = rng.uniform(0, np.log(150), (series, 1))
    has_trend, has_season = rng.random((2, series, 1)) < 0.5
    slope = has_trend * rng.uniform(-0.1, 0.15, (series, 1))
    first, second = rng.uniform(0, 2 * np.pi, (2, series, 1))
    season = np.cos(2 * np.pi * years + first)
    season += rng.uniform(0, 0.5, (series, 1)) * np.cos(4 * np.pi * years + second)
    strength = has_season * rng.uniform(0.2, 0.8, (series, 1))
    dispersion = rng.choice([1.0, 1.5, 2.0, 3.0, 5.0], (series, 1))
    return np.exp(level + slope * years + strength * season), dispersion


def draw_counts(mean: Floats, dispersion: Floats | float, rng: np.random.Generator) -> Floats:
    extra = np.maximum(dispersion - 1, 1e-9)
    return rng.poisson(rng.gamma(mean / extra, extra)).astype(float)


def simulate_disease(
    levels: Mapping[str, float] = _TOWNS, factors: Mapping[str, tuple[float, ...]] | None = None
) -> pl.DataFrame:
    """Weekly cases by town as reported by `TODAY`, with an outbreak under way in Birch.

    `factors` multiply a town's last weeks.
    """
    rng, week = np.random.default_rng(1), Period.WEEK
    last = week.number(TODAY - dt.timedelta(days=7))
    days = week.starts(np.arange(last - 5 * 52, last + 1))
    season = np.exp(0.5 * np.cos(2 * np.pi * (days.astype(float) / 365.25 - 0.65)))
    hazards = np.broadcast_to([0.0, 0.8, 0.7, 1.0], (len(days), 4))
    towns = []
    for town, level in levels.items():
        due, own = level * season, (factors or {}).get(town, (1.0,))
        due[-len(own) :] *= own
        counts = draw_counts(due, 1.3, rng).astype(np.int64)
        rise = _RISES.get(town, (0,))
        counts[-len(rise) :] += rise
        rows = report(days, counts, hazards, rng)
        weeks_late = (pl.col("report_date") - pl.col("date")) * 7
        tuesday = pl.col("date") + weeks_late + pl.duration(days=1)
        towns.append(rows.with_columns(report_date=tuesday, town=pl.lit(town)))
    known = pl.concat(towns).filter(pl.col("report_date") <= TODAY)
    return known.select("date", "report_date", "town", "count").sort("report_date", "date", "town")
