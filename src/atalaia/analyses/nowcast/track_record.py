"""How the nowcast and the forecast have done lately, on the newest periods that are final."""

from dataclasses import dataclass, replace

import polars as pl

from atalaia.analyses.nowcast.estimate import SHOWN
from atalaia.analyses.nowcast.forecast import Ahead, baseline_name
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.analyses.nowcast.replay import replay_nowcasts
from atalaia.analyses.nowcast.scores import ACCURACY, summarise, with_row_scores
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.core.series import View

_PERIODS = 28  # that are scored: four weeks of days
_FEWEST = 7  # scored rows, for a horizon to be shown


@dataclass(frozen=True)
class TrackRecord:
    """One series' recent nowcasts and forecasts, made again and scored."""

    period: Period
    max_delay: int  # 0 for finished counts
    rows: pl.DataFrame

    @classmethod
    def of(
        cls, view: View, calendar: Calendar, settings: NowcastSettings, max_delay: int, ahead: Ahead
    ) -> "TrackRecord":
        period, events, last = view.period, view.events, view.timeline.last
        newest = last - max_delay - (view.as_of < period.end(last))
        numbers = range(newest - _PERIODS + 1, min(newest + SHOWN + 1, last))
        days = [period.moved(view.as_of, number - last) for number in numbers]
        days = [day for day in days if day >= events.first(events.known_on)] or [view.as_of]
        # Today's knowledge of the heat would be hindsight on those days.
        method = replace(settings, max_delay=max_delay or None, effect=None)
        # Later days' forecasts have no final count yet, and those of neighbouring days are alike.
        tried = [day for day in days if period.number(day) < newest] or days[:1]
        tried = tried[:: 2 if period is Period.DAY else 1]
        others = [day for day in days if day not in tried and max_delay]
        parts = [
            replay_nowcasts(view, calendar, [method], some, SHOWN, future)
            for some, future in ((tried, replace(ahead, revises=False)), (others, None))
            if some
        ]
        replayed = pl.concat(parts, how="vertical_relaxed").filter(
            pl.col("date") > period.start(newest - _PERIODS),
            ~pl.col("status").is_in(["too-little-history", "no-recent-reports", "not-covered"]),
        )
        return cls(period, max_delay, with_row_scores(replayed))

    def of_nowcast(self) -> pl.DataFrame:
        deepest = min(SHOWN, self.max_delay - (self.period is Period.DAY))
        is_own = pl.col("method") != baseline_name(self.period)
        rows = self.rows.filter(is_own, pl.col("horizon").is_between(0, deepest))
        return _scores(rows.sort("horizon", "as_of"), ["horizon"])

    def of_forecast(self) -> pl.DataFrame:
        """Beside its baseline's, from the next period on."""
        rows = self.rows.filter(pl.col("horizon") < 0)
        rows = rows.sort("horizon", descending=True, maintain_order=True)
        return _scores(rows, ["horizon", "method"]).drop("uncorrected_error")


def _scores(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Horizons with too few rows are left out."""
    scores = summarise(rows, keys, ACCURACY)
    return scores.filter(pl.col("n") >= _FEWEST).with_columns(pl.col(pl.Float64).round(4))
