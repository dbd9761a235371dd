"""Keyed hashes, by which records and rows are known again without being stored."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.read.events.source import Reading
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import is_personal, name_key

_SAMPLE = 12  # rows of each file that the manifest keeps a hash of
# Larger files are told apart well enough by their counts.
_MOST_ROWS, _MOST_CELLS = 20_000, 1_000_000
_NO_IDENTIFIER = r"(?i)^(|-+|\?+|na|n/a|nan|null|none)$"


@dataclass(frozen=True)
class RowHashes:
    """A hash of each whole row of a file, the columns that are not stored included."""

    every: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # sorted
    distinctive: bool = False

    @property
    def sample(self) -> tuple[int, ...]:
        return tuple(self.every[:_SAMPLE].tolist())

    def share_found(self, sample: tuple[int, ...]) -> float | None:
        """How much of another file's sample is among these rows, if both are known."""
        if not sample or not self.every.size:
            return None
        return float(np.isin(sample, self.every).mean())


def _hashes(texts: pl.Series, key: bytes, size: int) -> pl.Series:
    keyed = hashlib.blake2b(key=key, digest_size=size)

    def one(text: bytes | None) -> bytes | None:
        if text is None:
            return None
        state = keyed.copy()
        state.update(text)
        return state.digest()

    pieces = texts.cast(pl.Binary).to_frame().iter_slices(500_000)
    hashed = [pl.Series(list(map(one, p.to_series().to_list())), dtype=pl.Binary) for p in pieces]
    return pl.concat([pl.Series(dtype=pl.Binary), *hashed])


def hash_ids(ids: pl.Series, key: bytes) -> pl.Series:
    """Null for a blank. A number is the same after a spreadsheet has dropped its leading zeros."""
    plain = ids.str.strip_chars().str.replace(r"^0*([0-9]+)(\.0+)?$", "${1}")
    return _hashes(plain.set(plain.str.contains(_NO_IDENTIFIER).fill_null(False), None), key, 16)


def hash_rows(source: Any, reading: Reading, options: ReadOptions, key: bytes) -> RowHashes:
    if reading.rows > _MOST_ROWS:
        return RowHashes()
    table = reading.table or open_table(source, options, FileNotes(reading.name, silent=True))
    if reading.rows * len(table.columns) > _MOST_CELLS:
        return RowHashes()
    names = sorted(table.columns, key=name_key)
    cells = pl.concat(table.batches(table.columns)).select(names)
    rows = cells.select(
        pl.concat_str(pl.all().str.strip_chars().fill_null(""), separator="\t")
        # What a spreadsheet does to dates and numbers on saving must not make new rows of them.
        .str.replace_all(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})", "$3-$2-$1")
        .str.replace_all(r"(?-u:\b)0+([0-9])", "$1")
        .unique()
    ).to_series()
    hashed = np.frombuffer(b"".join(_hashes(rows, key, 8).to_list()), "<u8")
    distinctive = len(rows) == cells.height and any(
        is_personal(name) or 2 < cells[name].n_unique() == cells.height
        for name in reading.dropped
        if name in cells
    )
    return RowHashes(
        np.sort(hashed >> 11).astype(np.int64), distinctive
    )  # JSON numbers have 53 bits
