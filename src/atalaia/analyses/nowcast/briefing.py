"""The nowcast behind a bulletin, with its feed's health, its track record and its forecast."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import polars as pl

from atalaia.analyses.nowcast.estimate import SHOWN, nowcast_of
from atalaia.analyses.nowcast.feed_health import recent_deliveries
from atalaia.analyses.nowcast.forecast import Ahead, Forecast, baseline_name
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.analyses.nowcast.quantiles import quantile_table
from atalaia.analyses.nowcast.track_record import TrackRecord
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.strata import breakdowns
from atalaia.display.suppression import suppress

_DAYS_AHEAD, _WEEKS_AHEAD = 7, 4  # as the forecast hubs ask
_ONLY_BEGUN = 0.1  # the share reported, up to which the as-of period is no news


@dataclass(frozen=True)
class ForecastBriefing:
    """Either `table` or, to say why there is none, `lack`."""

    periods: int
    table: pl.DataFrame | None = None  # with the nowcast's columns
    lack: Literal["no_draws", "no_start", "untested", "not_better"] | None = None
    scores: pl.DataFrame | None = None  # by horizon and method
    ratio: float | None = None  # of its interval score to the baseline's
    held: float | None = None  # the share of final counts within its 95% range
    has_heat: bool = False
    result: Nowcast | None = None  # the draws behind `table`


@dataclass(frozen=True)
class Breakdown:
    """The total, one column's strata, or all columns' together."""

    view: View
    nowcast: Nowcast | None
    judged: Nowcast | None  # with no estimate for an as-of period that has only begun


@dataclass(frozen=True)
class NowcastBriefing:
    view: View
    calendar: Calendar
    settings: NowcastSettings
    history: View | None = None  # of the total
    suppress_below: int | None = None

    @cached_property
    def breakdowns(self) -> list[Breakdown]:
        """The total first. All are sums of one nowcast, so they add up."""
        view, finest, found = self.view, self._finest, []
        for by in breakdowns(view.strata.by):
            part, nowcast = view, finest
            if by != view.strata.by:
                part = view.summed_to(by)
                nowcast = finest and finest.summed(part.strata.positions(view.strata.frame))
            judged = nowcast
            if nowcast and self._has_only_begun:
                judged = replace(nowcast, rank=nowcast.rank.copy())
                judged.rank[:, -1] = NowcastStatus.NOT_COVERED.rank
            found.append(Breakdown(part, nowcast, judged))
        return found

    @property
    def total(self) -> Breakdown:
        return self.breakdowns[0]

    @property
    def suffixes(self) -> list[str]:
        """What follows the names of each breakdown's tables: the total's is empty, no two alike."""
        suffixes = [""]
        for number, part in enumerate(self.breakdowns[1:], start=1):
            suffix = "_by_" + re.sub(r"\W+", "_", "_and_".join(part.view.strata.by)).lower()[:80]
            suffixes.append(f"{suffix}_{number}" if suffix in suffixes else suffix)
        return suffixes

    @property
    def last_shown(self) -> dt.date:
        """The first day of the newest period."""
        return self.view.period.start(self.view.timeline.last - self._has_only_begun)

    @cached_property
    def deliveries(self) -> pl.DataFrame | None:
        if self._finest is None:
            return None
        table = recent_deliveries(self.total.view, self.calendar, self._finest, SHOWN)
        return suppress(table, self.suppress_below)

    @cached_property
    def track_record(self) -> pl.DataFrame | None:
        return self._replayed.of_nowcast() if self._finest else None

    @cached_property
    def forecast(self) -> ForecastBriefing | None:
        """Of the total, after `last_shown`. It is given only where it has beaten its baseline."""
        view, settings, periods = self.total.view, self._forecasting, self._periods_ahead
        if not periods:
            return None
        if not self._ahead.periods:
            return ForecastBriefing(periods, lack="no_draws")
        if self.total.nowcast is None:
            forecast = Forecast.of(view, self.calendar, settings, self._ahead)
        else:
            forecast = Forecast(view, self.calendar, settings, self._ahead, self.total.nowcast)
        result, scores = forecast.result(), self._replayed.of_forecast()
        if not result.estimated[0, -1]:
            is_short = result.status[0, -1] == NowcastStatus.TOO_LITTLE_HISTORY
            return ForecastBriefing(periods, lack="untested" if is_short else "no_start")
        if scores["horizon"].n_unique() < periods:
            return ForecastBriefing(periods, lack="untested")
        is_baseline = pl.col("method") == baseline_name(view.period)
        ours, theirs = scores.filter(~is_baseline), scores.filter(is_baseline)
        wis, to_beat = (float((each["wis"] * each["n"]).sum()) for each in (ours, theirs))
        if wis >= to_beat:
            return ForecastBriefing(periods, lack="not_better", scores=scores)
        table = quantile_table(view, result).filter(pl.col("date") > self.last_shown)
        return ForecastBriefing(
            periods,
            suppress(table, self.suppress_below),
            scores=scores,
            ratio=wis / to_beat,
            held=float((ours["coverage95"] * ours["n"]).sum()) / float(ours["n"].sum()),
            has_heat=any(day > view.as_of for day in settings.effect or ()),
            result=result,
        )

    @cached_property
    def _finest(self) -> Nowcast | None:
        if not self.view.events.has_reports:
            return None
        return nowcast_of(self.view, self.calendar, self.settings, SHOWN + 1)

    @cached_property
    def _has_only_begun(self) -> bool:
        view, nowcast = self.view, self._finest
        is_over = view.period is not Period.DAY and view.as_of == view.period.end(
            view.timeline.last
        )
        if nowcast is None or is_over or len(view.timeline) == 1:
            return False
        whole = nowcast.draws[:, -1].mean(axis=1).sum()
        return bool(nowcast.reported[:, -1].sum() <= _ONLY_BEGUN * whole)

    @property
    def _forecasting(self) -> NowcastSettings:
        """Finished counts need no method."""
        own = self.settings
        return own if self._finest else NowcastSettings(seed=own.seed, effect=own.effect)

    @property
    def _periods_ahead(self) -> int:
        period = self.view.period
        return _DAYS_AHEAD if period is Period.DAY else _WEEKS_AHEAD * period.is_weekly

    @property
    def _ahead(self) -> Ahead:
        return Ahead(self._periods_ahead * (self._forecasting.method != "ratio"), self.history)

    @cached_property
    def _replayed(self) -> TrackRecord:
        max_delay = self._finest.max_delay if self._finest else 0
        return TrackRecord.of(
            self.total.view, self.calendar, self._forecasting, max_delay, self._ahead
        )
