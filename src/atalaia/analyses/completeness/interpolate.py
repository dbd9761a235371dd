"""The yearly series of coverage between censuses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.public import public
from atalaia.analyses.completeness.commands import INTERPOLATE, TableOptions
from atalaia.analyses.completeness.methods.by_year.interpolation import linear, published
from atalaia.analyses.completeness.results import (
    Result,
    ResultRow,
    Rows,
    failure,
    summarise,
    table_options,
)
from atalaia.analyses.completeness.tables.sheet import BadSeries
from atalaia.analyses.completeness.tables.yearly import Yearly, read_coverage, yearly_series
from atalaia.core.checks import require_one_of
from atalaia.core.notes import Message

_METHODS = {"published": published, "linear": linear}
_SCHEMA = {
    "year": int,
    **dict.fromkeys(("coverage", "registered", "corrected"), float),
    **dict.fromkeys(("method", "status", "note"), str),
}


@dataclass(frozen=True)
class Interpolation(Result):
    method: str


@public(INTERPOLATE)
def completeness_interpolate(
    source: Source, *, method: str = "published", **options: Unpack[TableOptions]
) -> Interpolation:
    """Fill in the coverage of the years between censuses, and correct their deaths.

    Args:
        source: A file, a Polars or pandas table, or a list of them. Its columns are
            year, registered, and coverage (in percent) in census years.
        method: "published", which shares out the censuses' missing deaths, or "linear", which needs
            no deaths.
        **options

    Returns:
        A row for each series and `year`: `coverage`, the deaths `registered` and `corrected`,
        `method`, `status` and `note`.

    >>> import atalaia
    >>> years = atalaia.completeness_interpolate(atalaia.example("registration"))
    >>> years["status"][:3].to_list()
    ['census', 'interpolated', 'interpolated']
    """
    require_one_of("--method", method, _METHODS)
    sheet = read_coverage(each_source(source), *table_options(options), deaths=True)
    if method == "published" and not sheet.has("deaths"):
        raise sheet.notes.error("completeness.needs_deaths")
    rows: Rows = []
    for labels, series in yearly_series(sheet).items():
        try:
            rows += [(labels, row | {"method": method}) for row in _years(series, method)]
        except BadSeries as error:
            rows.append((labels, {"method": method, **failure(error)}))
    run = Interpolation(*summarise(sheet, rows, _SCHEMA), method)
    if blank := sum(row["status"] in ("outside", "no-deaths") for _, row in rows):
        sheet.notes.warn("completeness.years_blank", years=blank)
    return run


def _years(series: Yearly | BadSeries, method: str) -> Iterator[ResultRow]:
    if isinstance(series, BadSeries):
        raise series
    is_census = np.isfinite(series.coverage)
    censuses = series.years[is_census]
    if len(censuses) < 2:
        raise BadSeries("completeness.one_year", year=censuses[0])
    lacking = series.years[is_census & ~(series.registered > 0)]
    if method == "published" and len(lacking):
        raise BadSeries("completeness.census_without_deaths", year=lacking[0])
    coverage = _METHODS[method](series.years, series.coverage, series.registered)
    for year, share, registered in zip(series.years, coverage, series.registered, strict=True):
        row: ResultRow = {"year": year, "registered": registered}
        if share > 0:
            row |= {"coverage": share, "corrected": 100 * registered / share}
            yield row | {"status": "census" if year in censuses else "interpolated"}
        elif censuses[0] < year < censuses[-1]:
            yield row | {"status": "no-deaths", "note": Message("completeness.few_deaths_given")}
        else:
            yield row | {"status": "outside", "note": Message("completeness.outside")}
