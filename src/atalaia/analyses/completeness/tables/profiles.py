"""Rows by age, however they are labelled and ordered, as five-year groups and an open one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from atalaia.analyses.completeness.methods.by_age.task import WIDTH
from atalaia.analyses.completeness.tables.sheet import Row
from atalaia.core.arrays import Floats, Ints
from atalaia.read.values.ages import OLDEST, Band, band, band_label
from atalaia.read.values.numbers import is_blank, number
from atalaia.read.vocabulary import UNKNOWN_WORD, is_total, words

_CENTENARIAN = 100  # from here on, a table may leave out the ages that nobody has
_ROUNDING = 0.002  # the share by which a row of totals may differ from its parts; by judgement
_UNKNOWN = re.compile(r"999|unk|ns|nr|not (stated|known)|nao declarad[ao]|sem (informacao|idade)")


@dataclass(frozen=True)
class Profile:
    ages: Ints  # the first of each group; the last group is open
    values: Floats  # [column, age group], with those of unknown age shared out
    parts: int  # the rows that were summed for each age
    says_open: bool  # whether the last label says so, as 80+ does
    unknown_share: float  # the largest of any column
    unknown_rows: int
    total_rows: int
    total_differs: bool

    def within(self, first: int, open_age: int) -> Floats:
        values = self.values[:, self.ages >= first]
        return np.add.reduceat(values, np.arange((open_age - first) // WIDTH + 1), axis=1)


def profile_of(rows: Sequence[Row], columns: dict[str, str]) -> Profile:
    """`columns` gives the name of each role to add up."""
    kinds: dict[object, list[Row]] = {"total": [], "unknown": [], "aged": []}
    for row in rows:
        row.check()
        kind = _age(str(row.values["age"]))
        if kind is None:
            raise row.error("completeness.not_an_age", age=str(row.values["age"])[:40])
        kinds[kind if isinstance(kind, str) else "aged"].append(row)
    if not kinds["aged"]:
        raise rows[0].error("completeness.no_ages")
    aged = kinds["aged"]
    values = np.array([_amounts(row, columns) for row in aged])
    bands, says_open = _bands(aged)
    parts = _check_cover(aged, bands)
    youngest = min(bands)[0]
    if youngest % WIDTH or (youngest and kinds["unknown"]):
        raise (kinds["unknown"] or aged)[0].error(
            "completeness.youngest_lacking", youngest=youngest
        )
    open_age = min(min(a for a, b in bands if b == OLDEST), _CENTENARIAN) // WIDTH * WIDTH
    groups = np.minimum([a for a, _ in bands], open_age) // WIDTH
    sums = np.array([np.bincount(groups, column) for column in values.T])[:, youngest // WIDTH :]

    def added(some: list[Row]) -> Floats:
        amounts = [[row.amount(role) or 0.0 for role in columns] for row in some]
        return np.asarray(np.reshape(amounts, (-1, len(columns))).sum(axis=0))

    known, unknown = values.sum(axis=0), added(kinds["unknown"])
    if np.allclose(unknown, known, rtol=1e-3):  # a row of sums that has no label
        kinds["total"], kinds["unknown"], unknown = kinds["unknown"], [], 0 * unknown
    is_count = np.array(["migrants" not in role for role in columns]) & (known > 0)
    extra = np.where(is_count, unknown / np.where(is_count, known, 1), 0)
    stated = added(kinds["total"])
    differences = np.abs(stated - known - unknown)
    return Profile(
        ages=np.arange(youngest, open_age + 1, WIDTH),
        values=sums * (1 + extra[:, None]),
        parts=parts,
        says_open=says_open,
        unknown_share=float((extra / (1 + extra)).max()),
        unknown_rows=len(kinds["unknown"]),
        total_rows=len(kinds["total"]),
        total_differs=bool((differences > _ROUNDING * stated + 2)[stated > 0].any()),
    )


@cache
def _age(cell: str) -> Band | str | None:
    if is_blank(cell) or UNKNOWN_WORD.search(words(cell)) or _UNKNOWN.fullmatch(words(cell)):
        return "unknown"
    if is_total(cell):
        return "total"
    if found := re.fullmatch(r"\[(\d+), ?(\d+|Inf)[)\]]", cell):  # as R's cut writes them
        return band(f"{found[1]}+" if found[2] == "Inf" else f"{found[1]}-{int(found[2]) - 1}")
    if cell[0].isdigit() and (age := number(cell.replace(",", "."))) is not None:
        return band(f"{age:g}")
    return band(re.sub("[\u2010-\u2015\u2212]", "-", cell))


def _amounts(row: Row, columns: dict[str, str]) -> list[float]:
    for role, name in columns.items():
        if row.amount(role) is None:
            raise row.error("completeness.blank_count", column=name)
    return [row.amount(role) or 0.0 for role in columns]


def _bands(rows: list[Row]) -> tuple[list[Band], bool]:
    """A bare age is a single year, or the first of a group, as the next age shows."""
    given = [found for row in rows if isinstance(found := _age(str(row.values["age"])), tuple)]
    starts = sorted({first for first, _ in given})
    ends, is_grouped = {starts[-1]: OLDEST}, False
    singles = any(first % WIDTH and first > WIDTH for first in starts)
    for first, following in pairwise(starts):
        ends[first] = first
        if first == 1 and following >= WIDTH:
            ends[first] = WIDTH - 1
        elif first % WIDTH == 0 and following - first >= WIDTH:
            # Among single years, a lone multiple of five is beside a gap.
            later_singles = singles and any(age % WIDTH for age in starts if age > first)
            is_grouped = first < WIDTH or not later_singles
            ends[first] = first + (WIDTH - 1) * is_grouped
    bands = [(first, ends[first] if first == last else last) for first, last in given]
    if max(last for _, last in bands) >= _CENTENARIAN:
        bands = [(a, OLDEST if a == starts[-1] else b) for a, b in bands]
    for row, (first, last) in zip(rows, bands, strict=True):
        if last < OLDEST and first // WIDTH != last // WIDTH and first < _CENTENARIAN:
            raise row.error("completeness.odd_group", group=band_label((first, last)))
    if all(last < OLDEST for _, last in bands):
        raise rows[bands.index(max(bands))].error(
            "completeness.not_open", group=band_label(max(bands)), age=max(bands)[1] + 1
        )
    return bands, any(first < last == OLDEST for first, last in given)


def _check_cover(rows: list[Row], bands: list[Band]) -> int:
    """Every age must be in as many rows as every other, which is the number returned."""
    cover = np.zeros(OLDEST + 1, dtype=int)
    for first, last in bands:
        cover[first : last + 1] += 1
    youngest = min(bands)[0]
    cover = cover[youngest : max(_CENTENARIAN, youngest + 1)]
    usual = int(np.bincount(cover[cover > 0]).argmax())
    odd = np.flatnonzero(cover != usual)
    if not len(odd):
        return usual
    age = youngest + int(odd[0])
    if cover[odd[0]] > usual:
        holders = [row for row, (a, b) in zip(rows, bands, strict=True) if a <= age <= b]
        raise holders[-1].error("completeness.age_repeats", age=age, rows=len(holders), usual=usual)
    last = age + int((np.diff(np.r_[odd, -1]) != 1).argmax())
    nearest = min(range(len(rows)), key=lambda at: abs(bands[at][0] - age))
    gap = band_label((age, OLDEST if last == _CENTENARIAN - 1 else last))
    code = "completeness.gap_in_parts" if usual > 1 else "completeness.gap"
    raise rows[nearest].error(code, gap=gap)
