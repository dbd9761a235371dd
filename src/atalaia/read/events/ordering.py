"""Sorting, summing and telling apart millions of rows, through one number for each row."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Ints

_COUNT = pl.col("count")


def coded(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """Text as categories in their alphabetical order, which compare faster and sort alike."""
    texts = (frame[name] for name in names if frame.schema[name] == pl.String)
    return frame.with_columns(
        text.cast(pl.Enum(text.unique().drop_nulls().sort())) for text in texts
    )


def in_order(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    key = _key(frame, names)
    return frame if (key[1:] >= key[:-1]).all() else frame[pl.Series(key).arg_sort()]


def summed(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """`count` by these columns, in their order."""
    key, frame = _key(frame, names), frame.select(*names, _COUNT)
    if not (key[1:] >= key[:-1]).all():
        order = np.argsort(key, kind="stable")
        key, frame = key[order], frame[order]
    firsts = np.flatnonzero(np.diff(key, prepend=-1))
    if len(firsts) == frame.height:
        return frame
    return frame[firsts].with_columns(count=np.add.reduceat(frame["count"].to_numpy(), firsts))


def _key(frame: pl.DataFrame, names: Sequence[str]) -> Ints:
    columns = coded(frame.select(names), names) if frame.height else ()
    codes = (column.to_physical().cast(pl.Int64) for column in columns)
    return combined(((c - c.min() + 1).fill_null(0).to_numpy() for c in codes), frame.height)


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


def _used(key: Ints) -> Flags:
    is_used = np.zeros(int(key.max()) + 1, dtype=bool)
    is_used[key] = True
    return is_used
