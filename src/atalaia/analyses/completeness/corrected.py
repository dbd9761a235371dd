"""A briefing's counts, rates and excess, corrected for the events that are never registered."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.analyses.completeness.offset import Correction, rows_in, sum_rows
from atalaia.analyses.excess import AssessedBreakdown, Briefing, full_interval
from atalaia.analyses.nowcast import NowcastStatus
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import DAYS_PER_YEAR
from atalaia.core.runs import runs
from atalaia.core.series import long_table, table_of
from atalaia.core.status import NO_BASELINE

_PER = 100_000  # person-years


@dataclass(frozen=True)
class Corrected:
    """One block. Arrays are [series, period]."""

    block: AssessedBreakdown
    observed: Floats
    expected: Floats
    coverage: Floats  # percent
    person_years: Floats
    whole: Flags  # the periods whose count is final, or estimated in full
    last: int  # the position of the newest period shown

    def periods(self, length: int) -> pl.DataFrame:
        """The latest ones."""
        fitted = self.block.assessment
        rates = np.where(self.whole, self.observed / self.person_years, np.nan)
        numbers = {
            "registered": fitted.observed,
            "coverage": self.coverage,
            "corrected": self.observed,
            "corrected_rate": _PER * rates,
            "corrected_expected": self.expected,
            "corrected_excess": np.where(fitted.compared, self.observed - self.expected, np.nan),
        }
        rounded = {name: values.round(2) + 0.0 for name, values in numbers.items()}
        shown = np.s_[:, max(self.last + 1 - length, 0) : self.last + 1]
        timeline = replace(fitted.timeline, last=fitted.timeline.first + self.last).tail(length)
        columns = {k: v[shown] for k, v in (rounded | {"status": fitted.status}).items()}
        return long_table(fitted.strata, timeline, **columns)

    def last_year(self) -> pl.DataFrame:
        """Each series' totals over the year that ends with the newest period."""
        length = round(self.block.view.period.per_year)
        return self._over([(max(self.last - length + 1, 0), self.last)])

    def years(self) -> pl.DataFrame:
        """By calendar year. A week goes with the year of its middle day."""
        timeline = self.block.view.timeline
        middles = timeline.starts + (timeline.ends - timeline.starts) // 2
        firsts = np.unique(middles[: self.last + 1].astype("datetime64[Y]"), return_index=True)[1]
        return self._over(list(zip(firsts, [*(firsts[1:] - 1), self.last], strict=True)))

    def episodes(self) -> pl.DataFrame:
        fitted = self.block.assessment
        counted = fitted.episode & np.isfinite(fitted.observed)
        return self._totals(*runs(fitted.episode), counted, counted)

    def _over(self, spans: Sequence[tuple[int, int]]) -> pl.DataFrame:
        series = np.repeat(np.arange(len(self.observed)), len(spans))
        first, last = np.tile(spans, (len(self.observed), 1)).T
        return self._totals(series, first, last, self.whole, self.block.assessment.compared)

    def _totals(
        self, series: Ints, first: Ints, last: Ints, counted: Flags, compared: Flags
    ) -> pl.DataFrame:
        fitted = self.block.assessment

        def added(values: np.ndarray) -> Floats:
            values = np.pad(np.where(counted, values, 0.0), ((0, 0), (1, 0)))
            sums, gaps = np.nancumsum(values, axis=1), np.isnan(values).cumsum(axis=1)
            is_whole = gaps[series, last + 1] == gaps[series, first]
            return np.where(is_whole, sums[series, last + 1] - sums[series, first], np.nan)

        periods = added(counted)
        registered, corrected = added(fitted.observed), added(self.observed)
        expected = added(np.where(compared, self.expected, np.nan))
        usual = divide(added(self.coverage), periods)
        plain = fitted.comparison.over(compared).totals(series, first, last)
        ends = full_interval(plain)
        reach = (ends.excess_upper - ends.excess_lower) / 2 * divide(expected, plain.expected, 1.0)
        numbers = {
            "registered": registered,
            "coverage": np.where(corrected > 0, 100 * divide(registered, corrected), usual),
            "corrected": corrected,
            "corrected_rate": _PER * divide(corrected, added(self.person_years), np.nan),
            "corrected_expected": expected,
            "corrected_excess": corrected - expected,
            "corrected_excess_lower": corrected - expected - reach,
            "corrected_excess_upper": corrected - expected + reach,
        }
        columns = {
            "start": fitted.timeline.starts[first],
            "end": fitted.timeline.ends[last],
            "periods_lacking": (last - first + 1 - periods).astype(int),
            **{k: np.where(periods > 0, v.round(2) + 0.0, np.nan) for k, v in numbers.items()},
        }
        return fitted.strata.label(series, table_of(columns))


def correct(briefing: Briefing, correction: Correction) -> list[Corrected]:
    """The total first. Sums are corrected part by part: an excess may fall where few register."""
    finest = max(briefing.breakdowns, key=lambda block: len(block.view.strata.by))
    parts = np.maximum(np.nan_to_num(finest.assessment.observed), 0)
    restored = parts / correction.shares[finest.view.strata.by]
    found = []
    for block in briefing.breakdowns:
        strata = block.view.strata
        rows = rows_in(strata, finest.view.strata)
        actual = divide(sum_rows(parts, rows), sum_rows(restored, rows), np.nan)
        usual = correction.shares[strata.by]
        share = np.where(np.isnan(actual), usual, actual)
        people = correction.people[strata.by]
        found.append(_block(block, share, usual, people, briefing.recent.last_shown))
    return found


def _block(
    block: AssessedBreakdown, share: Floats, usual: Floats, people: Floats, last: dt.date
) -> Corrected:
    fitted, timeline = block.assessment, block.view.timeline
    days = (timeline.ends - timeline.starts).astype(int) + 1
    # With no baseline, the status does not say whether the count is whole.
    unjudged = (fitted.rank >= NO_BASELINE) & np.isfinite(fitted.observed)
    still_open = np.zeros(unjudged.shape, dtype=bool)
    if block.nowcast is not None:
        recent = np.s_[:, -len(block.nowcast.timeline) :]
        still_open[recent] = block.nowcast.rank != NowcastStatus.COMPLETE.rank
    return Corrected(
        block=block,
        observed=fitted.observed / share,
        expected=fitted.expected / usual,
        coverage=100 * share,
        person_years=people * days / DAYS_PER_YEAR,
        whole=fitted.compared
        | (unjudged & (fitted.estimated | ~(still_open | block.view.cut_short()))),
        last=timeline.period.number(last) - timeline.first,
    )
