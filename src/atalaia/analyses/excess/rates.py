"""Excess as a percentage and per 100,000, and age-standardised death rates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.counts import population_of
from atalaia.analyses.excess.ages import Ages
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.methods.support.standards import gamma_interval, people_aged
from atalaia.core.arrays import Floats, Ints, divide, summed_by
from atalaia.core.notes import Message
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.core.series import Timeline, table_of
from atalaia.core.strata import require_free_names
from atalaia.read.values.ages import Band, band_label

_PEOPLE = 100_000
_AGE_MIX = 0.2  # by judgement: the error in the weight of deaths whose ages are not reported yet
_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Standard:
    name: str
    ages: Ages
    span: Band  # a group within it that has no row had no deaths

    @property
    def note(self) -> Message:
        bands = sorted(set(filter(None, self.ages.bands)))
        unknown = self.ages.cells.counts()[[each is None for each in self.ages.bands]].sum()
        return Message(
            "excess.standardised",
            standard=Message(f"excess.standard_{self.name}"),
            groups=list(map(band_label, bands)),
            ages=band_label(self.span),
            unknown=Message("excess.unknown_ages", deaths=unknown) if unknown else "",
        )


@dataclass(frozen=True)
class _Rows:
    """The series of each row of a table, and the positions of its first and last periods."""

    series: Ints
    first: Ints
    last: Ints

    def sums(self, values: Floats, series: Ints | None = None) -> Floats:
        """Of [series, period] values, over each row's periods. NaN if any is."""
        series = self.series if series is None else series
        parts = np.pad([np.nan_to_num(values), np.isnan(values)], ((0, 0), (0, 0), (1, 0)))
        running = parts.cumsum(axis=2)
        total, gaps = running[:, series, self.last + 1] - running[:, series, self.first]
        return np.where(gaps > 0, np.nan, total)


def with_rates(
    table: pl.DataFrame,
    assessment: Assessment,
    standard: Standard | None,
    is_running: bool,
) -> pl.DataFrame:
    """Adds to any of an assessment's tables. A running total starts with the first row's period."""
    timeline, rows = assessment.timeline, _rows_of(table, assessment, is_running)
    ends = [end for end in _ENDS if f"excess{end}" in table]
    excess = {end: table[f"excess{end}"].to_numpy() for end in ends}
    columns = {"excess_percent": 100 * divide(excess[""], table["expected"].to_numpy(), np.nan)}
    if "ratio" in table:  # its interval allows for the baseline's error in the denominator too
        for end in _ENDS[1:]:
            columns[f"excess_percent{end}"] = 100 * (table[f"ratio{end}"].to_numpy() - 1)
    if assessment.view.events.population is not None:
        years = _years(timeline)
        lived = rows.sums(population_of(assessment.view, timeline)[0] * years)
        people = lived / rows.sums(years[None], rows.series * 0)
        columns["population"] = people.round()
        for end in ends:
            columns[f"excess_per_100k{end}"] = _PEOPLE * excess[end] / people
        if standard is not None:
            deaths = rows.sums(np.where(assessment.is_whole, assessment.observed, np.nan))
            columns["crude_rate"] = _PEOPLE * deaths / lived
            rates = _standardised(standard, assessment, rows, deaths)
            columns |= {f"standardised_rate{end}": r for end, r in zip(_ENDS, rates, strict=True)}
    require_free_names(assessment.strata.by, columns)
    added = table_of({name: each.round(4) + 0.0 for name, each in columns.items()})
    return table.hstack(added.with_columns(pl.col("^population$").cast(pl.Int64)))


def _rows_of(table: pl.DataFrame, assessment: Assessment, is_running: bool) -> _Rows:
    timeline = assessment.timeline
    names = ("date", "date") if "date" in table else ("start", "end")
    first, last = (timeline.period.numbers(table[n].to_numpy()) - timeline.first for n in names)
    first = np.full(len(first), first.min()) if is_running else first
    return _Rows(assessment.strata.positions(table), first, last)


def _years(timeline: Timeline) -> Floats:
    return ((timeline.ends - timeline.starts).astype(np.float64) + 1) / DAYS_PER_YEAR


def _standardised(
    standard: Standard, assessment: Assessment, rows: _Rows, deaths: Floats
) -> Floats:
    """[end, row], a year. `deaths` are shared among the ages as those of known age are."""
    ages, timeline = standard.ages, assessment.timeline
    owners, counts = ages.series_of(assessment.strata), ages.cells.counts()
    lived = population_of(ages.cells, timeline)[0] * _years(timeline)
    bands = sorted(set(filter(None, ages.bands)))
    is_split = ages.column in assessment.strata.by
    known, rate, variance, largest = np.zeros((4, len(deaths)))
    for ages_held in bands:
        cells = np.flatnonzero([each == ages_held for each in ages.bands])
        count, years = (
            np.maximum(rows.sums(summed_by(each[cells], owners[cells], len(assessment.strata))), 0)
            for each in (counts, lived)
        )
        share = people_aged(standard.name, *ages_held) / people_aged(standard.name, *standard.span)
        weight = divide(_PEOPLE * (1.0 if is_split else share), years)
        weight[np.isnan(years) & (count > 0)] = np.nan
        known, rate, variance = known + count, rate + weight * count, variance + weight**2 * count
        largest = np.maximum(largest, weight)
    scale = np.where((known > 0) | (deaths == 0), divide(deaths, known, 1.0), np.nan)
    scale[np.isnan(deaths) | ~(largest > 0)] = np.nan
    rate, variance = rate * scale, variance * scale**2
    if assessment.estimated.any():
        unreported = assessment.comparison.totals(rows.series, rows.first, rows.last)
        due = rows.sums(
            np.where(assessment.estimated, assessment.observed - assessment.reported, 0)
        )
        variance += rate**2 * divide(unreported.nowcast_variance + (_AGE_MIX * due) ** 2, deaths**2)
    ends = gamma_interval(rate, variance, largest * scale)
    return np.where(np.isnan(rate), np.nan, [rate, *ends])
