"""Every breakdown of a bulletin against its baseline, and where each series stands today."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from atalaia.analyses.common.chapter import State
from atalaia.analyses.excess.ages import Ages
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.compare import BaselineSettings, Subject
from atalaia.analyses.excess.methods.support.episodes import find_episodes
from atalaia.analyses.nowcast import (
    SHOWN,
    Nowcast,
    NowcastBriefing,
    joined_lately,
    quantile_table,
    range_columns,
    silent_periods,
)
from atalaia.core.arrays import Flags, Floats
from atalaia.core.runs import latest
from atalaia.core.series import View, long_table
from atalaia.core.status import CountStatus
from atalaia.core.strata import By
from atalaia.display.suppression import suppress

OPEN = (State.EPISODE, State.PROVISIONAL)
# All by judgement.
_POSSIBLE = 0.25  # the chance of an episode from which it is worth a word
_BY_CHANCE = 0.02  # that some stratum stands out in an ordinary period
_ALIKE = 1.5  # neighbouring periods vary together, so a run tells less than its length
_LATELY = 3  # the last periods, of which one must be compared for a series to be judged


@dataclass(frozen=True)
class Standing:
    """What there is to say of one series today."""

    labels: dict[str, str]  # none for the total
    state: State
    chance: float | None  # that the final counts will bear out the episode, or the possible one
    episode: dict[str, Any] | None  # the latest, if it reaches the periods shown
    stands_out: bool  # the episode is more than chance gives among all the series watched
    silent: int  # periods without a report, if that is unusual
    is_new: bool  # so the total has grown by it
    periods: pl.DataFrame  # the recent ones, with counts, ranges and limits


@dataclass(frozen=True)
class AssessedBreakdown:
    """The total, one column's strata, or all columns' together."""

    view: View
    nowcast: Nowcast | None
    assessment: Assessment

    @property
    def suppress_below(self) -> int | None:
        return self.assessment.suppress_below

    @cached_property
    def episodes(self) -> pl.DataFrame:
        episodes = suppress(self.assessment.episodes(), self.suppress_below)
        return episodes.drop("withheld", strict=False)

    def tables(self, last: dt.date, length: int) -> dict[str, pl.DataFrame]:
        """The excess table has `length` periods, and none after `last`."""
        excess = self.assessment.table(length).filter(pl.col("date") <= last)
        tables = {"excess": suppress(excess, self.suppress_below), "episodes": self.episodes}
        if self.nowcast is None:
            return tables
        nowcast = suppress(quantile_table(self.view, self.nowcast), self.suppress_below)
        return {"nowcast": nowcast} | tables

    def standings(self, last: dt.date, length: int, watched: int) -> list[Standing]:
        """With `length` periods each, up to the one that starts on `last`."""
        view, by = self.view, self.view.strata.by
        silent = silent_periods(view, self.nowcast) if self.nowcast else None
        since = view.period.start(view.period.number(last) - SHOWN + 1)
        recent = self.episodes.filter(pl.col("end") >= since).iter_rows(named=True)
        newest = {tuple(row[name] for name in by): row for row in recent}
        shown = view.timeline.starts <= np.datetime64(last)
        judged = self.assessment.compared[:, shown][:, -_LATELY:].sum(axis=1) > 0
        (now, within), standings = self._episode_chances(shown), []
        strengths, joined = self._episode_strengths(), joined_lately(view)
        periods = self._periods(length + 1).filter(pl.col("date") <= last)
        for series, rows in enumerate(periods.iter_slices(periods.height // len(view.strata))):
            labels = view.strata.labels[series]
            episode = newest.get(labels)
            state = _state(episode, now[series], bool(judged[series]))
            is_small = "withheld" in rows and rows["withheld"].tail(_LATELY).any()
            if silent and silent[series] > SHOWN and episode is None:
                state = State.UNKNOWN
            elif is_small and state in (State.NORMAL, State.POSSIBLE):
                state = State.WITHHELD
            chance = float((now if state is State.POSSIBLE else within)[series])
            standings.append(
                Standing(
                    dict(zip(by, map(str, labels), strict=True)),
                    state,
                    None if np.isnan(chance) else chance,
                    episode,
                    episode is not None and strengths[series] > -ndtri(_BY_CHANCE / watched),
                    silent[series] if silent else 0,
                    joined[series],
                    rows.tail(length),
                )
            )
        return standings

    def _periods(self, length: int) -> pl.DataFrame:
        fitted, timeline = self.assessment, self.view.timeline.tail(length)
        columns = fitted.drawn(length) | {"p_excess": fitted.p_excess[:, -length:]}
        columns["status"] = CountStatus.labels(fitted.rank[:, -length:])
        columns |= range_columns(self.nowcast, columns["status"].shape)
        # Without their labels, which could share a name with these columns.
        unlabelled = replace(self.view.strata, by=())
        return suppress(long_table(unlabelled, timeline, **columns), self.suppress_below)

    def _episode_strengths(self) -> Floats:
        """[series]: of the latest episode, as a normal deviate: its peak's, or its whole run's."""
        own = _latest_runs(self.assessment.episode)
        # A count that is above its limit while still incomplete has no deviate, and is telling.
        z = np.where(own, np.nan_to_num(self.assessment.z, nan=np.inf, posinf=np.inf), 0)
        whole = z.sum(axis=1) / np.sqrt(_ALIKE * np.maximum(own.sum(axis=1), 1))
        return np.asarray(np.maximum(z.max(axis=1), whole))

    def _episode_chances(self, shown: Flags) -> tuple[Floats, Floats]:
        """[series]: the shares of draws with an episode now, and within the estimates' own."""
        fitted, nowcast = self.assessment, self.nowcast
        if nowcast is None or not nowcast.has_intervals:
            unknown = np.full(len(self.view.strata), np.nan)
            return unknown, unknown
        used = np.flatnonzero(shown)[-SHOWN:]
        draws = np.moveaxis(nowcast.draws[:, used - len(shown)], 2, 1)
        drawn = find_episodes(draws, fitted.upper95[:, None, used], fitted.upper99[:, None, used])
        latest_own = _latest_runs(fitted.episode[:, used])
        now, within = drawn[..., -2:], drawn & latest_own[:, None]
        return now.any(axis=2).mean(axis=1), within.any(axis=2).mean(axis=1)


