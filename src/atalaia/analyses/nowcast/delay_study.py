"""How long reports take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.nowcast.commands import DELAYS
from atalaia.analyses.nowcast.estimate import require_reports
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.arrays import ONE_DAY, Flags, Floats, divide
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.notes import tell
from atalaia.core.periods import Period, weekday
from atalaia.core.series import View, table_of, whole_if_possible
from atalaia.core.triangle import Triangle, default_max_delay, triangle_of

PERCENTILES = (25, 50, 75, 90, 95, 99)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@public(DELAYS)
def delays(
    source: Source, *, max_delay: int | None = None, **options: Unpack[Options]
) -> DelayStudy:
    """Describe the delay from event to report, in periods.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        max_delay: Follow reports for so many periods. Only periods at least that old are used,
            since newer ones lack their slow reports. By default, the delay that holds 99%.
        **options

    Returns:
        A row for each series and `level` of a `factor`: all events, or those of a weekday, of
        holidays, of a month of the year, or of one month in time ("drift"). It has the `events`,
        the `mean` delay, its percentiles `p25`, `p50`, `p75`, `p90`, `p95` and `p99`, and the share
        that came `later` than `max_delay`.

    >>> import atalaia
    >>> weekdays = atalaia.delays(atalaia.example("deaths")).filter(factor="weekday")
    >>> weekdays.sort("mean")["level"][-1]
    'Friday'
    """
    return DelayStudy.of(*load(source, options), max_delay)


@dataclass(frozen=True)
class DelayStudy:
    view: View
    calendar: Calendar
    max_delay: int

    @classmethod
    def of(cls, view: View, calendar: Calendar, max_delay: int | None) -> DelayStudy:
        require_reports(view)
        if NowcastSettings(max_delay=max_delay).max_delay is None:
            max_delay = default_max_delay(view)
            tell("nowcast.delays_followed", max_delay=max_delay, period=view.period)
        return cls(view, calendar, max_delay or 1)

    @property
    def usable(self) -> Flags:
        """[period]: old enough to be complete, and not older than the feed."""
        numbers, view = self.view.timeline.numbers, self.view
        last_report = view.period.starts(numbers + self.max_delay + 1) - ONE_DAY
        return (numbers >= view.first_report_period) & (last_report <= np.datetime64(view.as_of))

    def pooled(self) -> DelayStudy:
        return replace(self, view=replace(self.view, events=self.view.events.summed_to(())))

    def recent_triangle(self, rows: int) -> Triangle:
        return triangle_of(self.view, self.max_delay, rows, pooled=True)

    @cached_property
    def table(self) -> pl.DataFrame:
        view = self.view
        if not self.usable.any():
            raise InputError("nowcast.none_complete", period=view.period, max_delay=self.max_delay)
        parts = [self._describe(factor, *levels) for factor, levels in self._factors().items()]
        table = pl.concat(parts).filter(pl.col("events") > 0).sort("series", maintain_order=True)
        table = view.strata.label(table["series"].to_numpy(), table.drop("series"))
        return whole_if_possible(table, "events")

    def _factors(self) -> dict[str, tuple[np.ndarray, list[str]]]:
        """For each factor, the level of each period, and the levels' names."""
        period, days = self.view.period, self.view.timeline.starts
        factors: dict[str, tuple[np.ndarray, list[str]]] = {}
        factors["all"] = np.zeros(len(days), dtype=np.int64), ["all"]
        if period is Period.DAY:
            factors["weekday"] = weekday(days), list(_WEEKDAYS)
            factors["holiday"] = self.calendar.is_holiday(days) * 1, ["other day", "holiday"]
        if period is not Period.YEAR:
            factors["month"] = (
                Period.MONTH.numbers(days) % 12,
                [f"{month:02}" for month in range(1, 13)],
            )
        span = days.astype("datetime64[M]" if period.days < 28 else "datetime64[Y]")
        spans, numbers = np.unique(span, return_inverse=True)
        return factors | {"drift": (numbers, [str(each) for each in spans])}

    def _describe(self, factor: str, level_of: np.ndarray, levels: list[str]) -> pl.DataFrame:
        view = self.view
        rows = view.row_periods - view.timeline.first
        shape = len(view.strata), len(levels), self.max_delay + 2
        cell = view.row_series, level_of[rows], np.minimum(view.row_delays, self.max_delay + 1)
        weights = view.row_counts * self.usable[rows]
        counts = np.bincount(np.ravel_multi_index(cell, shape), weights, int(np.prod(shape)))
        columns = {
            "series": np.arange(shape[0])[:, None],
            "factor": np.array(factor),
            "level": np.array(levels),
            **_statistics(counts.reshape(shape).astype(np.float64)),
        }
        return table_of({k: np.broadcast_to(v, shape[:2]).ravel() for k, v in columns.items()})


def _statistics(counts: Floats) -> dict[str, np.ndarray]:
    """From net counts by delay, the last of which holds all that came later."""
    in_time = counts[..., :-1]
    events = in_time.sum(axis=-1)
    shares = divide(np.cumsum(in_time, axis=-1), events[..., None])
    return {
        "events": events,
        "mean": (1 - np.clip(shares, 0, 1)).sum(axis=-1).round(2),
        **{f"p{p}": (shares >= p / 100 - 1e-12).argmax(axis=-1) for p in PERCENTILES},
        "later": divide(counts[..., -1], counts.sum(axis=-1)).round(4),
    }
