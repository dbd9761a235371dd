"""Tables of coverage by year: their series, and how those match the strata of some events."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from atalaia.analyses.completeness.tables.sheet import (
    BadSeries,
    Labels,
    Row,
    Sheet,
    attempt,
    read_sheet,
    series_key,
)
from atalaia.core.arrays import Floats, Ints
from atalaia.core.strata import Strata
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import FREE_TEXT, is_total, kind_of, meant, words

_LONGEST = 200  # years, beyond which one is mistyped; by judgement


@dataclass(frozen=True)
class Yearly:
    """Consecutive years. NaN is a year with no value."""

    years: Ints
    coverage: Floats  # percent
    registered: Floats


def read_coverage(
    sources: Sequence[object], options: ReadOptions, as_of: dt.date | None, deaths: bool = False
) -> Sheet:
    roles = ("year", "coverage", "completeness", *("deaths",) * deaths)
    sheet = read_sheet(sources, roles, options, as_of)
    if not sheet.has("year") or not (sheet.has("coverage") or sheet.has("completeness")):
        raise sheet.lacking("completeness.needs_coverage")
    sheet.keep([row for row in sheet.rows if not row.is_of_all_years], "completeness.all_years")
    return sheet


def _dividing_columns(sheet: Sheet) -> list[str]:
    """The unnamed columns of labels that tell apart the rows of one year."""

    def kinds(names: list[str]) -> int:
        keys = (*sheet.by, *names)
        return len({(r.file, r.day("year"), *map(r.labels.get, keys)) for r in sheet.rows})

    def holds_labels(name: str) -> bool:
        """Figures, row numbers and remarks tell rows apart too, but seldom repeat."""
        distinct = {row.labels.get(name) for row in sheet.rows}
        return 2 * len(distinct) <= len(sheet.rows) and not FREE_TEXT.search(words(name))

    found: list[str] = []
    for name in sorted(sheet.unnamed, key=lambda name: kind_of(name) is None):
        if (kind_of(name) or holds_labels(name)) and kinds([*found, name]) > kinds(found):
            found.append(name)
    return found


def yearly_series(sheet: Sheet) -> dict[Labels, Yearly | BadSeries]:
    """Coverage cannot be summed, so the columns that divide it are added to the sheet's `by`."""
    if extra := _dividing_columns(sheet):
        sheet.by += tuple(extra)
        sheet.notes.tell("completeness.one_series_each", columns=extra)
    return {labels: attempt(_yearly, rows) for labels, rows in sheet.series().items()}


def _yearly(rows: list[Row]) -> Yearly:
    cells: dict[tuple[int, int], tuple[float, Row]] = {}
    for row in rows:
        year = year_of(row)
        coverage = row.amount("coverage") or row.amount("completeness")
        for column, value in enumerate((coverage, row.amount("deaths"))):
            if value is None:
                continue
            seen = cells.setdefault((column, year), (value, row))
            if seen[0] != value:
                raise row.error("completeness.year_repeats", year=year, value=value, seen=seen)
    if not any(column == 0 for column, _ in cells):
        raise rows[0].error("completeness.no_coverage")
    first, last = (end(rows, key=year_of) for end in (min, max))
    if year_of(last) - year_of(first) > _LONGEST:
        raise last.error("completeness.long_span", first=year_of(first), last=year_of(last))
    years = np.arange(year_of(first), year_of(last) + 1)
    values = np.full((2, len(years)), np.nan)
    for (column, year), (value, _) in cells.items():
        values[column, year - years[0]] = value
    return Yearly(years, *values)


def year_of(row: Row) -> int:
    row.check()
    if (day := row.day("year")) is None:
        raise row.error("completeness.blank_year")
    return day.year


@dataclass(frozen=True)
class MatchedCoverage:
    series: list[Yearly | None]  # for each of the strata
    is_projected: bool  # whether the table marks a year that is used as a projection


def match_coverage(
    path: Path, options: ReadOptions, strata: Strata, as_of: dt.date
) -> MatchedCoverage:
    """Later years are not used. A stratum that the table lacks takes its total, if it has one."""
    sheet = read_coverage([path], options, None)
    by = tuple(name for name in strata.by if meant(name, list(sheet.rows[0].labels)))
    sheet = read_coverage([path], replace(options, by=by), None) if by else sheet
    sheet.rows = [row for row in sheet.rows if (row.day("year") or as_of).year <= as_of.year]
    if not sheet.rows:
        raise sheet.notes.error("completeness.no_coverage_yet", year=as_of.year)
    _keep_totals(sheet)

    def key(labels: Labels) -> Labels:
        pairs = zip(labels, series_key(by, labels), strict=True)
        return tuple("" if is_total(label) else own for label, own in pairs)

    listed = yearly_series(sheet)
    theirs = {key(labels): series for labels, series in listed.items()}
    if len(theirs) < len(listed):
        raise sheet.notes.error("completeness.two_spellings", column=by[0])
    ours = [key(tuple(str(row[strata.by.index(name)]) for name in by)) for row in strata.labels]
    found = [theirs.get(labels, theirs.get(("",) * len(by))) for labels in ours]
    problems = dict.fromkeys(each.message for each in found if isinstance(each, BadSeries))
    if not any(isinstance(each, Yearly) for each in found):
        for problem in problems:
            raise sheet.notes.error("completeness.in_own_row", row=problem.fields)
        names = [" / ".join(labels) for labels in listed]
        raise sheet.notes.error("completeness.no_match", by=by, names=names)
    for problem in problems:
        sheet.notes.warn("completeness.not_corrected", row=problem.fields)
    return MatchedCoverage(
        [each if isinstance(each, Yearly) else None for each in found],
        any(row.labels.get("status") == "projected" for row in sheet.rows),
    )


def _keep_totals(sheet: Sheet) -> None:
    """Of the columns that divide the table and not the events."""
    for name in _dividing_columns(sheet):
        totals = [row for row in sheet.rows if is_total(row.labels[name])]
        if not totals:
            raise sheet.notes.error("completeness.divided_otherwise", name=name)
        sheet.rows = totals
