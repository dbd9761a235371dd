"""From deaths and temperatures to the samples that a heat model is fitted to."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from atalaia.analyses.common.inputs import OneSource, Source, each_source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.heat.inputs import (
    final_deaths,
    observed_weather,
    parse_request,
    season_of,
    table_options,
)
from atalaia.analyses.heat.methods.sample import Sample
from atalaia.analyses.heat.temperatures.file import columns_held
from atalaia.analyses.heat.temperatures.headings import place_key
from atalaia.analyses.heat.temperatures.record import Record, read_temperatures
from atalaia.analyses.heat.temperatures.regions import read_regions
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.errors import InputError
from atalaia.core.series import View
from atalaia.read.file_notes import listing
from atalaia.read.grid.sources import source_name
from atalaia.read.vocabulary import kind_of

_log = logging.getLogger("atalaia")
_NOT_AREAS = (None, "sex", "age", "age_group", "disease", "cause")
_REGION = "region"


@dataclass(frozen=True)
class Training:
    samples: list[Sample]
    by: tuple[str, ...]
    area: str | None
    record: Record


def load_training(
    source: Source,
    weather: Source | None,
    regions: OneSource | None,
    months: str | None,
    options: Mapping[str, Any],
) -> Training:
    request, as_of = parse_request(options)
    of_deaths, of_weather = _sorted_sources(source, weather, request)
    view, _ = load(of_deaths, cast(Options, table_options(options)))
    grouping = {} if regions is None else read_regions(regions)
    labels = tuple(dict.fromkeys(str(label) for row in view.strata.labels for label in row))
    own = replace(request.reading, report_date=None)
    if not any(one is other for one in of_weather for other in of_deaths):
        own = replace(own, date=None, sheet=None)
    request = replace(request, reading=own, known_places=(*labels, *grouping), shares_options=True)
    record = read_temperatures(of_weather, request)
    observed = observed_weather(record.known(as_of))
    season = season_of(months, observed)

    area = _area_column(view, record.places, grouping)
    groups = _groups(view, area, record.places, grouping)
    deaths, people = final_deaths(view, observed.days), _populations(view)
    samples = [
        Sample(
            group.labels,
            group.places,
            observed,
            season,
            deaths[group.series].sum(axis=0),
            float(people[group.series].sum()) if (people[group.series] > 0).all() else None,
        )
        for group in groups
    ]
    by = view.strata.by
    if grouping and _REGION not in by:
        by, area = tuple(_REGION if name == area else name for name in by), _REGION
    return Training(samples, by, area, record)


def _sorted_sources(
    source: Source, weather: Source | None, request: Request
) -> tuple[list[OneSource], list[OneSource]]:
    """Those with deaths, and those with temperatures. One table may have both."""
    sources = each_source(source)
    if weather is not None:
        return sources, each_source(weather)
    held = [(one, *columns_held(one, request)) for one in sources]
    if len(held) == 1 and held[0][1:] == (False, True) and request.reading.count is None:
        raise InputError(
            f"{source_name(sources[0])} has temperatures and no column named as deaths. Name it "
            "with --count, or give the file of deaths too."
        )
    of_deaths = [one for one, has_counts, _ in held if has_counts]
    of_deaths = of_deaths or [one for one, _, has_degrees in held if not has_degrees]
    of_weather = [
        one for one, _, has_degrees in held if has_degrees or not any(one is d for d in of_deaths)
    ]
    return of_deaths or sources, of_weather or sources


def _area_column(view: View, places: tuple[str, ...], grouping: dict[str, str]) -> str | None:
    """The --by column whose labels are places."""
    keys = set(map(place_key, (*places, *grouping, *grouping.values())))
    columns = dict(zip(view.strata.by, zip(*view.strata.labels, strict=True), strict=True))
    for name, labels in columns.items():
        if any(place_key(str(label)) in keys for label in labels):
            return name
    if grouping:
        raise InputError("No --by column has the places of --regions. Give --by for the places.")
    area = next((name for name in columns if kind_of(name) not in _NOT_AREAS), None)
    if area is not None and len(places) > 1:
        raise InputError(
            f"The deaths are by {area}, such as {columns[area][0]!r}, but the temperatures are of "
            f"{listing(places)}. Use the same names, or say which go together with --regions FILE."
        )
    return area


@dataclass(frozen=True)
class _Group:
    labels: tuple[str, ...]
    series: list[int]
    places: tuple[str, ...]


def _groups(
    view: View, area: str | None, places: tuple[str, ...], grouping: dict[str, str]
) -> list[_Group]:
    rows = [tuple(map(str, row)) for row in view.strata.labels]
    if area is None or (places == ("",) and not grouping):
        if len(places) > 1:
            _log.info(
                f"The {len(places)} places are taken as one region, with their mean temperature. "
                "--by COL fits each."
            )
        return [_Group(row, [series], places) for series, row in enumerate(rows)]
    column = view.strata.by.index(area)
    region_of = {place_key(name): name for name in grouping.values()}
    region_of |= {place_key(place): region for place, region in grouping.items()}

    def home(name: str) -> str | None:
        return region_of.get(place_key(name)) if grouping else place_key(name)

    groups: dict[tuple[str, ...], _Group] = {}
    left_out = []
    for series, row in enumerate(rows):
        region = home(row[column])
        own = tuple(place for place in places if region is not None and home(place) == region)
        if not own:
            left_out.append(row[column])
            continue
        key = (*row[:column], str(region), *row[column + 1 :])
        groups.setdefault(key, _Group(key if grouping else row, [], own)).series.append(series)
    if left_out:
        lacking = "no region with temperatures" if grouping else "no temperatures"
        text = f"There are deaths but {lacking} for {listing(list(dict.fromkeys(left_out)))}"
        if not groups:
            raise InputError(f"{text}. Use the same names in each file.")
        _log.warning(f"{text}, which the model leaves out.")
    return list(groups.values())


def _populations(view: View) -> np.ndarray:
    """[series]: the latest, or 0."""
    people, table = np.zeros(len(view.strata)), view.events.population
    if table is not None:
        table = table.drop_nulls().sort("date")
        positions = view.strata.positions(table)
        people[positions[positions >= 0]] = table["population"].to_numpy()[positions >= 0]
    return people
