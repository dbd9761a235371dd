"""The command line of heat. It imports no numerics."""

from pathlib import Path
from typing import Annotated, Any

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import (
    AsOf,
    BadShare,
    CountOptions,
    FileOptions,
    Names,
    Option,
    column,
    flag,
)
from atalaia.core.errors import InputError


class WeatherOptions(FileOptions, total=False):
    """For tables of temperatures."""

    temperature: Annotated[str | None, column("temperatures; for hourly data, tmax or tmean")]
    unit: Annotated[
        str | None, Option("UNIT", "celsius (the default), fahrenheit, kelvin or tenths.")
    ]
    place: Annotated[Names | None, Option("NAME", "Names Open-Meteo's locations, in order.", list)]
    report_date: Annotated[str | None, column("the day of a forecast's issue, or of a report")]
    max_bad_share: BadShare
    as_of: AsOf


class FitOptions(WeatherOptions, CountOptions, total=False):
    pass


def _daily(given: dict[str, Any]) -> None:
    if given.pop("per", "day") != "day":
        raise InputError("heat.only_days")


def _adapt_fit(given: dict[str, Any]) -> None:
    _daily(given)
    if "output" in given and (path := given["output"]).suffix.lower() != ".json":
        raise InputError("heat.not_json", path=path)


_TEMPERATURES = "Files of temperatures."
_MONTHS = {"months": Option("A:B", "The warm season, like 11:3. Default: from the temperatures.")}

FIT = Command(
    "heat fit",
    "Fit a model to a few summers of daily deaths and temperatures.",
    "heat.fit:heat_fit",
    "heat.pages:fit_page",
    document="heat.fit:model_json",
    shared=FitOptions,
    options={
        "output": Option("MODEL.json", "Save the model.", Path, "-o --output"),
        "weather": Option("FILE", "The temperatures, if not in INPUT.", list),
        "method": Option("NAME", "auto (the default) or icaro."),
        "train_until": Option("DATE", "Fit to nothing later."),
        "threshold": Option("NAME", "For icaro: percentile, cubic, fence, I to IV, or °C.", list),
        "regions": Option("FILE", "A table of places and their regions.", Path),
        **_MONTHS,
    },
    tables={
        "validity": "how it does on unseen summers",
        "attributable": "heat deaths by summer",
        "curve": "the exposure-response curve",
    },
    adapt=_adapt_fit,
)
INDEX = Command(
    "heat index",
    "Say how much heat raises mortality on each day, observed or forecast.",
    "heat.index:heat_index",
    "heat.pages:index_page",
    "heat.layer:index_mapped",
    inputs=_TEMPERATURES,
    shared=WeatherOptions,
    options={
        "model": Option(
            "MODEL.json|PRESET",
            "A saved model, or icaro-1999, icaro-lisbon, icaro-lisbon-65 or icaro-portugal.",
            is_required=True,
        ),
        "total": flag("Give the national index, not each region's."),
        "periods": flag("Give one row for each heat period."),
        "count": column("deaths, for the real index"),
    },
    adapt=_daily,
)
THRESHOLDS = Command(
    "heat thresholds",
    "Find local thresholds in a history of temperatures.",
    "heat.climate:heat_thresholds",
    inputs=_TEMPERATURES,
    shared=WeatherOptions,
    options=_MONTHS,
)
REGIONS = Command(
    "heat regions",
    "Group places whose summer temperatures are alike.",
    "heat.climate:heat_regions",
    inputs=_TEMPERATURES,
    shared=WeatherOptions,
    options={"number": Option("N", "How many regions.", int, is_required=True), **_MONTHS},
)
_GROUP = Command("heat", "Heat warnings: fit a model, then give the index from temperatures.")
COMMANDS = _GROUP, FIT, INDEX, THRESHOLDS, REGIONS
