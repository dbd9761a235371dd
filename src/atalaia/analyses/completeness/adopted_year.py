"""The thesis's rules for the year to adopt: a mean of distant years, a floor, and the whole."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atalaia.analyses.common.options import FilePath
from atalaia.analyses.completeness.methods.projection import Projection
from atalaia.analyses.completeness.methods.selection import WIDELY_APART, as_published
from atalaia.analyses.completeness.tables.sheet import Labels, read_sheet
from atalaia.core.checks import require_between
from atalaia.core.errors import InputError
from atalaia.read.file_notes import listing
from atalaia.read.options import ReadOptions
from atalaia.read.values.labels import match_key
from atalaia.read.vocabulary import kind_of


@dataclass(frozen=True)
class Floors:
    year: int | None = None
    whole: FilePath | None = None  # a label, or the file of an earlier projection

    def __post_init__(self) -> None:
        require_between("--not-before", self.year, 1900, 2200)


def adopt_years(
    rows: list[tuple[Labels, dict[str, Any]]],
    fits: dict[Labels, tuple[int, list[Projection]]],
    by: tuple[str, ...],
    floors: Floors,
) -> None:
    """Adds `adopted_year`, and the reason for it, to each chosen row. `fits` has the first year."""
    chosen = {labels: row for labels, row in rows if row["chosen"]}
    years: dict[Labels, float] = {}
    reasons: dict[Labels, str] = {}
    for labels, row in chosen.items():
        first, models = fits[labels]
        adopted = as_published(models)
        years[labels] = row["year"] if row["status"] == "reached" else first + adopted.year
        if row["status"] == "reached":
            continue
        if adopted.is_mean:
            reasons[labels] = (
                f"The models are over {WIDELY_APART} years apart: their mean is adopted."
            )
        if floors.year is not None and years[labels] < floors.year:
            years[labels], reasons[labels] = floors.year, "The year of --not-before is adopted."
    for labels, year in _years_of_wholes(years, by, floors.whole).items():
        if years[labels] < year and chosen[labels]["status"] != "reached":
            years[labels], reasons[labels] = year, "The result of its whole is adopted."
    for labels, row in chosen.items():
        row["adopted_year"] = int(years[labels]) if math.isfinite(years[labels]) else None
        row["note"] = " ".join(filter(None, (row["note"], reasons.get(labels)))) or None


def _years_of_wholes(
    years: dict[Labels, float], by: tuple[str, ...], whole: FilePath | None
) -> dict[Labels, float]:
    if whole is None or not years:
        return {}
    for place in range(len(by)):
        if any(labels[place] == whole for labels in years):
            theirs = {own: (*own[:place], str(whole), *own[place + 1 :]) for own in years}
            return {own: years[other] for own, other in theirs.items() if other in years}
    if not Path(whole).is_file():
        raise InputError(
            f"--whole is {os.fspath(whole)!r}, which is neither a series with a result nor a file. "
            f"Give one of {listing([' / '.join(labels) for labels in years])}, or a file."
        )
    sheet = read_sheet([whole], (), ReadOptions(by=by, where=("chosen=true",)), None)

    def key(labels: Labels) -> Labels:
        return tuple(
            match_key(label, kind_of(name)) for label, name in zip(labels, by, strict=True)
        )

    found = {}
    for labels, (row, *_) in sheet.series().items():
        year = row.labels.get("adopted_year", row.labels.get("year"))
        if year is None:
            raise sheet.lacking("--whole needs the result of `atalaia completeness project`.")
        found[key(labels)] = float(year) if year.isdecimal() else math.inf
    if lacking := [" / ".join(labels) for labels in years if key(labels) not in found]:
        sheet.notes.warn(f"there is no whole for {listing(lacking)}.")
    return {labels: found[key(labels)] for labels in years if key(labels) in found}
