"""Deaths laid beside temperatures, as the samples that a heat model is fitted to."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from atalaia.analyses.common.inputs import OneSource, Source, each_source, load
from atalaia.analyses.counts import settled_counts
from atalaia.analyses.heat.methods.model.effect import Weather
from atalaia.analyses.heat.methods.model.sample import Sample
from atalaia.analyses.heat.methods.model.seasons import Season, warm_season
from atalaia.analyses.heat.temperatures.file import columns_held
from atalaia.analyses.heat.temperatures.places import NOT_PLACES, place_key, read_regions
from atalaia.analyses.heat.temperatures.record import TemperatureRecord, read_temperatures
from atalaia.analyses.heat.temperatures.request import Request, parse_request, table_options
from atalaia.core.arrays import Days, Floats
from atalaia.core.checks import parse_range
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell, warn
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.read.grid.sources import source_name
from atalaia.read.vocabulary import kind_of

_REGION = "region"
# The labels of a sample, its places, and the series of deaths that it adds up.
_Group = tuple[tuple[str, ...], tuple[str, ...], list[int]]


def load_training(
    source: Source,
    weather: Source | None,
    regions: OneSource | None,
    months: str | None,
    options: Mapping[str, Any],
) -> tuple[list[Sample], dict[str, Any]]:
    """The samples, and the fields of a Model that the input decides."""
    request = parse_request(options)
    of_deaths, of_weather = _sorted_sources(source, weather, request)
    view, _ = load(of_deaths, table_options(options))
    grouping = {} if regions is None else read_regions(regions)
    labels = tuple(dict.fromkeys(str(label) for row in view.strata.labels for label in row))
    own = replace(request.reading, report_date=None)
    if not any(one is other for one in of_weather for other in of_deaths):
        own = replace(own, date=None, sheet=None)
    request = replace(request, reading=own, known_places=(*labels, *grouping), shares_options=True)
    record = read_temperatures(of_weather, request)
    observed, season = observed_summers(record, request, months)
    area = area_column(view, record.places, grouping)
    deaths, people = final_deaths(view, observed.days), _populations(view)
    samples = []
    for own_labels, places, series in place_groups(view, area, record.places, grouping):
        size = float(people[series].sum()) if (people[series] > 0).all() else None
        samples.append(Sample(own_labels, places, observed, season, deaths[series].sum(0), size))
    by = view.strata.by
    if grouping and _REGION not in by:
        by, area = tuple(_REGION if name == area else name for name in by), _REGION
    fields = {"by": by, "area": area, "measure": record.measure, "temperature": record.column}
    return samples, fields


def observed_summers(
    record: TemperatureRecord, request: Request, months: str | None
) -> tuple[Weather, Season]:
    known = record.known(request.as_of)
    degrees = np.where(np.isnat(known.issued), known.degrees, np.nan)
    if np.isnan(degrees).all():
        raise InputError("heat.only_forecasts")
    weather = Weather(known.days, dict(zip(known.places, degrees, strict=True)))
    if months is None:
        return weather, warm_season(known.days, degrees)
    if not (ends := parse_range(months)) or not all(1 <= end <= 12 for end in ends):
        raise InputError("heat.bad_months", months=months)
    return weather, Season(*ends)


def _sorted_sources(
    source: Source, weather: Source | None, request: Request
) -> tuple[list[OneSource], list[OneSource]]:
    """Those with deaths, and those with temperatures. One table may have both."""
    sources = each_source(source)
    if weather is not None:
        return sources, each_source(weather)
    held = [(one, *columns_held(one, request)) for one in sources]
    if len(held) == 1 and held[0][1:] == (False, True) and request.reading.count is None:
        raise InputError("heat.no_deaths", source=source_name(sources[0]))
    of_deaths = [one for one, has_counts, _ in held if has_counts]
    of_deaths = of_deaths or [one for one, _, has_degrees in held if not has_degrees]
    of_weather = [
        one for one, _, has_degrees in held if has_degrees or not any(one is d for d in of_deaths)
    ]
    return of_deaths or sources, of_weather or sources


def area_column(view: View, places: tuple[str, ...], grouping: dict[str, str]) -> str | None:
    """The --by column whose labels are places."""
    keys = set(map(place_key, (*places, *grouping, *grouping.values())))
    columns = dict(zip(view.strata.by, zip(*view.strata.labels, strict=True), strict=True))
    for name, labels in columns.items():
        if any(place_key(str(label)) in keys for label in labels):
            return name
    if grouping:
        raise InputError("heat.no_place_column")
    area = next((name for name in columns if kind_of(name) not in (None, *NOT_PLACES)), None)
    if area is not None and len(places) > 1:
        raise InputError("heat.places_differ", area=area, example=columns[area][0], places=places)
    return area


def place_groups(
    view: View, area: str | None, places: tuple[str, ...], grouping: dict[str, str]
) -> list[_Group]:
    rows = [tuple(map(str, row)) for row in view.strata.labels]
    if area is None or (places == ("",) and not grouping):
        if len(places) > 1:
            tell("heat.one_region", places=len(places))
        return [(row, places, [series]) for series, row in enumerate(rows)]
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
        groups.setdefault(key, (key if grouping else row, own, []))[2].append(series)
    if left_out:
        code = "heat.no_region_for" if grouping else "heat.no_temperatures_for"
        lack = Message(code, places=list(dict.fromkeys(left_out)))
        if not groups:
            raise InputError("heat.no_place_matches", lack=lack)
        warn("heat.places_left_out", lack=lack)
    return list(groups.values())


def _populations(view: View) -> np.ndarray:
    """[series]: the latest, or 0."""
    people, table = np.zeros(len(view.strata)), view.events.population
    if table is not None:
        table = table.drop_nulls().sort("date")
        positions = view.strata.positions(table)
        people[positions[positions >= 0]] = table["population"].to_numpy()[positions >= 0]
    return people


def final_deaths(view: View, days: Days) -> Floats:
    """[series, day]: NaN where a count or a part of it is missing, or it may still grow."""
    if view.period is not Period.DAY:
        raise InputError("heat.not_daily", period=view.period)
    counts, positions = settled_counts(view), Period.DAY.numbers(days) - view.timeline.first
    inside = (positions >= 0) & (positions < len(view.timeline))
    return np.where(inside, counts[:, np.where(inside, positions, 0)], np.nan)
