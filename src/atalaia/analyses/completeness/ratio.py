"""Completeness as the plain ratio of registered to expected deaths."""

from collections.abc import Iterator
from typing import Any

from scipy.special import gammaincinv

from atalaia.analyses.completeness.inputs import FAILED
from atalaia.analyses.completeness.tables.cells import TOTAL
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels, Row, Sheet
from atalaia.analyses.completeness.tables.yearly import year_of
from atalaia.read.file_notes import counted
from atalaia.read.vocabulary import is_total

_ABOVE_ONE = "Well more deaths are registered than expected. Check the expected deaths."


def ratios(sheet: Sheet) -> Iterator[tuple[Labels, dict[str, Any]]]:
    """One for each series and year. The interval takes the expected deaths for exact."""
    if not sheet.has("deaths", "expected"):
        raise sheet.lacking("the ratio needs the columns 'registered' and 'expected'.")
    parts = [
        row
        for row in sheet.rows
        if row.values.get("year") != TOTAL and not is_total(str(row.values.get("age")))
    ]
    if parts and (dropped := len(sheet.rows) - len(parts)):
        sheet.notes.tell(f"set aside {counted(dropped, 'row')} of all ages or all years.")
        sheet.rows = parts
    for labels, rows in sheet.series().items():
        years: dict[int | None, list[Row]] = {}
        for row in rows:
            day = row.day("year")
            years.setdefault(day.year if day else None, []).append(row)
        for year in sorted(years, key=lambda year: year or 0):
            try:
                found = _ratio(years[year], sheet)
            except BadSeries as error:
                found = {"status": FAILED, "note": str(error)}
            yield labels, {"method": "ratio", "year": year, **found}


def _ratio(rows: list[Row], sheet: Sheet) -> dict[str, Any]:
    for row in rows:
        row.check()
        if sheet.has("year"):
            year_of(row)
        for role in ("deaths", "expected"):
            if row.amount(role) is None:
                raise row.error(f"column {sheet.columns[role]!r} is blank. Give a number.")
    registered, expected = (
        sum(r.amount(role) or 0 for r in rows) for role in ("deaths", "expected")
    )
    if not expected:
        raise rows[0].error("no deaths are expected, so there is no ratio. Correct it.")
    lower = float(gammaincinv(registered, 0.025)) / expected if registered else 0.0
    return {
        "completeness": registered / expected,
        "lower": lower,
        "upper": float(gammaincinv(registered + 1, 0.975)) / expected,
        "status": "doubtful" if lower > 1.1 else "ok",
        "note": _ABOVE_ONE if lower > 1.1 else None,
    }
