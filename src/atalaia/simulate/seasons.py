"""Simulated diseases that come every year."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats
from atalaia.core.periods import Period
from atalaia.simulate.country import TODAY
from atalaia.simulate.reporting import report

KINDS = ("ordinary", "two-waves", "skipped", "small", "testing", "testing-step", "no-season")
_YEAR = Period.WEEK.per_year
_FEVER_FROM = dt.date(2018, 1, 29)
# Each season's peak, per 100,000 a week, and the days by which it is late.
_FEVER_SEASONS = (
    (24, 3),
    (41, -8),
    (15, 12),
    (30, 0),
    (52, -5),
    (19, 9),
    (34, 6),
    (27, -10),
    (55, 2),
)
# The population, and this season's size beside the country's.
_FEVER_REGIONS = {
    "North": (3_500_000, 0.45),
    "Coast": (3_100_000, 0.85),
    "Interior": (2_000_000, 0.05),
    "South": (1_600_000, 1.25),
}


@dataclass(frozen=True)
class Seasons:
    """[series, week]. Every series starts at its quietest time of year."""

    counts: Floats
    is_quiet: Flags  # the epidemic adds under a tenth to the background


def simulate_seasons(kind: str, series: int, years: int, rng: np.random.Generator) -> Seasons:
    """Each series has its own size, background, noise and spread between its seasons' peaks."""
    weeks = np.arange(round(years * _YEAR))

    def each(lowest: float, highest: float) -> Floats:
        return np.exp(rng.uniform(np.log(lowest), np.log(highest), (series, 1, 1)))

    def waves(heights: Floats, middle: float) -> Floats:
        peaks = _YEAR * np.arange(years)[:, None] + rng.normal(middle, 2.5, heights.shape)
        widths = each(2.5, 5) * rng.uniform(0.8, 1.2, heights.shape)
        return np.asarray((heights * np.exp(-0.5 * ((weeks - peaks) / widths) ** 2)).sum(axis=1))

    size = each(4, 30) if kind == "small" else each(100, 20_000)
    heights = size * np.exp(each(0.25, 1.1) * rng.standard_normal((series, years, 1)))
    if kind == "skipped":
        heights *= rng.random(heights.shape) > 0.2
    epidemic = waves(heights, 21 if kind == "two-waves" else 26) * (kind != "no-season")
    if kind == "two-waves":
        epidemic += waves(heights * rng.uniform(0.3, 1.5, heights.shape), 34)
    knots = rng.normal(0, 0.15, (series, years + 1))
    drift = np.array([np.interp(weeks / _YEAR, np.arange(years + 1), own) for own in knots])
    background = (size * each(0.003, 0.2))[:, 0] * np.exp(drift)
    found: Floats | float = 1.0
    if kind == "testing":
        found = each(1.15, 1.5)[:, 0] ** (weeks / _YEAR - years / 2)
    elif kind == "testing-step":
        found = each(2, 8)[:, 0] ** (weeks > _YEAR * rng.integers(2, years - 3, (series, 1)))
    shape = each(20, 500)[:, 0]
    noise = rng.gamma(shape, 1 / shape, epidemic.shape)
    counts = rng.poisson((epidemic + background) * found * noise)
    return Seasons(counts.astype(float), epidemic < background / 10)


def simulate_fever() -> pl.DataFrame:
    """A summer fever's weekly cases as reported by `TODAY`. This season is worst in the South."""
    rng, week = np.random.default_rng(3), Period.WEEK
    days = week.starts(np.arange(week.number(_FEVER_FROM), week.number(TODAY)))
    years = _FEVER_FROM.year + np.arange(len(_FEVER_SEASONS))
    heights, lateness = np.array(_FEVER_SEASONS).T
    peaks = np.array([f"{year}-08-01" for year in years], "datetime64[D]").astype(float) + lateness
    waves = np.exp(-0.5 * ((days.astype(float) - peaks[:, None]) / 28) ** 2)
    hazards, regions = np.broadcast_to([0.0, 0.7, 0.7, 0.7, 1.0], (len(days), 5)), []
    for region, (people, severity) in _FEVER_REGIONS.items():
        own = heights * np.exp(rng.normal(0, 0.15, len(heights)))
        own[-1] = heights[-1] * severity
        due = people / 100_000 * (0.8 + own @ waves)
        rows = report(days, rng.poisson(due * rng.gamma(300, 1 / 300, len(days))), hazards, rng)
        tuesday = (
            pl.col("date") + (pl.col("report_date") - pl.col("date")) * 7 + pl.duration(days=1)
        )
        regions.append(
            rows.with_columns(report_date=tuesday, region=pl.lit(region), population=people)
        )
    known = pl.concat(regions).filter(pl.col("report_date") <= TODAY)
    columns = "report_date", "date", "region"
    return known.select("date", "report_date", "region", "count", "population").sort(columns)
