"""What the three functions share: their options, their tables, and how a bad series is told."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import polars as pl

from atalaia.analyses.common.inputs import split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.completeness.commands import TableOptions
from atalaia.analyses.completeness.tables.sheet import Labels, Sheet
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.strata import By, require_free_names
from atalaia.read.options import ReadOptions

FAILED = "failed"
ResultRow = dict[str, Any]  # by column
Rows = list[tuple[Labels, ResultRow]]
_MOST_TOLD = 10


@dataclass(frozen=True)
class Result:
    source: str
    by: By
    table: pl.DataFrame
    notes: dict[str, Message]  # those of `table`, by their English

    def in_words(self, table: pl.DataFrame) -> pl.DataFrame:
        """With its notes in the current language, for a page."""
        sentences = {text: note.sentence() for text, note in self.notes.items()}
        return table.with_columns(pl.col("note").replace(sentences))


def table_options(options: TableOptions) -> tuple[ReadOptions, dt.date | None]:
    for name in options.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    reading, _, _, as_of = split_options(cast(Options, options))
    return reading, as_of


def failure(error: InputError) -> ResultRow:
    return {"status": FAILED, "note": error.message}


def joined(notes: Sequence[Message]) -> Message | None:
    return Message("completeness.joined", notes=notes) if notes else None


def tabulate(by: By, rows: Rows, schema: Mapping[str, type]) -> pl.DataFrame:
    """What a row does not give, and NaN, are null. Messages become their sentences."""
    require_free_names(by, schema)
    columns = [pl.Series(name, [x[at] for x, _ in rows], pl.String) for at, name in enumerate(by)]
    for name, kind in schema.items():
        values = [None if (value := row.get(name)) is None else kind(value) for _, row in rows]
        column = pl.Series(name, values, pl.DataType.from_python(kind))
        columns.append(column.fill_nan(None).round(4) + 0.0 if kind is float else column)
    return pl.DataFrame(columns)


def summarise(
    sheet: Sheet, rows: Rows, schema: Mapping[str, type]
) -> tuple[str, By, pl.DataFrame, dict[str, Message]]:
    """The fields of a Result. Warns of each series that failed, or raises if none is left."""
    table = tabulate(sheet.by, rows, schema)
    failed = [(labels, row["note"]) for labels, row in rows if row["status"] == FAILED]
    causes = list(dict.fromkeys(_about(" / ".join(labels), cause) for labels, cause in failed))
    if len(failed) == len(rows):
        names_file = failed[0][1].code == "completeness.in_row"
        cause = _about("" if names_file else sheet.notes.name, causes[0])
        raise InputError(Message("completeness.all_failed", cause=cause) if causes[1:] else cause)
    for cause in causes[:_MOST_TOLD]:
        warn("completeness.no_result", cause=cause)
    if len(causes) > _MOST_TOLD:
        warn("completeness.more_failed", more=len(causes) - _MOST_TOLD)
    notes = {str(note): note for _, row in rows if isinstance(note := row.get("note"), Message)}
    return sheet.notes.name, sheet.by, table, notes


def _about(subject: str, message: Message) -> Message:
    return Message("core.about", subject=subject, message=message) if subject else message
