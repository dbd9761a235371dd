"""Whether a file repeats what is held, or is another office's. In doubt, it is refused."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from atalaia.register.cells import keys, side_by_side
from atalaia.register.delivery import Delivery
from atalaia.register.manifest import FileFacts

# "newer" takes the place of what is held on the days they share; "older" adds nothing to it.
Relation = Literal["other", "newer", "older", "unclear"]

# Evidence is in bits, roughly: one for each equal count of 1, seven for each equal count of 100.
# The limits are by judgement, so that two offices' small files are not taken for one.
_HINT, _ENOUGH, STRONG, _CERTAIN = 3, 8, 20, 100
_MOST = 0.8  # the share of cells, or events, that a resent file keeps


@dataclass(frozen=True)
class Similarity:
    """Two tables compared over the columns that both have, zeros left out."""

    new_cells: int
    held_cells: int
    shared_cells: int
    equal_cells: int
    evidence: float
    held: float  # events
    lost: float  # held, and not in the new table
    gained: float

    @classmethod
    def of(cls, new: pl.DataFrame, held: pl.DataFrame) -> "Similarity":
        cell = [name for name in keys(new) if name in held and not held[name].has_nulls()]
        mine, theirs = side_by_side(new, held, cell)
        equal, growth = mine == theirs, np.abs(mine) - np.abs(theirs)
        return cls(
            new_cells=int(np.count_nonzero(mine)),
            held_cells=int(np.count_nonzero(theirs)),
            shared_cells=int(((mine != 0) & (theirs != 0)).sum()),
            equal_cells=int((equal & (mine != 0)).sum()),
            evidence=float((np.log1p(np.abs(mine[equal])) / np.log(2)).sum()),
            held=float(np.abs(theirs).sum()),
            lost=float(np.abs(mine - theirs)[growth <= 0].sum()),
            gained=float(growth[growth > 0].sum()),
        )

    @property
    def share_equal(self) -> float:
        """Of the smaller table's cells."""
        return self.equal_cells / max(min(self.new_cells, self.held_cells), 1)

    @property
    def identical(self) -> bool:
        return self.held_cells > 0 and not self.lost and not self.gained

    @property
    def is_plain(self) -> bool:
        """Too much alike for chance."""
        if self.identical:
            return self.evidence >= _ENOUGH
        return self.evidence >= STRONG and self.share_equal >= _MOST


def judge(
    delivery: Delivery, held: FileFacts, similar: Similarity, earlier: Similarity
) -> Relation:
    """`similar` compares the days that both cover; `earlier` leaves out the last of those days."""
    new = delivery.facts
    found = _share_found(delivery, held)
    covers = new.start <= held.start and held.end <= new.end
    if new.same_place(held):
        # One name may be used for two deliveries of a day, each with other people.
        other_people = found == 0 and covers and held.distinctive and not similar.is_plain
        return "unclear" if other_people and similar.new_cells else _saved_over(new, held, similar)
    same_days = (new.start, new.end) == (held.start, held.end)
    if found == 0 and covers and similar.evidence < _CERTAIN:
        # No row is the same. Either the people differ, or the file was saved in another style.
        return (
            "unclear"
            if similar.is_plain and similar.evidence >= STRONG
            else _unrelated(new, similar)
        )
    same_people = bool(found) and new.distinctive and held.distinctive
    is_next_issue = similar.identical and _series(new) == _series(held) is not None
    # An export made in the middle of a day has only part of that day.
    if similar.is_plain or earlier.is_plain or same_people or is_next_issue:
        if not similar.gained and new.end <= held.end:
            return "older"
        if not similar.lost:
            return "newer"
        if similar.lost <= (1 - _MOST) * similar.held and new.end != held.end:
            return "newer" if new.end > held.end else "older"
        return "unclear"
    if not same_days and (similar.identical or earlier.identical):
        return "unclear"
    return _unrelated(new, similar)


def _series(facts: FileFacts) -> tuple[str, str] | None:
    """The place of a file whose name has a day, without that day."""
    first = facts.receipts[0]
    if first.day is None:
        return None
    day = "|".join(map(first.day.strftime, ("%Y.?%m.?%d", "%d.?%m.?%Y")))
    stem, found = re.subn(day, "", first.name)
    return (first.folder, stem) if found else None


def _share_found(delivery: Delivery, held: FileFacts) -> float | None:
    """Whole rows can be compared only between files with the same columns."""
    comparable = delivery.facts.columns == held.columns
    return delivery.row_hashes.share_found(held.marks) if comparable else None


def _saved_over(new: FileFacts, held: FileFacts, similar: Similarity) -> Relation:
    if not similar.new_cells or not similar.held_cells:
        return "other"
    is_cut_short = new.end < held.end
    return "unclear" if is_cut_short or similar.lost > similar.held / 2 else "newer"


def _unrelated(new: FileFacts, similar: Similarity) -> Relation:
    # Two finished tables that give a number for the same cell cannot both be added up unasked.
    return (
        "unclear"
        if new.kind == "finished" and not new.line_list and similar.shared_cells
        else "other"
    )


def sends_again(delivery: Delivery, held: FileFacts, similar: Similarity) -> bool:
    """Whether the smaller of two files of different report days is inside the larger."""
    found = _share_found(delivery, held)
    if delivery.facts.distinctive and held.distinctive and found is not None:
        return found >= 0.5 or (similar.is_plain and similar.evidence >= _CERTAIN)
    if similar.evidence >= STRONG and similar.share_equal >= 0.5 and not delivery.facts.line_list:
        return True
    is_inside = not (similar.lost if delivery.facts.end > held.end else similar.gained)
    return similar.is_plain or (
        is_inside and similar.evidence >= _HINT and similar.share_equal >= 0.5
    )
