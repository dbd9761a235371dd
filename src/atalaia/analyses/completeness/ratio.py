"""Completeness as the plain ratio of registered to expected deaths."""

from collections.abc import Iterator

from scipy.special import gammaincinv

from atalaia.analyses.completeness.results import ResultRow, failure
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels, Row, Sheet, attempt
from atalaia.analyses.completeness.tables.yearly import year_of
from atalaia.core.notes import Message
from atalaia.read.vocabulary import is_total

_TOO_MANY = 1.1  # a lower limit that puts the expected deaths in doubt; by judgement


def ratios(sheet: Sheet) -> Iterator[tuple[Labels, ResultRow]]:
    """One for each series and year. The interval takes the expected deaths for exact."""
    if not sheet.has("deaths", "expected"):
        raise sheet.lacking("completeness.needs_expected")
    parts = [r for r in sheet.rows if not (r.is_of_all_years or is_total(str(r.values.get("age"))))]
    sheet.keep(parts, "completeness.all_ages_or_years")
    for labels, rows in sheet.series().items():
        years: dict[int | None, list[Row]] = {}
        for row in rows:
            day = row.day("year")
            years.setdefault(day.year if day else None, []).append(row)
        for year in sorted(years, key=lambda year: year or 0):
            found = attempt(_ratio, years[year], sheet)
            found = failure(found) if isinstance(found, BadSeries) else found
            yield labels, {"method": "ratio", "year": year, **found}


def _ratio(rows: list[Row], sheet: Sheet) -> ResultRow:
    for row in rows:
        row.check()
        if sheet.has("year"):
            year_of(row)
        for role in ("deaths", "expected"):
            if row.amount(role) is None:
                raise row.error("completeness.blank_number", column=sheet.columns[role])
    registered = sum(row.amount("deaths") or 0 for row in rows)
    expected = sum(row.amount("expected") or 0 for row in rows)
    if not expected:
        raise rows[0].error("completeness.none_expected")
    lower = float(gammaincinv(registered, 0.025)) / expected if registered else 0.0
    return {
        "completeness": registered / expected,
        "lower": lower,
        "upper": float(gammaincinv(registered + 1, 0.975)) / expected,
        "status": "doubtful" if lower > _TOO_MANY else "ok",
        "note": Message("completeness.above_expected") if lower > _TOO_MANY else None,
    }
