"""Counts as one [series, period] array, and the view of events from which they come."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Days, Flags, Floats, Ints
from atalaia.core.blanks import AMOUNTS, Lack
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import tell, warn
from atalaia.core.periods import Period
from atalaia.core.strata import By, Strata

MAX_CELLS = 200_000_000  # 1.6 GB of floats
_MOST_SPARSE = 8  # cells for each row, beyond which rows are grouped and not put in an array


@dataclass(frozen=True)
class Timeline:
    """Consecutive periods, from number `first` to number `last`."""

    period: Period
    first: int
    last: int

    def __len__(self) -> int:
        return self.last - self.first + 1

    @property
    def numbers(self) -> Ints:
        return np.arange(self.first, self.last + 1)

    @property
    def starts(self) -> Days:
        return self.period.starts(self.numbers)

    @property
    def ends(self) -> Days:
        return self.period.starts(self.numbers + 1) - ONE_DAY

    def tail(self, length: int) -> "Timeline":
        return Timeline(self.period, max(self.first, self.last - length + 1), self.last)

    def starting(self, first: dt.date, last: dt.date) -> Flags:
        """The periods that start within a range of days."""
        return (self.starts >= np.datetime64(first)) & self.touching(first, last)

    def touching(self, first: dt.date, last: dt.date) -> Flags:
        """The periods that share a day with a range of days."""
        numbers = self.numbers
        return (numbers >= self.period.number(first)) & (numbers <= self.period.number(last))


@dataclass(frozen=True)
class View:
    """Events as known on one day, by period. Every result is made from one of these."""

    events: Events
    as_of: dt.date
    period: Period

    @classmethod
    def of(cls, events: Events, as_of: dt.date | None = None, per: str | None = None) -> "View":
        as_of = as_of or events.last(events.known_on)
        known = events.as_of(as_of)
        spacing = known.spacing
        period = spacing if per is None else Period.named(per)
        if spacing is Period.BLOCK and period.is_weekly:
            tell("core.blocks_stay")
            period = spacing
        # Any few days of a line list can be grouped, whatever they look like.
        if not known.line_list and not spacing.fits_into(period):
            code = (
                "core.cannot_regroup_blocks" if spacing is Period.BLOCK else "core.cannot_regroup"
            )
            raise InputError(code, spacing=spacing, period=period)
        ends = spacing.end(spacing.number(known.last("date")))
        if not known.has_reports and not known.line_list and known.last("date") < as_of < ends:
            warn("core.counts_whole", spacing=spacing, ends=ends, as_of=as_of)
        return cls(known, as_of, period)

    @cached_property
    def strata(self) -> Strata:
        return Strata.of(self.events.frame, self.events.by)

    @cached_property
    def timeline(self) -> Timeline:
        first = self.period.number(self.events.first("date"))
        return Timeline(self.period, first, self.period.number(self.as_of))

    @cached_property
    def row_series(self) -> Ints:
        return self.strata.positions(self.events.frame)

    @cached_property
    def row_periods(self) -> Ints:
        return self.period.numbers(self.events.frame["date"].to_numpy())

    @cached_property
    def row_reports(self) -> Days:
        return self.events.frame["report_date"].to_numpy()

    @cached_property
    def row_delays(self) -> Ints:
        return self.period.numbers(self.row_reports) - self.row_periods

    @cached_property
    def first_report_period(self) -> int:
        return self.period.number(self.events.first("report_date"))

    def delays_within(self, max_delay: int) -> Ints:
        """Row delays. The first delivery may hold the whole past, so it is never too late."""
        is_first = self.row_periods + self.row_delays == self.first_report_period
        return np.where(is_first, np.minimum(self.row_delays, max_delay), self.row_delays)

    def tail(self, length: int) -> "View":
        """Only the last periods' rows, for speed. It keeps every series, and the feed's start."""
        timeline = self.timeline.tail(length)
        frame = self.events.frame.filter(pl.col("date") >= self.period.start(timeline.first))
        recent = replace(self, events=replace(self.events, frame=frame))
        vars(recent).update(
            strata=self.strata, timeline=timeline, first_report_period=self.first_report_period
        )
        return recent

    def summed_to(self, by: By) -> "View":
        """With only some of the `by` columns. Its events are those of `Events.summed_to`."""
        events, frame = self.events, self.events.frame
        days = frame["date"].to_physical().to_numpy()
        delays = frame[events.known_on].to_physical().to_numpy() - days
        groups = self.strata.frame.select(by).unique().sort(by) if by else pl.DataFrame()
        first = int(days.min())
        shape = int(days.max()) - first + 1, int(delays.max()) + 1, max(groups.height, 1)
        if math.prod(shape) > _MOST_SPARSE * frame.height:
            return replace(self, events=events.summed_to(by))
        # Adding in place is five times quicker than grouping and sorting by labels.
        cells = ((days - first).astype(np.int64) * shape[1] + delays) * shape[2]
        if by:
            cells += Strata(by, tuple(groups.rows())).positions(self.strata.frame)[self.row_series]
        is_listed = np.zeros(math.prod(shape), dtype=bool)
        is_listed[cells] = True
        listed = np.flatnonzero(is_listed)
        day, delay, group = np.unravel_index(listed, shape)
        dates = {"date": first + day} | {events.known_on: first + day + delay}
        summed = pl.DataFrame(dates).cast(pl.Int32).cast(pl.Date)
        if by:
            summed = summed.hstack(groups[group])
        summed = summed.with_columns(count=np.bincount(cells, self.row_counts)[listed])
        rest = replace(events, frame=frame.clear()).summed_to(by)
        part, strata = replace(self, events=replace(rest, frame=summed)), Strata.of(groups, by)
        series = strata.positions(groups)[group] if by else group
        vars(part).update(strata=strata, row_series=series)
        return part

    @cached_property
    def row_counts(self) -> Floats:
        return self.events.frame["count"].to_numpy()

    def counts(self, max_delay: int | None = None) -> Floats:
        """[series, period], zero-filled; with `max_delay`, only what was reported within it."""
        if max_delay not in self._counted:
            values = self.row_counts
            if max_delay is not None:
                values = values * (self.delays_within(max_delay) <= max_delay)
            self._counted[max_delay] = self._add_up(values)
        return self._counted[max_delay].copy()

    def listed(self) -> Flags:
        """[series, period]: whether the input has any row, even one of zero."""
        return self._add_up(np.ones(len(self.row_counts))) > 0

    def placed(self, rows: pl.DataFrame, values: Floats) -> Floats:
        """[series, period]: `values` added up by the date and labels of other `rows`."""
        series = self.strata.positions(rows)
        periods = self.period.numbers(rows["date"].to_numpy()) - self.timeline.first
        inside = (series >= 0) & (periods >= 0) & (periods < len(self.timeline))
        shape = len(self.strata), len(self.timeline)
        return add_up((series[inside], periods[inside]), values[inside], shape)

    def mean_of(self, rows: pl.DataFrame, column: str) -> Floats:
        """[series, period], or NaN where `rows` has none."""
        listed = self.placed(rows, np.ones(rows.height))
        return self.placed(rows, rows[column].to_numpy()) / np.where(listed > 0, listed, np.nan)

    @cached_property
    def lack(self) -> Lack:
        if (blanks := self.events.blanks) is None:
            nothing = np.broadcast_to(0.0, (len(self.strata), len(self.timeline)))
            return Lack(*[nothing] * len(AMOUNTS))
        return Lack(*(self.placed(blanks, blanks[name].to_numpy()) for name in AMOUNTS))

    @cached_property
    def lists_zeros(self) -> bool:
        """Whether it is a table that writes its zeros, and so leaves out only what is unknown."""
        zeros = self.row_counts == 0
        if self.events.blanks is not None:
            zeros &= ~self.lack.some[self.row_series, self.row_periods - self.timeline.first]
        return not self.events.line_list and bool(zeros.any())

    def cut_short(self) -> Flags:
        """[period]: whether the input covers only some of the period's days."""
        timeline, events = self.timeline, self.events
        short = np.zeros(len(timeline), dtype=bool)
        spacing = events.spacing
        if spacing is not self.period:
            short[0] = self.period.start(timeline.first) < events.first("date")
            short[-1] |= self.period.end(timeline.last) > spacing.end(spacing.number(self.as_of))
        return short

    def _add_up(self, values: Floats) -> Floats:
        return _sums(self._row_cells, values, (len(self.strata), len(self.timeline)))

    @cached_property
    def _row_cells(self) -> Ints:
        shape = len(self.strata), len(self.timeline)
        return _cells((self.row_series, self.row_periods - self.timeline.first), shape)

    @cached_property
    def _counted(self) -> dict[int | None, Floats]:
        return {}


