"""Which rows count, and why each of the others does not."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.read.file_notes import FileNotes, counted
from atalaia.read.grid.distinct_cells import Cells

_LONGEST_QUOTE = 40
# Where cells have slipped into another column: a name, an e-mail address or a document's number.
_PERSONAL = re.compile(
    r"[A-ZÀ-Ý][^\W\d]+ (d[aeo]s? )?[A-ZÀ-Ý][^\W\d]|@|[0-9]{9}|[0-9]{3}\.[0-9]{3}-"
)


@dataclass(frozen=True)
class _Finding:
    positions: Ints
    column: str
    reason: str
    cells: Cells | None
    is_fault: bool


class Exclusions:
    def __init__(
        self, rows: Ints, origins: Cells | None, is_of_people: bool, notes: FileNotes
    ) -> None:
        """`origins` names the column that each cell of an unfolded cross-table came from."""
        self.kept: Flags = np.ones(len(rows), dtype=bool)
        self._rows, self._origins, self._notes = rows, origins, notes
        self._is_of_people = is_of_people
        self._findings: list[_Finding] = []

    def leave_out(self, flags: Flags) -> int:
        """Drops sound rows that are not wanted, and says how many they were."""
        number = int((flags & self.kept).sum())
        self.kept &= ~flags
        return number

    def set_aside(
        self,
        flags: Flags,
        column: str,
        reason: str,
        cells: Cells | None = None,
        is_fault: bool = True,
    ) -> None:
        """Rows that are not at fault, such as repeats, never refuse a file."""
        positions = np.flatnonzero(flags & self.kept)
        if len(positions):
            self._findings.append(_Finding(positions, column, reason, cells, is_fault))
            self.kept[positions] = False

    def set_aside_cells(
        self, cells: Cells, column: str, reasons: list[str | None], quote: bool = True
    ) -> None:
        """Sets aside the rows whose cell has a reason against it."""
        for reason in dict.fromkeys(filter(None, reasons)):
            flags = cells.where(each == reason for each in reasons)
            self.set_aside(flags, column, reason, cells if quote else None)

    def close(self, most_bad: float, counts: Floats | None, by_size: bool) -> None:
        """Tells of the bad rows, or refuses the file. `by_size` weighs each row by its count."""
        if not self._findings:
            return
        self._notes.rejects = pl.concat(map(self._rejects, self._findings)).sort("row")
        if faults := [finding for finding in self._findings if finding.is_fault]:
            sizes = np.abs(np.nan_to_num(counts, nan=1)) if by_size and counts is not None else None
            self._refuse_too_many(faults, most_bad, sizes)
        bad = np.concatenate([finding.positions for finding in self._findings])
        summary = self._summary(len(bad))
        if counts is not None and (events := np.nansum(counts[bad])):
            summary += f", with {counted(events, 'event')}"
        private = self._is_of_people  # a cell of a line list may hold anything about a person
        self._notes.warn(
            f"set aside {summary}. `atalaia inspect FILE --rejects rejects.csv` lists them."
            + "".join(
                f"\n  {self._example(finding, not private)} ({len(finding.positions):,} in all)"
                for finding in self._findings[:10]
            )
        )

    def _refuse_too_many(self, faults: list[_Finding], most: float, sizes: Floats | None) -> None:
        bad = np.concatenate([finding.positions for finding in faults])
        good = int(self.kept.sum())
        share = len(bad) / (len(bad) + good)
        if sizes is not None:
            share = sizes[bad].sum() / max(sizes[bad].sum() + sizes[self.kept].sum(), 1)
        # One slip never refuses a small file, unless none at all is allowed.
        if not good or (share > most and (len(bad) > 1 or not most or sizes is not None)):
            over = f" (a share of {share:.2g}), which is over the limit of {most:.3g}"
            worst = max(faults, key=lambda finding: len(finding.positions))
            raise self._notes.error(
                f"{self._summary(len(bad))} cannot be used{over if share > most else ''}. "
                f"{self._example(worst, True)}. Correct the file, check the options that name "
                "its columns, or raise --max-bad-share."
            )

    def _summary(self, bad: int) -> str:
        noun = "row" if self._origins is None else "cell"
        return f"{bad:,} of {counted(bad + int(self.kept.sum()), noun)}"

    def _example(self, finding: _Finding, quote: bool) -> str:
        first, cells = finding.positions[0], finding.cells
        column = finding.column
        if self._origins is not None and column:
            column = self._origins.texts[self._origins.codes[first]]
        text = cells.texts[cells.codes[first]][:_LONGEST_QUOTE] if cells and quote else ""
        text = "" if self._is_of_people and _PERSONAL.search(text) else text
        place = f"Row {self._rows[first]}" + (f", column {column!r}" if column else "")
        return f"{place}{f', value {text!r}' if text else ''}: {finding.reason}"

    def _rejects(self, finding: _Finding) -> pl.DataFrame:
        column = pl.lit(finding.column or None, pl.String)
        if self._origins is not None and finding.column:
            origins = pl.Series(self._origins.texts).gather(self._origins.codes[finding.positions])
            column = pl.lit(origins)
        rows = pl.DataFrame({"row": self._rows[finding.positions]}, schema={"row": pl.Int64})
        return rows.with_columns(column=column, reason=pl.lit(finding.reason))
