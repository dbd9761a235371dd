"""Past nowcasts made again, each from what was known on its day, beside the final counts."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.estimate import SHOWN, nowcast_of
from atalaia.analyses.nowcast.forecast import Ahead, Forecast, baseline_name
from atalaia.analyses.nowcast.forecast_start import finished
from atalaia.analyses.nowcast.methods.result import Nowcast
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.analyses.nowcast.quantiles import COLUMNS, quantile_columns
from atalaia.core.arrays import ONE_DAY, Floats, trailing_sums
from atalaia.core.calendars import Calendar
from atalaia.core.parallel import map_blocks
from atalaia.core.periods import Period, weekday
from atalaia.core.series import View, table_of, whole_if_possible
from atalaia.core.triangle import first_whole_period

_DAYS_IN_A_BLOCK = 15  # a second or two of work for one worker
ADDED_COLUMNS = (*COLUMNS, "method", "horizon", "closed_days", "final")


def replay_nowcasts(
    view: View,
    calendar: Calendar,
    methods: Sequence[NowcastSettings],
    days: Sequence[dt.date],
    deepest: int = SHOWN - 1,
    ahead: Ahead | None = None,
) -> pl.DataFrame:
    """Each day's whole nowcast, to horizon `deepest` at least. `final` is null until known.

    With `ahead`, each goes on as a forecast, and the first also as the baseline to beat.
    """
    blocks = [
        days[first : first + _DAYS_IN_A_BLOCK] for first in range(0, len(days), _DAYS_IN_A_BLOCK)
    ]
    # A new view, without the arrays that the old one has cached.
    shared = replace(view), calendar, methods, max(deepest + 1, SHOWN), ahead or Ahead()
    pieces = [
        piece for block in map_blocks(_replay, shared, blocks, "Nowcasting") for piece in block
    ]
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    series = joined.pop("series")
    table = table_of(joined)
    table.insert_column(table.width - 1, _closed_days(table, view.period, calendar))
    return whole_if_possible(view.strata.label(series, table), "reported", "final")


def _replay(
    shared: tuple[View, Calendar, Sequence[NowcastSettings], int, Ahead], days: Sequence[dt.date]
) -> list[dict[str, np.ndarray]]:
    view, calendar, methods, shown, ahead = shared
    position = {labels: series for series, labels in enumerate(view.strata.labels)}

    @cache
    def finals(max_delay: int) -> Floats:
        known = final_counts(view, max_delay, methods[0].window)
        return np.pad(known, ((0, 0), (0, ahead.periods)), constant_values=np.nan)

    pieces = []
    for day in days:
        then = View(view.events.as_of(day), day, view.period)
        series = np.array([position[labels] for labels in then.strata.labels])[:, None]
        for name, result in _results(then, calendar, methods, shown, ahead):
            numbers, final = result.timeline.numbers, finals(result.max_delay)
            columns = {
                "series": series,
                "method": np.array(name, dtype=object),
                "as_of": np.array(day, dtype="datetime64[D]"),
                "date": result.timeline.starts,
                **quantile_columns(result),
                "max_delay": np.array(result.max_delay),
                "horizon": result.horizons,
                "final": final[series, numbers - view.timeline.first],
            }
            shape = result.rank.shape
            pieces.append({k: np.broadcast_to(v, shape).ravel() for k, v in columns.items()})
    return pieces


def _results(
    view: View, calendar: Calendar, methods: Sequence[NowcastSettings], shown: int, ahead: Ahead
) -> Iterator[tuple[str, Nowcast]]:
    if not ahead.periods:
        yield from ((each.method, nowcast_of(view, calendar, each, shown)) for each in methods)
        return
    forecasts = [Forecast.of(view, calendar, each, ahead, shown) for each in methods]
    yield from ((each.settings.method, each.result()) for each in forecasts)
    yield baseline_name(view.period), forecasts[0].baseline()


def final_counts(view: View, max_delay: int, window: int = 1) -> Floats:
    """[series, period]: NaN where reports may still come, or came before the input begins."""
    timeline = view.timeline
    if not view.events.has_reports:
        seen = finished(view)
        whole = trailing_sums(seen.settled.astype(np.float64), window) == window
        return np.where(whole, trailing_sums(seen.observed, window), np.nan)
    counts = trailing_sums(view.counts(max_delay), window)
    last_report = view.period.starts(timeline.numbers + max_delay + 1) - ONE_DAY
    known = last_report <= np.datetime64(view.as_of)
    return np.where(
        known & (timeline.numbers - window + 1 >= first_whole_period(view)), counts, np.nan
    )


def _closed_days(table: pl.DataFrame, period: Period, calendar: Calendar) -> pl.Series:
    """From the day of the event to the eve of the as-of day, whose registrations a file holds.

    A future day has none.
    """
    if period is not Period.DAY:
        return pl.Series("closed_days", [None] * table.height, pl.Int64)
    first, last = table["date"].to_numpy(), table["as_of"].to_numpy()
    days = np.arange(first.min(), max(first.max(), last.max()) + ONE_DAY)
    before = np.cumsum(np.append(0, calendar.is_holiday(days) | (weekday(days) >= 5)))
    start, end = (before[(edge - days[0]).astype(np.int64)] for edge in (first, last))
    return pl.Series("closed_days", end - start).set(table["horizon"] < 0, None)
