"""One simulated table with merged cells, saved in each kind of workbook by another library."""

import io
from pathlib import Path

import pytest
import xlwt
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet

import atalaia

SHEET = "Óbitos & co"
# From C3. A pair is a value and the rows that it spans; None is under a merged cell.
ROWS = [
    ["Region", "Year", "Month", "Deaths"],
    [("East", 2), (2023, 3), "Jan", 5],
    [None, None, "Feb", 6],
    ["", None, "Mar", 4],
    ["West", (2023, 2), ("Jan", 2), (7, 2)],
    ["North", None, None, None],
]
EXPECTED = {"East 2023-01-01": 5, "East 2023-02-01": 6, "unknown 2023-03-01": 4}
EXPECTED["West 2023-01-01"] = 7


def spanned(cell):
    return cell if isinstance(cell, tuple) else (cell, 1)


def xls():
    book = xlwt.Workbook()
    book.add_sheet("Notes").write_merge(5, 8, 2, 2, "Read this first")
    sheet = book.add_sheet(SHEET)
    for top, row in enumerate(ROWS, start=2):
        for column, (value, rows) in enumerate(map(spanned, row), start=2):
            if value:
                sheet.write_merge(top, top + rows - 1, column, column, value)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods_cell(cell, **more):
    value, rows = spanned(cell)
    if not value:
        return table.CoveredTableCell() if value is None else table.TableCell(**more)
    kind = {"valuetype": "float", "value": value} if isinstance(value, int) else {}
    element = table.TableCell(numberrowsspanned=rows, **kind or {"valuetype": "string"}, **more)
    element.addElement(text.P(text=value))
    return element


def ods_row(*cells, times=1):
    row = table.TableRow(numberrowsrepeated=times)
    for cell in cells:
        row.addElement(cell)
    return row


def blanks(times):
    return ods_cell("", numbercolumnsrepeated=times)


def ods(*more):
    """Padded to the edges of the sheet, as LibreOffice does."""
    rows = [ods_row(blanks(2), *map(ods_cell, row), blanks(16_378)) for row in ROWS]
    sheets = {
        "Notes": [ods_row(blanks(1), times=5), ods_row(blanks(2), ods_cell(("Read this", 4)))],
        SHEET: [ods_row(blanks(9), times=2), *rows, *more, ods_row(blanks(16_384), times=10**6)],
    }
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(row)
    book.write(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsb():
    """ROWS, written by SheetJS."""
    return (Path(__file__).parent / "samples" / "merged.xlsb").read_bytes()


@pytest.mark.parametrize("workbook", [xls, ods, xlsb])
def test_merged_labels_apply_to_each_row_and_a_merged_count_counts_once(tally, workbook):
    assert {k: n for k, n in tally(workbook(), by="region").items() if n} == EXPECTED


@pytest.mark.parametrize(("rows", "columns"), [(10**6, 40), (4_000, 16_000)])
@pytest.mark.parametrize("read", [atalaia.counts, atalaia.heat_thresholds])
def test_repeats_count_towards_the_limit_on_cells(save, read, rows, columns):
    with pytest.raises(atalaia.InputError, match="30,000,000 cells"):
        read(save(ods(ods_row(ods_cell(1, numbercolumnsrepeated=columns), times=rows))))
