"""What is new about each disease since the last bulletin."""

from collections.abc import Sequence

from atalaia.analyses.common.chapter import DiseaseSummary
from atalaia.display.words import Words


def disease_changes(
    before: Sequence[DiseaseSummary],
    after: Sequence[DiseaseSummary],
    lacks_files: bool,
    words: Words,
) -> list[str]:
    """While files or reports are lacking, only places that have risen: a fall may be false."""
    former, changes = {each.name: each for each in before}, []
    for new in after:
        if (old := former.get(new.name)) is None:
            changes.append(words("change.disease_new", name=new.name))
            continue
        is_unsure = lacks_files or new.lacks_reports
        for kind in () if is_unsure else ("level", "trend"):
            was, now = (getattr(each, kind) or "unknown" for each in (old, new))
            if was != now:
                ends = {"old": words(f"{kind}.{was}"), "new": words(f"{kind}.{now}")}
                changes.append(words(f"change.disease_{kind}", name=new.name, **ends))
        moves = {"risen": (new, old)} | ({} if is_unsure else {"fallen": (old, new)})
        for move, (having, lacking) in moves.items():
            others = set(lacking.high_places)
            if places := [place for place in having.high_places if place not in others]:
                changes.append(
                    words(f"change.disease_{move}", name=new.name, places=words.some(places))
                )
    return changes
