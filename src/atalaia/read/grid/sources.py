"""Opens a source as a table. A file's format is told by its content, not by its name."""

import os
import re
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, Phrase
from atalaia.read.bytes.blobs import open_blob, unwrap
from atalaia.read.bytes.signatures import is_dbf, is_workbook_start, marked_encoding
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.dbf import read_dbf
from atalaia.read.grid.delimited import read_delimited
from atalaia.read.grid.records import read_json, read_xml
from atalaia.read.grid.table import Table
from atalaia.read.grid.typed import read_pandas, read_parquet, read_polars
from atalaia.read.grid.workbook import read_workbook
from atalaia.read.options import ReadOptions

_SMALL_BYTES = 2**18


class OnlyHeadings(InputError):
    """What an export gives on a day with no events, and also when it fails."""


def source_name(source: object) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else Phrase("read.the_table")


def open_table(source: object, options: ReadOptions, notes: FileNotes) -> Table:
    if isinstance(source, str | os.PathLike):
        table = _open_file(Path(source), options, notes)
    elif isinstance(source, pl.DataFrame | pl.LazyFrame):
        table = read_polars(source.lazy(), notes)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        table = read_pandas(source, notes)
    else:
        raise TypeError(f"expected a path or a Polars or pandas table, not {type(source).__name__}")
    if not table.columns or table.head.is_empty():
        kind = OnlyHeadings if len(table.columns) > 1 else InputError
        raise kind("core.about", subject=notes.name, message=Message("grid.no_rows"))
    return table


def _open_file(path: Path, options: ReadOptions, notes: FileNotes) -> Table:
    file = open_blob(path)
    blob = unwrap(file, options.sheet, notes)
    if blob.start.startswith(b"PAR1"):
        return read_parquet(path if blob is file else blob, notes)
    if is_workbook_start(blob.start):
        return read_workbook(blob, options.sheet, notes)
    if is_dbf(blob.start):
        return read_dbf(blob, options.encoding, notes)
    encoding = marked_encoding(blob.start) or "utf-8"
    start = blob.start.decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    if re.match(r"<[?!A-Za-z_]", start):
        return read_xml(blob, options.encoding, start, notes)
    # Broken JSON must not pass for CSV, whose header would then be someone's record.
    if re.match(r'((#|//|```).*\n)*(\{\s*["}]|\[\s*[\[{\]])', start):
        return read_json(blob, options.encoding, start, notes)
    is_small = blob is file and file.size_on_disk <= _SMALL_BYTES
    return read_delimited(blob, options.encoding, notes, is_small=is_small)
