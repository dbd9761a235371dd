"""Columns of labels as arrays of codes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.core.errors import InputError

PIECE = "\x01piece"  # tells apart the rows that are known to be parts of one period
WRITTEN = "\x01written"  # a week, as the file gives it
UNWANTED = (
    "\x01unwanted"  # by --where COL!=VALUE; a total that holds such a row must not bring it back
)


class Overlap(InputError):
    """Some rows may hold the events of others."""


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
        recoded = np.zeros(int(labels.to_physical().to_numpy().max()) + 1, dtype=np.int64)
        recoded[labels.to_physical().to_numpy()] = np.arange(len(labels))
        return cls(cells.name, labels.to_list(), recoded[cells.to_physical().to_numpy()])

    @property
    def title(self) -> str:
        return self.name.lstrip("\x01")

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """Itself, and the dependents that say the same in other words, as a name does of a code."""
        alike = {n: c for n, c in self.dependents.items() if len(set(c)) > 0.8 * len(self.labels)}
        return {self.name: self.labels} | alike


def combined(codes: Iterable[Ints], rows: int) -> Ints:
    """One number for each combination of codes, none of which is negative."""
    key: Ints = np.zeros(rows, dtype=np.int64)
    size = 1
    for each in codes:
        levels = int(each.max()) + 1
        if size * levels >= 2**62:
            key, size = numbered(key), rows
        key, size = key * levels + each, size * levels
    return key


def numbered(key: Ints) -> Ints:
    """From 0, with no gaps."""
    if key.max() < 4 * len(key) + 1000:
        is_used = np.zeros(int(key.max()) + 1, dtype=bool)
        is_used[key] = True
        return np.asarray((np.cumsum(is_used) - 1)[key])
    return np.asarray(np.unique(key, return_inverse=True)[1])


def distinct(key: Ints) -> int:
    return int(numbered(key).max()) + 1 if key.max() < 4 * len(key) else pl.Series(key).n_unique()


def period_in(rows: pl.DataFrame) -> str:
    """The first row's, for a message."""
    day, written = str(rows["date"][0]), rows[WRITTEN][0] if WRITTEN in rows else None
    reported = f" as reported on {rows['report_date'][0]}" if "report_date" in rows else ""
    return (f"{written} (from {day})" if written else day) + reported


def day_codes(frame: pl.DataFrame) -> list[Ints]:
    """Of the date, and of the delay if there are report dates."""
    date = frame["date"].to_physical().to_numpy().astype(np.int64)
    if "report_date" not in frame:
        return [numbered(date - date.min())]
    delay = frame["report_date"].to_physical().to_numpy() - date
    return [numbered(date - date.min()), numbered(delay - delay.min())]
