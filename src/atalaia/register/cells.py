"""Arithmetic on tables of counts, whose other columns together name a cell."""

import datetime as dt
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.read.events.ordering import in_order, numbered, row_keys

COUNT = pl.col("count")
DAYS = ("date", "report_date")
_MANY_ROWS = 50_000  # from which one number for each row sorts faster
_DECIMALS = 9  # fractional counts must cancel exactly


def keys(table: pl.DataFrame) -> list[str]:
    return [name for name in table.columns if name != "count"]


def stack(tables: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """A column that some of the tables lack is null in their rows."""
    return pl.concat(tables, how="diagonal")


def total(table: pl.DataFrame, by: Sequence[str] | None = None) -> pl.DataFrame:
    return table.group_by(keys(table) if by is None else by).agg(COUNT.sum().round(_DECIMALS))


def side_by_side(one: pl.DataFrame, other: pl.DataFrame, by: Sequence[str]) -> list[Floats]:
    """The totals of each table, in the cells that either has."""
    both = pl.DataFrame([one[name].clone().append(other[name]) for name in by])
    if both.is_empty():
        return [np.zeros(0), np.zeros(0)]
    cells = numbered(row_keys(both, by))
    sides = (cells[: one.height], one), (cells[one.height :], other)
    return [
        np.bincount(own, table["count"].to_numpy(), cells.max() + 1).astype(float).round(_DECIMALS)
        for own, table in sides
    ]


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(COUNT.round(_DECIMALS))


def negated(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(count=0.0 - COUNT)


def difference(new: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """What to add to `held` to get `new`. A zero stays only where it is news."""
    both = stack([new, negated(held)])
    cell = keys(both)
    was_held = pl.int_range(pl.len()) >= new.height
    sums = (
        both.with_columns(was_held.alias("\0held"))
        .group_by(cell)
        .agg(COUNT.sum().round(_DECIMALS), pl.col("\0held").any())
    )
    return sums.filter((COUNT != 0) | ~pl.col("\0held")).drop("\0held")


def reaching(rows: pl.DataFrame, sent: pl.DataFrame, day: dt.date) -> pl.DataFrame:
    """`rows`, with a zero if need be, so that a day on which nothing changed is a report day."""
    if (rows["report_date"] == day).any():
        return rows
    latest = sent.filter(pl.col("date") == pl.col("date").max())
    zero = ordered(latest.with_columns(report_date=pl.lit(day), count=pl.lit(0.0))).head(1)
    return stack([rows, zero])


def ordered(table: pl.DataFrame) -> pl.DataFrame:
    """One order of columns and rows, so that equal tables are equal files."""
    cell = [name for name in DAYS if name in table.columns]
    cell += sorted(set(keys(table)) - set(DAYS))
    table = table.select(*cell, COUNT)
    return table.sort(cell) if table.height < _MANY_ROWS else in_order(table, cell)
