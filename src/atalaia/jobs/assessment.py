"""From a view of the events to a comparison with their baseline. Every job comes through here."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, choose
from atalaia.core.nowcasts import Nowcast
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.spans import Span
from atalaia.core.strata import Strata
from atalaia.jobs.baseline_history import Past, lengthen
from atalaia.jobs.excess_tables import Assessment
from atalaia.jobs.exposure import relative_population
from atalaia.jobs.nowcasting import estimate
from atalaia.jobs.observations import Observations, finished_counts, nowcast_counts
from atalaia.methods.excess.auto import fit_auto
from atalaia.methods.excess.baseline import Baseline, Training, period_lengths
from atalaia.methods.excess.direct import fit_direct
from atalaia.methods.excess.episodes import find_episodes, runs_holding
from atalaia.methods.excess.gaps import find_shortfalls
from atalaia.methods.excess.momo import fit_momo
from atalaia.methods.excess.serfling import fit_serfling
from atalaia.methods.excess.status import EXPLANATIONS, NO_BASELINE, NOT_COMPARED, RANK, Status
from atalaia.methods.excess.totals import Comparison

__all__ = ["Assessment", "BaselineSettings", "assess"]

_METHODS: dict[str, Callable[[Training], Baseline]] = {
    "auto": fit_auto,
    "serfling": fit_serfling,
    "momo": fit_momo,
    "direct": fit_direct,
}
_AGE_COLUMN = re.compile(r"(?<![a-z])(age|idade|faixa|et[aá]ri)", re.IGNORECASE)
_CHILDREN = re.compile(r"<\s*(1[0-5]|\d)|(\d+\s*(-|to|a)\s*)?0?(1[0-4]|\d)")


@dataclass(frozen=True)
class BaselineSettings:
    method: str = "auto"
    train_until: dt.date | None = None
    exclude: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        choose("--method", self.method, _METHODS)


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
    if settings.method == "momo" and not view.period.is_weekly:
        raise InputError(
            f"`momo` is a method for weekly counts, and these are per {view.period}. "
            f"{'Add --per week, or use' if view.period is Period.DAY else 'Use'} --method auto."
        )
    if view.events.has_reports:
        seen = nowcast_counts(view, nowcast or estimate(view, calendar))
    else:
        seen = finished_counts(view)
    past = lengthen(view, seen, history)
    population, population_notes = relative_population(view, past.timeline, history)
    training = _training(past, population, calendar, settings, view.strata)
    baseline = _METHODS[settings.method](training).tail(len(view.timeline))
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
                f"--train-until is {settings.train_until}, but the counts start on "
                f"{timeline.starts[0]}. Give a later day."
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
    """[series]: those whose age group ends before 15."""
    ages = [place for place, name in enumerate(strata.by) if _AGE_COLUMN.search(name)]
    return np.array(
        [any(_CHILDREN.fullmatch(row[place] or "") for place in ages) for row in strata.labels]
    )


def _compare(
    view: View, seen: Observations, baseline: Baseline, method: str, notes: tuple[str, ...]
) -> Assessment:
    rank = np.maximum(seen.rank, baseline.rank)
    compared, fitted = rank < NOT_COMPARED, rank < NO_BASELINE
    expected, upper95, upper99 = (
        np.where(fitted, values, np.nan)
        for values in (baseline.expected, baseline.upper95, baseline.upper99)
    )
    z = np.where(compared, baseline.score(seen.observed), np.nan)
    low = find_shortfalls(seen.observed, expected, z) & seen.settled
    # An estimate can collapse too, when delays grow at once.
    low |= (seen.rank == RANK[Status.NOWCAST]) & (z < -5) & (seen.observed < 0.6 * expected)
    rank[low] = RANK[Status.POSSIBLY_INCOMPLETE]

    has_data = seen.rank != RANK[Status.MISSING]
    observed = np.where(has_data, seen.observed, np.nan)
    estimated = seen.rank == RANK[Status.NOWCAST]
    # A count that is incomplete, and already above its limit, will stay above it.
    episode = find_episodes(observed, upper95, upper99)
    confirmed = find_episodes(np.where(estimated, seen.reported, observed), upper95, upper99)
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
        episode=episode,
        provisional=episode & ~runs_holding(confirmed & episode, episode),
        rank=rank,
        comparison=Comparison(baseline, seen.observed, compared, seen.draws),
        notes=notes + _status_notes(rank, view.period),
    )


def _status_notes(rank: Ints, period: Period) -> tuple[str, ...]:
    notes = []
    for status, explanation in EXPLANATIONS.items():
        if cells := int((found := rank == RANK[status]).sum()):
            where = f" in {found.any(axis=1).sum():,} series" if len(rank) > 1 else ""
            notes.append(f"{status} ({cells:,} {period}{'s' * (cells > 1)}{where}): {explanation}")
    return tuple(notes)
