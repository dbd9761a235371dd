"""The bulletin's forecast of the total, which is given only where it has earned its place."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.jobs.findings import Block
from atalaia.jobs.forecasting import Ahead, Forecast, baseline_name
from atalaia.jobs.nowcast import quantile_table
from atalaia.jobs.nowcasting import NowcastSettings
from atalaia.jobs.suppression import suppress
from atalaia.jobs.track_record import TrackRecord

_DAYS, _WEEKS = 7, 4

Lack = Literal["no_draws", "no_start", "untested", "not_better"]


@dataclass(frozen=True)
class ForecastBriefing:
    """Either `table` or, to say why there is none, `lack`."""

    periods: int
    table: pl.DataFrame | None = None  # with the nowcast's columns
    lack: Lack | None = None
    scores: pl.DataFrame | None = None  # by horizon and method
    ratio: float | None = None  # of its interval score to the baseline's
    held: float | None = None  # the share of final counts within its 95% range
    has_heat: bool = False


def ahead_for(view: View, settings: NowcastSettings, history: View | None) -> Ahead:
    """A bulletin by month or year has no forecast, and `ratio` cannot give one."""
    can_forecast = settings.method != "ratio" or not view.events.has_reports
    return Ahead(_periods(view.period) * can_forecast, history)


def brief_forecast(
    total: Block,
    calendar: Calendar,
    settings: NowcastSettings,
    ahead: Ahead,
    record: TrackRecord | None,
    last_shown: dt.date,
) -> ForecastBriefing | None:
    """It covers every period after `last_shown`. Finished counts come with no `record`."""
    view = total.view
    if not (periods := _periods(view.period)):
        return None
    if not ahead.periods:
        return ForecastBriefing(periods, lack="no_draws")
    if total.nowcast is None or record is None:
        settings = NowcastSettings(seed=settings.seed, effect=settings.effect)
        forecast = Forecast.of(view, calendar, settings, ahead)
        record = TrackRecord.of(view, calendar, settings, 0, ahead)
    else:
        forecast = Forecast(view, calendar, settings, ahead, total.nowcast)
    result, scores = forecast.result(), record.of_forecast()
    if not result.estimated[0, -1]:
        is_short = result.status[0, -1] == "too-little-history"
        return ForecastBriefing(periods, lack="untested" if is_short else "no_start")
    if scores["horizon"].n_unique() < periods:
        return ForecastBriefing(periods, lack="untested")

    is_baseline = pl.col("method") == baseline_name(view.period)
    ours, theirs = scores.filter(~is_baseline), scores.filter(is_baseline)
    wis, to_beat = (float((each["wis"] * each["n"]).sum()) for each in (ours, theirs))
    if wis >= to_beat:
        return ForecastBriefing(periods, lack="not_better", scores=scores)
    table = quantile_table(view, result).filter(pl.col("date") > last_shown)
    return ForecastBriefing(
        periods,
        suppress(table, total.suppress_below),
        scores=scores,
        ratio=wis / to_beat,
        held=float((ours["coverage95"] * ours["n"]).sum()) / float(ours["n"].sum()),
        has_heat=any(day > view.as_of for day in settings.effect or ()),
    )


def _periods(period: Period) -> int:
    return _DAYS if period is Period.DAY else _WEEKS * period.is_weekly
