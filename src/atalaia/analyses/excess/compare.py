"""From a view of the events to a comparison with their baseline, by any method."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from atalaia.analyses.counts import (
    Observations,
    Past,
    finished_counts,
    lengthen,
    relative_population,
)
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.methods import method_named
from atalaia.analyses.excess.methods.support.baseline import Baseline, Training, period_lengths
from atalaia.analyses.excess.methods.support.episodes import find_shortfalls
from atalaia.analyses.excess.methods.support.totals import Comparison
from atalaia.analyses.nowcast import Nowcast, NowcastSettings, nowcast_counts, nowcast_of
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.checks import Span
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.status import NO_BASELINE, NOT_COMPARED, CountStatus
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


def assess(
    view: View,
    calendar: Calendar,
    settings: BaselineSettings,
    nowcast: Nowcast | None = None,
    history: View | None = None,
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
    training = _training(past, population, calendar, settings, view.strata)
    baseline = method_named(settings.method).fit(training).tail(len(view.timeline))
    notes = seen.notes + past.notes + population_notes + baseline.notes
    return _compare(view, seen, baseline, settings.method, notes)


def _training(
    past: Past, population: Floats, calendar: Calendar, settings: BaselineSettings, strata: Strata
) -> Training:
    timeline = past.timeline
    wanted = np.ones(len(timeline), dtype=bool)
    if settings.train_until is not None:
        wanted = timeline.starts <= np.datetime64(settings.train_until)
        if not wanted.any():
            raise InputError(
                "excess.train_until_too_early",
                train_until=settings.train_until,
                first=timeline.starts[0],
            )
    is_live = bool(wanted[-1]) and settings.train_until is None
    for span in settings.exclude:
        wanted &= ~timeline.touching(*span)
    usable = past.usable & wanted
    last = int(np.flatnonzero(usable.any(axis=0)).max(initial=0))
    return Training(
        timeline=timeline,
        counts=past.counts,
        usable=usable,
        exposure=population * period_lengths(timeline),
        last=last,
        is_live=is_live,
        holidays=calendar.is_holiday(timeline.starts) if timeline.period is Period.DAY else None,
        children=_children(strata),
    )


def _children(strata: Strata) -> Flags:
    ages = [place for place, name in enumerate(strata.by) if _AGE_COLUMN.search(name)]
    return np.array(
        [any(_CHILDREN.fullmatch(row[place] or "") for place in ages) for row in strata.labels]
    )


def _compare(
    view: View, seen: Observations, baseline: Baseline, method: str, notes: tuple[Message, ...]
) -> Assessment:
    rank = np.maximum(seen.rank, baseline.rank)
    compared, fitted = rank < NOT_COMPARED, rank < NO_BASELINE
    expected, upper95, upper99 = (
        np.where(fitted, values, np.nan)
        for values in (baseline.expected, baseline.upper95, baseline.upper99)
    )
    z = np.where(compared, baseline.score(seen.observed), np.nan)
    estimated = seen.rank == CountStatus.NOWCAST.rank
    collapsed, sagging = find_shortfalls(seen.observed, expected, z)
    # An estimate can collapse too, when delays grow at once.
    low = (collapsed & (seen.settled | estimated)) | (sagging & seen.settled)
    rank[low] = CountStatus.POSSIBLY_INCOMPLETE.rank

    has_data = seen.rank != CountStatus.MISSING.rank
    observed = np.where(has_data, seen.observed, np.nan)
    chance = np.where(observed > upper95, 1.0, np.where(compared, 0.0, np.nan))
    if recent := seen.draws.shape[1]:
        share = (seen.draws > upper95[:, -recent:, None]).mean(axis=2)
        drawn = (estimated & compared)[:, -recent:]
        chance[:, -recent:][drawn] = share[drawn] if seen.draws.shape[2] > 1 else np.nan
    return Assessment(
        strata=view.strata,
        timeline=view.timeline,
        method=method,
        reported=np.where(has_data, seen.reported, np.nan),
        observed=observed,
        expected=expected,
        upper95=upper95,
        upper99=upper99,
        z=z,
        p_excess=chance,
        estimated=estimated,
        rank=rank,
        comparison=Comparison(baseline, seen.observed, compared, seen.draws),
        notes=notes + _status_notes(rank, view.period),
    )


def _status_notes(rank: Ints, period: Period) -> tuple[Message, ...]:
    notes = []
    for status in list(CountStatus)[CountStatus.LATE_REPORTS.rank :]:
        if cells := int((found := rank == status.rank).sum()):
            series = Message("excess.in_series", series=found.any(axis=1).sum())
            meaning = Message(f"excess.status_{status.name.lower()}")
            fields = {"cells": cells, "period": period, "where": series if len(rank) > 1 else ""}
            notes.append(Message("excess.status", status=status, meaning=meaning, **fields))
    return tuple(notes)
