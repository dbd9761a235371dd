"""What counts as heat in each place."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.public import documented
from atalaia.analyses.heat.commands import WeatherOptions
from atalaia.analyses.heat.inputs import observed_weather, parse_request, season_of
from atalaia.analyses.heat.methods.effect import Weather
from atalaia.analyses.heat.methods.sample import FEWEST_DAYS
from atalaia.analyses.heat.methods.seasons import WEEKS, Season, weeks_of
from atalaia.analyses.heat.methods.thresholds import (
    LOCAL,
    local_threshold,
    usual_degrees,
    weekly_means,
)
from atalaia.analyses.heat.tables import labelled
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.core.errors import InputError


@documented(WeatherOptions)
def heat_thresholds(
    source: Source, *, months: str | None = None, **options: Unpack[WeatherOptions]
) -> pl.DataFrame:
    """Find what counts as heat in each place, from a history of its temperatures.

    Args:
        source: Temperatures: a file, a Polars or pandas table, or a list of them.
        months: The warm season, such as "11:3". By default it is found from the temperatures.
        **options

    Returns:
        A row for each place and ISO `week` of the warm season, with the `usual` temperature and
        three thresholds: `percentile`, `cubic` and `fence`.

    >>> import atalaia
    >>> atalaia.heat_thresholds(atalaia.example("summers")).columns
    ['week', 'usual', 'percentile', 'cubic', 'fence']
    """
    weather, season, column = read_history(source, months, options)
    by, tables = () if list(weather.degrees) == [""] else (column,), []
    for place, degrees in weather.degrees.items():
        used = season.holds(weather.days) & ~np.isnan(degrees)
        if used.sum() < FEWEST_DAYS:
            raise InputError(
                f"{place or 'The input'} has {used.sum()} days of the warm season, and thresholds "
                f"need {FEWEST_DAYS}. Give more summers, or leave it out with --where."
            )
        days, degrees = weather.days[used], degrees[used]
        numbers, into = weeks_of(days), season.days_into(days)
        weeks = np.array(sorted(set(numbers), key=lambda week: into[numbers == week].mean()))
        weekly = {
            "usual": weekly_means(days, usual_degrees(days, degrees, season)),
            **{name: local_threshold(name, days, degrees, season) for name in LOCAL},
        }
        columns = {name: np.broadcast_to(each, WEEKS)[weeks - 1] for name, each in weekly.items()}
        tables.append(labelled(by, (place,) * len(by), {"week": weeks, **columns}))
    return pl.concat(tables)


def read_history(
    source: Source, months: str | None, options: WeatherOptions
) -> tuple[Weather, Season, str]:
    """Observed temperatures, their warm season, and the name for a column of their places."""
    request, as_of = parse_request(options)
    weather = observed_weather(read_temperatures(each_source(source), request).known(as_of))
    return weather, season_of(months, weather), (*request.reading.by, "place")[0]
