"""Allowing for incomplete registration: the baseline's offset, and each breakdown's coverage."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.analyses.completeness.methods.by_year.interpolation import within_years
from atalaia.analyses.completeness.tables.yearly import MatchedCoverage
from atalaia.analyses.counts import relative_population
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.events import UNKNOWN
from atalaia.core.series import Timeline, View, long_table
from atalaia.core.strata import By, Strata, breakdowns
from atalaia.read.vocabulary import DEMOGRAPHIC, kind_of

# A population that changes only at New Year is taken for yearly figures, and smoothed.
_NOT_YEARLY = 1e-10


@dataclass(frozen=True)
class Correction:
    """Arrays are [series, period] of the view, by breakdown."""

    shares: dict[By, Floats]  # of the usual events, that is registered
    people: dict[By, Floats]  # NaN if not known
    first_year: int  # from which every corrected series has a coverage
    last_year: int
    earliest_count: int  # the year, the history's included
    uncorrected: list[tuple[str | None, ...]]
    is_projected: bool


def allow_for_coverage(
    view: View, histories: dict[By, View], coverage: MatchedCoverage
) -> tuple[View, dict[By, View], Correction]:
    """Puts the population that registration covers in place of the population.

    The counts stay as registered, so that their chance variation is judged rightly, while the
    baseline, which is proportional to the population, rises as coverage does.
    """
    starts = [view.period.number(old.events.first("date")) for old in histories.values()]
    long = replace(view.timeline, first=min([view.timeline.first, *starts]))
    own = np.s_[:, -len(view.timeline) :]
    shares = _shares(coverage, long)
    growth = relative_population(view, long, histories.get(view.strata.by))[0]
    people = _people(view, growth[own])
    size = np.maximum(view.counts().sum(axis=1), 1e-3) / (growth * shares)[own].sum(axis=1)
    usual = size[:, None] * growth
    covered = usual * shares
    if (shares == shares[0]).all() and np.isfinite(people).any():
        # With one coverage for all, sums of strata keep the offset that they would have had.
        covered = np.nan_to_num(people[:, :1] / growth[own][:, :1], nan=1e-6) * growth * shares

    pooled: dict[By, Floats] = {}
    counted, adjusted = {}, dict(histories)
    for by in breakdowns(view.strata.by):
        part = view if by == view.strata.by else replace(view, events=view.events.summed_to(by))
        rows = rows_in(part.strata, view.strata)
        share = sum_rows(usual * shares, rows) / sum_rows(usual, rows)
        pooled[by], counted[by] = share[own], _people_summed(view.strata, people, rows)
        if (history := histories.get(by)) is not None:
            older = relative_population(part, long, history)[0] * share
            older *= sum_rows(covered, rows)[own][:, :1] / older[own][:, :1]
            adjusted[by] = _with_population(history, part.strata, long, older)
    given = [one.years[np.isfinite(one.coverage)] for one in coverage.series if one is not None]
    pairs = zip(view.strata.labels, coverage.series, strict=True)
    correction = Correction(
        pooled,
        counted,
        first_year=max(int(years[0]) for years in given),
        last_year=min(int(years[-1]) for years in given),
        earliest_count=long.period.end(long.first).year,
        uncorrected=[x for x, one in pairs if not one],
        is_projected=coverage.is_projected,
    )
    return _with_population(view, view.strata, view.timeline, covered[own]), adjusted, correction


def rows_in(sums: Strata, parts: Strata) -> Ints:
    return sums.positions(parts.frame) if sums.by else np.zeros(len(parts), int)


def sum_rows(values: Floats, rows: Ints) -> Floats:
    """Each series added into the row that `rows` gives it."""
    sums = np.zeros((rows.max() + 1, values.shape[1]))
    np.add.at(sums, rows, values)
    return sums


def _shares(coverage: MatchedCoverage, timeline: Timeline) -> Floats:
    middles = timeline.starts + (timeline.ends - timeline.starts) // 2
    years = middles.astype("datetime64[Y]")
    first, following = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    into = ((middles - first).astype(int) + 0.5) / (following - first).astype(int)
    moments, shares = 1970 + years.astype(int) + into, np.ones((len(coverage.series), len(into)))
    for row, one in enumerate(coverage.series):
        if one:
            shares[row] = within_years(one.years, one.coverage, moments) / 100
    return shares


def _with_population(view: View, strata: Strata, timeline: Timeline, people: Floats) -> View:
    table = long_table(strata, timeline, population=people * (1 + _NOT_YEARLY * timeline.numbers))
    return replace(view, events=replace(view.events, population=table))


def _people(view: View, growth: Floats) -> Floats:
    """The relative population, at the level of the figures given."""
    if view.events.population is None:
        return np.full(growth.shape, np.nan)
    given = view.events.population.filter(pl.col("date") <= view.as_of, pl.col("population") > 0)
    series = view.strata.positions(given)
    periods = view.period.numbers(given["date"].to_numpy()) - view.timeline.first
    used = (series >= 0) & (periods >= 0)
    series, periods = series[used], periods[used]
    stated = np.bincount(series, given["population"].to_numpy()[used], len(growth))
    relative = np.bincount(series, growth[series, periods], len(growth))
    return np.asarray(divide(stated, relative, np.nan)[:, None] * growth)


def _people_summed(strata: Strata, people: Floats, rows: Ints) -> Floats:
    """Causes and diseases share their population, and an unknown label has none of its own."""
    dividing = [
        at
        for at, name in enumerate(strata.by)
        if kind_of(name) in DEMOGRAPHIC
        or (kind_of(name) is None and not _is_shared(strata, people, at))
    ]
    firsts: dict[tuple[object, ...], int] = {}
    for series, labels in enumerate(strata.labels):
        if np.isfinite(people[series, 0]) or UNKNOWN not in labels:
            firsts.setdefault((rows[series], *(labels[at] for at in dividing)), series)
    counts = np.isin(np.arange(len(people)), list(firsts.values()))[:, None]
    sums = sum_rows(np.where(counts, people, 0), rows)
    return np.where(sums > 0, sums, np.nan)


def _is_shared(strata: Strata, people: Floats, column: int) -> bool:
    """Whether every label of a column has the same population."""
    sizes: dict[tuple[str | None, ...], set[float]] = {}
    for labels, size in zip(strata.labels, people[:, -1].round(), strict=True):
        if size > 0:
            sizes.setdefault(labels[:column] + labels[column + 1 :], set()).add(size)
    return all(len(each) == 1 for each in sizes.values())
