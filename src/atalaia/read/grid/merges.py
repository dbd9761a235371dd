"""What the workbook reader does not tell: a sheet's merged cells, and whether it is too large."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from html import unescape
from itertools import chain, pairwise
from pathlib import PurePosixPath
from typing import NamedTuple

from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob

# Office Open XML
_ADDRESS = rb"([A-Za-z]{1,7})([0-9]{1,12})"
_CELL = re.compile(rb"""\sr=["']%s["']""" % _ADDRESS)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']%s:%s["']""" % (_ADDRESS, _ADDRESS))
_ATTRIBUTE = re.compile(r"""(\w+)=(["'])(.*?)\2""")
# OpenDocument: cells have no addresses, and one element may stand for many rows or columns.
_ODS_SHEET = re.compile(rb"""<table:table\s[^<]*?table:name=(["'])(.*?)\1""")
_ODS_ROW = re.compile(rb"<table:table-row(?=[\s>/])([^>]*)>")
_ROW_REPEATS = re.compile(rb"""rows-repeated=["']([0-9]{1,18})""")
_CELL_REPEATS = re.compile(rb"""columns-repeated=["']([0-9]{1,18})""")
_ROW_SPAN = re.compile(rb"""rows-spanned=["'](?!1["'])([0-9]{1,18})""")
# [MS-XLSB]: a record is its type, its length and its fields.
_SHEET_RECORD = re.compile(rb"\x9c\x01[\x80-\xff]?[\0-\x7f][\0-\2]\0{3}.{4}(?=.\0{3})", re.S)
_MERGE_RECORDS = re.compile(rb"\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})++)\xb2\x01\0", re.S)


class Merge(NamedTuple):
    """Cells merged downwards, numbered from 1."""

    column: int
    top: int
    bottom: int


def zipped_merges(blob: Blob) -> dict[str, set[Merge]]:
    """By the name of the sheet, in `.xlsx`, `.xlsb` or `.ods`. Refuses one that is too large."""
    with blob.opened() as stream, zipfile.ZipFile(stream) as archive:
        blob.require_size(sum(part.file_size for part in archive.infolist()), limits.WORKBOOK_BYTES)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_merges(archive, blob.name)
        if "xl/workbook.bin" in archive.namelist():
            return _xlsb_merges(archive)
        if "content.xml" in archive.namelist():
            return _ods_merges(archive.read("content.xml"), blob.name)
    return {}


def xls_merges(content: bytes, sheet: str) -> set[Merge]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    ranges = book.get_sheet_by_name(sheet).merged_cell_ranges or []
    return {Merge(left + 1, top + 1, end + 1) for (top, left), (end, _) in ranges if top < end}


def _xlsb_merges(archive: zipfile.ZipFile) -> dict[str, set[Merge]]:
    book, files = archive.read("xl/workbook.bin"), _linked_parts(archive, "workbook.bin")
    parts = {name.rpartition("/")[2]: name for name in archive.namelist() if "worksheets/" in name}
    merges = {}
    for record in _SHEET_RECORD.finditer(book):
        link, end = _wide_text(book, record.end())
        if part := parts.get(files.get(link, "")):
            records = b"".join(_MERGE_RECORDS.findall(archive.read(part)))
            merges[_wide_text(book, end)[0]] = {
                Merge(left + 1, top + 1, bottom + 1)
                for top, bottom, left in struct.iter_unpack("<3x3I4x", records)
                if top < bottom
            }
    return merges


