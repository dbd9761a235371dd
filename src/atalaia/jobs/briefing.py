"""Everything that a bulletin says, worked out."""

import datetime as dt
from dataclasses import dataclass, replace

import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.nowcasts import RANK, Nowcast, Status
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.threads import on_one_thread
from atalaia.jobs.assessment import BaselineSettings, assess
from atalaia.jobs.feed_health import recent_deliveries
from atalaia.jobs.findings import Block, Finding
from atalaia.jobs.forecast_briefing import ForecastBriefing, ahead_for, brief_forecast
from atalaia.jobs.nowcasting import SHOWN, NowcastSettings, estimate_with
from atalaia.jobs.suppression import suppress, with_published_episodes
from atalaia.jobs.track_record import TrackRecord


@dataclass(frozen=True)
class Briefing:
    blocks: list[Block]  # the total first
    last_shown: dt.date  # the first day of the newest period
    deliveries: pl.DataFrame | None
    track_record: pl.DataFrame | None
    nowcast_method: str = "auto"
    forecast: ForecastBriefing | None = None

    @property
    def total(self) -> Block:
        return self.blocks[0]

    def findings(self, length: int) -> list[list[Finding]]:
        """By block, with `length` periods each."""
        watched = sum(len(block.view.strata) for block in self.blocks)
        return [block.findings(self.last_shown, length, watched) for block in self.blocks]


@on_one_thread
def brief(
    view: View,
    calendar: Calendar,
    nowcasting: NowcastSettings,
    baseline: BaselineSettings,
    histories: dict[tuple[str, ...], View],
    suppress_below: int | None = None,
) -> Briefing:
    """`histories` has older finished counts for some of the view's `breakdowns`."""
    has_reports = view.events.has_reports
    finest = estimate_with(view, calendar, nowcasting, SHOWN + 1) if has_reports else None
    is_blank = finest is not None and _has_only_begun(view, finest)
    blocks = []
    for by in breakdowns(view.strata.by):
        part, nowcast = view, finest
        if by != view.strata.by:
            part = View(view.events.summed_to(by), view.as_of, view.period)
            nowcast = finest and finest.summed(part.strata.positions(view.strata.frame))
        judged = _without_last(nowcast) if nowcast and is_blank else nowcast
        assessment = assess(part, calendar, baseline, judged, histories.get(by))
        if suppress_below is not None:
            assessment = with_published_episodes(assessment, suppress_below)
        blocks.append(Block(part, nowcast, assessment, suppress_below))
    total, last_shown = blocks[0].view, view.period.start(view.timeline.last - is_blank)
    ahead = ahead_for(total, nowcasting, histories.get(()))
    if finest is None:
        forecast = brief_forecast(blocks[0], calendar, nowcasting, ahead, None, last_shown)
        return Briefing(blocks, last_shown, None, None, forecast=forecast)
    deliveries = suppress(recent_deliveries(total, calendar, finest, SHOWN), suppress_below)
    record = TrackRecord.of(total, calendar, nowcasting, finest.max_delay, ahead)
    forecast = brief_forecast(blocks[0], calendar, nowcasting, ahead, record, last_shown)
    return Briefing(
        blocks, last_shown, deliveries, record.of_nowcast(), nowcasting.method, forecast
    )


def _has_only_begun(view: View, nowcast: Nowcast) -> bool:
    """Whether next to nothing is known of the as-of period, which is then no news."""
    is_over = view.period is not Period.DAY and view.as_of == view.period.end(view.timeline.last)
    known, whole = nowcast.reported[:, -1].sum(), nowcast.draws[:, -1].mean(axis=1).sum()
    return bool(known <= 0.1 * whole and not is_over and len(view.timeline) > 1)


def _without_last(nowcast: Nowcast) -> Nowcast:
    rank = nowcast.rank.copy()
    rank[:, -1] = RANK[Status.NOT_COVERED]
    return replace(nowcast, rank=rank)


def breakdowns(by: tuple[str, ...]) -> list[tuple[str, ...]]:
    return list(dict.fromkeys([(), *((name,) for name in by), by]))
