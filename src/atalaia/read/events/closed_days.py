"""The list of days on which offices were closed."""

import datetime as dt
import re
from pathlib import Path

from atalaia.core.periods import Period
from atalaia.read.bytes.blobs import open_blob
from atalaia.read.bytes.signatures import is_workbook_start
from atalaia.read.bytes.text import line_batches
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.workbook import workbook_rows
from atalaia.read.values.date_forms import possible_dates
from atalaia.read.values.dates import Conventions, DateColumn, read_dates


def read_closed_days(path: str | Path, date_order: str | None = None) -> frozenset[dt.date]:
    """One day to a line. A header, `#` comments and words beside the day are passed over."""
    notes = FileNotes(str(path))
    cells: dict[int, str] = {}
    lines = enumerate(_rows(Path(path), notes), start=1)
    rows = [(n, row) for n, row in lines if any(row) and not row[0].startswith(("#", "sep="))]
    for number, row in rows:
        found = [cell for cell in map(_day_in, row) if cell]
        if len(found) == 1:
            cells[number] = found[0]
        elif found or number > rows[0][0] or re.match(r"\W*[0-9]", row[0]):
            raise notes.error("events.not_a_day", line=number, text=" ".join(row)[:40])
    column = DateColumn("closed days", list(cells.values()), [1] * len(cells), Period.DAY)
    (moments,) = read_dates([column], Conventions(date_order), notes)
    for (number, cell), moment in zip(cells.items(), moments, strict=True):
        if moment is None or moment.period is not Period.DAY:
            raise notes.error("events.not_a_day", line=number, text=cell[:40])
    return frozenset(moment.start for moment in moments if moment)


def _rows(path: Path, notes: FileNotes) -> list[list[str]]:
    blob = open_blob(path)
    if is_workbook_start(blob.start):
        return workbook_rows(blob, notes)
    lines = (line for batch in line_batches(blob, None, notes) for line in batch)
    return [[cell.strip(' "') for cell in re.split("[,;\t]", line)] for line in lines]


def _day_in(cell: str) -> str | None:
    for text in (cell, *cell.partition("#")[0].split()[:1]):
        if any(moment.period is Period.DAY for moment in possible_dates(text).values()):
            return text
    return None
