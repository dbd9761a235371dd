"""The thesis's rules for the year to adopt: a mean of distant years, a floor, and the whole."""

import math
import os
from functools import partial
from pathlib import Path

from atalaia.analyses.common.options import FilePath
from atalaia.analyses.completeness.methods.by_year.projection import (
    WIDELY_APART,
    CoverageSeries,
    as_published,
)
from atalaia.analyses.completeness.results import Rows, joined
from atalaia.analyses.completeness.tables.sheet import Labels, read_sheet, series_key
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.strata import By
from atalaia.read.options import ReadOptions


def adopt_years(
    rows: Rows,
    fits: dict[Labels, CoverageSeries],
    by: By,
    floor: int | None,
    whole: FilePath | None,
) -> None:
    """Adds `adopted_year`, and the reason for it, to each chosen row."""
    chosen = {labels: row for labels, row in rows if row["chosen"]}
    years: dict[Labels, float] = {}
    reasons: dict[Labels, Message] = {}
    for labels, row in chosen.items():
        first, adopted = fits[labels].years[0], as_published(fits[labels].models)
        years[labels] = row["year"] if row["status"] == "reached" else first + adopted.year
        if row["status"] == "reached":
            continue
        if adopted.is_mean:
            reasons[labels] = Message("completeness.adopted_mean", years=WIDELY_APART)
        if floor is not None and years[labels] < floor:
            years[labels], reasons[labels] = floor, Message("completeness.adopted_floor")
    for labels, year in _years_of_wholes(years, by, whole).items():
        if years[labels] < year and chosen[labels]["status"] != "reached":
            years[labels], reasons[labels] = year, Message("completeness.adopted_whole")
    for labels, row in chosen.items():
        row["adopted_year"] = years[labels] if math.isfinite(years[labels]) else None
        row["note"] = joined([note for note in (row["note"], reasons.get(labels)) if note])


def _years_of_wholes(
    years: dict[Labels, float], by: By, whole: FilePath | None
) -> dict[Labels, float]:
    """`whole` is a label, or the file of an earlier projection."""
    if whole is None or not years:
        return {}
    for place in range(len(by)):
        if any(labels[place] == whole for labels in years):
            theirs = {own: (*own[:place], str(whole), *own[place + 1 :]) for own in years}
            return {own: years[other] for own, other in theirs.items() if other in years}
    if not Path(whole).is_file():
        raise InputError(
            "completeness.bad_whole",
            whole=os.fspath(whole),
            series=[" / ".join(labels) for labels in years],
        )
    sheet = read_sheet([whole], (), ReadOptions(by=by, where=("chosen=true",)), None)

    key = partial(series_key, by)
    found = {}
    for labels, (row, *_) in sheet.series().items():
        year = row.labels.get("adopted_year", row.labels.get("year"))
        if year is None:
            raise sheet.lacking("completeness.needs_projection")
        found[key(labels)] = float(year) if year.isdecimal() else math.inf
    if lacking := [" / ".join(labels) for labels in years if key(labels) not in found]:
        sheet.notes.warn("completeness.no_whole", lacking=lacking)
    return {labels: found[key(labels)] for labels in years if key(labels) in found}
