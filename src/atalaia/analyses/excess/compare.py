"""From a view of the events to a comparison with their baseline, by any method."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from atalaia.analyses.counts import finished_counts, lengthen, relative_population
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.excess.methods.support.baseline import Training, period_lengths
from atalaia.analyses.nowcast import Nowcast, NowcastSettings, nowcast_counts, nowcast_of
from atalaia.core.arrays import Flags
from atalaia.core.calendars import Calendar
from atalaia.core.checks import Span
from atalaia.core.errors import InputError
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View
from atalaia.core.strata import Strata

_AGE_COLUMN = re.compile(r"(?<![a-z])(age|idade|faixa|et[aá]ri)", re.IGNORECASE)
_CHILDREN = re.compile(r"<\s*(1[0-5]|\d)|(\d+\s*(-|to|a)\s*)?0?(1[0-4]|\d)")


@dataclass(frozen=True)
class BaselineSettings:
    method: str = "auto"
    train_until: dt.date | None = None
    exclude: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        method_named(self.method)

    def allowed(self, timeline: Timeline) -> Flags:
        """The periods that the baseline may be fitted to."""
        until, starts = self.train_until or dt.date.max, timeline.starts
        allowed = starts <= np.datetime64(until)
        if not allowed.any():
            raise InputError("excess.train_until_too_early", train_until=until, first=starts[0])
        for span in self.exclude:
            allowed &= ~timeline.touching(*span)
        return allowed


def assess(
    view: View,
    calendar: Calendar,
    settings: BaselineSettings,
    nowcast: Nowcast | None = None,
    history: View | None = None,
    suppress_below: int | None = None,
) -> Assessment:
    """`nowcast` has the view's series; the default one is made if there are report dates.

    `history` holds older finished counts, which lengthen the training of the series they cover.
    """
    if view.events.has_reports:
        seen = nowcast_counts(view, nowcast or nowcast_of(view, calendar, NowcastSettings()))
    else:
        seen = finished_counts(view)
    past = lengthen(view, seen, history)
    population, population_notes = relative_population(view, past.timeline, history)
    timeline = past.timeline
    usable = past.usable & settings.allowed(timeline)
    training = Training(
        timeline=timeline,
        counts=past.counts,
        usable=usable,
        exposure=population * period_lengths(timeline),
        last=int(np.flatnonzero(usable.any(axis=0)).max(initial=0)),
        is_live=settings.train_until is None,
        holidays=calendar.is_holiday(timeline.starts) if timeline.period is Period.DAY else None,
        children=_children(view.strata),
    )
    baseline = method_named(settings.method).fit(training).tail(len(view.timeline))
    notes = seen.notes + past.notes + population_notes + baseline.notes
    return Assessment(view, seen, baseline, settings.method, notes, suppress_below)


def _children(strata: Strata) -> Flags:
    ages = [place for place, name in enumerate(strata.by) if _AGE_COLUMN.search(name)]
    return np.array(
        [any(_CHILDREN.fullmatch(row[place] or "") for place in ages) for row in strata.labels]
    )
