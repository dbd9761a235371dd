"""A part of the bulletin on a subject of its own, such as heat or a disease."""

from dataclasses import dataclass, field

import polars as pl
from markupsafe import Markup


@dataclass(frozen=True)
class Chapter:
    anchor: str
    summary: str  # one plain sentence, for the first screen
    tone: str  # episode, watch, unknown or normal
    html: Markup
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # by file name, without .csv
    lacks_files: bool = False  # some of its own were not read
