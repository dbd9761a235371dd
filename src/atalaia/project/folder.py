"""The layout of a project's folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from atalaia.read.options import ReadOptions

HISTORY, REGISTER, BULLETINS = "history", "register", "bulletins"
LOCK = ".lock"


def reading_options(options: dict[str, Any], folder: Path) -> ReadOptions:
    reading = ReadOptions.of(**options)
    if reading.population_table is None:
        return reading
    return replace(reading, population_table=str(folder / reading.population_table))
