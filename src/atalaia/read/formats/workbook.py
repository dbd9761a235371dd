"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import polars as pl

from atalaia.core.errors import InputError
from atalaia.read import limits
from atalaia.read.formats.blobs import Blob
from atalaia.read.formats.grid import HEAD_ROWS, TAIL_ROWS, find_header, footer_rows, is_value
from atalaia.read.notes import Notes, listing
from atalaia.read.table import FAULT, ROW, Table
from atalaia.read.words import named

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,7})([0-9]{1,12})["']""")


def is_workbook_start(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(blob: Blob, notes: Notes) -> list[list[str]]:
    """The cells of the first sheet."""
    book = _open(blob, notes)
    return [list(row) for name in book.sheet_names[:1] for row in _grid(book, name, notes).rows()]


def read_workbook(blob: Blob, sheet: str | None, notes: Notes) -> Table:
    book = _open(blob, notes)
    names = book.sheet_names
    # One option names both a file in an archive and a sheet.
    if sheet is not None and not named(sheet, [blob.own_name.rpartition("/")[2], blob.own_name]):
        names = named(sheet, names)
        if not names:
            raise notes.error(f"there is no sheet {sheet!r}. It has {listing(book.sheet_names)}.")
    grids = {name: _grid(book, name, notes) for name in names}
    tables = [name for name in names if _holds_data(grids[name])] or names[:1]
    if len(tables) != 1:
        raise notes.error(f"several sheets hold data: {listing(tables)}. Choose one with --sheet.")
    notes.facts["Sheet"] = tables[0]
    if len(names) > 1:
        notes.tell(f"read sheet {tables[0]!r}; the others hold no table.")
    return _table(grids[tables[0]], notes)


def _open(blob: Blob, notes: Notes) -> "ExcelReader":
    import fastexcel

    content = blob.whole()
    if content.startswith(b"PK"):
        _check_size(Blob(blob.name, blob.own_name, lambda: io.BytesIO(content), blob.size_on_disk))
    notes.facts["Format"] = "workbook"
    with _refusing_damage(notes):
        return fastexcel.read_excel(content)


@contextmanager
def _refusing_damage(notes: Notes) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise notes.error(
            "the workbook is damaged or has a password. Open it and save it as .xlsx or CSV."
        ) from None


def _check_size(blob: Blob) -> None:
    """The reader allocates the whole rectangle up to the farthest cell, however empty."""
    with blob.opened() as stream, zipfile.ZipFile(stream) as archive:
        blob.require_size(sum(part.file_size for part in archive.infolist()), limits.WORKBOOK_BYTES)
        for part in archive.infolist():
            if not part.filename.endswith(".xml"):
                continue
            rows = columns = 0
            with archive.open(part) as xml:
                piece = b""
                while more := xml.read(4 * limits.MIB):
                    piece = piece[-32:] + more  # an address may straddle two pieces
                    found = _CELL_ADDRESS.findall(piece)
                    rows = max([rows, *map(int, {row for _, row in found})])
                    columns = max([columns, *map(_column_number, {name for name, _ in found})])
            limits.require_at_most(
                blob.name, rows * columns, limits.GRID_CELLS, "cells", "Save the table as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _grid(book: "ExcelReader", name: str, notes: Notes) -> pl.DataFrame:
    with _refusing_damage(notes):
        grid = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    grid = grid.select(pl.all().str.strip_chars().fill_null(""))
    return grid.select(column for column in grid if (column != "").any())


def _holds_data(grid: pl.DataFrame) -> bool:
    """Whether some column has a run of numbers or dates under a header, as notes do not."""
    head = grid.head(HEAD_ROWS)
    try:
        header = find_header(head.rows(), Notes(""))
    except InputError:
        return False
    body = [row for row in head.rows()[header.end :] if any(row)][:20]
    return any(sum(map(is_value, column)) > len(body) / 2 for column in zip(*body, strict=True))


def _table(grid: pl.DataFrame, notes: Notes) -> Table:
    header = find_header(grid.head(HEAD_ROWS).rows(), notes)
    width = len(header.names)
    body = grid.with_row_index(ROW, offset=1).cast({ROW: pl.Int64})[header.end :]
    footer = footer_rows(body.drop(ROW).tail(TAIL_ROWS).rows(), width, notes)
    body = body.head(body.height - footer).filter(pl.any_horizontal(pl.exclude(ROW) != ""))
    cells = (pl.col(old).alias(new) for old, new in zip(grid.columns, header.names, strict=False))
    return Table.of(body.select(ROW, pl.lit(None, pl.String).alias(FAULT), *cells), header.titles)
