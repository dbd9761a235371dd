"""How well past nowcasts told excess: which periods, how soon, and how often in vain."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.excess import BaselineSettings, assess, find_episodes
from atalaia.analyses.nowcast import final_counts
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.events import Events
from atalaia.core.runs import runs
from atalaia.core.series import View, long_table

_DAYS_BETWEEN_FITS = 182  # a baseline changes little in half a year
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Truth:
    """[series, period] final counts and their limits, NaN where there are none."""

    view: View
    final: Floats
    upper95: Floats
    upper99: Floats

    @classmethod
    def of(
        cls, view: View, calendar: Calendar, max_delay: int, span: tuple[dt.date, dt.date]
    ) -> "Truth":
        """Each limit comes from a baseline of counts that were complete before its period."""
        final, period = final_counts(view, max_delay), view.period
        limits = np.full((2, *final.shape), np.nan)
        frame = long_table(view.strata, view.timeline, count=final).drop_nulls()
        finished = Events(frame, view.strata.by, stated_spacing=period)
        step = max(round(_DAYS_BETWEEN_FITS / period.days), 1)
        first, last = period.number(span[0]) - max_delay, period.number(span[1])
        for start in range(first, last + 1, step):
            until = period.end(start - max_delay - 1)
            if frame.is_empty() or until < finished.first("date"):
                continue
            day = min(period.end(start + step - 1), view.as_of)
            ahead = View(finished.as_of(day), day, period)
            fitted = assess(ahead, calendar, BaselineSettings(train_until=until))
            used = np.flatnonzero(ahead.timeline.numbers >= start)
            places = used + ahead.timeline.first - view.timeline.first
            limits[..., places] = fitted.upper95[:, used], fitted.upper99[:, used]
        return cls(view, final, *limits)

    def with_flags(self, predictions: pl.DataFrame) -> pl.DataFrame:
        """Adds whether the estimate (`flagged`) and the final count were above the 95% limit."""
        limit = pl.Series(self.upper95[self._cells(predictions)], nan_to_null=True)
        return predictions.with_columns(
            flagged=pl.col("q50") > limit, in_excess=pl.col("final") > limit
        )

    def episode_scores(self, predictions: pl.DataFrame) -> pl.DataFrame:
        """By series, for one method: true episodes, the mean days saved on each, and false ones."""
        size = len(self.view.strata)
        series, saved = self.days_saved(predictions)
        found = np.bincount(series, minlength=size)
        judged = ~np.isnan(self.final + self.upper95)
        doubtful = find_episodes(self.final, self.upper95, self.upper99) | ~judged
        raised = self._first_raised(predictions, "q50") < _NEVER
        false = [
            s for s, a, b in zip(*runs(raised), strict=True) if not doubtful[s, a : b + 1].any()
        ]
        scores = pl.DataFrame(
            {
                "episodes": found,
                "days_saved": np.bincount(series, saved, size) / np.where(found, found, np.nan),
                "false_episodes": np.bincount(np.array(false, dtype=int), minlength=size),
            }
        ).fill_nan(None)
        scores = scores.select(pl.when(pl.Series(judged.sum(axis=1) > 0)).then(pl.all()))
        return self.view.strata.label(np.arange(size), scores)

    def days_saved(self, predictions: pl.DataFrame) -> tuple[Ints, Ints]:
        """Of each true episode that both find: its series, and the lead on uncorrected counts."""
        estimated, uncorrected = (self._first_raised(predictions, c) for c in ("q50", "reported"))
        begun = self.view.timeline.ends >= predictions["as_of"].to_numpy().min()
        leads = []
        true = find_episodes(self.final, self.upper95, self.upper99)
        for series, first, last in zip(*runs(true), strict=True):
            ours, theirs = (
                days[series, first : last + 1].min() for days in (estimated, uncorrected)
            )
            if begun[first] and max(ours, theirs) < _NEVER:
                leads.append((series, theirs - ours))
        series_of, saved = np.array(leads, dtype=np.int64).reshape(-1, 2).T
        return series_of, saved

    def _first_raised(self, predictions: pl.DataFrame, column: str) -> Ints:
        """[series, period]: the first day on which `column` put the period in an episode."""
        cells = self._cells(predictions)
        days = predictions["as_of"].to_numpy().astype(np.int64)
        origins, origin = np.unique(days, return_inverse=True)
        # The oldest period comes first, as the rules expect.
        place = cells[0], origin, -1 - predictions["horizon"].to_numpy()
        seen = np.full((3, len(self.view.strata), len(origins), -place[2].min()), np.nan)
        seen[0][place] = predictions[column].to_numpy()
        seen[1][place], seen[2][place] = self.upper95[cells], self.upper99[cells]
        raised: Flags = find_episodes(*seen)[place]
        first = np.full(self.final.shape, _NEVER)
        np.minimum.at(first, (cells[0][raised], cells[1][raised]), days[raised])
        return first

    def _cells(self, predictions: pl.DataFrame) -> tuple[Ints, Ints]:
        periods = self.view.period.numbers(predictions["date"].to_numpy())
        return self.view.strata.positions(predictions), periods - self.view.timeline.first
