"""Weeks or months that are given with a season, such as 2018-19, in place of a year."""

import re
from collections.abc import Sequence
from itertools import pairwise

from atalaia.core.notes import Phrase
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.values.date_forms import possible_dates, season_year

SEASON_MARK = "\x01"  # between a season and its week or month
_SHORTEST_BREAK = 4  # weeks or months, by judgement; a shorter gap in a season is a missing row


def with_years(
    texts: Sequence[str], unit: Period, start: int | None, notes: FileNotes
) -> list[str]:
    """`texts` are distinct, in file order. Each gets the calendar year in place of its season."""
    pairs = [text.partition(SEASON_MARK)[::2] for text in texts]
    cells = [(season, part, season_year(season), _number(part, unit)) for season, part in pairs]
    known = [(season, number) for season, _, year, number in cells if year and number]
    start = start or _first_of_season(known, unit, notes)
    notes.facts["Seasons"] = Phrase("read.seasons_from", unit=unit, start=start)
    return [
        f"{year + (number < start)} {part.strip()}" if year and number else f"{season}: {part}"
        for season, part, year, number in cells
    ]


def _number(part: str, unit: Period) -> int | None:
    if unit is Period.MONTH:
        return next(
            (each.start.month for each in possible_dates(f"2000 {part}", unit).values()), None
        )
    found = re.search(r"[0-9]{1,2}", part)
    return int(found[0]) if found else None


def _first_of_season(known: list[tuple[str, int]], unit: Period, notes: FileNotes) -> int:
    """The number after the longest break, or else the first that the seasons list."""
    numbers = sorted({number for _, number in known})
    whole = 52 if unit is Period.WEEK else 12
    breaks = {b: (b - a) % whole for a, b in zip(numbers[-1:] + numbers, numbers, strict=False)}
    start = max(breaks, key=breaks.__getitem__, default=0)
    if start > 1 and breaks[start] >= _SHORTEST_BREAK and numbers[0] < start:
        return start
    seasons: dict[str, list[int]] = {}
    for season, number in known:
        seasons.setdefault(season, []).append(number)
    listed = max(seasons.values(), key=len, default=[])
    steps = [b - a for a, b in pairwise(listed)]
    if sum(step < 0 for step in steps) > len(steps) / 2:
        listed, steps = listed[::-1], [-step for step in steps]
    if sum(step < 0 for step in steps) == 1 and listed[-1] < listed[0]:
        return listed[0]
    if numbers and numbers[0] > whole / 2:  # a season that has not reached New Year
        return numbers[0]
    raise notes.error("values.no_season_start", unit=unit)