def _latest_runs(flags: Flags) -> Flags:
    before = np.take_along_axis(latest(~flags), latest(flags)[:, -1:], axis=1)
    return np.asarray(flags & (np.arange(flags.shape[1]) > before))


def _state(episode: dict[str, Any] | None, chance_now: float, judged: bool) -> State:
    if episode is not None and episode["open"]:
        return State.PROVISIONAL if episode["provisional"] else State.EPISODE
    if not judged:
        return State.UNKNOWN
    if chance_now >= _POSSIBLE:
        return State.POSSIBLE
    return State.NORMAL if episode is None else State.ENDED


@dataclass(frozen=True)
class Briefing:
    breakdowns: list[AssessedBreakdown]  # the total first
    recent: NowcastBriefing

    @property
    def total(self) -> AssessedBreakdown:
        return self.breakdowns[0]

    def standings(self, length: int) -> list[list[Standing]]:
        """By breakdown, with `length` periods each."""
        last, watched = self.recent.last_shown, sum(len(p.view.strata) for p in self.breakdowns)
        return [part.standings(last, length, watched) for part in self.breakdowns]


def brief(
    recent: NowcastBriefing, baseline: BaselineSettings, histories: dict[By, View]
) -> Briefing:
    """`histories` has older finished counts for some of the breakdowns."""
    breakdowns, ages = [], Ages.within(recent.view)
    for part in recent.breakdowns:
        history, below = histories.get(part.view.strata.by), recent.suppress_below
        subject = Subject.of(part.view, recent.calendar, part.judged, history, ages)
        assessment = subject.assess(baseline, below)
        breakdowns.append(AssessedBreakdown(part.view, part.nowcast, assessment))
    return Briefing(breakdowns, recent)
