"""Which places get hot together."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source
from atalaia.analyses.common.public import documented
from atalaia.analyses.heat.commands import WeatherOptions
from atalaia.analyses.heat.methods.regions import cluster
from atalaia.analyses.heat.methods.sample import FEWEST_DAYS
from atalaia.analyses.heat.thresholds import read_history
from atalaia.core.checks import require_between
from atalaia.core.errors import InputError


@documented(WeatherOptions)
def heat_regions(
    source: Source, *, number: int, months: str | None = None, **options: Unpack[WeatherOptions]
) -> pl.DataFrame:
    """Group places whose summer temperatures are alike.

    Args:
        source: Temperatures: a file, a Polars or pandas table, or a list of them.
        number: How many regions to make.
        months: The warm season, such as "11:3". By default it is found from the temperatures.
        **options

    Returns:
        Each `place` and its `region`, in the form that `heat_fit` takes.

    >>> import atalaia
    >>> atalaia.heat_regions(atalaia.example("temperatures"), number=2)["region"].to_list()
    ['Region 1', 'Region 1', 'Region 2', 'Region 2']
    """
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
