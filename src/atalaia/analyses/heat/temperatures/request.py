"""What the caller knows of the temperatures that it wants."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.core.checks import parse_optional_day, require_one_of
from atalaia.read.options import ReadOptions

# What 0 °C is written as, and what one degree more adds.
UNITS = {"celsius": (0, 1), "fahrenheit": (32, 1.8), "kelvin": (273.15, 1), "tenths": (0, 10)}


@dataclass(frozen=True)
class Request:
    reading: ReadOptions = field(default_factory=ReadOptions)  # `report_date` is the issue date
    column: str | None = None  # --temperature
    measure: Measure | None = None  # that a model was fitted to
    usual_column: str | None = None  # likewise
    known_places: tuple[str, ...] = ()  # to look for in the name of a file that names none
    locations: tuple[str, ...] = ()  # the names of an Open-Meteo export's locations, in order
    shares_options: bool = False  # --where is meant for the deaths too, so it may not apply
    unit: str | None = None  # of the columns that state none
    as_of: dt.date | None = None
    remembers: bool = False  # the same files will be asked for again

    def __post_init__(self) -> None:
        require_one_of("--unit", self.unit, UNITS, is_optional=True)


def parse_request(options: Mapping[str, Any]) -> Request:
    place = options.get("place")
    return Request(
        ReadOptions.of(**table_options(options, as_of=None)),
        options.get("temperature"),
        locations=(place,) if isinstance(place, str) else tuple(place or ()),
        unit=options.get("unit"),
        as_of=parse_optional_day("--as-of", options.get("as_of")),
    )


def table_options(options: Mapping[str, Any], **changes: object) -> Any:
    """Those that a table of deaths takes too."""
    own = ("temperature", "unit", "place")
    return {k: v for k, v in {**options, **changes}.items() if k not in own and v is not None}
