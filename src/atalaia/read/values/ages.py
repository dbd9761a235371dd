"""Ages and age groups."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache

from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN
from atalaia.read.vocabulary import unaccented

OLDEST = 125  # by judgement; a greater age is a code or a slip
_USUAL_STARTS = "0,5,15,45,65,75,85"
_PER_YEAR = {"m": 12, "d": 365, "h": 8766}
_UNITS = re.compile(r"anos?|years?( old)?|yrs?|jahre|\bans\b|^(age[ds]?|idade|edad|de)|^y|y$")
_FROM = re.compile(
    r"(?:>=|≥|ge|ab)(\d+)|(\d+)(?:\+|oumais|emais|[yo]mas|e\+|andover|orover|plus|ormore|-?inf)"
)

Band = tuple[int, int]  # the first and the last age


@dataclass(frozen=True)
class AgeGroups:
    starts: tuple[int, ...]

    @classmethod
    def of(cls, text: str | None) -> "AgeGroups":
        parts = (text or _USUAL_STARTS).replace(" ", "").split(",")
        starts = [int(part) for part in parts if re.fullmatch("[0-9]{1,3}", part)]
        if len(starts) < len(parts) or starts != sorted(set(starts)) or starts[-1] > OLDEST:
            raise InputError("values.bad_age_groups", text=text)
        return cls(tuple(sorted({0, *starts})))

    def holding(self, age: int | None) -> str:
        if age is None or not 0 <= age <= OLDEST:
            return UNKNOWN
        position = bisect_right(self.starts, age)
        return band_label((self.starts[position - 1], (*self.starts, OLDEST + 1)[position] - 1))

    def regroup(self, label: str) -> str:
        """The group that holds a whole band, or an age."""
        ages = band(label)
        if ages is None:
            return self.holding(years(label))
        if self.holding(ages[0]) != self.holding(ages[1]):
            raise InputError(
                "values.band_split", label=label, starts=",".join(map(str, self.starts))
            )
        return self.holding(ages[0])


def years(cell: str) -> int | None:
    """Completed years, from '73', '73.5', '73 anos' or '8 months'."""
    if re.fullmatch(r"[0-9](\.[0-9]+)?[eE]\+0?[0-3]", cell):
        return int(float(cell))
    found = re.fullmatch(r"([0-9]{1,4})([.,][0-9]*)? ?([a-z]*)", unaccented(cell).strip().lower())
    if found is None:
        return None
    unit = found[3][:1]
    return int(found[1]) // _PER_YEAR.get(unit, 1) if unit in "aymdh" else None


@lru_cache(maxsize=1024)
def band(label: str) -> Band | None:
    """The ages of a label such as '05-09', '< 1 ano', '15a24anos' or '85 ou mais'."""
    text = _UNITS.sub("", unaccented(label[:40]).strip().lower()).strip("_ ").replace(" ", "")
    if found := re.fullmatch(r"(\d+)(?:-|\u2013|a|to|bis|_)(\d+)", text):
        first, last = int(found[1]), min(int(found[2]), OLDEST)
    elif found := re.fullmatch(r"(?:<|lt|under|menos(?:de)?|menor(?:de)?)(\d+)", text):
        first, last = 0, int(found[1]) - 1
    elif found := _FROM.fullmatch(text):
        first, last = int(found[1] or found[2]), OLDEST
    elif text.isdecimal():
        first = last = int(text)
    else:
        return None
    return (first, last) if first <= last <= OLDEST else None


def band_label(ages: Band) -> str:
    first, last = ages
    return f"{first}+" if last == OLDEST else f"{first}-{last}" if first < last else str(first)