def add_up(positions: tuple[Ints, ...], values: Floats, shape: tuple[int, ...]) -> Floats:
    """An array whose first two axes are series and period, with each value added in its place."""
    return _sums(_cells(positions, shape), values, shape)


def _cells(positions: tuple[Ints, ...], shape: tuple[int, ...]) -> Ints:
    if math.prod(shape) > MAX_CELLS:
        raise InputError("core.too_many_cells", series=shape[0], periods=shape[1], most=MAX_CELLS)
    return np.asarray(np.ravel_multi_index(positions, shape))


def _sums(cells: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    sums = np.bincount(cells, values, math.prod(shape))
    return sums.astype(np.float64, copy=False).reshape(shape)


def long_table(strata: Strata, timeline: Timeline, **columns: np.ndarray) -> pl.DataFrame:
    """One row per series and period, from arrays that broadcast to [series, period]."""
    return flat_table(strata, len(timeline), {"date": timeline.starts, **columns})


def flat_table(strata: Strata, rows: int, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """So many rows for each series, from arrays that broadcast to [series, row]."""
    shape = len(strata), rows
    flat = table_of({name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()})
    return strata.label(np.repeat(np.arange(len(strata)), rows), flat)


def table_of(columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """NaN becomes null."""
    return pl.DataFrame([to_column(name, values) for name, values in columns.items()])


def to_column(name: str, values: np.ndarray) -> pl.Series:
    if values.dtype.kind in "OU":
        return pl.Series(name, values.tolist(), dtype=pl.String)
    return pl.Series(name, values, nan_to_null=True)


def whole_if_possible(table: pl.DataFrame, *names: str) -> pl.DataFrame:
    """Shows counts as integers, unless some are fractional."""
    whole = [name for name in names if (table[name] == table[name].round()).all()]
    return table.with_columns(pl.col(whole).cast(pl.Int64))
