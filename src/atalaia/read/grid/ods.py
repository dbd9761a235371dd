"""What the workbook reader does not tell of an OpenDocument file: its reach and merged cells.

Cells have no addresses here, and one element may stand for many rows or columns.
"""

import re
from collections.abc import Iterator
from html import unescape
from itertools import chain, pairwise

from atalaia.read.grid.sheet_xml import Merge, require_room

_SHEET = re.compile(rb"""<table:table\s[^<]*?table:name=(["'])(.*?)\1""")
_ROW = re.compile(rb"<table:table-row(?=[\s>/])([^>]*)>")
_ROWS = re.compile(rb"""rows-repeated=["']([0-9]{1,18})""")
_COLUMNS = re.compile(rb"""columns-repeated=["']([0-9]{1,18})""")
_SPAN = re.compile(rb"""rows-spanned=["'](?!1["'])([0-9]{1,18})""")


def ods_merges(xml: bytes, name: str) -> dict[str, set[Merge]]:
    """The merged cells of each sheet, by its name. Refuses a sheet that is too large."""
    return {
        unescape(sheet[2].decode(errors="replace")): _scan(xml, sheet.end(), end, name)
        for sheet, end in _parts(_SHEET, xml, 0, len(xml))
    }


def _scan(xml: bytes, start: int, stop: int, name: str) -> set[Merge]:
    merges: set[Merge] = set()
    rows = columns = 0
    for row, end in _parts(_ROW, xml, start, stop):
        column, at = 1, row.end()
        for span in _SPAN.finditer(xml, at, end):
            cell = xml.rfind(b"<", at, span.start())
            if cell >= 0:
                column, at = column + _width(xml, at, cell), cell
                merges.add(Merge(column, rows + 1, rows + int(span[1])))
        rows += int(repeated[1]) if (repeated := _ROWS.search(row[1])) else 1
        # Blank cells after the last value cost nothing, and often run to the edge of the sheet.
        if (last := max(xml.rfind(mark, row.end(), end) for mark in (b":value", b"-value"))) >= 0:
            columns = max(columns, _width(xml, row.end(), xml.find(b">", last, end) + 1))
            require_room(name, rows * columns, merges)
    return merges


def _width(xml: bytes, start: int, end: int) -> int:
    tags = (b"<table:table-cell", b"<table:covered-table-cell")
    repeats = sum(int(times) - 1 for times in _COLUMNS.findall(xml, start, end))
    return repeats + sum(xml.count(tag, start, end) for tag in tags)


def _parts(
    opening: re.Pattern[bytes], xml: bytes, start: int, stop: int
) -> Iterator[tuple[re.Match[bytes], int]]:
    """Each opening tag, and where the next one starts."""
    for tag, following in pairwise(chain(opening.finditer(xml, start, stop), [None])):
        assert tag is not None
        yield tag, following.start() if following else stop
