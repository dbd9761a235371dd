"""Excel and OpenDocument workbooks."""

import io
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Phrase
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.signatures import not_a_table
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.header import HEAD_ROWS, TAIL_ROWS, find_header, footer_rows, is_value
from atalaia.read.grid.merges import Merge, xls_merges, zipped_merges
from atalaia.read.grid.table import ROW, Table
from atalaia.read.values.numbers import is_number
from atalaia.read.vocabulary import is_label, named, unit_of

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_ROWS_JUDGED = 20  # to tell a table from a sheet of notes; by judgement
_OTHER_STREAMS = ("WordDocument", "PowerPoint Document")  # these start as `.xls` does


def workbook_rows(blob: Blob, notes: FileNotes) -> list[list[str]]:
    """The cells of the first sheet."""
    book, _ = _open(blob, notes)
    return [
        list(row) for name in book.sheet_names[:1] for row in _sheet(book, name, notes)[0].rows()
    ]


def read_workbook(blob: Blob, sheet: str | None, notes: FileNotes) -> Table:
    book, merges = _open(blob, notes)
    names = book.sheet_names
    # One option names both a file in an archive and a sheet.
    if sheet is not None and not named(sheet, [blob.own_name.rpartition("/")[2], blob.own_name]):
        names = named(sheet, names)
        if not names:
            raise notes.error("grid.no_sheet", sheet=sheet, sheets=book.sheet_names)
    sheets = {name: _sheet(book, name, notes) for name in names}
    grids = {name: grid for name, (grid, _) in sheets.items()}
    shown = [name for name, (_, is_visible) in sheets.items() if is_visible] or names
    tables = [name for name in shown if _holds_data(grids[name])] or shown[:1]
    if len(tables) != 1:
        raise notes.error("grid.several_sheets", sheets=tables)
    notes.facts["Sheet"] = tables[0]
    if len(names) > 1:
        notes.tell("grid.sheet_chosen", sheet=tables[0])
    return _table(grids[tables[0]], merges(tables[0]), notes)


def _open(blob: Blob, notes: FileNotes) -> tuple["ExcelReader", Callable[[str], set[Merge]]]:
    """The workbook, and what gives the merged cells of a sheet."""
    import fastexcel

    content = blob.whole()
    is_zipped = content.startswith(b"PK")
    found = zipped_merges(replace(blob, open=lambda: io.BytesIO(content))) if is_zipped else {}

    def merges(sheet: str) -> set[Merge]:
        with _refusing_damage(notes):
            return found.get(sheet, set()) if is_zipped else xls_merges(content, sheet)

    notes.facts["Format"] = Phrase("read.workbook")
    try:
        with _refusing_damage(notes):
            return fastexcel.read_excel(content), merges
    except InputError:
        if any(name.encode("utf-16-le") in content for name in _OTHER_STREAMS):
            raise not_a_table("document", notes) from None
        raise


@contextmanager
def _refusing_damage(notes: FileNotes) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise notes.error("grid.damaged_workbook") from None


def _sheet(book: "ExcelReader", name: str, notes: FileNotes) -> tuple[pl.DataFrame, bool]:
    """The filled columns, each named by its number in the sheet, and whether it is visible."""
    with _refusing_damage(notes):
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        grid = sheet.to_polars()
        grid.columns = [str(column.absolute_index + 1) for column in sheet.selected_columns]
    grid = grid.select(pl.all().str.strip_chars().fill_null(""))
    return grid.select(c for c in grid if (c != "").any()), sheet.visible == "visible"


def _holds_data(grid: pl.DataFrame) -> bool:
    """Whether some column has a run of numbers or dates under a header, as notes do not."""
    head = grid.head(HEAD_ROWS)
    try:
        header = find_header(head.rows(), FileNotes(""))
    except InputError:
        return False
    body = [row for row in head.rows()[header.end :] if any(row)][:_ROWS_JUDGED]
    return any(sum(map(is_value, column)) > len(body) / 2 for column in zip(*body, strict=True))


def _table(grid: pl.DataFrame, merges: set[Merge], notes: FileNotes) -> Table:
    header = find_header(grid.head(HEAD_ROWS).rows(), notes)
    width = len(header.names)
    footer = footer_rows(grid[header.end :].tail(TAIL_ROWS).rows(), width, notes)
    names = dict(zip(grid.columns, header.names, strict=False))
    body = grid.with_row_index(ROW, offset=1).cast({ROW: pl.Int64})
    body = body[header.end : grid.height - footer].filter(pl.any_horizontal(pl.exclude(ROW) != ""))
    cells = []
    for place, (number, name) in enumerate(names.items()):
        spans = sorted(m for m in merges if m.column == int(number) and m.top > header.end)
        is_amount = place > 0 and not (unit_of(name) or is_label(name))
        cells.append(_filled_down(body[number], body[ROW], spans, is_amount).alias(name))
    return Table.of(body.select(ROW, *cells), header.titles)


def _filled_down(
    cells: pl.Series, rows: pl.Series, spans: list[Merge], is_amount: bool
) -> pl.Series:
    """A merged date or label is that of each of its rows. A merged count must count once."""
    if not spans:
        return cells
    texts, numbers, done = cells.to_list(), rows.to_list(), 0
    for _, top, bottom in spans:
        start, end = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if done <= start < end and not (is_amount and is_number(texts[start])):
            texts[start:end] = [texts[start]] * (end - start)
        done = max(done, end)
    return pl.Series(texts, dtype=pl.String)
