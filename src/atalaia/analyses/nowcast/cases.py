"""A disease's series, with their gaps and late reports. Unlike deaths, they may long be empty."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from atalaia.analyses.counts import find_gaps, finished_counts, on_rest_days
from atalaia.analyses.nowcast.estimate import nowcast_of
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.analyses.nowcast.observations import nowcast_counts
from atalaia.core.arrays import Flags, Floats, trailing_sums
from atalaia.core.calendars import Calendar
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.runs import NO_ZERO_AFTER, latest, soonest, sudden_zeros
from atalaia.core.series import View
from atalaia.core.status import CountStatus
from atalaia.core.triangle import first_whole_period

# By judgement.
_STEADY_SHARE = 0.7  # a series with cases in so many periods has them nearly always
_SHORT_ABSENCE = 6  # periods in a row


@dataclass(frozen=True)
class Cases:
    """Arrays are [series, period] unless marked, and NaN is unknown."""

    view: View
    values: Floats  # the best estimate of each final count, or a rate
    reported: Floats
    estimated: Flags
    projected: Flags  # estimated from its neighbours, since next to nothing is reported
    incomplete: Flags  # its value is only the part reported
    draws: Floats | None = None  # [series, period, draw], of the last periods
    notes: tuple[Message, ...] = ()

    @classmethod
    def of_rates(cls, view: View, rates: Floats) -> "Cases":
        never = np.zeros(rates.shape, dtype=bool)
        return cls(view, rates, rates, never, never, never)

    @classmethod
    def of(cls, view: View, nowcast: Nowcast | None) -> "Cases":
        counts = finished_counts(view) if nowcast is None else nowcast_counts(view, nowcast)
        missing = counts.rank == CountStatus.MISSING.rank
        missing &= ~_may_be_quiet(view, counts.reported) | view.lack.some
        estimated = counts.rank == CountStatus.NOWCAST.rank
        incomplete = np.isin(counts.rank, [CountStatus.INCOMPLETE.rank, CountStatus.PARTIAL.rank])
        projected = np.zeros(estimated.shape, dtype=bool)
        if nowcast is not None:
            projected[:, -len(nowcast.timeline) :] = nowcast.rank == NowcastStatus.PROJECTED.rank
        values = np.where(incomplete, counts.reported, counts.observed)
        values[estimated] = np.maximum(np.round(values), counts.reported)[estimated]
        notes = counts.notes
        if negative := int((values < 0).sum()):
            notes += (Message("nowcast.negative_counts", counts=negative),)
        values[missing | (values < 0)] = np.nan
        draws = None if nowcast is None else counts.draws
        return cls(view, values, counts.reported, estimated, projected, incomplete, draws, notes)

    @property
    def whole(self) -> Floats:
        """The values, without those that are only a part."""
        return np.where(self.incomplete, np.nan, self.values)

    @property
    def population(self) -> Floats | None:
        """The latest known by each period, and before any is known, the first."""
        view, table = self.view, self.view.events.population
        if table is None:
            return None
        table = table.filter(pl.col("population") > 0)
        people = view.mean_of(table, "population")
        known = np.isfinite(people)
        source = np.maximum(latest(known), known.argmax(axis=1, keepdims=True))
        return np.take_along_axis(people, source, 1)

    def for_epidemics(self) -> "Cases":
        """Tells zeros from gaps once more, since a level and a direction turn on single periods."""
        view, values, listed = self.view, self.values.copy(), self.view.listed()
        values[self._usual_zeros(listed)] = 0
        # Zeros would pass for quiet seasons, and the first row for a leap from nothing.
        values[latest(listed) < 0] = np.nan
        is_sudden = (
            _silent_days(values)
            if view.period is Period.DAY
            else sudden_zeros(values, _SHORT_ABSENCE)
        )
        is_sudden &= ~self.estimated & ~self.incomplete
        values[is_sudden] = np.nan
        note = Message("nowcast.sudden_zeros", zeros=is_sudden.sum(), period=view.period)
        return replace(self, values=values, notes=self.notes + (note,) * bool(is_sudden.any()))

    def _usual_zeros(self, listed: Flags) -> Flags:
        """Short empty stretches among tiny counts, and days of rest."""
        view, known = self.view, np.isfinite(self.values)
        empty = ~known & (self.reported == 0) & ~view.lack.some
        empty &= view.timeline.starts <= np.datetime64(view.events.last(view.events.known_on))
        if not empty.any():
            return np.asarray(empty)
        usual = ~find_gaps(self.reported, empty)
        if view.period is Period.DAY:
            usual |= on_rest_days(self.reported)
        usual &= empty & (soonest(known) - latest(known) <= _SHORT_ABSENCE + 1)
        # A series that writes its zeros has none to add, unless it has written only a stray few.
        written = (listed & (self.values == 0)).sum(axis=1) * (not view.events.has_reports)
        return np.asarray(usual & (usual.sum(axis=1) > written)[:, None])


def _silent_days(counts: Floats) -> Flags:
    """Zeros in which many cases were due, where they last a week or up to the last count."""
    before, after = latest(counts > 0), soonest(counts > 0)
    filled, is_zero = np.nan_to_num(counts), counts == 0
    usual = np.take_along_axis(trailing_sums(filled, 7), before.clip(0), 1) / 7
    working = np.pad((is_zero & ~on_rest_days(filled)).cumsum(axis=1), ((0, 0), (1, 0)))
    missed = np.take_along_axis(working, after, 1) - np.take_along_axis(working, before + 1, 1)
    is_long = (after - before > 7) | (after == counts.shape[1])
    is_soon = np.arange(counts.shape[1]) - before <= 7 * _SHORT_ABSENCE
    return np.asarray(is_zero & is_long & is_soon & (usual * missed.clip(0, 7) >= NO_ZERO_AFTER))


def nowcast_if_dated(
    view: View, calendar: Calendar, max_delay: int | None, seed: int
) -> Nowcast | None:
    if not view.events.has_reports and max_delay is None:
        return None
    return nowcast_of(view, calendar, NowcastSettings(max_delay=max_delay, seed=seed))


def _may_be_quiet(view: View, counts: Floats) -> Flags:
    """The empty periods that are no gap, however many cases came just before or after them.

    Unlike deaths, a disease can be absent for years and then break out. So a gap is believed
    only in a series that has cases nearly always.
    """
    timeline, events, has_cases = view.timeline, view.events, counts > 0
    if not events.has_reports and view.lists_zeros:
        return np.zeros(counts.shape, dtype=bool)
    before, after = latest(has_cases), soonest(has_cases)
    span = before[:, -1:] - after[:, :1] + 1
    is_steady = has_cases.sum(axis=1, keepdims=True) >= _STEADY_SHARE * span
    is_lasting = span >= min(1.5 * view.period.per_year, len(timeline) / 2)
    covered = timeline.starts <= np.datetime64(events.last(events.known_on))
    if events.has_reports:
        covered &= timeline.numbers >= first_whole_period(view)
    return np.asarray(~(is_steady & is_lasting) & covered)