def _wide_text(data: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * int.from_bytes(data[start : start + 4], "little")
    return data[start + 4 : end].decode("utf-16-le", "replace"), end


def _xlsx_merges(archive: zipfile.ZipFile, name: str) -> dict[str, set[Merge]]:
    merges = {
        PurePosixPath(part.filename).name: _xlsx_sheet(archive, part, name)
        for part in archive.infolist()
        if part.filename.endswith(".xml")
    }
    files = _linked_parts(archive, "workbook.xml")
    return {
        sheet.get("name", ""): merges.get(files.get(sheet.get("id"), ""), set())
        for sheet in _elements(archive, "xl/workbook.xml", "sheet")
    }


def _linked_parts(archive: zipfile.ZipFile, book: str) -> dict[str | None, str]:
    """The name of the file behind each of a workbook's links."""
    links = _elements(archive, f"xl/_rels/{book}.rels", "Relationship")
    return {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}


def _require_room(name: str, rectangle: int, merges: set[Merge]) -> None:
    """The reader allocates the whole rectangle up to the farthest cell, however empty."""
    cells = max(rectangle, 10 * len(merges))  # a merge counts as ten cells, by judgement
    limits.require_at_most(name, cells, limits.GRID_CELLS, "read.too_many_cells")


def _xlsx_sheet(archive: zipfile.ZipFile, part: zipfile.ZipInfo, name: str) -> set[Merge]:
    rows = columns = 0
    merges: set[Merge] = set()
    with archive.open(part) as xml:
        piece = b""
        while more := xml.read(4 * limits.MIB):
            piece = piece[-64:] + more  # an address may straddle two pieces
            found = _CELL.findall(piece)
            rows = max([rows, *map(int, {row for _, row in found})])
            columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
            for letters, top, _, bottom in _MERGED.findall(piece):
                if int(top) < int(bottom):
                    merges.add(Merge(_column_number(letters), int(top), int(bottom)))
            _require_room(name, rows * columns, merges)
    return merges


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> list[dict[str, str]]:
    if part not in archive.namelist():
        return []
    with archive.open(part) as xml:
        text = xml.read(limits.MIB).decode(errors="replace")
    return [
        {name: unescape(value) for name, _, value in _ATTRIBUTE.findall(element)}
        for element in re.findall(rf"[<:]{tag}\s([^<>]{{0,999}})>", text)
    ]


def _ods_merges(xml: bytes, name: str) -> dict[str, set[Merge]]:
    return {
        unescape(sheet[2].decode(errors="replace")): _ods_sheet(xml, sheet.end(), end, name)
        for sheet, end in _tags(_ODS_SHEET, xml, 0, len(xml))
    }


def _ods_sheet(xml: bytes, start: int, stop: int, name: str) -> set[Merge]:
    merges: set[Merge] = set()
    rows = columns = 0
    for row, end in _tags(_ODS_ROW, xml, start, stop):
        column, at = 1, row.end()
        for span in _ROW_SPAN.finditer(xml, at, end):
            cell = xml.rfind(b"<", at, span.start())
            if cell >= 0:
                column, at = column + _width(xml, at, cell), cell
                merges.add(Merge(column, rows + 1, rows + int(span[1])))
        rows += int(repeated[1]) if (repeated := _ROW_REPEATS.search(row[1])) else 1
        # Blank cells after the last value cost nothing, and often run to the edge of the sheet.
        if (last := max(xml.rfind(mark, row.end(), end) for mark in (b":value", b"-value"))) >= 0:
            columns = max(columns, _width(xml, row.end(), xml.find(b">", last, end) + 1))
            _require_room(name, rows * columns, merges)
    return merges


def _width(xml: bytes, start: int, end: int) -> int:
    tags = (b"<table:table-cell", b"<table:covered-table-cell")
    repeats = sum(int(times) - 1 for times in _CELL_REPEATS.findall(xml, start, end))
    return repeats + sum(xml.count(tag, start, end) for tag in tags)


def _tags(
    opening: re.Pattern[bytes], xml: bytes, start: int, stop: int
) -> Iterator[tuple[re.Match[bytes], int]]:
    """Each opening tag, and where the next one starts."""
    tags = pairwise(chain(opening.finditer(xml, start, stop), [None]))
    return ((tag, following.start() if following else stop) for tag, following in tags if tag)
