"""Checking our sum over time against the total that a file gives."""

import numpy as np

from atalaia.core.arrays import Floats
from atalaia.core.notes import Message, Phrase
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions

# Both by judgement.
LARGEST_GAP = 0.25  # the share of a total that may be of no listed part
ESTIMATED_FROM = 100_000  # larger counts, such as populations, are taken for rounded estimates


def check_total(parts: Floats, total: Floats, options: ReadOptions, notes: FileNotes) -> None:
    """NaN is a blank. If the two sums are far apart, the file is refused."""
    ours, theirs = float(np.nansum(parts)), float(np.nansum(total))
    is_rounded = theirs > ESTIMATED_FROM * parts.size or ours % 1 or theirs % 1
    if abs(ours - theirs) <= (parts.size / 2 if is_rounded else 0):
        notes.facts.setdefault("Own total", Phrase("read.total_agrees"))
        return
    finding = Message("layout.unlike_total", ours=ours, theirs=theirs)
    notes.facts["Own total"] = Phrase("read.total_differs", theirs=theirs, ours=ours)
    allowed = LARGEST_GAP if np.isnan(parts).any() and ours < theirs else 0
    if abs(ours - theirs) > max(options.max_bad_share, allowed) * abs(theirs):
        raise notes.error("layout.total_far", finding=finding)
    notes.warn("layout.total_near", finding=finding)
