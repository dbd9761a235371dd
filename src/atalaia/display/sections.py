"""The parts from which a command's `--report` page is made."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from atalaia.core.notes import Message
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, render
from atalaia.display.words import NO_VALUE, Words

_MOST_ROWS = 300


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]
    left_out: int


@dataclass(frozen=True)
class Section:
    heading: str
    paragraphs: Sequence[str | Message] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Grid] = ()
    key: Sequence[str] = ()  # of the first figure


def grid(table: pl.DataFrame, words: Words) -> Grid:
    """Columns with no value at all are left out."""
    table = table.select(column for column in table if column.null_count() < max(len(column), 1))

    def cells(column: pl.Series) -> list[str]:
        if column.dtype.is_numeric():
            decimals = _decimals(column)
            return [words.number(value, decimals) for value in column]
        if column.dtype == pl.Boolean:
            return [NO_VALUE if value is None else "yes" if value else "no" for value in column]
        return [NO_VALUE if value is None else str(value) for value in column]

    rows = zip(*(cells(column) for column in table.head(_MOST_ROWS)), strict=True)
    return Grid(
        [name.replace("_", " ") for name in table.columns],
        [not kind.is_numeric() for kind in table.dtypes],
        [list(row) for row in rows],
        max(table.height - _MOST_ROWS, 0),
    )


def _decimals(column: pl.Series) -> int:
    sizes = column.drop_nulls().cast(pl.Float64).abs()
    if (sizes == sizes.round()).all():
        return 0
    typical = sizes.to_numpy().mean()
    return 0 if typical >= 100 else 1 if typical >= 5 else 2


def beyond_the_charted(series: int) -> list[str]:
    if series <= MOST_CHARTED_SERIES:
        return []
    return [f"Only {MOST_CHARTED_SERIES} of the {series:,} series are drawn. --where picks others."]


def report_page(title: str, as_of: dt.date, words: Words, sections: list[Section]) -> str:
    return render("report.html", words, title=title, as_of=as_of, sections=sections)
