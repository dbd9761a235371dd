"""The parts from which a command's `--report` page is made."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from atalaia.core.notes import Message
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, render
from atalaia.display.words import NO_VALUE, Words

_MOST_ROWS = 300
_CODED = ("status", "level", "matches", "trend", "factor", "warning")
_YEARS, _CHANCES = ("year", "season"), ("p", "p_value", "q_value")


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]
    left_out: str = ""  # what to say of any further rows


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
        if column.dtype.is_integer() and column.name in _YEARS:
            return [NO_VALUE if value is None else str(value) for value in column]
        if column.dtype.is_numeric():
            decimals = _decimals(column)
            if column.name in _CHANCES:  # none is ever zero
                least = "< " + words.number(0.001, 3)
                return [
                    least if v is not None and v < 0.001 else words.number(v, 3) for v in column
                ]
            return [words.number(value, decimals) for value in column]
        if column.dtype == pl.Boolean:
            answers = {None: NO_VALUE, True: words("table.yes"), False: words("table.no")}
            return [answers[value] for value in column]
        said = words.value if column.name in _CODED else words.label
        return [NO_VALUE if value is None else said(words.format(value)) for value in column]

    rows = zip(*(cells(column) for column in table.head(_MOST_ROWS)), strict=True)
    beyond = table.height - _MOST_ROWS
    return Grid(
        [words.heading(name) for name in table.columns],
        [not kind.is_numeric() for kind in table.dtypes],
        [list(row) for row in rows],
        words("report.more_rows", rows=beyond) if beyond > 0 else "",
    )


def _decimals(column: pl.Series) -> int:
    sizes = column.drop_nulls().cast(pl.Float64).abs()
    if (sizes == sizes.round()).all():
        return 0
    typical = sizes.to_numpy().mean()
    return 0 if typical >= 100 else 1 if typical >= 5 else 2


def beyond_the_charted(series: int, words: Words) -> list[str]:
    if series <= MOST_CHARTED_SERIES:
        return []
    return [words("report.only_some", drawn=MOST_CHARTED_SERIES, series=series)]


def report_page(title: str, as_of: dt.date, words: Words, sections: list[Section]) -> str:
    return render("report.html", words, title=title, as_of=as_of, sections=sections)
