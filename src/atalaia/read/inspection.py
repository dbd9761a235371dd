"""What was understood of a file, and how far reading got if it was refused."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import quoted
from atalaia.read.events.source import Reading, read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions


@dataclass(frozen=True)
class Inspection:
    facts: pl.DataFrame  # item, value
    rejects: pl.DataFrame
    refusal: InputError | None


def inspect(path: Path, options: ReadOptions) -> Inspection:
    notes = FileNotes(str(path))
    try:
        summary, refusal = _summary(read_source(path, options, notes=notes)), None
    except InputError as error:
        summary, refusal = {}, error
    facts = notes.facts | summary
    if notes.columns:
        facts["Columns"] = str(quoted(notes.columns, most=40))
    if refusal is None or notes.rejects.height:
        facts["Set aside"] = f"{notes.rejects.height:,}"
    for reason, rows in notes.rejects.group_by("reason", maintain_order=True).len().rows():
        facts[f"Set aside: {reason}"] = f"{rows:,}"
    schema = {"item": pl.String, "value": pl.String}
    return Inspection(pl.DataFrame([*facts.items()], schema, orient="row"), notes.rejects, refusal)


def _summary(reading: Reading) -> dict[str, str]:
    events = reading.events
    facts = {"Dates": f"{events.first('date')} to {events.last('date')}, per {events.spacing}"}
    if events.has_reports:
        facts["Report dates"] = f"{events.first('report_date')} to {events.last('report_date')}"
    for name in events.by:
        facts[f"By {name}"] = str(quoted(events.frame[name].unique().sort().to_list()))
    return facts | {"Events": f"{events.frame['count'].sum():,.12g}"}
