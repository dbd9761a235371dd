"""A table of coverage, matched to the strata of some events."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels, Sheet, series_key
from atalaia.analyses.completeness.tables.yearly import (
    Yearly,
    dividing_columns,
    read_coverage,
    yearly_series,
)
from atalaia.core.strata import Strata
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import is_total, meant


@dataclass(frozen=True)
class Matched:
    series: list[Yearly | None]  # for each of the strata
    is_projected: bool  # whether the table marks a year that is used as a projection


def match_coverage(path: Path, options: ReadOptions, strata: Strata, as_of: dt.date) -> Matched:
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
    return Matched(
        [each if isinstance(each, Yearly) else None for each in found],
        any(row.labels.get("status") == "projected" for row in sheet.rows),
    )


def _keep_totals(sheet: Sheet) -> None:
    """Of the columns that divide the table and not the events."""
    for name in dividing_columns(sheet):
        totals = [row for row in sheet.rows if is_total(row.labels[name])]
        if not totals:
            raise sheet.notes.error("completeness.divided_otherwise", name=name)
        sheet.rows = totals
