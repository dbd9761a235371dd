"""Whole columns as codes of their distinct cells, so that each cell is understood only once."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import DTypeLike, NDArray

from atalaia.core.arrays import Flags, Ints
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read import limits
from atalaia.read.grid.table import FAULT, ORIGIN, ROW, Table
from atalaia.read.values.date_forms import TIME_OF_DAY

_SECONDS_PER_DAY = 86_400
_FEW_ROWS = 2_500  # for so many, a thread or a Polars query costs more than the work
_NUMERIC_TIME = r"^([0-9]{5})[.,][0-9]+$|^([0-9]{8})T?(?:[0-9]{4}|[0-9]{6})Z?$"


@dataclass(frozen=True)
class Field:
    """The text of one column, or of several that are read together."""

    columns: tuple[str, ...]
    template: str = "{}"
    is_date: bool = False
    unit: Period | None = None

    @property
    def name(self) -> str:
        return ", ".join(self.columns)

    def text(self, batch: pl.DataFrame) -> pl.Series:
        if not self.columns:
            return pl.repeat(self.template, batch.height, eager=True)
        if self.template != "{}":
            parts = (pl.col(column).fill_null("").str.strip_chars() for column in self.columns)
            return batch.select(pl.format(self.template, *parts)).to_series()
        cells = batch[self.columns[0]]
        cells = cells.fill_null("") if cells.null_count() else cells
        return _without_times(cells) if self.is_date else cells


@dataclass(frozen=True)
class Cells:
    """A whole column, as its distinct texts and a code for each row."""

    texts: list[str]  # distinct, in file order
    codes: NDArray[np.uint32]  # for each row, its place in `texts`

    @cached_property
    def weights(self) -> list[int]:
        return list(np.bincount(self.codes, minlength=len(self.texts)).tolist())

    def spread(self, values: Sequence[Any], dtype: DTypeLike) -> NDArray[Any]:
        """For each row, the value that stands for its text."""
        return np.array(values, dtype=dtype)[self.codes]

    def where(self, flags: Iterable[object]) -> Flags:
        return self.spread([bool(flag) for flag in flags], bool)

    def labels(self, labels: Sequence[str]) -> pl.Series:
        return pl.Series(labels, dtype=pl.Enum(sorted(set(labels)))).gather(self.codes)


@dataclass(frozen=True)
class Loaded:
    """The fields of a table that reading needs, in memory."""

    rows: Ints  # the numbers that the user sees
    cells: dict[Field, Cells]
    identifiers: pl.Series | None


FAULTS = Field((FAULT,))


def load(table: Table, fields: Iterable[Field], id_column: str | None, name: str) -> Loaded:
    coders = {field: _Coder(field, name) for field in (FAULTS, *fields)}
    wanted = {column for field in coders for column in field.columns} | {id_column}
    wanted_in_order = [column for column in (*table.columns, ORIGIN) if column in wanted]
    numbers, identifiers, height = [], [], 0

    def code(batch: pl.DataFrame) -> None:
        for field, coder in coders.items():
            coder.add(field.text(batch))

    # Each batch is coded while the next is split.
    with ThreadPoolExecutor(1) as helper:
        coding = None
        for batch in table.batches(wanted_in_order):
            height += batch.height
            limits.require_at_most(name, height, limits.ROWS, "read.too_many_rows")
            numbers.append(batch[ROW].to_numpy())
            if id_column is not None:
                identifiers.append(batch[id_column])
            if coding:
                coding.result()
            if batch.height > _FEW_ROWS:
                coding = helper.submit(code, batch)
            else:
                code(batch)
        if coding:
            coding.result()
    cells = {field: coder.finish() for field, coder in coders.items()}
    return Loaded(np.concatenate(numbers), cells, pl.concat(identifiers) if identifiers else None)


class _Coder:
    def __init__(self, field: Field, source: str) -> None:
        self._name = Message("grid.column_of", name=field.name, source=source)
        self._limit = limits.DISTINCT_DATES if field.is_date else limits.DISTINCT_VALUES
        self._known = pl.Series(dtype=pl.String)
        self._codes: list[NDArray[Any]] = []

    def add(self, cells: pl.Series) -> None:
        if len(cells) + len(self._known) <= _FEW_ROWS:
            self._add_few(cells.to_list())
        else:
            self._add_many(cells)
        limits.require_at_most(self._name, len(self._known), self._limit, "read.too_many_values")

    def _add_few(self, cells: list[str]) -> None:
        places = {text: at for at, text in enumerate(dict.fromkeys(self._known.to_list() + cells))}
        self._known = pl.Series("", list(places), pl.String)
        self._codes.append(np.fromiter(map(places.get, cells), np.uint16, len(cells)))

    def _add_many(self, cells: pl.Series) -> None:
        coded = cells.cast(pl.Enum(self._known), strict=False)
        if coded.has_nulls():
            new = cells.filter(coded.is_null()).unique(maintain_order=True)
            self._known = pl.concat([self._known, new.alias("")])
            coded = cells.cast(pl.Enum(self._known))
        self._codes.append(coded.to_physical().to_numpy())

    def finish(self) -> Cells:
        codes = np.concatenate(self._codes, dtype=np.uint32)
        self._codes.clear()
        return Cells([text.strip() for text in self._known.to_list()], codes)


def _is_bare_day(text: str) -> bool:
    size = len(text.encode())
    return size < 10 or (size == 10 and not text.isdecimal())


def _without_times(cells: pl.Series) -> pl.Series:
    """Times of day would make every cell a distinct one."""
    if len(cells) <= _FEW_ROWS and all(map(_is_bare_day, set(cells.to_list()))):
        return cells
    sizes = cells.str.len_bytes()
    if (sizes > 10).any():
        cells = cells.str.replace(TIME_OF_DAY, "").str.replace(_NUMERIC_TIME, "${1}${2}")
    if (sizes >= 10).any() and cells.head(100).str.contains("^[0-9]{10}([0-9]{3})?$").any():
        seconds = cells.str.extract("^([0-9]{10})([0-9]{3})?$").cast(pl.Int64)
        midnight = (seconds // _SECONDS_PER_DAY * _SECONDS_PER_DAY).cast(pl.String).str.zfill(10)
        cells = midnight.fill_null(cells)
    return cells
