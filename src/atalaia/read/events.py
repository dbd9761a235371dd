"""From one file or table to events."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN, Events
from atalaia.read.options import ReadOptions


@dataclass(frozen=True)
class Reading:
    events: Events
    name: str
    rows: int
    rejects: pl.DataFrame  # row, column, reason
    understood: dict[str, str]
    dropped: tuple[str, ...] = ()


def read_source(
    source: Any, options: ReadOptions, *, keep_strata: bool = False, id_column: str | None = None
) -> Reading:
    name = "the table"
    if isinstance(source, str | os.PathLike):
        name = str(source)
        if not Path(source).is_file():
            raise InputError(f"{name} does not exist.")
        table = (
            pl.read_parquet(name)
            if name.endswith(".parquet")
            else pl.read_csv(name, infer_schema=False)
        )
    elif isinstance(source, pl.DataFrame | pl.LazyFrame):
        table = source.lazy().collect()
    else:
        table = pl.DataFrame({str(c): [str(v) for v in source[c]] for c in source.columns})
    table = table.cast(pl.String)

    def find(given: str | None, *usual: str) -> str | None:
        if given and given not in table.columns:
            raise InputError(f"{name} has no column {given!r}.")
        return given or next((c for c in usual if c in table.columns), None)

    date = find(options.date, "date", "reference_date", "start_date", "week_start", "month")
    report = find(options.report_date, "report_date")
    count = find(options.count, "count", "deaths", "cases")
    if date is None:
        raise InputError(f"{name} has no date column. Name it with --date.")
    rows = table.height
    for column, values in options.conditions.items():
        table = table.filter(pl.col(find(column) or column).is_in(values))
    by = [find(c) or c for c in options.by]
    rest = [c for c in table.columns if c not in (date, report, count, id_column, *by)]
    if keep_strata:
        by += [c for c in rest if count or c in ("sex", "age_group", "region")]
    days = {"date": date} | ({"report_date": report} if report else {})
    frame = table.select(
        *(pl.col(c).str.head(10).str.to_date().alias(k) for k, c in days.items()),
        *(pl.col(c).fill_null(UNKNOWN) for c in by),
        (pl.col(count).cast(pl.Float64) if count else pl.lit(1.0)).alias("count"),
        *([pl.col(id_column).alias("id")] if id_column else []),
    ).drop_nulls()
    if not id_column:
        frame = frame.group_by(*days, *by).agg(pl.col("count").sum()).sort(*days, *by)
    rejects = pl.DataFrame(schema={"row": pl.Int64, "column": pl.String, "reason": pl.String})
    events = Events(frame, tuple(by), line_list=count is None)
    return Reading(events, name, rows, rejects, {}, tuple(c for c in rest if c not in by))
