"""One disease for a bulletin: each breakdown's level and growth, and the total's weeks ahead."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.edition import Disease, DiseaseSection
from atalaia.analyses.common.rows import DEFAULT_ROWS
from atalaia.analyses.growth import GrowthSettings, growth_of, parse_generation
from atalaia.analyses.nowcast import Cases, NowcastBriefing
from atalaia.analyses.season.levels import SeasonSettings, levels_of
from atalaia.analyses.season.methods.support.history import LIMITS
from atalaia.analyses.season.standing import Standings
from atalaia.core.arrays import Floats
from atalaia.core.series import View, table_of
from atalaia.core.strata import By
from atalaia.display.suppression import published

_TOTAL_PERIODS, _FEWEST_PERIODS = 120, 10  # in the tables; many series get fewer
_STRATUM_PERIODS = 28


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

    @classmethod
    def of(
        cls, disease: Disease, recent: NowcastBriefing, histories: dict[By, View]
    ) -> "DiseaseBriefing":
        (for_levels, for_growth), breakdowns = season_settings(disease.section), []
        for part in recent.breakdowns:
            view, cases = part.view, Cases.of(part.view, part.nowcast).for_epidemics()
            most = _STRATUM_PERIODS if view.strata.by else _TOTAL_PERIODS
            length = max(min(most, DEFAULT_ROWS // len(view.strata)), _FEWEST_PERIODS)
            timeline = view.timeline.tail(length)
            start = view.period.start(timeline.first)
            growth = growth_of(cases, recent.calendar, replace(for_growth, start=start))
            levels = levels_of(cases, for_levels, histories.get(view.strata.by))
            breakdowns.append(Standings(levels, len(timeline), growth, recent.suppress_below))
        return cls(disease, recent, breakdowns)

    @property
    def total(self) -> Standings:
        return self.breakdowns[0]

    @cached_property
    def ahead(self) -> Ahead | None:
        forecast, today = self.recent.forecast, self.total.today.row(0, named=True)
        if forecast is None or forecast.result is None or forecast.table is None:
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
