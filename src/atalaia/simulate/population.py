"""A simulated stable population, of whose deaths a known share is registered."""

import numpy as np
import polars as pl

_STEP = 0.05  # years
_AGES = np.arange(_STEP / 2, 120, _STEP)


def simulate_censuses(
    completeness: float,
    *,
    growth: float = 0.02,
    mortality: float = 1.0,
    open_age: int = 85,
    years: int = 10,
    size: float = 5e6,
    census_ratio: float = 1.0,
    seed: int | None = None,
) -> pl.DataFrame:
    """`age,pop1,pop2,deaths_per_year,year1,year2`. With a seed, the counts have random error.

    `mortality` scales a Siler hazard whose life expectancy is about 66 years. `census_ratio` is
    the share that the first census counts; the second counts everyone.
    """
    hazard = mortality * (0.05 * np.exp(-_AGES) + 0.0012 + 6e-5 * np.exp(0.09 * _AGES))
    people = np.exp(-growth * _AGES - (hazard.cumsum() - hazard / 2) * _STEP)
    people *= size / people.sum()
    group = np.minimum(_AGES // 5, open_age // 5).astype(int)
    first, deaths = np.bincount(group, people), np.bincount(group, people * hazard)
    person_years = np.exp(growth * np.linspace(0, years, 1001)).mean() * years
    counts = [
        first * census_ratio,
        first * np.exp(growth * years),
        deaths * person_years * completeness,
    ]
    if seed is not None:
        counts = list(np.random.default_rng(seed).poisson(counts).astype(float))
    return pl.DataFrame(
        {
            "age": np.arange(0, open_age + 1, 5),
            "pop1": counts[0],
            "pop2": counts[1],
            "deaths_per_year": counts[2] / years,
            "year1": 2000,
            "year2": 2000 + years,
        }
    )
