"""Where each series stands today: its level, its direction and its season."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.growth import TRENDS, GrowthRun
from atalaia.analyses.season.epidemics import seasons_table
from atalaia.analyses.season.levels import LEVELS, Levels, SeasonStatus
from atalaia.analyses.season.methods.support.history import LIMITS
from atalaia.core.arrays import Ints
from atalaia.core.runs import latest
from atalaia.core.strata import Strata
from atalaia.display.suppression import without_verdicts

_FRESH_DAYS, _FRESH_WEEKS = 10, 4  # the last periods, of which one must be whole
_KEPT = ("date", "season", *LIMITS)  # beside a withheld count


@dataclass(frozen=True)
class Standings:
    """Of one breakdown. Its tables are as they may be published."""

    levels: Levels
    length: int  # the periods in its tables
    growth: GrowthRun | None = None

    @property
    def suppress_below(self) -> int | None:
        return self.levels.suppress_below

    @property
    def strata(self) -> Strata:
        return self.levels.view.strata

    @cached_property
    def periods(self) -> pl.DataFrame:
        return self._published(self.levels.table(self.length))

    @cached_property
    def growth_table(self) -> pl.DataFrame | None:
        return self._published(self.growth.table) if self.growth else None

    @cached_property
    def seasons(self) -> pl.DataFrame:
        return seasons_table(self.levels)

    @cached_property
    def ages(self) -> Ints:
        """[series]: how many periods ago its latest whole count was. 0 if none is fresh."""
        weekly = self.levels.weekly
        fresh = min(_FRESH_DAYS if weekly.span > 1 else _FRESH_WEEKS, self.length)
        rank = self.levels.ranks(fresh)
        is_whole = rank < SeasonStatus.INCOMPLETE.rank
        # A day or week of which next to nothing is reported is no news.
        is_news = is_whole & ~weekly.cases.projected[:, -fresh:]
        newest = np.where(is_news.any(axis=1), latest(is_news)[:, -1], latest(is_whole)[:, -1])
        return np.where(newest < 0, 0, fresh - 1 - newest)

    @cached_property
    def today(self) -> pl.DataFrame:
        """A row for each series, in their order, without their labels."""
        rows = np.arange(1, len(self.strata) + 1) * self.length - 1 - self.ages
        table = self.periods[rows].drop(self.strata.by)
        if self.growth is not None:
            # Judged by the week's sum, since a day's count may be small when that is not.
            growth = self.growth.table[rows].drop(*self.strata.by, "date", "observed")
            growth = growth.rename({"status": "growth_status"})
            if self.suppress_below is not None:
                growth = growth.select(pl.when(~table["withheld"]).then(pl.all()))
                growth = growth.with_columns(pl.col(pl.Float64).round(3))
            table = table.hstack(growth)
        return table

    @cached_property
    def order(self) -> list[int]:
        """The series by level, then by direction, then by how fast they grow."""
        keys = [pl.col("level").cast(pl.Enum(LEVELS))]
        if self.growth is not None:
            keys += [pl.col("trend").fill_null("unclear").cast(pl.Enum(TRENDS)), pl.col("growth")]
        ranked = self.today.with_row_index().sort(
            *keys, "observed", descending=True, nulls_last=True, maintain_order=True
        )
        return ranked["index"].to_list()

    def ranking(self) -> pl.DataFrame:
        return self.strata.label(np.array(self.order), self.today[self.order])

    def seasons_of(self, series: int) -> pl.DataFrame:
        return self.seasons.filter(self._season_series == series).drop(self.strata.by)

    def current_season(self, series: int) -> dict[str, Any] | None:
        """The one that holds its latest count."""
        rows = self.seasons_of(series).filter(pl.col("opens") <= self.today["date"][series])
        return rows.row(-1, named=True) if rows.height else None

    @cached_property
    def _season_series(self) -> Ints:
        return self.strata.positions(self.seasons)

    def _published(self, table: pl.DataFrame) -> pl.DataFrame:
        return without_verdicts(table, self.suppress_below, (*self.strata.by, *_KEPT))
