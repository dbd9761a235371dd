"""What a history of temperatures shows: what counts as heat, and which places get hot together."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.public import documented
from atalaia.analyses.heat.commands import WeatherOptions
from atalaia.analyses.heat.fit_tables import labelled
from atalaia.analyses.heat.methods.model.effect import Weather
from atalaia.analyses.heat.methods.model.sample import FEWEST_DAYS
from atalaia.analyses.heat.methods.model.seasons import (
    LOCAL,
    WEEKS,
    Season,
    local_threshold,
    usual_degrees,
    weekly_means,
    weeks_of,
)
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.analyses.heat.temperatures.request import parse_request
from atalaia.analyses.heat.training import observed_summers
from atalaia.core.arrays import Floats, Ints
from atalaia.core.checks import require_between
from atalaia.core.errors import InputError
from atalaia.core.notes import Message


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
    weather, season, column = _history(source, months, options)
    by, tables = () if list(weather.degrees) == [""] else (column,), []
    for place, degrees in weather.degrees.items():
        used = season.holds(weather.days) & ~np.isnan(degrees)
        if used.sum() < FEWEST_DAYS:
            raise InputError(
                "heat.few_days",
                place=place or Message("heat.the_input"),
                days=used.sum(),
                needed=FEWEST_DAYS,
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


def _history(
    source: Source, months: str | None, options: WeatherOptions
) -> tuple[Weather, Season, str]:
    """Observed temperatures, their warm season, and the name for a column of their places."""
    request = parse_request(options)
    record = read_temperatures(each_source(source), request)
    return *observed_summers(record, request, months), (*request.reading.by, "place")[0]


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
    weather, season, column = _history(source, months, options)
    places, degrees = list(weather.degrees), np.array(list(weather.degrees.values()))
    require_between("--number", number, 1, len(places))
    known = ~np.isnan(degrees) & season.holds(weather.days)
    if (days := known.all(axis=0).sum()) < FEWEST_DAYS:
        raise InputError(
            "heat.few_shared_days",
            days=days,
            needed=FEWEST_DAYS,
            place=places[known.sum(axis=1).argmin()],
        )
    groups = cluster(degrees[:, known.all(axis=0)], number)
    order = np.argsort(groups, kind="stable")
    return pl.DataFrame(
        {
            "place" if column == "region" else column: [places[place] for place in order],
            "region": [f"Region {groups[place] + 1}" for place in order],
        }
    )


def cluster(degrees: Floats, groups: int) -> Ints:
    """Average linkage on squared Euclidean distance, from [place, day] with no day missing."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    if groups == len(degrees):
        return np.arange(groups)
    tree = linkage(degrees, method="average", metric="sqeuclidean")
    return np.asarray(cut_tree(tree, n_clusters=[groups])[:, 0])
