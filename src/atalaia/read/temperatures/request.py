"""What the caller knows of the temperatures that it wants."""

from dataclasses import dataclass, field
from typing import Literal

from atalaia.read.options import ReadOptions

Measure = Literal["max", "mean", "min"]


@dataclass(frozen=True)
class Request:
    reading: ReadOptions = field(default_factory=ReadOptions)  # `report_date` is the issue date
    column: str | None = None  # --temperature
    measure: Measure | None = None  # that a model was fitted to
    usual_column: str | None = None  # likewise
    known_places: tuple[str, ...] = ()  # to look for in the name of a file that names none
    locations: tuple[str, ...] = ()  # the names of an Open-Meteo export's locations, in order
    shares_options: bool = False  # --where is meant for the deaths too, so it may not apply
