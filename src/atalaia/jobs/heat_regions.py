"""Which places get hot together."""

from typing import Unpack

import numpy as np
import polars as pl

from atalaia.core.errors import InputError, require_between
from atalaia.jobs.heat_inputs import WeatherOptions
from atalaia.jobs.heat_thresholds import read_history
from atalaia.jobs.inputs import Source
from atalaia.methods.heat.regions import cluster
from atalaia.methods.heat.sample import FEWEST_DAYS


def heat_regions(
    source: Source, *, number: int, months: str | None = None, **options: Unpack[WeatherOptions]
) -> pl.DataFrame:
    """Each place and its `region`, one of `number`, in the form that `heat_fit` takes."""
    weather, season, column = read_history(source, months, options)
    places, degrees = list(weather.degrees), np.array(list(weather.degrees.values()))
    require_between("--number", number, 1, len(places))
    known = ~np.isnan(degrees) & season.holds(weather.days)
    if (days := known.all(axis=0).sum()) < FEWEST_DAYS:
        raise InputError(
            f"The places share {days} days of the warm season, and grouping needs {FEWEST_DAYS}. "
            f"{places[known.sum(axis=1).argmin()]!r} has the fewest. Give more, or leave it out."
        )
    groups = cluster(degrees[:, known.all(axis=0)], number)
    order = np.argsort(groups, kind="stable")
    return pl.DataFrame(
        {
            "place" if column == "region" else column: [places[place] for place in order],
            "region": [f"Region {groups[place] + 1}" for place in order],
        }
    )
