"""Which rows count, and why each of the others does not."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.notes import Message, recognised
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Cells

_LONGEST_QUOTE = 40
# Where cells have slipped into another column: a name, an e-mail address or a document's number.
_PERSONAL = re.compile(
    r"[A-ZÀ-Ý][^\W\d]+ (d[aeo]s? )?[A-ZÀ-Ý][^\W\d]|@|[0-9]{9}|[0-9]{3}\.[0-9]{3}-"
)


class _Finding(NamedTuple):
    positions: Ints
    column: str
    reason: Message | str
    cells: Cells | None
    is_fault: bool


@dataclass
class Exclusions:
    """Sound rows that are not wanted are left out. Bad ones are set aside, each with a reason."""

    rows: Ints
    origins: Cells | None  # the column that each cell of an unfolded cross-table came from
    is_of_people: bool  # a cell of a line list may hold anything about a person
    most_bad: float  # as a share
    notes: FileNotes

    def __post_init__(self) -> None:
        self.kept: Flags = np.ones(len(self.rows), dtype=bool)
        self._findings: list[_Finding] = []

    def leave_out(self, flags: Flags) -> int:
        """Says how many rows went."""
        number = int((flags & self.kept).sum())
        self.kept &= ~flags
        return number

    def set_aside(
        self,
        flags: Flags,
        column: str,
        reason: Message | str,
        cells: Cells | None = None,
        is_fault: bool = True,
    ) -> None:
        """Rows that are not at fault, such as repeats, never refuse a file."""
        positions = np.flatnonzero(flags & self.kept)
        if len(positions):
            self._findings.append(_Finding(positions, column, reason, cells, is_fault))
            self.kept[positions] = False

    def set_aside_cells(
        self, cells: Cells, column: str, reasons: Iterable[Message | str | None]
    ) -> None:
        """Sets aside the rows whose cell has a reason against it."""
        given = [reason or "" for reason in reasons]
        texts = list(map(str, given))
        for text, reason in dict(zip(texts, given, strict=True)).items():
            if text:
                flags = cells.where(each == text for each in texts)
                # A fault of the row's shape comes as text, in a column of the table.
                reason = recognised(text, "grid.fault_") if isinstance(reason, str) else reason
                self.set_aside(flags, column, reason, cells if column else None)

    def close(self, counts: Floats | None, by_size: bool) -> None:
        """Tells of the bad rows, or refuses the file. `by_size` weighs each row by its count."""
        if not self._findings:
            return
        self.notes.rejects = pl.concat(map(self._rejects, self._findings)).sort("row")
        self.notes.reasons |= {str(each.reason): each.reason for each in self._findings}
        if faults := [finding for finding in self._findings if finding.is_fault]:
            sizes = np.abs(np.nan_to_num(counts, nan=1)) if by_size and counts is not None else None
            self._refuse_too_many(faults, sizes)
        bad = np.concatenate([finding.positions for finding in self._findings])
        some = self._so_many(len(bad))
        if counts is not None and (events := np.nansum(counts[bad])):
            some = Message("events.with_events", some=some, events=events)
        examples = [
            Message("events.in_all", example=self._example(each), rows=len(each.positions))
            for each in self._findings[:10]
        ]
        self.notes.warn("events.set_aside", some=some, examples=examples)

    def _refuse_too_many(self, faults: list[_Finding], sizes: Floats | None) -> None:
        bad = np.concatenate([finding.positions for finding in faults])
        good, most = int(self.kept.sum()), self.most_bad
        share = len(bad) / (len(bad) + good)
        if sizes is not None:
            share = sizes[bad].sum() / max(sizes[bad].sum() + sizes[self.kept].sum(), 1)
        # One slip never refuses a small file, unless none at all is allowed.
        if not good or (share > most and (len(bad) > 1 or not most or sizes is not None)):
            excess = Message("events.excess", share=share, most=most) if share > most else ""
            worst = self._example(max(faults, key=lambda each: len(each.positions)), True)
            some = self._so_many(len(bad))
            raise self.notes.error("events.unusable", some=some, excess=excess, example=worst)

    def _so_many(self, bad: int) -> Message:
        code = "events.some_cells" if self.origins else "events.some_rows"
        return Message(code, bad=bad, all=bad + int(self.kept.sum()))

    def _example(self, finding: _Finding, is_refusal: bool = False) -> Message:
        first, cells = finding.positions[0], finding.cells
        place = [Message("events.row", row=self.rows[first])]
        if column := finding.column:
            column = self.origins.texts[self.origins.codes[first]] if self.origins else column
            place.append(Message("events.column", column=column))
        text = cells.texts[cells.codes[first]][:_LONGEST_QUOTE] if cells else ""
        if text and (not self.is_of_people or (is_refusal and not _PERSONAL.search(text))):
            place.append(Message("events.value", value=text))
        return Message("events.example", place=place, reason=finding.reason)

    def _rejects(self, finding: _Finding) -> pl.DataFrame:
        column = pl.lit(finding.column or None, pl.String)
        if self.origins and finding.column:
            column = pl.lit(pl.Series(self.origins.texts)[self.origins.codes[finding.positions]])
        rows = pl.DataFrame({"row": self.rows[finding.positions]}, schema={"row": pl.Int64})
        return rows.with_columns(column=column, reason=pl.lit(str(finding.reason)))
