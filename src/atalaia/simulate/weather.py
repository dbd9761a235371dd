"""Simulated temperatures: of the simulated country, and of a city with a known effect of heat."""

import datetime as dt
from typing import Any

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Days, Floats
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.simulate.country import AGES, DAILY_DEATHS, REGIONS, TODAY, heat_effect

_THRESHOLDS = {"North": 29.0, "Coast": 28.0, "Interior": 32.0, "South": 31.0}  # °C
_PER_DEGREE = (0.05, 0.025)  # the rise in deaths, that day and the next
_SUMMER_SHARE = 0.89  # of the year's mean deaths a day
_FORECAST_DAYS, _FORECAST_ERROR = 3, 0.3


def _weather(days: Days, hottest_day: int, rng: np.random.Generator) -> Floats:
    """Degrees above the usual day of high summer."""
    years = (days - days.astype("datetime64[Y]")).astype(float) - hottest_day
    spells = np.convolve(rng.normal(0, 2.2, len(days) + 29), 0.72 ** np.arange(30), "valid")
    return np.asarray(8 * (np.cos(2 * np.pi * years / DAYS_PER_YEAR) - 1) + spells)


def simulate_city(
    summers: int = 8,
    deaths: float = 60,
    per_degree: float = 0.04,
    southern: bool = False,
    seed: int = 0,
) -> pl.DataFrame:
    """`date`, `tmax`, `deaths` and the true `effect`.

    Each degree above 30 °C raises deaths by `per_degree`: half that day, the rest in the next two.
    """
    rng = np.random.default_rng(seed)
    start = np.datetime64("2010-07" if southern else "2010-01")
    days: Days = np.arange(start, start + np.timedelta64(12 * summers, "M"), dtype="datetime64[D]")
    hottest_day = 20 if southern else 200
    degrees = (28.5 + _weather(days, hottest_day, rng)).round(1)
    effect = per_degree * np.convolve(np.maximum(degrees - 30, 0), [0.5, 0.3, 0.2])[: len(days)]
    years = (np.arange(len(days)) + (182 if southern else 0) - hottest_day) / DAYS_PER_YEAR
    noise = np.convolve(rng.normal(0, 0.02, len(days)), 0.7 ** np.arange(20))[: len(days)]
    usual = deaths * np.exp(0.12 * (1 - np.cos(2 * np.pi * years)) + 0.005 * years + noise)
    counts = rng.poisson(usual * (1 + effect))
    return pl.DataFrame({"date": days, "tmax": degrees, "deaths": counts, "effect": effect})


def country_temperatures(seed: int = 0) -> pl.DataFrame:
    """`date`, `region`, `tmax` and, for the last fortnight's forecasts, `issued`.

    They pass the thresholds just when, and by as much as, the country's deaths show heat.
    """
    rng = np.random.default_rng(seed)
    today = np.datetime64(TODAY)
    days = np.arange(np.datetime64(dt.date(TODAY.year - 1, 1, 1)), today + _FORECAST_DAYS * ONE_DAY)
    frailty = sum(share * frailty for share, frailty in AGES.values())
    issues = np.repeat(np.arange(today - 13 * ONE_DAY, today + ONE_DAY), _FORECAST_DAYS)
    leads = np.arange(len(issues)) % _FORECAST_DAYS
    background = _weather(days, 200, rng)
    tables = []
    for region, (_, exposure) in REGIONS.items():
        above = _degrees_above(frailty * exposure * heat_effect(days))
        usual = background + rng.normal(0, 0.8, len(days)) - 3
        below = -np.logaddexp(0, -usual) - 0.1
        degrees = _THRESHOLDS[region] + np.where(above > 0, above, below)
        errors = rng.normal(0, _FORECAST_ERROR * (1 + leads) ** 0.5)
        forecast = degrees[(issues + leads - days[0]).astype(np.int64)] + errors
        parts = [
            pl.DataFrame({"date": days, "tmax": degrees}).filter(pl.col("date") < TODAY),
            pl.DataFrame({"date": issues + leads, "tmax": forecast, "issued": issues}),
        ]
        tables.append(pl.concat(parts, how="diagonal").with_columns(region=pl.lit(region)))
    return pl.concat(tables).select("date", "region", pl.col("tmax").round(1), "issued")


def _degrees_above(effect: Floats) -> Floats:
    above = np.zeros(len(effect))
    for day in np.flatnonzero(effect):
        above[day] = max(effect[day] - _PER_DEGREE[1] * above[day - 1], 0) / _PER_DEGREE[0]
    return above


def country_heat_model() -> dict[str, Any]:
    """The country's true response, as the data of a saved model."""
    regions = []
    for region, (share, _) in REGIONS.items():
        expected = DAILY_DEATHS * _SUMMER_SHARE * share
        estimates = np.round(expected * np.array(_PER_DEGREE), 3)
        terms = [
            {"kind": "excess", "lag": lag, "threshold": _THRESHOLDS[region], "estimate": estimate}
            for lag, estimate in enumerate(estimates.tolist())
        ]
        regions.append(
            {
                "labels": [region],
                "places": [region],
                "expected": round(expected, 1),
                "terms": terms,
                "covariance": np.diag((0.1 * estimates) ** 2).round(5).tolist(),
            }
        )
    trained = dt.date(TODAY.year - 10, 5, 1), dt.date(TODAY.year - 1, 9, 30)
    return {
        "method": "auto",
        "trained": trained,
        "by": ["region"],
        "area": "region",
        "regions": regions,
    }
