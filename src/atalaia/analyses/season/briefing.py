"""One disease for a bulletin: each breakdown's level and growth, and the total's weeks ahead."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.edition import Disease, DiseaseSection
from atalaia.analyses.common.rows import DEFAULT_ROWS
from atalaia.analyses.growth import GrowthSettings, growth_of, parse_generation
from atalaia.analyses.nowcast import Cases, NowcastBriefing, NowcastStatus, silent_periods
from atalaia.analyses.season.levels import SeasonSettings, levels_of
from atalaia.analyses.season.methods.support.history import LIMITS
from atalaia.analyses.season.standing import Standings
from atalaia.core.arrays import Flags, Floats, divide, trailing_sums
from atalaia.core.periods import Period
from atalaia.core.runs import latest
from atalaia.core.series import View, table_of
from atalaia.core.strata import By
from atalaia.display.suppression import published

_TOTAL_PERIODS, _FEWEST_PERIODS = 120, 10  # in the tables; many series get fewer
_STRATUM_PERIODS = 28
# By judgement, of a stratum that has gone silent.
_MISSED, _MISSED_SHARE = 20, 0.02  # its last week's cases and share, for it to be named
_MISLEADING_SHARE, _MISLEADING_WEEKS = 0.2, 6  # for sums to have no level, and for how long


def season_settings(section: DiseaseSection) -> tuple[SeasonSettings, GrowthSettings]:
    method = "auto" if section.levels == "none" else section.levels
    generation = parse_generation(section.generation)
    return SeasonSettings(method, section.season_start), GrowthSettings(generation=generation)


@dataclass(frozen=True)
class Ahead:
    """The total's forecast for the periods after its latest count, as a week's sums."""

    table: pl.DataFrame  # `date`, `forecast`, `forecast_lower`, `forecast_upper`
    draws: Floats  # [period, draw]
    limits: Floats | None  # today's


@dataclass(frozen=True)
class DiseaseBriefing:
    disease: Disease
    recent: NowcastBriefing
    breakdowns: list[Standings]  # the total first
    absent: list[int]  # the finest strata whose reports have stopped

    @classmethod
    def of(
        cls, disease: Disease, recent: NowcastBriefing, histories: dict[By, View]
    ) -> "DiseaseBriefing":
        (for_levels, for_growth), breakdowns = season_settings(disease.section), []
        every = [Cases.of(part.view, part.nowcast).for_epidemics() for part in recent.breakdowns]
        absent, doubtful = _absences(recent, every[0], every[-1])
        for cases in every:
            view = cases.view
            if len(view.strata) < len(every[-1].view.strata):
                cases = replace(cases, incomplete=cases.incomplete | doubtful)
            if _misreads_outage(recent):
                cases = replace(cases, incomplete=cases.incomplete | cases.estimated)
            most = _STRATUM_PERIODS if view.strata.by else _TOTAL_PERIODS
            length = max(min(most, DEFAULT_ROWS // len(view.strata)), _FEWEST_PERIODS)
            timeline = view.timeline.tail(length)
            start = view.period.start(timeline.first)
            growth = growth_of(cases, recent.calendar, replace(for_growth, start=start))
            levels = levels_of(cases, for_levels, histories.get(view.strata.by))
            levels = replace(levels, suppress_below=recent.suppress_below)
            breakdowns.append(Standings(levels, len(timeline), growth))
        return cls(disease, recent, breakdowns, absent)

    @property
    def total(self) -> Standings:
        return self.breakdowns[0]

    @property
    def overdue_days(self) -> int:
        """Since the end of the total's latest count, where no nowcast watches the deliveries."""
        view, day = self.recent.view, self.total.today["date"][0]
        return (
            0
            if view.events.has_reports
            else (view.as_of - view.period.end(view.period.number(day))).days
        )

    @cached_property
    def lacks_reports(self) -> bool:
        nowcast, is_daily = self.recent.total.nowcast, self.total.levels.weekly.span > 1
        is_late = nowcast is not None and NowcastStatus.LATE_FILE.rank in nowcast.rank[0, -3:]
        is_stale = self.overdue_days >= (7 if is_daily else 14)
        return is_late or is_stale or _missed_delivery(self.recent) or bool(self.absent)

    @cached_property
    def ahead(self) -> Ahead | None:
        forecast, today = self.recent.forecast, self.total.today.row(0, named=True)
        if forecast is None or forecast.result is None or forecast.table is None:
            return None
        if self.total.levels.weekly.cases.incomplete[0, -1] and self.lacks_reports:
            return None
        result = forecast.result.windowed(self.total.levels.weekly.span)
        days = result.timeline.starts
        is_ahead = (days > np.datetime64(today["date"])) & result.estimated[0]
        if not is_ahead[-1]:
            return None
        ends = published(result.quantiles[0, is_ahead], self.recent.suppress_below)
        columns = {
            "forecast": ends[:, 3],
            "forecast_lower": ends[:, 0],
            "forecast_upper": ends[:, -1],
        }
        limits = None if today["threshold"] is None else np.array([today[n] for n in LIMITS[:4]])
        return Ahead(
            table_of({"date": days[is_ahead], **columns}), result.draws[0, is_ahead], limits
        )

    def tables(self) -> dict[str, pl.DataFrame]:
        tables: dict[str, pl.DataFrame | None] = {}
        for part, suffix in zip(self.breakdowns, self.recent.suffixes, strict=True):
            own = {"season": part.periods, "growth": part.growth_table, "seasons": part.seasons}
            own |= {"ranking": part.ranking()} if suffix else {}
            tables |= {self.disease.table_name(kind, suffix): each for kind, each in own.items()}
        if not self.disease.is_main and (forecast := self.recent.forecast):
            tables[self.disease.table_name("forecast")] = forecast.table
        return {name: table for name, table in tables.items() if table is not None}


def _missed_delivery(recent: NowcastBriefing) -> bool:
    return recent.deliveries is not None and bool(
        (recent.deliveries["state"].tail(1) != "ok").any()
    )


def _misreads_outage(recent: NowcastBriefing) -> bool:
    """Only the nowcast `auto` tells missing files from a fall."""
    return recent.settings.method != "auto" and _missed_delivery(recent)


def _absences(recent: NowcastBriefing, total: Cases, finest: Cases) -> tuple[list[int], Flags]:
    """The strata that have gone silent, and the [period]s whose sums lack too much without them."""
    part, length = recent.breakdowns[-1], len(recent.view.timeline)
    if part.nowcast is not None:
        return np.flatnonzero(silent_periods(part.view, part.nowcast)).tolist(), np.zeros(
            length, bool
        )
    week = 7 if recent.view.period is Period.DAY else 1
    last = latest(np.isfinite(finest.values))[:, -1]
    own, whole = (trailing_sums(np.nan_to_num(each.values), week) for each in (finest, total))
    cases = own[np.arange(len(own)), last]
    share, since = divide(cases, whole[0, last]), np.arange(length) - last[:, None]
    is_behind = (last < latest(np.isfinite(total.values))[0, -1]) & (since[:, -1] <= 52 * week)
    is_absent = is_behind & (cases >= _MISSED) & (share >= _MISSED_SHARE)
    lacking = (share * is_absent) @ ((since > 0) & (since <= _MISLEADING_WEEKS * week))
    return np.flatnonzero(is_absent).tolist(), lacking >= _MISLEADING_SHARE
