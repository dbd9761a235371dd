"""What the workbook reader does not tell of an `.xlsx` file: its reach and merged cells."""

import re
import zipfile
from html import unescape
from pathlib import PurePosixPath
from typing import NamedTuple

from atalaia.read import limits

_ADDRESS = rb"([A-Za-z]{1,7})([0-9]{1,12})"
_CELL = re.compile(rb"""\sr=["']%s["']""" % _ADDRESS)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']%s:%s["']""" % (_ADDRESS, _ADDRESS))
_ATTRIBUTE = re.compile(r"""(\w+)=(["'])(.*?)\2""")


class Merge(NamedTuple):
    """Cells merged downwards, numbered from 1."""

    column: int
    top: int
    bottom: int


def xlsx_merges(archive: zipfile.ZipFile, name: str) -> dict[str, set[Merge]]:
    """The merged cells of each sheet, by its name. Refuses a sheet that is too large."""
    merges = {
        PurePosixPath(part.filename).name: _scan(archive, part, name)
        for part in archive.infolist()
        if part.filename.endswith(".xml")
    }
    files = linked_parts(archive, "workbook.xml")
    return {
        sheet.get("name", ""): merges.get(files.get(sheet.get("id"), ""), set())
        for sheet in _elements(archive, "xl/workbook.xml", "sheet")
    }


def linked_parts(archive: zipfile.ZipFile, book: str) -> dict[str | None, str]:
    """The name of the file behind each of a workbook's links."""
    links = _elements(archive, f"xl/_rels/{book}.rels", "Relationship")
    return {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}


def require_room(name: str, rectangle: int, merges: set[Merge]) -> None:
    """The reader allocates the whole rectangle up to the farthest cell, however empty."""
    cells = max(rectangle, 10 * len(merges))
    limits.require_at_most(name, cells, limits.GRID_CELLS, "read.too_many_cells")


def _scan(archive: zipfile.ZipFile, part: zipfile.ZipInfo, name: str) -> set[Merge]:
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
            require_room(name, rows * columns, merges)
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
