"""Columns of labels as arrays of codes, and the extra columns that a table of counts carries."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.core.notes import Message
from atalaia.read.events.ordering import integers, numbered

PIECE = "\x01piece"  # tells apart the rows that are known to be parts of one period
WRITTEN = "\x01written"  # a week, as the file gives it
UNWANTED = "\x01unwanted"  # by --where COL!=VALUE; its total must not bring such a row back


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # in the frame
    labels: list[str]  # in file order. Namesakes come more than once
    codes: Ints
    # The columns that follow from it, each with its cell for each of these labels.
    dependents: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, cells: pl.Series) -> "Column":
        cells = cells.cast(pl.Enum(cells.unique())) if cells.dtype == pl.String else cells
        labels = cells.unique(maintain_order=True)
        used = labels.to_physical().to_numpy()
        recoded = np.zeros(int(used.max()) + 1, dtype=np.int64)
        recoded[used] = np.arange(len(labels))
        return cls(cells.name, labels.to_list(), recoded[cells.to_physical().to_numpy()])

    @property
    def title(self) -> str:
        return self.name.lstrip("\x01")

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """Itself, and the dependents that say the same in other words, as a name does of a code."""
        alike = {n: c for n, c in self.dependents.items() if len(set(c)) > 0.8 * len(self.labels)}
        return {self.name: self.labels} | alike


def period_in(rows: pl.DataFrame) -> object:
    """The first row's, for a message."""
    period = rows["date"][0]
    if WRITTEN in rows and rows[WRITTEN][0]:
        period = Message("events.week_from", week=rows[WRITTEN][0], day=period)
    if "report_date" in rows:
        period = Message("events.as_reported", period=period, day=rows["report_date"][0])
    return period


def day_codes(frame: pl.DataFrame) -> list[Ints]:
    """Of the date, and of the delay if there are report dates."""
    date = integers(frame["date"])
    if "report_date" not in frame:
        return [numbered(date - date.min())]
    delay = integers(frame["report_date"]) - date
    return [numbered(date - date.min()), numbered(delay - delay.min())]
