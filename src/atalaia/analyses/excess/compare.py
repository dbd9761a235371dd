"""From a view of the events to a comparison with their baseline, by any method."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atalaia.analyses.counts import (
    Observations,
    Past,
    finished_counts,
    lengthen,
    relative_population,
)
from atalaia.analyses.excess.ages import Ages
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.excess.methods.support.baseline import Baseline, Training, period_lengths
from atalaia.analyses.nowcast import Nowcast, NowcastSettings, nowcast_counts, nowcast_of
from atalaia.core.arrays import Flags, divide, mean_by
from atalaia.core.calendars import Calendar
from atalaia.core.checks import Span, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View
from atalaia.core.status import NO_BASELINE, CountStatus
from atalaia.core.strata import Strata

_SLIGHT_SHARE, _LARGEST_SCALING = 0.01, 0.15  # by judgement
_AGE_COLUMN = re.compile(r"(?<![a-z])(age|idade|faixa|et[aá]ri)", re.IGNORECASE)
_CHILDREN = re.compile(r"<\s*(1[0-5]|\d)|(\d+\s*(-|to|a)\s*)?0?(1[0-4]|\d)")


@dataclass(frozen=True)
class BaselineSettings:
    method: str = "auto"
    train_until: dt.date | None = None
    exclude: tuple[Span, ...] = ()
    kind: str = "quiet"

    def __post_init__(self) -> None:
        require_one_of("--baseline", self.kind, ("quiet", "ordinary"))
        self.fitter()

    def fitter(self) -> Callable[[Training], Baseline]:
        method = method_named(self.method)
        if (fit := method.fit if self.kind == "quiet" else method.fit_ordinary) is None:
            raise InputError("excess.no_ordinary", method=self.method)
        return fit

    def allowed(self, timeline: Timeline) -> Flags:
        """The periods that the baseline may be fitted to."""
        until, starts = self.train_until or dt.date.max, timeline.starts
        allowed = starts <= np.datetime64(until)
        if not allowed.any():
            raise InputError("excess.train_until_too_early", train_until=until, first=starts[0])
        for span in self.exclude:
            allowed &= ~timeline.touching(*span)
        return allowed


@dataclass(frozen=True)
class Subject:
    """Counts that are ready to be set against any baseline."""

    view: View
    calendar: Calendar
    seen: Observations
    history: View | None = None  # older finished counts, which lengthen the training
    ages: Ages | None = None  # whose populations the baseline follows

    @classmethod
    def of(
        cls,
        view: View,
        calendar: Calendar,
        nowcast: Nowcast | None = None,
        history: View | None = None,
        ages: Ages | None = None,
    ) -> "Subject":
        """`nowcast` has the view's series; the default one is made if there are report dates."""
        if view.events.has_reports:
            seen = nowcast_counts(view, nowcast or nowcast_of(view, calendar, NowcastSettings()))
        else:
            seen = finished_counts(view)
        return cls(view, calendar, seen, history, ages)

    @cached_property
    def past(self) -> Past:
        return lengthen(self.view, self.seen, self.history)

    def assess(
        self,
        settings: BaselineSettings,
        suppress_below: int | None = None,
        total: Assessment | None = None,
    ) -> Assessment:
        """With the assessment of their `total`, the series' baselines are made to add up to it."""
        training, notes = self._training(settings)
        baseline = settings.fitter()(training)
        notes = self.seen.notes + self.past.notes + notes + baseline.notes
        if total is not None:
            baseline, unmatched = _adding_up(baseline, total)
            notes += unmatched
        found = self.seen, self.past, baseline
        return Assessment(self.view, *found, settings.method, notes, suppress_below)

    def _training(self, settings: BaselineSettings) -> tuple[Training, tuple[Message, ...]]:
        view, timeline, ages = self.view, self.past.timeline, self.ages
        usable = self.past.usable & settings.allowed(timeline)
        population, notes = relative_population(view, timeline, self.history)
        if ages is not None and ages.column not in view.strata.by:
            by_age = ages.exposure(view.strata, timeline, usable)
            population = np.where(by_age > 0, by_age, population)
            notes += (Message("excess.follows_ages", groups=len(set(filter(None, ages.bands)))),)
        is_daily = timeline.period is Period.DAY
        training = Training(
            timeline=timeline,
            counts=self.past.counts,
            usable=usable,
            exposure=population * period_lengths(timeline),
            last=int(np.flatnonzero(usable.any(axis=0)).max(initial=0)),
            is_live=settings.train_until is None,
            holidays=self.calendar.is_holiday(timeline.starts) if is_daily else None,
            children=_children(view.strata),
        )
        return training, notes


def assess(
    view: View,
    calendar: Calendar,
    settings: BaselineSettings,
    nowcast: Nowcast | None = None,
    history: View | None = None,
) -> Assessment:
    return Subject.of(view, calendar, nowcast, history).assess(settings)


def total_of(
    parts: Subject, view: View, nowcast: Nowcast | None, history: View | None, ages: Ages | None
) -> Subject:
    """`view` is the sum of the parts, and `nowcast` is theirs."""
    seen, summed = parts.seen, nowcast and nowcast.summed(np.zeros(len(parts.view.strata), int))
    total = Subject.of(view, parts.calendar, summed, history, ages)
    # A stratum with no data would pass for a fall in the total, and then lower every baseline.
    is_missing, usual = (
        seen.rank == CountStatus.MISSING.rank,
        mean_by(seen.observed, seen.settled * 1.0),
    )
    is_partial = (usual * is_missing).sum(axis=0) > _SLIGHT_SHARE * usual.sum()
    rank = np.maximum(total.seen.rank, is_partial * CountStatus.PARTIAL.rank)
    observed = seen.observed.sum(axis=0, keepdims=True)  # medians do not add up by themselves
    return replace(total, seen=replace(total.seen, observed=observed, rank=rank))


def _adding_up(baseline: Baseline, total: Assessment) -> tuple[Baseline, tuple[Message, ...]]:
    """The total is the surer of the two: in a small stratum, an epidemic passes for noise."""
    length = len(total.timeline)
    parts = baseline.tail(length)
    factor = divide(total.expected[0], parts.expected.sum(axis=0), np.nan)
    has_baseline = parts.rank < NO_BASELINE
    can = has_baseline.all(axis=0) & (np.abs(factor - 1) < _LARGEST_SCALING)
    whole = np.ones(baseline.expected.shape[1])
    whole[-length:][can] = factor[can]
    is_short = (~can & has_baseline.any(axis=0)).any()
    return baseline.scaled(whole), (Message("excess.not_added_up"),) * bool(is_short)


def _children(strata: Strata) -> Flags:
    ages = [place for place, name in enumerate(strata.by) if _AGE_COLUMN.search(name)]
    return np.array(
        [any(_CHILDREN.fullmatch(row[place] or "") for place in ages) for row in strata.labels]
    )
