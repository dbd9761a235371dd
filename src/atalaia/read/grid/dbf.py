"""dBASE tables, plain (`.dbf`) or packed as DATASUS does (`.dbc`)."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from atalaia.core.notes import Phrase
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.implode import BadStream, explode, is_imploded
from atalaia.read.bytes.text import decode
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import NO_FAULT, ROW, SAMPLE_ROWS, Table, column_names, unmistakable

_CODE_PAGES = {1: "cp437", 2: "cp850", 0x24: "cp860"}
_CHECKSUM_BYTES = 4
_BATCH_BYTES = 16 * limits.MIB


class _Field(NamedTuple):
    kind: str
    start: int
    width: int


def read_dbf(blob: Blob, encoding: str | None, notes: FileNotes) -> Table:
    records, header_size, record_size = struct.unpack_from("<IHH", blob.start, 4)
    with blob.opened() as stream:
        header = stream.read(header_size + _CHECKSUM_BYTES + 2)
    fields = _fields(header[:header_size])
    width = sum(field.width for field in fields.values())
    if len(header) < header_size or not fields or width >= record_size:
        raise notes.error("grid.dbf_header")
    limits.require_at_most(blob.name, records, limits.ROWS, "read.too_many_records")
    packed = is_imploded(header[header_size + _CHECKSUM_BYTES :])
    encoding = encoding or _CODE_PAGES.get(header[29])
    notes.facts["Format"] = Phrase("read.packed_dbf") if packed else "DBF"
    notes.facts["Encoding"] = encoding.upper() if encoding else Phrase("read.plain_encoding")

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        done = deleted = 0
        for block in _blocks(_body(blob, header_size, packed, notes), record_size, records, notes):
            frame = pl.DataFrame(
                [pl.Series(ROW, np.arange(done + 1, done + 1 + len(block)), pl.Int64)]
                + [_column(block, fields[name], encoding, notes).alias(name) for name in wanted]
            )
            live = block[:, 0] != ord("*")
            done, deleted = done + len(block), deleted + int((~live).sum())
            yield frame.filter(live).select(ROW, NO_FAULT, *wanted)
        if deleted:
            notes.tell("grid.deleted_records", records=deleted)

    return Table(tuple(fields), batches)


def _fields(header: bytes) -> dict[str, _Field]:
    names, fields, start = [], [], 1  # the first byte of a record marks it as deleted
    for at in range(32, len(header) - 31, 32):
        if header[at] in b"\r\0":
            break
        names.append(header[at : at + 11].partition(b"\0")[0].decode("latin-1"))
        fields.append(_Field(chr(header[at + 11]), start, header[at + 16]))
        start += header[at + 16]
    return dict(zip(column_names(names), fields, strict=True))


def _body(blob: Blob, header_size: int, packed: bool, notes: FileNotes) -> Iterator[bytes]:
    if not packed:
        yield from _after(header_size, blob.pieces())
        return
    limits.require_at_most(blob.name, blob.size_on_disk, limits.DBC_BYTES, "read.too_large")
    size = 0
    try:
        for piece in explode(_after(header_size + _CHECKSUM_BYTES, blob.pieces(limits.DBC_BYTES))):
            size += len(piece)
            blob.require_size(size, limits.FILE_BYTES)
            yield piece
    except BadStream:
        raise notes.error("grid.damaged_dbc") from None


def _after(skipped: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
    for piece in pieces:
        yield piece[skipped:]
        skipped = max(skipped - len(piece), 0)


def _blocks(
    pieces: Iterator[bytes], record_size: int, records: int, notes: FileNotes
) -> Iterator[NDArray[np.uint8]]:
    """Arrays of [record, byte], which together hold just the records that the header states."""
    held, left = bytearray(), records
    enough = min(SAMPLE_ROWS * record_size, _BATCH_BYTES)
    for piece in pieces:
        held += piece
        if left and len(held) >= min(enough, left * record_size):
            taken = min(len(held) // record_size, left)
            yield np.frombuffer(held[: taken * record_size], np.uint8).reshape(taken, record_size)
            del held[: taken * record_size]
            left, enough = left - taken, _BATCH_BYTES
        if not left and len(held) >= record_size and held[0] in b" *" and held.strip(b" \0\x1a"):
            raise notes.error("grid.extra_records", records=records)
        if not left:
            del held[record_size:]
    if left:
        found = records - left + len(held) // record_size
        raise notes.error("grid.missing_records", found=found, records=records)


def _column(
    block: NDArray[np.uint8], field: _Field, encoding: str | None, notes: FileNotes
) -> pl.Series:
    raw = np.ascontiguousarray(block[:, field.start : field.start + field.width])
    if field.kind == "I" and field.width == 4:
        return pl.Series(raw.view("<i4").ravel()).cast(pl.String)
    if not field.width:
        return pl.repeat(None, len(block), dtype=pl.String, eager=True)
    cells = pl.Series(raw.view(f"S{field.width}").ravel(), dtype=pl.Binary)
    if raw.max() < 128:
        text = cells.cast(pl.String)
    else:
        distinct = cells.unique()
        decoded = [
            c.decode(encoding, "replace") if encoding else decode(c, notes) for c in distinct
        ]
        text = cells.replace_strict(distinct, decoded, return_dtype=pl.String)
    text = text.str.strip_chars(" \0")
    if field.kind in "NF" and (raw == ord(".")).any():
        return pl.select(unmistakable(pl.lit(text))).to_series()
    return text
