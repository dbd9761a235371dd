"""Headings and labels that say several things at once, taken apart."""

import re
from collections import defaultdict

import polars as pl

from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import FAULT, ROW, Table, column_names
from atalaia.read.layout.columns import holds_numbers, period_held
from atalaia.read.layout.count_column import may_be_counts
from atalaia.read.values.date_forms import possible_dates
from atalaia.read.values.labels import kind_of_labels
from atalaia.read.vocabulary import is_total, named

_WITH_YEAR = re.compile(r"(\D*?)[ _.]?((?:19|20)[0-9]{2})(?:[ _.](.+))?")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def taken_apart(table: Table, measure: str | None, notes: FileNotes) -> Table:
    """`measure` chooses among the columns that each year has."""
    return _plain_years(_named_months(_split_labels(table, notes), notes), measure, notes)


def _split_labels(table: Table, notes: FileNotes) -> Table:
    """Eurostat's tab-separated files have all their labels in the first column."""
    first = table.columns[0]
    if not (found := re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", first)):
        return table
    names = column_names([*table.columns, *found[1].split(",")])[len(table.columns) :]
    frame, cells = table.whole(notes.name), pl.col(first).str.split(",").list
    labels = (cells.get(place, null_on_oob=True).alias(name) for place, name in enumerate(names))
    return _with_cells(table, frame.select(ROW, FAULT, *labels, *table.columns[1:]))


def _named_months(table: Table, notes: FileNotes) -> Table:
    """Beside a column of years, the columns 1 to 12 are months."""
    numbered = [column for column in table.columns if column.isdecimal()]
    are_months = list(map(int, numbered)) == list(range(1, 13)) and "Jan" not in table.columns
    if not are_months or not any(period_held(table, c) is Period.YEAR for c in table.columns[:2]):
        return table
    notes.tell("layout.months")
    names = dict(zip(numbered, _MONTHS, strict=True))
    frame = table.whole(notes.name)
    frame.columns = [ROW, FAULT, *column_names([names.get(c, c) for c in table.columns])]
    return _with_cells(table, frame)


def _plain_years(table: Table, measure: str | None, notes: FileNotes) -> Table:
    """From columns such as `deaths_2019` or `2019 Male` to a column per year."""
    groups: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for column in table.columns:
        if found := _WITH_YEAR.fullmatch(column):
            groups[f"{found[1]} {found[3] or ''}".strip()][found[2]] = column
    headings = [column for years in groups.values() for column in years.values()]
    chosen = named(measure, list(groups)) if measure else []
    is_grid = bool(chosen) or len(headings) > len(groups)
    periods = {moment.period for column in headings for moment in possible_dates(column).values()}
    if not is_grid or "" in groups or periods - {Period.YEAR}:
        return table
    labels = [column for column in table.columns if column not in headings]
    if any(period_held(table, c) for c in labels) or not holds_numbers(table, headings[0]):
        return table
    kind = None if chosen else kind_of_labels([name for name in groups if not is_total(name)])
    kept = chosen or [n for n in groups if kind or (may_be_counts(n) and "%" not in n)]
    if (kind is None and len(kept) != 1) or (measure and not chosen):
        raise notes.error("layout.several_measures", groups=list(groups), option="--count")
    if others := [name for name in groups if name not in kept]:
        notes.tell("layout.measures_left_out", others=others)
    frame, stratum = table.whole(notes.name), column_names([*labels, kind])[-1]
    named_as = {name: [pl.lit(name).alias(stratum)] if kind else [] for name in kept}
    parts = (frame.select(ROW, FAULT, *labels, *named_as[name], **groups[name]) for name in kept)
    return _with_cells(table, pl.concat(parts, how="diagonal"))


def _with_cells(table: Table, frame: pl.DataFrame) -> Table:
    return Table.of(frame, table.titles, table.separator)
