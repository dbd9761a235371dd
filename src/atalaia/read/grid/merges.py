"""The merged cells of each kind of workbook, which the workbook reader does not tell."""

import io
import re
import struct
import zipfile

from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.grid.ods import ods_merges
from atalaia.read.grid.sheet_xml import Merge, linked_parts, xlsx_merges

# [MS-XLSB]: a record is its type, its length and its fields.
_SHEET_RECORD = re.compile(rb"\x9c\x01[\x80-\xff]?[\0-\x7f][\0-\2]\0{3}.{4}(?=.\0{3})", re.S)
_MERGE_RECORDS = re.compile(rb"\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})++)\xb2\x01\0", re.S)


def zipped_merges(blob: Blob) -> dict[str, set[Merge]]:
    """By the name of the sheet, in `.xlsx`, `.xlsb` or `.ods`. Refuses one that is too large."""
    with blob.opened() as stream, zipfile.ZipFile(stream) as archive:
        blob.require_size(sum(part.file_size for part in archive.infolist()), limits.WORKBOOK_BYTES)
        if "xl/workbook.xml" in archive.namelist():
            return xlsx_merges(archive, blob.name)
        if "xl/workbook.bin" in archive.namelist():
            return _xlsb_merges(archive)
        if "content.xml" in archive.namelist():
            return ods_merges(archive.read("content.xml"), blob.name)
    return {}


def xls_merges(content: bytes, sheet: str) -> set[Merge]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    ranges = book.get_sheet_by_name(sheet).merged_cell_ranges or []
    return {Merge(left + 1, top + 1, end + 1) for (top, left), (end, _) in ranges if top < end}


def _xlsb_merges(archive: zipfile.ZipFile) -> dict[str, set[Merge]]:
    book, files = archive.read("xl/workbook.bin"), linked_parts(archive, "workbook.bin")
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
