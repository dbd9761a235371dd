"""The rows of a file as they are, for layouts whose header the usual reader would miss."""

import polars as pl

from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.signatures import is_workbook_start
from atalaia.read.bytes.text import line_batches
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.delimited import split
from atalaia.read.grid.workbook import workbook_rows

_LINES_JUDGED = 12


def bare_rows(blob: Blob, encoding: str | None, notes: FileNotes) -> list[list[str]]:
    if is_workbook_start(blob.start):
        return [row for row in workbook_rows(blob, notes) if any(row)]
    lines = [line for batch in line_batches(blob, encoding, notes) for line in batch]
    # The comma comes last, since a file with another separator may have decimal commas.
    mark = max("\t;|,", key=lambda mark: sum(mark in line for line in lines[:_LINES_JUDGED]))
    return [split(line, mark) for line in lines]


def cell_texts(frame: pl.DataFrame) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in frame.rows()]
