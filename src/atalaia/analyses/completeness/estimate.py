"""The share of deaths that is registered, from censuses or from the deaths expected."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.public import public
from atalaia.analyses.completeness.commands import ESTIMATE, TableOptions
from atalaia.analyses.completeness.inputs import FAILED, split, tabulate, tell_failures
from atalaia.analyses.completeness.methods.assumptions import DOUBTS, find_doubts
from atalaia.analyses.completeness.methods.balance import brass, ggb
from atalaia.analyses.completeness.methods.census import Censuses
from atalaia.analyses.completeness.methods.fit import POINTS, Fit
from atalaia.analyses.completeness.methods.generations import ggb_seg, seg
from atalaia.analyses.completeness.methods.ranges import FEWEST_POINTS, Ages
from atalaia.analyses.completeness.ratio import ratios
from atalaia.analyses.completeness.tables.censuses import Case, CensusTable, Counts
from atalaia.analyses.completeness.tables.sheet import CENSUS_ROLES, Labels, is_year, read_sheet
from atalaia.core.checks import choose, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.threads import on_one_thread

_log = logging.getLogger("atalaia")
_PAIRED = ("ggb", "seg", "ggb-seg")
_METHODS = dict.fromkeys(("auto", "all", "brass", *_PAIRED, "ratio"))
_ABSURD = 10  # a completeness
_BLOCK = 2_000  # series fitted at once
_SCHEMA = {
    "method": pl.String,
    **dict.fromkeys(("completeness", "lower", "upper"), pl.Float64),
    **dict.fromkeys(("year", "year1", "year2", "age_from", "age_to"), pl.Int64),
    **dict.fromkeys(("inverse_slope", "growth_rate", "census_ratio"), pl.Float64),
    **dict.fromkeys(("status", "note"), pl.String),
}
_POINTS_SCHEMA = {
    "method": pl.String,
    **dict.fromkeys(("year", "year1", "year2", "age"), pl.Int64),
    **dict.fromkeys(("x", "y", "line"), pl.Float64),
    "used": pl.Boolean,
}


@public(ESTIMATE)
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
) -> Estimates:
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
    require_one_of("--method", method, _METHODS)
    if life_expectancy is not None and not 0.5 <= life_expectancy <= 35:
        raise InputError(
            f"--life-expectancy is {life_expectancy:g}. Give the years left at the first age "
            "of the open group, such as 5."
        )
    settings = EstimateSettings(
        method,
        _parse_ages("--ages", ages),
        _parse_ages("--ggb-ages", ggb_ages),
        choose("--slope", slope, {"orthogonal": False, "least-squares": True}),
        life_expectancy,
    )
    return estimate(source, settings, options)


@dataclass(frozen=True)
class EstimateSettings:
    method: str
    ages: Ages | None
    ggb_ages: Ages | None
    least_squares: bool
    life_expectancy: float | None


@dataclass(frozen=True)
class Estimate:
    labels: Labels
    row: dict[str, Any]
    points: dict[str, np.ndarray] = field(default_factory=dict)  # of the diagnostic plot


@dataclass(frozen=True)
class Estimates:
    source: str
    by: tuple[str, ...]
    each: list[Estimate]

    @cached_property
    def table(self) -> pl.DataFrame:
        return tabulate(self.by, [(one.labels, one.row) for one in self.each], _SCHEMA)

    def diagnostics(self) -> pl.DataFrame:
        rows = [
            (one.labels, one.row | dict(zip(one.points, point, strict=True)))
            for one in self.each
            for point in zip(*(values.tolist() for values in one.points.values()), strict=True)
        ]
        return tabulate(self.by, rows, _POINTS_SCHEMA)


@on_one_thread
def estimate(source: Source, settings: EstimateSettings, options: TableOptions) -> Estimates:
    reading, as_of = split(options)
    sheet = read_sheet(each_source(source), CENSUS_ROLES, reading, as_of)
    has_census = sheet.has("population", "age") or sheet.has("pop1")
    method = settings.method
    if method == "ratio" or (
        method in ("auto", "all") and sheet.has("expected") and not has_census
    ):
        each = [Estimate(*found) for found in ratios(sheet)]
    else:
        censuses = CensusTable(sheet)
        if method in _PAIRED and not censuses.has_pairs:
            raise sheet.notes.error(
                f"{method} needs two censuses, and there is one. Give 'pop1' and 'pop2', or rows "
                "for another 'year', or use --method brass."
            )
        paired = censuses.has_pairs and (censuses.is_wide or not any(map(is_year, reading.by)))
        names = {
            "auto": ["ggb-seg" if paired else "brass"],
            "all": ["brass", *_PAIRED * censuses.has_pairs],
        }.get(method, [method])
        each = [e for name in names for e in _fit_all(name, censuses, settings)]
        order = {labels: at for at, labels in enumerate(dict.fromkeys(e.labels for e in each))}
        each.sort(key=lambda one: order[one.labels])
    found = Estimates(sheet.notes.name, sheet.by, each)
    tell_failures(sheet, found.table)
    _tell_doubts(each)
    return found


def _parse_ages(option: str, ages: str | Sequence[int] | None) -> Ages | None:
    if ages is None:
        return None
    text = ages if isinstance(ages, str) else ":".join(map(str, ages))
    found = re.fullmatch(r"\s*([0-9]{1,3})\s*[:-]\s*([0-9]{1,3})\+?\s*", text)
    if not found or int(found[2]) - int(found[1]) < 5 * (FEWEST_POINTS - 1):
        raise InputError(
            f"{option} is {text!r}. Give the first ages of the first and last groups, like 5:65, "
            f"with at least {FEWEST_POINTS} five-year groups."
        )
    return int(found[1]), int(found[2])


def _fit_all(method: str, table: CensusTable, settings: EstimateSettings) -> list[Estimate]:
    """Cases with the same age groups are fitted together."""
    cases = list(table.cases(paired=method != "brass"))
    found = [Estimate(case.labels, _identity(method, case)) for case in cases]
    alike: dict[tuple[int, ...], list[tuple[Estimate, Counts]]] = {}
    for one, case in zip(found, cases, strict=True):
        if isinstance(case.counts, Counts):
            alike.setdefault(tuple(case.counts.ages), []).append((one, case.counts))
        else:
            one.row.update(status=FAILED, note=str(case.counts))
    for ages, group in alike.items():
        problem = _range_problem(method, ages[POINTS], settings)
        for one, _ in group if problem else ():
            one.row.update(status=FAILED, note=problem)
        for start in () if problem else range(0, len(group), _BLOCK):
            _fit_block(method, group[start : start + _BLOCK], settings)
    return found


def _identity(method: str, case: Case) -> dict[str, Any]:
    if case.start is None or case.end is None:
        return {"method": method}
    years = {"year1": case.start.year, "year2": case.end.year}
    return {"method": method, "year": (case.start.year + case.end.year) // 2, **years}


def _range_problem(method: str, points: tuple[int, ...], settings: EstimateSettings) -> str | None:
    for ages in (settings.ages, settings.ggb_ages if method == "ggb-seg" else None):
        if ages and sum(ages[0] <= age <= ages[1] for age in points) < FEWEST_POINTS:
            return (
                f"The ages {ages[0]}:{ages[1]} hold fewer than {FEWEST_POINTS} of the groups that "
                f"can be fitted, which start at {points[0]} to {points[-1]}. Give a wider range."
            )
    return None


def _fit_block(
    method: str, group: list[tuple[Estimate, Counts]], settings: EstimateSettings
) -> None:
    stacked = {
        name: np.array([getattr(counts, name) for _, counts in group]).reshape(len(group), -1)
        for name in ("first", "second", "deaths", "migrants", "years", "registered")
    }
    censuses = Censuses(ages=group[0][1].ages, **stacked)
    # Tables that no population could have give NaN, which fails only their own series.
    with np.errstate(all="ignore"):
        fit = _fit(method, censuses, settings)
        lower, upper = fit.interval(censuses)
        doubts = find_doubts(method, fit, lower, censuses)
    for at, (one, counts) in enumerate(group):
        if not (np.isfinite(upper[at]) and lower[at] > 0 and fit.completeness[at] < _ABSURD):
            cause = "No sensible line fits these deaths by age. Check them, or join small places."
            one.row.update(status=FAILED, note=cause)
            continue
        inside = fit.ranges.inside[fit.chosen[at]]
        used = fit.ranges.ages[inside]
        notes = [*counts.cautions, *(DOUBTS[name] for name, flags in doubts.items() if flags[at])]
        for name in ("completeness", "inverse_slope", "growth_rate", "census_ratio"):
            one.row[name] = float(getattr(fit, name)[at])
        one.row.update(lower=float(lower[at]), upper=float(upper[at]))
        one.row.update(age_from=int(used[0]), age_to=int(used[-1]))
        one.row.update(status="doubtful" if notes else "ok", note=" ".join(notes) or None)
        one.points.update(age=fit.ranges.ages, x=fit.x[at], y=fit.y[at], line=fit.line[at])
        one.points.update(used=inside)


def _fit(method: str, censuses: Censuses, settings: EstimateSettings) -> Fit:
    if method == "seg":
        return seg(censuses, settings.ages, settings.life_expectancy)
    if method == "ggb-seg":
        # SEG takes only GGB's intercept, which the widest range fixes best.
        balance = ggb(censuses, settings.ggb_ages, settings.least_squares, widest=True)
        return ggb_seg(censuses, balance, settings.ages, settings.life_expectancy)
    return (ggb if method == "ggb" else brass)(censuses, settings.ages, settings.least_squares)


def _tell_doubts(each: list[Estimate]) -> None:
    doubtful = [one.row["note"] for one in each if one.row["status"] == "doubtful"]
    if len(each) == 1 and doubtful:
        _log.warning(f"Warning: {doubtful[0]}")
    elif doubtful:
        _log.warning(
            f"Warning: the method's assumptions look doubtful for {len(doubtful):,} of "
            f"{len(each):,} estimates. The note column says why, and --report draws them."
        )
