"""What the caller knows of the temperatures that it wants."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from atalaia.core.checks import require_one_of
from atalaia.read.options import ReadOptions

Measure = Literal["max", "mean", "min"]


class Unit(NamedTuple):
    name: str
    zero: float  # what 0 °C is written as
    per_degree: float


UNITS = {
    "celsius": Unit("Celsius", 0, 1),
    "fahrenheit": Unit("Fahrenheit", 32, 1.8),
    "kelvin": Unit("kelvin", 273.15, 1),
    "tenths": Unit("tenths of a degree", 0, 10),
}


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

    def __post_init__(self) -> None:
        require_one_of("--unit", self.unit, UNITS)
