"""The table that puts each place in a region."""

import os
from pathlib import Path

import polars as pl

from atalaia.read.formats.delimited import split
from atalaia.read.formats.sources import open_blob, open_table, source_name
from atalaia.read.formats.text import line_batches
from atalaia.read.formats.workbook import is_workbook_start
from atalaia.read.notes import Notes
from atalaia.read.options import ReadOptions
from atalaia.read.temperatures.headings import place_key
from atalaia.read.words import kind_of


def read_regions(source: object) -> dict[str, str]:
    """The region of each place."""
    notes = Notes(source_name(source))
    rows = [[cell for cell in row if cell] for row in _rows(source, notes)]
    headers = (n for n, row in enumerate(rows) if len(row) == 2 and "region" in map(kind_of, row))
    if (header := next(headers, None)) is None:
        raise notes.error(
            "no header was found. Give two columns, the place and its `region`, as "
            "`atalaia heat regions` writes them."
        )
    is_region_last = kind_of(rows[header][1]) == "region"
    found: dict[str, tuple[str, str]] = {}
    for number, row in enumerate(rows[header + 1 :], start=header + 2):
        if len(row) == 2:
            place, region = row if is_region_last else reversed(row)
            if found.setdefault(place_key(place), (place, region))[1] != region:
                raise notes.error(f"row {number} puts {place!r} in a second region. Remove one.")
        elif row:
            raise notes.error(f"row {number}, {row[0]!r}, needs a place and a region. Correct it.")
    if not found:
        raise notes.error("it has no rows. Give one for each place.")
    return dict(found.values())


def _rows(source: object, notes: Notes) -> list[list[str]]:
    """With the header. The reader of events finds one by the dates below it, and here are none."""
    if isinstance(source, str | os.PathLike):
        blob = open_blob(Path(source))
        if is_workbook_start(blob.start):
            try:
                return _texts(pl.read_excel(blob.whole(), has_header=False))
            except Exception as error:  # the Excel reader has no one class of errors
                raise notes.error("the workbook cannot be read. Save it as CSV.") from error
        if not blob.start.startswith((b"PAR1", b"[{")):
            lines = [line for batch in line_batches(blob, None, notes) for line in batch]
            mark = max("\t;|,", key=lambda mark: sum(mark in line for line in lines))
            return [split(line, mark) for line in lines]
    table = open_table(source, ReadOptions(), notes)
    return [list(table.columns), *_texts(table.whole(notes.name).select(table.columns))]


def _texts(frame: pl.DataFrame) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in frame.rows()]
