"""A simulated city whose deaths from heat, cold and influenza are known."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Floats
from atalaia.core.periods import DAYS_PER_YEAR, weekday

_LEAD = 60  # days simulated before the first, for the lags


@dataclass(frozen=True)
class City:
    years: int = 8
    deaths: float = 100  # a day, without the three causes
    heat: float = 0.04  # the rise in log risk for each degree above `comfort`
    cold: float = 0.012  # and for each below
    influenza: float = 0.25  # the rise at the peak of a typical season
    comfort: float = 20.0
    swing: float = 7.0  # degrees, from the year's mean to its summer's
    is_curved: bool = False  # a U and not a V
    multiplies: bool = False  # influenza multiplies the other deaths, and is not added to them
    noise: float = 0.025  # the size of each of a quick and a slow drift
    is_southern: bool = False


def simulate_causes(city: City = City(), seed: int = 0) -> pl.DataFrame:
    """`date`, `deaths`, `tmean`, `influenza` cases, and the deaths truly `due_to_` each cause."""
    rng = np.random.default_rng(seed)
    first = np.datetime64("2010-01-01")
    days = np.arange(first - _LEAD * ONE_DAY, np.datetime64(f"{2010 + city.years}-01-01"))
    years = (days - first).astype(float) / DAYS_PER_YEAR - 0.05 + 0.5 * city.is_southern
    winter = np.cos(2 * np.pi * years)
    spells = _wandering(len(days), 0.78, rng)
    degrees = (15 - city.swing * winter + (1 + 0.25 * city.swing) * spells).round(1)
    above, below = np.maximum(degrees - city.comfort, 0), np.maximum(city.comfort - degrees, 0)
    if city.is_curved:
        above, below = above**2 / 6, below**2 / 12
    lags = np.arange(22.0)
    hot = city.heat * _spread(above, np.exp(-lags / rng.uniform(0.8, 2.5)))
    cold = city.cold * _spread(below, lags * np.exp(-lags / rng.uniform(2, 5)))
    cases, lethal = _epidemics(years, rng)
    delays = np.exp(-0.5 * ((np.arange(15) - rng.uniform(2, 10)) / 3.5) ** 2)
    rise = city.influenza * _spread(lethal, delays)

    drift = sum(city.noise * _wandering(len(days), memory, rng) for memory in (0.6, 0.96))
    calendar = 0.05 * winter + 0.01 * np.sin(4 * np.pi * years) - 0.02 * (weekday(days) > 4)
    plain = city.deaths * np.exp(calendar + rng.normal(0, 0.01) * years + hot + cold + drift)
    influenza = rise * (plain if city.multiplies else city.deaths)
    exposed = plain + influenza * city.multiplies
    return pl.DataFrame(
        {
            "date": days,
            "deaths": rng.poisson(plain + influenza),
            "tmean": degrees,
            "influenza": rng.poisson(cases),
            "due_to_heat": exposed * -np.expm1(-hot),
            "due_to_cold": exposed * -np.expm1(-cold),
            "due_to_influenza": influenza,
        }
    ).slice(_LEAD)


def _epidemics(years: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Cases, and their weight in deaths: testing grows, and the strains differ."""
    cases, lethal = np.zeros((2, len(years)))
    for season in range(int(years[-1]) + 2):
        peak, width = season + rng.normal(0.02, 0.06), rng.uniform(0.04, 0.08)
        wave = rng.lognormal(-0.1, 0.5) * np.exp(-0.5 * ((years - peak) / width) ** 2)
        cases += 300 * 1.1**season * wave
        lethal += rng.lognormal(-0.1, 0.5) * wave
    return cases, lethal


def _wandering(length: int, memory: float, rng: np.random.Generator) -> Floats:
    """An autoregression of variance 1."""
    shocks = rng.normal(0, np.sqrt(1 - memory**2), length + 199)
    return np.convolve(shocks, memory ** np.arange(200), "valid")


def _spread(values: Floats, weights: Floats) -> Floats:
    return np.convolve(values, weights / weights.sum())[: len(values)]
