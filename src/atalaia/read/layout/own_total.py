"""Checking our sum against the total that a file gives."""

from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions


def check_total(
    ours: float,
    theirs: float,
    parts: int,
    options: ReadOptions,
    notes: FileNotes,
    lacks_some: bool = False,
) -> None:
    """For a total over time. If our sum is far from it, the file is refused."""
    is_rounded = theirs > 100_000 * parts or not (ours.is_integer() and theirs.is_integer())
    if abs(ours - theirs) <= (parts / 2 if is_rounded else 0):
        notes.facts.setdefault("Own total", "agrees with our sum")
        return
    finding = f"the counts add up to {ours:,.12g}, but the file's own total is {theirs:,.12g}"
    notes.facts["Own total"] = f"{theirs:,.12g}, where our sum is {ours:,.12g}"
    allowed = LARGEST_GAP if lacks_some and ours < theirs else 0
    if abs(ours - theirs) > max(options.max_bad_share, allowed) * abs(theirs):
        raise notes.error(
            f"{finding}. Look for missing rows or unmarked subtotals, or raise --max-bad-share."
        )
    notes.warn(f"{finding}. Check the file.")


LARGEST_GAP = 0.25  # the share of a total that may be of no listed part
