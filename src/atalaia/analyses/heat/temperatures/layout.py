"""Which columns of a table hold the day, the issue date, the place and the temperatures."""

import re
from dataclasses import dataclass

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.analyses.heat.temperatures.headings import Heading, columns_asked
from atalaia.analyses.heat.temperatures.places import NOT_PLACES, place_key
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import (
    find,
    holds_numbers,
    holds_time,
    mostly,
    only,
    period_held,
    values_of,
)
from atalaia.read.layout.count_column import count_by_name
from atalaia.read.options import is_none
from atalaia.read.values.date_forms import possible_dates
from atalaia.read.vocabulary import POPULATION, is_label, kind_of, meant, named, unit_of, words

_ISSUED = re.compile(r"\b(issued?|emiss\w+|emitid[ao]|report\w*|run|init\w*|made|as of)\b")
_FORECAST = re.compile(r"\b(forecasts?|previs\w+)\b")
_HOUR = re.compile(r"(hour|hora|time|hr)( (utc|local|day))?")
_KIND = re.compile(r"kind|type|tipo|source|fonte|status|origin|origem|(is )?forecast|previsao")
_STATION = re.compile(r"\b(station|estacao|local|localidade|site|name|nome|area)\b")
_NOT_A_PLACE = re.compile(
    r"\b(deaths?|obitos?|mortes|lat|latitude|lon|longitude|index|unnamed|row|column \d+|total|lead"
    r"|horizon|dow|doy)\b"
)


@dataclass(frozen=True)
class Layout:
    date: tuple[str, ...]  # one column, or year, month and day
    hour: str | None
    issued: str | None
    kind: str | None  # says of each row whether it is a forecast
    place: str | None
    values: dict[str, str]  # by column, the place that its heading names, or ""
    measure: Measure


def says_forecast(text: str) -> bool:
    return bool(_FORECAST.search(words(text)))


def find_layout(table: Table, request: Request, notes: FileNotes) -> Layout:
    date, issued = _dates(table, request, notes)
    free = [column for column in table.columns if column not in (*date, issued)]
    hour = next((column for column in free if _HOUR.fullmatch(words(column))), None)
    kinds = (column for column in free if _KIND.fullmatch(words(column)))
    kind = next((c for c in kinds if says_forecast(" ".join([c, *table.sample(c)]))), None)
    free = [c for c in free if c not in (hour, kind)]
    values, measure = _values(table, free, request, notes)
    free = [column for column in free if column not in values]
    place = None if len(values) > 1 else _place(table, free, request)
    return Layout(date, hour, issued, kind, place, values, measure)


def _dates(table: Table, request: Request, notes: FileNotes) -> tuple[tuple[str, ...], str | None]:
    options = request.reading
    date = options.date and find(options.date, "--date", table, notes)
    days = [c for c in table.columns if c != date and period_held(table, c) is Period.DAY]
    issued = None
    if options.report_date is None:
        # It may be blank in all the first rows, which are observations.
        others = [column for column in table.columns if column != date]
        possible = [
            c for c in others if not values_of(table, c) or mostly(table, c, possible_dates)
        ]
        found = [c for c in possible if _ISSUED.search(words(c))]
        if not found:
            # Alone, `forecast_date` is the day that is forecast; beside another, the issue date.
            found = [c for c in possible if says_forecast(c) and unit_of(c) is Period.DAY]
            found = found if date or set(days) - set(found) else []
        issued = only(found, "--report-date", notes) if found else None
    elif not is_none(options.report_date, table.columns):
        issued = find(options.report_date, "--report-date", table, notes)
    if date:
        return (date,), issued
    if days := [column for column in days if column != issued]:
        return (only(named("date", days) or days, "--date", notes),), issued
    parts = {unit_of(column): column for column in table.columns if holds_time(table, column)}
    if {Period.YEAR, Period.MONTH, Period.DAY} <= parts.keys():
        return (parts[Period.YEAR], parts[Period.MONTH], parts[Period.DAY]), issued
    raise notes.error("heat.no_days", columns=table.columns)


def _values(
    table: Table, free: list[str], request: Request, notes: FileNotes
) -> tuple[dict[str, str], Measure]:
    asked = Heading.of(request.column or "")
    measure = asked.measure or request.measure or "max"
    if found := columns_asked(request, free):
        return {only(found, "--temperature", notes): ""}, measure
    if request.column and (asked.rest or not asked.is_temperature):
        find(request.column, "--temperature", table, notes)  # says which columns there are

    headings = {column: Heading.of(column) for column in free}
    offered = {column: each for column, each in headings.items() if each.is_temperature}
    for wanted in (measure, None):
        fitting = {column: each.rest for column, each in offered.items() if each.measure == wanted}
        if plain := [column for column, rest in fitting.items() if not rest]:
            return {only(plain, "--temperature", notes): ""}, measure
        if len(fitting) > 1:
            return fitting, measure
        if fitting:
            known = set(map(place_key, request.known_places))
            return {c: rest * (place_key(rest) in known) for c, rest in fitting.items()}, measure
    if offered:
        if len(offered) == 1 and not request.measure and not request.column:
            ((column, heading),) = offered.items()
            return {column: ""}, heading.measure or measure
        raise notes.error("heat.no_measure", measure=measure, offered=list(offered))
    places = {c: h.rest for c, h in headings.items() if _may_be_place(table, c, h)}
    if len(places) > 1:
        places = {column: place or column for column, place in places.items()}
    if not places:
        raise notes.error("heat.no_temperatures", columns=table.columns)
    return places, measure


def _may_be_place(table: Table, column: str, heading: Heading) -> bool:
    name = words(column)
    if heading.is_other_weather or _NOT_A_PLACE.search(name) or POPULATION.search(name):
        return False
    if is_label(column) or unit_of(column) or column in count_by_name(table):
        return False
    cells = table.sample(column)
    return not cells or holds_numbers(table, column) or all("°" in cell for cell in cells[:3])


def _place(table: Table, free: list[str], request: Request) -> str | None:
    """The one that --by names, or else the finest that looks like one."""
    labels = [column for column in free if kind_of(column) not in NOT_PLACES]
    if asked := [c for name in request.reading.by for c in meant(name, free) if c in labels]:
        return asked[0]
    found = [c for c in labels if kind_of(c) or _STATION.search(words(c))]
    texts = [column for column in found if not holds_numbers(table, column)]
    return max(texts or found, key=lambda column: len(table.sample(column)), default=None)
