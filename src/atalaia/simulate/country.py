"""A simulated country whose registry offices close at weekends, with a heat wave under way."""

import datetime as dt
from itertools import product

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Days, Floats
from atalaia.core.calendars import Calendar
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.simulate.reporting import office_hazards, report

TODAY = dt.date(2026, 7, 21)
HEAT_START = dt.date(2026, 7, 13)
HOLIDAYS = "PT"
_YEARS = 5
# The share of deaths, and how much of the heat each gets.
REGIONS = {
    "North": (0.34, 0.1),
    "Coast": (0.3, 0.25),
    "Interior": (0.2, 1.0),
    "South": (0.16, 1.0),
}
AGES = {"0-64": (0.15, 0.1), "65-84": (0.42, 0.7), "85+": (0.43, 1.3)}
DAILY_DEATHS = 310
_INFLUENZA_PEAK = dt.date(2025, 1, 14)
_HEAT = np.array([0.08, 0.25, 0.45, 0.62, 0.75, 0.82, 0.85, 0.85, 0.8])


def simulate_country(seed: int = 0) -> pl.DataFrame:
    """Deaths by `date`, `report_date`, `region` and `age_group`, future reports included."""
    rng = np.random.default_rng(seed)
    days = np.arange(
        np.datetime64(TODAY.replace(year=TODAY.year - _YEARS)), np.datetime64(TODAY) + ONE_DAY
    )
    weather = np.convolve(rng.normal(0, 0.008, len(days)), 0.75 ** np.arange(20))[: len(days)]
    hazards = office_hazards(days, Calendar(HOLIDAYS))
    tables = []
    for region, age in product(REGIONS, AGES):
        (region_share, exposure), (age_share, frailty) = REGIONS[region], AGES[age]
        usual = DAILY_DEATHS * region_share * age_share * np.exp(weather + _season(days, frailty))
        deaths = rng.poisson(
            usual * (1 + frailty * (_influenza(days) + exposure * heat_effect(days)))
        )
        labels = {"region": pl.lit(region), "age_group": pl.lit(age)}
        tables.append(report(days, deaths, hazards, rng).with_columns(**labels))
    columns = ["date", "report_date", "region", "age_group"]
    return pl.concat(tables).select(*columns, "count").sort("report_date", maintain_order=True)


def _years_since(days: Days, day: dt.date) -> Floats:
    return (days - np.datetime64(day)).astype(np.float64) / DAYS_PER_YEAR


def _season(days: Days, frailty: float) -> Floats:
    years = _years_since(days, _INFLUENZA_PEAK)
    return np.asarray((0.06 + 0.08 * frailty) * np.cos(2 * np.pi * years) + 0.008 * frailty * years)


def _influenza(days: Days) -> Floats:
    return np.asarray(0.3 * np.exp(-0.5 * (_years_since(days, _INFLUENZA_PEAK) / 0.04) ** 2))


def heat_effect(days: Days) -> Floats:
    """The rise in deaths where exposure and frailty are 1: a short wave in June, and today's."""
    since = (days - np.datetime64(HEAT_START)).astype(np.float64)
    june = np.interp(since, [-40, -37, -34], [0, 0.5, 0])
    return np.asarray(june + np.interp(since, np.arange(len(_HEAT)), _HEAT, left=0))
