"""Sorting and summing millions of rows by several columns, through one number for each row."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints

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
    key, size = np.zeros(frame.height, dtype=np.int64), 1
    for column in coded(frame.select(names), names) if frame.height else ():
        codes = column.to_physical().cast(pl.Int64)
        codes = (codes - codes.min() + 1).fill_null(0)
        levels = int(codes.to_numpy().max()) + 1
        if size * levels >= 2**62:
            key, size = np.unique(key, return_inverse=True)[1], frame.height
        key *= levels
        key += codes.to_numpy()
        size *= levels
    return key
