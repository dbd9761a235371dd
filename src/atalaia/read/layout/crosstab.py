"""Cross-tables, with periods or strata as columns, unfolded to one row per cell."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags
from atalaia.core.notes import Phrase, quoted
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import DELAYS, FAULT, ORIGIN, ROW, Table, column_names
from atalaia.read.layout.columns import (
    holds_counts,
    holds_numbers,
    holds_time,
    part_held,
    period_held,
)
from atalaia.read.layout.compound import taken_apart
from atalaia.read.layout.count_column import count_by_name
from atalaia.read.layout.headings import strata_in_columns, titled_stratum
from atalaia.read.layout.nesting import with_levels
from atalaia.read.layout.own_total import check_total
from atalaia.read.layout.triangles import delay_columns
from atalaia.read.options import ReadOptions, is_none
from atalaia.read.presets.datasus import recognise
from atalaia.read.values.date_forms import possible_dates, season_year, with_full_years, yearless
from atalaia.read.values.numbers import grid_of
from atalaia.read.vocabulary import UNKNOWN_WORD, is_label, is_total, meant, unit_of, words

_HEADING_COLUMNS = {Period.DAY: "date", Period.MONTH: "month", Period.YEAR: "year"}


def unfold(table: Table, options: ReadOptions, notes: FileNotes) -> Table:
    """The table as it is, unless it is a cross-table."""
    if recognise(table):
        return table
    if titled_stratum(table) and not _has_total(table.whole(notes.name), [table.columns[0]]).any():
        notes.warn("layout.cut_short")
    table = with_levels(table, notes)
    if delays := delay_columns(table, notes):
        return _unfold_delays(table, delays, options, notes)
    if options.count is not None:
        if meant(options.count, table.columns) or is_none(options.count, table.columns):
            return table
    elif count_by_name(table) and not titled_stratum(table):
        return table
    whole, table = table, taken_apart(table, options.count, notes)
    if options.count is not None and table is whole:
        return table
    amounts = _amounts(table)
    seasons = {column: column for column in amounts if season_year(column)}
    if seasons and any(part_held(table, column) for column in table.columns):
        notes.facts["Layout"] = Phrase("read.cross_table", heading="seasons")
        labels = [column for column in table.columns if column not in amounts or unit_of(column)]
        return _long(table, table.whole(notes.name), labels, "season", seasons)
    if periods := _periods_in_columns(table, amounts):
        return _unfold_periods(table, periods, options, notes)
    if options.count is None and (found := strata_in_columns(table, amounts, options, notes)):
        name, headings, others = found
        notes.facts["Layout"] = Phrase("read.cross_table", heading=name)
        labels = [column for column in table.columns if column not in {*headings, *others}]
        return _long(table, table.whole(notes.name), labels, name, headings)
    return table


def _amounts(table: Table) -> list[str]:
    return [c for c in table.columns if (holds_numbers if is_label(c) else holds_counts)(table, c)]


def _unfold_delays(
    table: Table, delays: dict[str, str], options: ReadOptions, notes: FileNotes
) -> Table:
    if options.count is not None or options.delay is not None:
        notes.warn("layout.not_delays", delays=quoted(list(delays), 3))
        return table
    frame, labels = table.whole(notes.name), [c for c in table.columns if c not in delays]
    # Beside the delays, a count can only be their sum.
    amounts = [column for column in _amounts(table) if column not in delays]
    sums = [column for column in amounts if is_total(column) or column in count_by_name(table)]
    for column in sums:
        grid = grid_of(frame.select(*delays, column), options.decimal, table.separator, notes)
        stated = ~np.isnan(grid[:, -1])
        check_total(grid[stated, :-1], grid[stated, -1], options, notes)
    notes.facts["Layout"] = Phrase("read.triangle")
    return _long(table, frame, [c for c in labels if c not in sums], DELAYS, delays)


def _periods_in_columns(table: Table, amounts: list[str]) -> dict[str, Period]:
    months_of_years = with_full_years(amounts)
    found = {}
    for column in amounts:
        if (part := yearless(column)) and not months_of_years:
            found[column] = part
        elif not re.fullmatch("[0-9]{6,7}", column) and (moments := possible_dates(column)):
            found[column] = next(iter(moments.values())).period
    others = [c for c in amounts if c not in found and not is_total(c) and table.sample(c)]
    if len(found) == 1 and any(period_held(table, column) for column in table.columns[:1]):
        is_year_by_month = yearless(next(iter(found))) and any(map(is_total, amounts))
        return found if is_year_by_month else {}
    return found if len(found) >= len(others) - 2 else {}


def _unfold_periods(
    table: Table, periods: dict[str, Period], options: ReadOptions, notes: FileNotes
) -> Table:
    # A year among its own months is their subtotal.
    years = {c: c.strip(". ") for c, period in periods.items() if period is Period.YEAR}
    subtotals = [c for c in years if any(years[c] in m for m in periods if m not in years)]
    rest = [column for column in _amounts(table) if column not in periods]
    periods = {column: held for column, held in periods.items() if column not in subtotals}
    period = max(Period, key=list(periods.values()).count)
    name = _HEADING_COLUMNS.get(period, "week")
    first = table.columns.index(next(iter(periods)))
    totals = [c for c in rest if is_total(c) or words(c).startswith("total ")]
    # Events of unknown date are set aside and counted, like any other cell with no date.
    undated = [c for c in rest if UNKNOWN_WORD.search(words(c)) or re.match("[<>]", c)]
    rest = [column for column in rest if column not in totals + undated]
    unused = [c for c in rest if table.columns.index(c) > first and not holds_time(table, c)]
    if shown := [column for column in unused if table.sample(column)]:
        notes.warn("layout.not_periods", columns=shown)
    cells = [*periods, *undated]
    labels = [c for c in table.columns if c not in {*cells, *totals, *unused, *subtotals}]

    frame = table.whole(notes.name)
    grid = grid_of(frame.select(*cells, *totals[-1:]), options.decimal, table.separator, notes)
    times = [column for column in labels if holds_time(table, column)]
    is_sum, is_part = _has_total(frame, times), ~_has_total(frame, labels)
    if totals and is_total(totals[-1]):
        checked = is_part & ~np.isnan(grid[:, -1])
        check_total(grid[checked, : len(cells)], grid[checked, -1], options, notes)
    if len(labels) == 1 and is_sum.sum() == 1:
        check_total(grid[~is_sum, : len(cells)], grid[is_sum, : len(cells)], options, notes)
    # Undated events are counted once as set aside, and not again in each total.
    frame = frame.with_columns(pl.when(pl.Series(is_part)).then(pl.col(c)) for c in undated)

    whole_dates = [c for c in times if period_held(table, c) not in (None, Period.YEAR)]
    if whole_dates and period is Period.DAY and not any(map(yearless, periods)):
        name = "report_date"
    elif whole_dates or (period is Period.YEAR and any(period_held(table, c) for c in times)):
        raise notes.error("layout.dated_twice", column=times[0], option="--count")
    notes.facts["Layout"] = Phrase("read.cross_table", heading=f"{name.replace('_', ' ')}s")
    return _long(table, frame.filter(~is_sum), labels, name, {cell: cell for cell in cells})


def _has_total(frame: pl.DataFrame, labels: list[str]) -> Flags:
    flags = np.zeros(frame.height, dtype=bool)
    for column in labels:
        flags |= np.array([is_total(cell or "") for cell in frame[column]], dtype=bool)
    return flags


def _long(
    table: Table, frame: pl.DataFrame, labels: list[str], name: str, headings: dict[str, str]
) -> Table:
    """One row per cell, with the label of its heading in a column `name`."""
    name, count = column_names([*labels, name, "count"])[-2:]
    long = (
        frame.unpivot(
            list(headings), index=[ROW, FAULT, *labels], variable_name=ORIGIN, value_name="\x01cell"
        )
        .with_columns(pl.col(ORIGIN).replace_strict(headings).alias(name))
        .rename({"\x01cell": count})
        .sort(ROW, maintain_order=True)
    )
    unfolded = Table.of(long, table.titles, table.separator, unfolded=True)
    return replace(unfolded, sample_rows=long.height)
