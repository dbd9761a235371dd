"""The options of the heat functions, and deaths laid beside temperatures."""

import datetime as dt
import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from atalaia.analyses.counts import finished_counts
from atalaia.analyses.heat.methods.effect import Weather
from atalaia.analyses.heat.methods.seasons import Season, warm_season
from atalaia.analyses.heat.temperatures.record import Temperatures
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.arrays import Days, Floats
from atalaia.core.checks import parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.status import CountStatus
from atalaia.core.triangle import default_max_delay, first_whole_period
from atalaia.read.file_notes import counted
from atalaia.read.options import ReadOptions

_log = logging.getLogger("atalaia")


def parse_request(options: Mapping[str, Any]) -> tuple[Request, dt.date | None]:
    rest, place = table_options(options), options.get("place")
    as_of = rest.pop("as_of", None)
    names = (place,) if isinstance(place, str) else tuple(place or ())
    request = Request(
        ReadOptions.of(**rest),
        options.get("temperature"),
        locations=names,
        unit=options.get("unit"),
    )
    return request, parse_optional_day("--as-of", as_of)


def table_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that a table of deaths takes too."""
    return {k: value for k, value in options.items() if k not in ("temperature", "unit", "place")}


def observed_weather(temperatures: Temperatures) -> Weather:
    degrees = np.where(np.isnat(temperatures.issued), temperatures.degrees, np.nan)
    if np.isnan(degrees).all():
        raise InputError("The temperatures are all forecasts or blank. Give observed ones.")
    return Weather(temperatures.days, dict(zip(temperatures.places, degrees, strict=True)))


def season_of(months: str | None, weather: Weather) -> Season:
    if months is None:
        return warm_season(weather.days, np.array(list(weather.degrees.values())))
    ends = [end.strip() for end in months.split(":")]
    if len(ends) != 2 or not all(end.isdecimal() and 1 <= int(end) <= 12 for end in ends):
        raise InputError(f"--months is {months!r}. Write the first and last, like 5:9 or 11:3.")
    return Season(*map(int, ends))


def final_deaths(view: View, days: Days) -> Floats:
    """[series, day]: NaN where a count or a part of it is missing, or it may still grow."""
    if view.period is not Period.DAY:
        raise InputError(
            f"The deaths are per {view.period}, and heat acts within days. Give daily counts."
        )
    numbers, counts = view.timeline.numbers, view.counts()
    if negative := int((counts < 0).sum()):
        _log.warning(f"{counted(negative, 'daily count')} below zero left out, as missing.")
    counts[(finished_counts(view).rank != CountStatus.OK.rank) | view.lack.some | (counts < 0)] = (
        np.nan
    )
    if view.events.has_reports:
        is_open = numbers > view.timeline.last - default_max_delay(view)
        counts[:, is_open | (numbers < first_whole_period(view))] = np.nan
    positions = Period.DAY.numbers(days) - view.timeline.first
    inside = (positions >= 0) & (positions < len(numbers))
    return np.where(inside, counts[:, np.where(inside, positions, 0)], np.nan)
