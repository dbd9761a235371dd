"""How the nowcast has done lately, on the newest periods whose final count is known."""

from dataclasses import replace

import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.jobs.nowcasting import SHOWN, NowcastSettings
from atalaia.jobs.replaying import replay_nowcasts
from atalaia.jobs.scoring import ACCURACY, summarise, with_row_scores

_PERIODS = 28
_FEWEST = 7


def track_record(
    view: View, calendar: Calendar, settings: NowcastSettings, max_delay: int
) -> pl.DataFrame:
    """The scores of one series' nowcast, by horizon. Those with too few nowcasts are left out."""
    period, events = view.period, view.events
    newest = view.timeline.last - max_delay - (view.as_of < period.end(view.timeline.last))
    numbers = range(newest - _PERIODS + 1, min(newest + SHOWN + 1, view.timeline.last))
    days = [period.moved(view.as_of, number - view.timeline.last) for number in numbers]
    days = [day for day in days if day >= events.first("report_date")] or [view.as_of]
    # Today's knowledge of the heat would be hindsight on those days.
    method = replace(settings, max_delay=max_delay, effect=None)
    replayed = replay_nowcasts(view, calendar, [method], days, SHOWN)
    rows = with_row_scores(
        replayed.filter(
            pl.col("date") > period.start(newest - _PERIODS),
            pl.col("horizon") <= min(SHOWN, max_delay - (period is Period.DAY)),
            pl.col("status")
            .is_in(["too-little-history", "no-recent-reports", "not-covered"])
            .not_(),
        )
    )
    scores = summarise(rows.sort("horizon"), ["horizon"], ACCURACY)
    return scores.filter(pl.col("n") >= _FEWEST).with_columns(pl.col(pl.Float64).round(4))
