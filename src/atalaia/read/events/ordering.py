"""Sorting, summing and telling apart millions of rows, through one number for each row."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Ints

_COUNT = pl.col("count")
_FEW_ROWS = 2_500  # for so many, a Polars query costs more than the work


def coded(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """Text as categories in their alphabetical order, which compare faster and sort alike."""
    texts = [column for name in names if (column := frame[name]).dtype == pl.String]
    if not texts:
        return frame
    return frame.with_columns(text.cast(_categories(text)) for text in texts)


def _categories(text: pl.Series) -> pl.Enum:
    if len(text) <= _FEW_ROWS:
        return pl.Enum(sorted(set(text.to_list()) - {None}))
    return pl.Enum(text.unique().drop_nulls().sort())


def in_order(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    key = row_keys(frame, names)
    return frame if (key[1:] >= key[:-1]).all() else frame[pl.Series(key).arg_sort()]


def summed(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """`count` by these columns, in their order."""
    key, frame = row_keys(frame, names), frame.select(*names, _COUNT)
    if not (key[1:] >= key[:-1]).all():
        order = np.argsort(key, kind="stable")
        key, frame = key[order], frame[order]
    firsts = np.flatnonzero(np.diff(key, prepend=-1))
    if len(firsts) == frame.height:
        return frame
    return frame[firsts].with_columns(count=np.add.reduceat(frame["count"].to_numpy(), firsts))


def row_keys(frame: pl.DataFrame, names: Sequence[str]) -> Ints:
    """Numbers that sort as the rows do."""
    return combined((_ranks(frame[name]) for name in names if frame.height), frame.height)


def _ranks(column: pl.Series) -> Ints:
    """In the order of its values, from 1. A null is 0."""
    if column.dtype == pl.String:
        column = column.cast(_categories(column))
    if column.null_count():
        codes = column.to_physical().cast(pl.Int64)
        return (codes - (codes.min() or 0) + 1).fill_null(0).to_numpy()
    values = integers(column)
    values -= values.min() - 1
    return values


def integers(column: pl.Series) -> Ints:
    """A copy of the days of dates, or of the codes of categories."""
    return (column if column.dtype == pl.Date else column.to_physical()).to_numpy().astype(np.int64)


def combined(codes: Iterable[Ints], rows: int) -> Ints:
    """One number for each combination of codes, none of which is negative."""
    key: Ints = np.zeros(rows, dtype=np.int64)
    size = 1
    for each in codes:
        levels = int(each.max()) + 1
        if size * levels >= 2**62:
            key, size = numbered(key), rows
        key *= levels
        key += each
        size *= levels
    return key


def numbered(key: Ints) -> Ints:
    """From 0, with no gaps."""
    if key.max() < 4 * len(key) + 1000:
        return np.asarray((np.cumsum(_used(key)) - 1)[key])
    return np.asarray(np.unique(key, return_inverse=True)[1])


def distinct(key: Ints) -> int:
    return (
        int(np.count_nonzero(_used(key))) if key.max() < 4 * len(key) else pl.Series(key).n_unique()
    )


def distinct_values(key: Ints) -> Ints:
    is_dense = key.max() < 4 * len(key) + 1000
    return np.flatnonzero(_used(key)) if is_dense else pl.Series(key).unique().to_numpy()


def _used(key: Ints) -> Flags:
    is_used = np.zeros(int(key.max()) + 1, dtype=bool)
    is_used[key] = True
    return is_used
