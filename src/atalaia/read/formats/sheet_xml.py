"""What the workbook reader does not tell: how far each sheet reaches, and its merged cells."""

import re
import zipfile
from html import unescape
from pathlib import PurePosixPath
from typing import NamedTuple

from atalaia.read import limits
from atalaia.read.formats.blobs import Blob

_ADDRESS = rb"([A-Za-z]{1,7})([0-9]{1,12})"
_CELL = re.compile(rb"""\sr=["']%s["']""" % _ADDRESS)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']%s:%s["']""" % (_ADDRESS, _ADDRESS))
_ATTRIBUTE = re.compile(r"""(\w+)=(["'])(.*?)\2""")


class Merge(NamedTuple):
    """Cells merged downwards, numbered from 1."""

    column: int
    top: int
    bottom: int


def survey(blob: Blob) -> dict[str, set[Merge]]:
    """The merged cells of each sheet, by its name. Refuses a workbook that is too large."""
    with blob.opened() as stream, zipfile.ZipFile(stream) as archive:
        blob.require_size(sum(part.file_size for part in archive.infolist()), limits.WORKBOOK_BYTES)
        merges = {
            PurePosixPath(part.filename).name: _scan(archive, part, blob.name)
            for part in archive.infolist()
            if part.filename.endswith(".xml")
        }
        links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
        files = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
        return {
            sheet.get("name", ""): merges.get(files.get(sheet.get("id"), ""), set())
            for sheet in _elements(archive, "xl/workbook.xml", "sheet")
        }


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
            # The reader allocates the whole rectangle up to the farthest cell, however empty.
            cells = max(rows * columns, 10 * len(merges))
            limits.require_at_most(name, cells, limits.GRID_CELLS, "cells", "Save it as CSV.")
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
