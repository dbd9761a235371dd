"""What was understood of a file, and how far reading got if it was refused."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Phrase, quoted, spoken
from atalaia.read.events.source import Reading, read_source
from atalaia.read.facts import label_of, number
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions


@dataclass(frozen=True)
class Inspection:
    """`facts` and `rejects` are in the current language, and `understood` always in English."""

    facts: pl.DataFrame  # item, value
    rejects: pl.DataFrame
    refusal: InputError | None
    understood: dict[str, str]  # the rows of `facts`, in their order


def inspect(path: Path, options: ReadOptions) -> Inspection:
    notes = FileNotes(str(path))
    try:
        summary, refusal = _summary(read_source(path, options, notes=notes)), None
    except InputError as error:
        summary, refusal = {}, error
    facts = notes.facts | summary
    if notes.columns:
        facts["Columns"] = Phrase(quoted(notes.columns, most=40))
    if refusal is None or notes.rejects.height:
        facts["Set aside"] = number(notes.rejects.height)
    for reason, rows in notes.rejects.group_by("reason", maintain_order=True).len().rows():
        facts[Phrase("read.set_aside_for", reason=notes.reasons[reason])] = number(rows)
    said = [(label_of(key), spoken(value)) for key, value in facts.items()]
    table = pl.DataFrame(said, {"item": pl.String, "value": pl.String}, orient="row")
    reasons = {text: spoken(reason) for text, reason in notes.reasons.items()}
    rejects = notes.rejects.with_columns(pl.col("reason").replace(reasons))
    return Inspection(table, rejects, refusal, facts)


def _summary(reading: Reading) -> dict[str, str]:
    events = reading.events

    def span(column: str) -> Phrase:
        return Phrase("core.from_to", low=events.first(column), high=events.last(column))

    facts: dict[str, str] = {}
    facts["Dates"] = Phrase("read.dates_per", span=span("date"), period=events.spacing)
    if events.has_reports:
        facts["Report dates"] = span("report_date")
    for name in events.by:
        labels = events.frame[name].unique().sort().to_list()
        facts[Phrase("read.by", name=name)] = Phrase(quoted(labels))
    return facts | {"Events": number(float(events.frame["count"].sum()))}
