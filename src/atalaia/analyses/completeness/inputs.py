"""What the three completeness jobs share: their options, and how a bad series is told."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from atalaia.analyses.completeness.commands import TableOptions
from atalaia.analyses.completeness.tables.sheet import Labels, Sheet
from atalaia.core.checks import parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.strata import require_free_names
from atalaia.read.options import ReadOptions

FAILED = "failed"

_log = logging.getLogger("atalaia")
_MOST_TOLD = 10


def split(options: TableOptions) -> tuple[ReadOptions, dt.date | None]:
    for name in options.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    rest: dict[str, Any] = dict(options)
    as_of = parse_optional_day("--as-of", rest.pop("as_of", None))
    return ReadOptions.of(**rest), as_of


def tabulate(
    by: tuple[str, ...], rows: Sequence[tuple[Labels, Mapping[str, Any]]], schema: Mapping[str, Any]
) -> pl.DataFrame:
    """What a row does not give, and NaN, are null."""
    require_free_names(by, schema)
    columns = [
        pl.Series(name, [labels[at] for labels, _ in rows], pl.String) for at, name in enumerate(by)
    ]
    for name, kind in schema.items():
        values = [None if (value := row.get(name)) != value else value for _, row in rows]
        column = pl.Series(name, values, kind)
        columns.append(column.round(4) + 0.0 if kind == pl.Float64 else column)
    return pl.DataFrame(columns)


def tell_failures(sheet: Sheet, table: pl.DataFrame) -> None:
    """Warns of each series that failed, or raises if none is left."""
    failed = table.filter(pl.col("status") == FAILED)
    causes = [
        f"{' / '.join(labels)}: {note}" if labels else note
        for *labels, note in failed.select(*sheet.by, "note").unique(maintain_order=True).rows()
    ]
    if failed.height == table.height:
        cause = causes[0] if sheet.rows[0].file in causes[0] else f"{sheet.notes.name}: {causes[0]}"
        raise InputError(cause + " No other series could be used either." * (len(causes) > 1))
    for cause in causes[:_MOST_TOLD]:
        _log.warning(f"No result for {cause}")
    if len(causes) > _MOST_TOLD:
        _log.warning(f"{len(causes) - _MOST_TOLD:,} more failed. The note column says why.")
