"""The simulated tables of the manual and of the docstrings."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit

from atalaia.core.checks import choose
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.simulate.causes import simulate_causes
from atalaia.simulate.country import TODAY, simulate_country
from atalaia.simulate.outbreaks import simulate_disease
from atalaia.simulate.population import simulate_censuses
from atalaia.simulate.seasons import simulate_fever
from atalaia.simulate.towns import simulate_town_cases, town_boundaries, town_points
from atalaia.simulate.weather import country_temperatures, simulate_city


def example(name: str) -> pl.DataFrame:
    """A small simulated table to try Atalaia on. `atalaia examples` writes them all as CSV.

    Args:
        name: One of those below.

    Returns:
        "deaths": `date`, `report_date`, `region`, `count`. Five years of days, up to a heat wave.
        "cases": `date`, `report_date`, `town`, `count`. Weeks, up to an outbreak in Birch.
        "fever": `date`, `report_date`, `region`, `count`, `population`. Nine seasons of weeks.
        "town_cases": as "cases", for 48 towns, of which seven neighbours share a rise.
        "towns": `town`, `region`, `latitude`, `longitude`.
        "summers": `date`, `tmax`, `deaths`. A city where each degree above 30 °C adds 4%.
        "city": `date`, `deaths`, `tmean`, `influenza`. Eight years with heat, cold and epidemics.
        "temperatures": `date`, `region`, `tmax`. Those of "deaths", for its last 19 months.
        "censuses": `age`, `pop1`, `pop2`, `deaths_per_year`, `year1`, `year2`. 80% are registered.
        "registration": `year`, `registered`, and `coverage` in census years.
        "coverage": `year`, `coverage`, in percent.

    >>> import atalaia
    >>> atalaia.example("cases").columns
    ['date', 'report_date', 'town', 'count']
    """
    return choose("name", name, _TABLES)()


def write_examples(folder: Path) -> list[Path]:
    """It replaces no file, since `deaths.csv` may be the user's own."""
    texts = {folder / f"{name}.csv": make().write_csv() for name, make in _TABLES.items()}
    texts[folder / "towns.geojson"] = town_boundaries()
    for path, text in texts.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError("simulate.file_exists", path=path)
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)


def _deaths() -> pl.DataFrame:
    known, keys = (
        simulate_country().filter(pl.col("report_date") <= TODAY),
        ["date", "report_date", "region"],
    )
    return known.group_by(keys).agg(pl.col("count").sum()).sort(keys)


def _coverage() -> pl.DataFrame:
    years = np.arange(2000, 2021)
    noise = np.random.default_rng(0).normal(0, 0.6, len(years))
    return pl.DataFrame(
        {"year": years, "coverage": (102 * expit(0.5 + 0.085 * (years - 2000)) + noise).round(1)}
    )


def _registration() -> pl.DataFrame:
    year, coverage = pl.col("year"), pl.col("coverage")
    return _coverage().select(
        year,
        registered=((40_000 + 300 * (year - 2000)) * coverage / 100).cast(pl.Int64),
        coverage=pl.when(year % 10 == 0).then(coverage),
    )


_TABLES: dict[str, Callable[[], pl.DataFrame]] = {
    "deaths": _deaths,
    "cases": simulate_disease,
    "fever": simulate_fever,
    "town_cases": simulate_town_cases,
    "towns": town_points,
    "summers": lambda: simulate_city().drop("effect"),
    "city": lambda: simulate_causes().drop("^due_to_.*$"),
    "temperatures": lambda: (
        country_temperatures().filter(pl.col("issued").is_null()).drop("issued")
    ),
    "censuses": lambda: simulate_censuses(0.8, seed=0),
    "registration": _registration,
    "coverage": _coverage,
}
