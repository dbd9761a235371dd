"""The labels of a block of series."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN

By = tuple[str, ...]  # the columns of one breakdown


@dataclass(frozen=True)
class Strata:
    """One tuple of labels per series. None stands for a column that is summed over."""

    by: tuple[str, ...] = ()
    labels: tuple[tuple[str | None, ...], ...] = ((),)

    @classmethod
    def of(cls, frame: pl.DataFrame, by: tuple[str, ...]) -> "Strata":
        if not by:
            return cls()
        found = frame.lazy().select(by).unique().collect(engine="streaming").rows()
        return cls(by, tuple(sorted(found, key=lambda row: [natural_order(x) for x in row])))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.labels, schema=dict.fromkeys(self.by, pl.String), orient="row")

    def positions(self, frame: pl.DataFrame) -> Ints:
        """The series to which each row belongs, or -1."""
        if not self.by:
            return np.zeros(frame.height, dtype=np.int64)
        numbered = self.frame.with_row_index("\0series")
        found = frame.select(self.by).join(numbered, self.by, "left", maintain_order="left")
        return found["\0series"].cast(pl.Int64).fill_null(-1).to_numpy()

    def label(self, series: Ints, columns: pl.DataFrame) -> pl.DataFrame:
        """`columns`, led by the labels of the series that each row is about."""
        require_free_names(self.by, columns.columns)
        return self.frame[series].hstack(columns) if self.by else columns


def require_free_names(by: Sequence[str], columns: Collection[str]) -> None:
    if clashes := [name for name in by if name in columns]:
        raise InputError("core.name_taken", name=clashes[0])


def natural_order(label: str) -> tuple[bool, list[tuple[int, str]], str]:
    """Sorts 5-14 before 15-24, and the unknown last."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", label.casefold().lstrip("<"))
    return label == UNKNOWN, [(int(n), "") if n else (10**18, text) for n, text in parts], label


def breakdowns(by: By) -> list[By]:
    """The total, each column alone, and all together."""
    return list(dict.fromkeys([(), *((name,) for name in by), by]))
