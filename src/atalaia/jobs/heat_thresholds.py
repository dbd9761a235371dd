"""What counts as heat in each place."""

from typing import Unpack

import numpy as np
import polars as pl

from atalaia.core.errors import InputError
from atalaia.jobs.heat_inputs import WeatherOptions, observed_weather, parse_request, season_of
from atalaia.jobs.heat_tables import labelled
from atalaia.jobs.inputs import Source, each_source
from atalaia.methods.heat.effect import Weather
from atalaia.methods.heat.sample import FEWEST_DAYS
from atalaia.methods.heat.seasons import WEEKS, Season, weeks_of
from atalaia.methods.heat.thresholds import LOCAL, local_threshold, usual_degrees, weekly_means
from atalaia.read.temperatures.record import read_temperatures


def heat_thresholds(
    source: Source, *, months: str | None = None, **options: Unpack[WeatherOptions]
) -> pl.DataFrame:
    """For each place and ISO week of the warm season: the usual day, and three thresholds."""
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
