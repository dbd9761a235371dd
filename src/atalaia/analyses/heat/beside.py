"""Observed temperatures for each series of deaths, all year round. Other analyses use these."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from atalaia.analyses.heat.temperatures.file import columns_held
from atalaia.analyses.heat.temperatures.headings import Heading
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.analyses.heat.temperatures.request import parse_request
from atalaia.analyses.heat.training import area_column, place_groups
from atalaia.core.arrays import Days, Floats
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.series import View


def holds_temperatures(source: object, options: Mapping[str, Any]) -> bool:
    """`options` are those of `heat index`, here and below."""
    with held_notes():
        return columns_held(source, parse_request(options))[1]


def observed_beside(
    view: View, sources: Sequence[object], options: Mapping[str, Any], is_daily_run: bool = False
) -> tuple[Days, Floats]:
    """Consecutive days, and [series, day] degrees or NaN: the daily mean, where there is one.

    In a daily run, the forecast stands in for the latest days.
    """
    request = parse_request(options)
    labels = tuple(dict.fromkeys(str(label) for row in view.strata.labels for label in row))
    request = replace(request, known_places=labels, shares_options=True, remembers=is_daily_run)
    try:
        measure = Heading.of(request.column or "").measure or "mean"
        record = read_temperatures(sources, replace(request, measure=measure))
    except InputError as error:
        if not error.message.holds("heat.no_measure"):
            raise
        record = read_temperatures(sources, request)
    known = record.known(view.as_of)
    observed = np.where(np.isnat(known.issued) | is_daily_run, known.degrees, np.nan)
    area, degrees = (
        area_column(view, known.places, {}),
        np.full((len(view.strata), len(known.days)), np.nan),
    )
    for _, places, series in place_groups(view, area, known.places, {}):
        degrees[series] = observed[list(map(known.places.index, places))].mean(axis=0)
    return known.days, degrees
