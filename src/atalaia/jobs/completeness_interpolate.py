"""The yearly series of coverage between censuses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import polars as pl

from atalaia.core.errors import choose
from atalaia.jobs.completeness_inputs import FAILED, TableOptions, split, tabulate, tell_failures
from atalaia.jobs.inputs import Source, each_source
from atalaia.methods.completeness.between import linear, published
from atalaia.read.demography.sheet import BadSeries, Labels
from atalaia.read.demography.yearly import Yearly, read_coverage, yearly_series
from atalaia.read.notes import counted

_METHODS = {"published": published, "linear": linear}
_SCHEMA = {
    "year": pl.Int64,
    **dict.fromkeys(("coverage", "registered", "corrected"), pl.Float64),
    **dict.fromkeys(("method", "status", "note"), pl.String),
}


def completeness_interpolate(
    source: Source, *, method: str = "published", **options: Unpack[TableOptions]
) -> pl.DataFrame:
    """Fill in the coverage of the years between censuses, and correct their deaths.

    The input has `year`, `registered`, and `coverage` in census years. `method` is `published`,
    which shares out the censuses' missing deaths, or `linear`, which needs no deaths.
    """
    return interpolate(source, method, options).table


@dataclass(frozen=True)
class Interpolation:
    source: str
    by: tuple[str, ...]
    method: str
    table: pl.DataFrame


def interpolate(source: Source, method: str, options: TableOptions) -> Interpolation:
    choose("--method", method, _METHODS)
    sheet = read_coverage(each_source(source), *split(options), deaths=True)
    if method == "published" and not sheet.has("deaths"):
        raise sheet.notes.error(
            "the published interpolation needs each year's deaths. Add a column 'registered', or "
            "use --method linear."
        )
    rows: list[tuple[Labels, dict[str, Any]]] = []
    for labels, series in yearly_series(sheet).items():
        try:
            rows += [(labels, row | {"method": method}) for row in _years(series, method)]
        except BadSeries as error:
            rows.append((labels, {"method": method, "status": FAILED, "note": str(error)}))
    table = tabulate(sheet.by, rows, _SCHEMA)
    tell_failures(sheet, table)
    if blank := table.filter(pl.col("status").is_in(["outside", "no-deaths"])).height:
        sheet.notes.warn(f"{counted(blank, 'year')} got no coverage. The note column says why.")
    return Interpolation(sheet.notes.name, sheet.by, method, table)


def _years(series: Yearly | BadSeries, method: str) -> Iterator[dict[str, Any]]:
    if isinstance(series, BadSeries):
        raise series
    is_census = np.isfinite(series.coverage)
    censuses = series.years[is_census]
    if len(censuses) < 2:
        raise BadSeries(f"Only {censuses[0]} has a coverage. Give it for at least two years.")
    lacking = series.years[is_census & ~(series.registered > 0)]
    if method == "published" and len(lacking):
        raise BadSeries(
            f"The census year {lacking[0]} has no registered deaths. Give them, or use "
            "--method linear."
        )
    coverage = _METHODS[method](series.years, series.coverage, series.registered)
    for year, share, registered in zip(series.years, coverage, series.registered, strict=True):
        row: dict[str, Any] = {"year": int(year), "registered": float(registered)}
        if share > 0:
            row |= {"coverage": float(share), "corrected": float(100 * registered / share)}
            yield row | {"status": "census" if year in censuses else "interpolated"}
        elif censuses[0] < year < censuses[-1]:
            yield row | {"status": "no-deaths", "note": "Too few deaths, or none, are given."}
        else:
            yield row | {"status": "outside", "note": "It is not between two censuses."}
