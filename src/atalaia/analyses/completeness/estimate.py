"""The share of deaths that is registered, from censuses or from the deaths expected."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.public import public
from atalaia.analyses.completeness.commands import ESTIMATE, TableOptions
from atalaia.analyses.completeness.methods.by_age.ranges import FEWEST_POINTS, Ages
from atalaia.analyses.completeness.methods.by_age.task import (
    WIDTH,
    Censuses,
    CensusSettings,
    Method,
    all_cautions,
)
from atalaia.analyses.completeness.ratio import ratios
from atalaia.analyses.completeness.results import (
    Result,
    ResultRow,
    failure,
    joined,
    summarise,
    table_options,
    tabulate,
)
from atalaia.analyses.completeness.tables.censuses import CensusCounts, CensusTable
from atalaia.analyses.completeness.tables.sheet import (
    CENSUS_ROLES,
    BadSeries,
    Labels,
    is_year,
    read_sheet,
)
from atalaia.core.checks import choose, parse_range, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message, warn
from atalaia.core.threads import on_one_thread

_FOUND = methods_in("atalaia.analyses.completeness.methods")
METHODS: dict[str, Method] = dict(sorted(_FOUND.items(), key=lambda item: item[1].order))
_ABSURD = 10  # a completeness; by judgement
_BLOCK = 2_000  # series fitted at once
_SCHEMA = {
    "method": str,
    **dict.fromkeys(("completeness", "lower", "upper"), float),
    **dict.fromkeys(("year", "year1", "year2", "age_from", "age_to"), int),
    **dict.fromkeys(("inverse_slope", "growth_rate", "census_ratio"), float),
    **dict.fromkeys(("status", "note"), str),
}
_POINTS_SCHEMA = {
    "method": str,
    **dict.fromkeys(("year", "year1", "year2", "age"), int),
    **dict.fromkeys(("x", "y", "line"), float),
    "used": bool,
}


@public(ESTIMATE)
@on_one_thread
def completeness_estimate(
    source: Source,
    *,
    method: str = "auto",
    ages: str | Sequence[int] | None = None,
    ggb_ages: str | Sequence[int] | None = None,
    slope: str = "orthogonal",
    life_expectancy: float | None = None,
    table: str = "estimates",
    **options: Unpack[TableOptions],
) -> EstimateRun:
    """Estimate the share of deaths that is registered, from deaths and population by age.

    Args:
        source: A file, a Polars or pandas table, or a list of them. Its columns are
            age, population, deaths and perhaps year; or age, pop1, pop2, date1, date2 and
            deaths_total; or registered and expected.
        method: "brass", "ggb", "seg", "ggb-seg", "ratio", "all", or "auto" for the best that the
            columns allow.
        ages: The first ages of the first and last groups fitted, like "5:65". By default, by fit.
        ggb_ages: The same for the first step of "ggb-seg".
        slope: "orthogonal" or "least-squares".
        life_expectancy: That of the open age group, for "seg". By default it is estimated.
        table: "estimates", or "diagnostics" for the points of the plots.
        **options

    Returns:
        A row for each series, `method` and census or pair of them: `completeness` (a share),
        `lower`, `upper`, `year`, `year1`, `year2`, `age_from`, `age_to`, `inverse_slope`,
        `growth_rate`, `census_ratio`, `status` and `note`.

    >>> import atalaia
    >>> found = atalaia.completeness_estimate(atalaia.example("censuses"))
    >>> found["method"][0], round(found["completeness"][0], 1)
    ('ggb-seg', 0.8)
    """
    require_one_of("--method", method, ("auto", "all", *METHODS, "ratio"))
    if life_expectancy is not None and not 0.5 <= life_expectancy <= 35:
        raise InputError("completeness.bad_life_expectancy", years=life_expectancy)
    least_squares = choose("--slope", slope, {"orthogonal": False, "least-squares": True})
    ranges = _parse_ages("--ages", ages), _parse_ages("--ggb-ages", ggb_ages)
    settings = CensusSettings(*ranges, least_squares, life_expectancy)
    reading, as_of = table_options(options)
    sheet = read_sheet(each_source(source), CENSUS_ROLES, reading, as_of)
    has_census = sheet.has("population", "age") or sheet.has("pop1")
    is_ratio = method in ("auto", "all") and sheet.has("expected") and not has_census
    if is_ratio or method == "ratio":
        each = [Estimate(*found) for found in ratios(sheet)]
    else:
        censuses = CensusTable(sheet)
        names = _methods(method, censuses, any(map(is_year, reading.by)))
        each = [one for name in names for one in _fit_all(name, censuses, settings)]
        order = {labels: at for at, labels in enumerate(dict.fromkeys(e.labels for e in each))}
        each.sort(key=lambda one: order[one.labels])
    run = EstimateRun(*summarise(sheet, [(one.labels, one.row) for one in each], _SCHEMA), each)
    doubtful = [one.row["note"] for one in each if one.row["status"] == "doubtful"]
    if len(each) == 1 and doubtful:
        warn("completeness.caution", note=doubtful[0])
    elif doubtful:
        warn("completeness.doubtful", doubtful=len(doubtful), estimates=len(each))
    return run


@dataclass(frozen=True)
class Estimate:
    labels: Labels
    row: ResultRow
    points: dict[str, np.ndarray] = field(default_factory=dict)  # of the diagnostic plot


@dataclass(frozen=True)
class EstimateRun(Result):
    each: list[Estimate]

    def diagnostics(self) -> pl.DataFrame:
        rows = [
            (one.labels, one.row | dict(zip(one.points, point, strict=True)))
            for one in self.each
            for point in zip(*(values.tolist() for values in one.points.values()), strict=True)
        ]
        return tabulate(self.by, rows, _POINTS_SCHEMA)


def _parse_ages(option: str, ages: str | Sequence[int] | None) -> Ages | None:
    if ages is None:
        return None
    text = ages if isinstance(ages, str) else ":".join(map(str, ages))
    found = parse_range(text.replace("-", ":").rstrip().removesuffix("+"))  # also 5-65 and 5:80+
    if not found or found[1] - found[0] < WIDTH * (FEWEST_POINTS - 1):
        raise InputError("completeness.bad_ages", option=option, text=text, groups=FEWEST_POINTS)
    return found


def _methods(asked: str, table: CensusTable, by_year: bool) -> list[str]:
    possible = [name for name, each in METHODS.items() if table.has_pairs or not each.is_paired]
    if asked == "auto":
        paired = table.has_pairs and (table.is_wide or not by_year)
        return [n for n, each in METHODS.items() if each.is_default and each.is_paired == paired]
    if asked not in ("all", *possible):
        raise table.sheet.notes.error("completeness.needs_two_censuses", method=asked)
    return possible if asked == "all" else [asked]


def _fit_all(method: str, table: CensusTable, settings: CensusSettings) -> list[Estimate]:
    """Cases with the same age groups are fitted together."""
    found = []
    alike: dict[tuple[int, ...], list[tuple[Estimate, CensusCounts]]] = {}
    for labels, (start, end), counts in table.cases(METHODS[method].is_paired):
        found.append(one := Estimate(labels, {"method": method}))
        if start and end:
            one.row.update(year=(start.year + end.year) // 2, year1=start.year, year2=end.year)
        if isinstance(counts, BadSeries):
            one.row.update(failure(counts))
        else:
            alike.setdefault(tuple(counts.censuses.ages), []).append((one, counts))
    for group in alike.values():
        try:
            for first in range(0, len(group), _BLOCK):
                _fit_block(METHODS[method], group[first : first + _BLOCK], settings)
        except InputError as error:  # the ages asked for do not suit these groups
            for one, _ in group:
                one.row.update(failure(error))
    return found


def _fit_block(
    method: Method, group: list[tuple[Estimate, CensusCounts]], settings: CensusSettings
) -> None:
    censuses = Censuses.stacked([counts.censuses for _, counts in group])
    # Tables that no population could have give NaN, which fails only their own series.
    with np.errstate(all="ignore"):
        fit = method.fit(censuses, settings)
        lower, upper = fit.interval(censuses)
        cautions = all_cautions(method, fit, lower, censuses)
    figures = fit.figures | {"completeness": fit.completeness, "lower": lower, "upper": upper}
    for at, ((one, counts), used) in enumerate(zip(group, fit.used, strict=True)):
        if not (np.isfinite(upper[at]) and lower[at] > 0 and fit.completeness[at] < _ABSURD):
            one.row.update(failure(BadSeries("completeness.no_line")))
            continue
        own = [Message(f"completeness.caution_{k}") for k, flags in cautions.items() if flags[at]]
        notes, ages = [*counts.cautions, *own], fit.ranges.ages
        one.row.update({name: float(values[at]) for name, values in figures.items()})
        one.row.update(age_from=ages[used][0], age_to=ages[used][-1])
        one.row.update(status="doubtful" if notes else "ok", note=joined(notes))
        one.points.update(age=ages, x=fit.x[at], y=fit.y[at], line=fit.line[at], used=used)
