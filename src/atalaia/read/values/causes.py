"""ICD-10 codes and ranges of them."""

import re
from collections.abc import Callable, Sequence

from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN

_CODE = re.compile(r"[A-Z][0-9]{2}[0-9X]{0,2}")


def code(cell: str) -> str | None:
    """'i21.9' and 'I21.9 Infarct' give 'I219'."""
    text = cell.strip(" *+").upper().partition(" ")[0].replace(".", "")
    return text.rstrip("X") if _CODE.fullmatch(text) else None


def cause_label(cell: str) -> str:
    return cell.strip().upper().replace(".", "") or UNKNOWN


def is_range(text: str) -> bool:
    return all(code(end) for end in re.split("[-:,]", text))


def cause_filter(ranges: Sequence[str]) -> Callable[[str], bool]:
    """Whether a code lies in any of some ranges. I20-I25 holds I25.9, and J holds all of J."""
    spans = [_span(part) for text in ranges for part in text.split(",")]

    def holds(cell: str) -> bool:
        found = code(cell)
        return found is not None and any(a <= found and found[: len(b)] <= b for a, b in spans)

    return holds


def _span(text: str) -> tuple[str, str]:
    ends = [end.strip().upper().replace(".", "") for end in re.split("[-:\u2013]", text)]
    valid = len(ends) < 3 and all(re.fullmatch("[A-Z][0-9]{0,4}", end) for end in ends)
    if not valid or ends[0][: len(ends[-1])] > ends[-1]:
        raise InputError("values.bad_cause", text=text)
    return ends[0], ends[-1]
