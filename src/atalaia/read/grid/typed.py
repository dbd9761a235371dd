"""Parquet files, and the Polars and pandas tables of Python users."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from atalaia.core.notes import Phrase
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import NO_FAULT, ROW, SAMPLE_ROWS, Table, column_names, unmistakable

_BATCH_ROWS = 1_000_000


def read_parquet(source: Path | Blob, notes: FileNotes) -> Table:
    notes.facts["Format"] = "Parquet"
    content = source.absolute() if isinstance(source, Path) else io.BytesIO(source.whole())
    return read_polars(pl.scan_parquet(content, glob=False, hive_partitioning=False), notes)


def read_polars(frame: pl.LazyFrame, notes: FileNotes) -> Table:
    notes.facts.setdefault("Format", Phrase("read.in_memory"))
    with _refusing_damage(notes):
        kinds = frame.collect_schema().dtypes()
        names = column_names(frame.collect_schema().names())
        height = frame.select(pl.len()).collect().item()
    limits.require_at_most(notes.name, height, limits.ROWS, "read.too_many_rows")
    texts = {name: _as_text(pl.nth(at), kinds[at]).alias(name) for at, name in enumerate(names)}

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        start, size = 0, SAMPLE_ROWS
        while start < height:
            numbers = (pl.int_range(pl.len(), dtype=pl.Int64) + start + 1).alias(ROW)
            columns = [numbers, NO_FAULT, *(texts[n] for n in wanted)]
            with _refusing_damage(notes):
                batch = frame.slice(start, size).select(columns).collect()
            yield batch
            start, size = start + size, _BATCH_ROWS

    return Table(names, batches)


def read_pandas(table: Any, notes: FileNotes) -> Table:
    """Goes through plain lists, because the direct way needs pyarrow."""
    if any(name is not None for name in table.index.names) or table.index.dtype.kind == "M":
        clashes = any(name in table.columns for name in table.index.names)
        table = table.reset_index(drop=clashes)
    names = column_names(list(table.columns))
    columns = [_from_pandas(table.iloc[:, at]).alias(name) for at, name in enumerate(names)]
    return read_polars(pl.LazyFrame(columns), notes)


def _from_pandas(column: Any) -> pl.Series:
    if column.dtype.kind in "iuf":
        values = column.to_numpy()
        if values.dtype.kind in "iuf":
            return pl.Series(values)
    if column.dtype.kind == "b":
        column = column.astype(str).str.lower().where(column.notna())
    cells = zip(column.astype(str).tolist(), column.isna().tolist(), strict=True)
    return pl.Series([None if is_blank else cell for cell, is_blank in cells], dtype=pl.String)


def _as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if kind.is_float():
        return unmistakable(column.fill_nan(None).cast(pl.String))
    if kind.is_decimal():
        return unmistakable(column.cast(pl.String))
    if kind == pl.Datetime:
        return column.dt.date().cast(pl.String)  # the day in the column's own time zone
    if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
        return pl.lit(None, pl.String)
    return column.cast(pl.String)


@contextmanager
def _refusing_damage(notes: FileNotes) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise notes.error("grid.damaged_table") from error
