"""The reporting triangle: counts by series, period of the event and delay of the report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View, add_up


@dataclass(frozen=True)
class Triangle:
    """`counts[series, period, delay]` was newly reported at that delay; the future holds 0.

    The last period is the as-of one. Report periods are numbered like the rows, so a cell is
    reported in period `row + delay`. `first_report` is the one in which reporting began: what
    came then may have waited for any length of time.
    """

    counts: Floats
    timeline: Timeline
    first_report: int = -1

    def __post_init__(self) -> None:
        if self.counts.ndim != 3 or self.counts.shape[1] != len(self.timeline):
            raise ValueError(f"counts of shape {self.counts.shape} do not match the timeline")

    @property
    def rows(self) -> int:
        return len(self.timeline)

    @property
    def max_delay(self) -> int:
        return int(self.counts.shape[2]) - 1

    @cached_property
    def report_periods(self) -> Ints:
        """[period, delay]"""
        return np.arange(self.rows)[:, None] + np.arange(self.max_delay + 1)

    @cached_property
    def timed(self) -> Flags:
        """[period, delay]: the cells that are past, and whose delay is a true one."""
        reported_in = self.report_periods
        return (reported_in > self.first_report) & (reported_in < self.rows)

    @property
    def horizons(self) -> Ints:
        """[period]: the delay that each has reached."""
        return np.minimum(np.arange(self.rows)[::-1], self.max_delay)

    @property
    def deliveries(self) -> int:
        """The number of report periods since the first."""
        return self.rows - 1 - max(self.first_report, -1)

    @property
    def reported(self) -> Floats:
        """[series, period]"""
        return np.asarray(self.counts.sum(axis=2))

    def days(self, before: int = 0, after: int = 0) -> Days:
        """The first day of each row, and of some periods on either side."""
        line = self.timeline
        return line.period.starts(np.arange(line.first - before, line.last + after + 1))

    def by_report(self, cells: Floats) -> Floats:
        """Sums [..., period, delay] cells by report period, up to the as-of one."""
        return np.asarray(self.diagonals(cells).sum(axis=-1))

    def diagonals(self, cells: Floats) -> Floats:
        """Rearranges [..., period, delay] cells as [..., report period, delay]."""
        padded = np.zeros((*cells.shape[:-2], self.max_delay, cells.shape[-1]), cells.dtype)
        windows = sliding_window_view(np.concatenate([padded, cells], -2), self.max_delay + 1, -2)
        return np.diagonal(windows[..., ::-1], axis1=-2, axis2=-1).copy()

    def tail(self, rows: int) -> "Triangle":
        dropped = max(self.rows - rows, 0)
        line = self.timeline.tail(rows)
        return Triangle(self.counts[:, dropped:], line, self.first_report - dropped)


def triangle_of(view: View, max_delay: int, rows: int, *, pooled: bool = False) -> Triangle:
    """The last `rows` periods of each series, or of their sum.

    When the as-of day falls inside a period, report periods are cut at that same point, so that
    today compares with like days of the past. That can add one column.
    """
    view = view.tail(min(rows, view.timeline.last - first_whole_period(view) + 1))
    timeline, delays = view.timeline, view.delays_within(max_delay)
    kept = delays <= max_delay
    reports = view.row_reports
    is_cut = view.as_of < view.period.end(timeline.last)
    if is_cut:
        into_period = reports - view.period.starts(view.period.numbers(reports))
        today = view.as_of - view.period.start(timeline.last)
        delays = delays + (into_period.astype(np.int64) > today.days)
    delays = delays[kept]
    series = np.zeros(len(delays), dtype=np.int64) if pooled else view.row_series[kept]
    width = max_delay + 1 + is_cut
    counts = add_up(
        (series, view.row_periods[kept] - timeline.first, delays),
        view.row_counts[kept],
        (1 if pooled else len(view.strata), len(timeline), width),
    )
    return Triangle(counts, timeline, view.first_report_period - timeline.first)


def first_whole_period(view: View) -> int:
    """The first period whose reports are all in the input.

    A feed that starts on some day has only the stragglers of the days before it, unless its
    first delivery held the whole past. That one is far larger than the next, and its periods
    are as full as later ones.
    """
    first, start = view.timeline.first, view.first_report_period
    if start - first <= 1:
        return first
    reports = view.row_periods + view.row_delays - start
    sizes = np.bincount(reports, np.abs(view.row_counts))
    if sizes[0] < 2 * sizes[1 : 8 if view.period is Period.DAY else 3].max(initial=0):
        return start - 1
    totals = np.bincount(view.row_periods - first, view.row_counts, len(view.timeline))
    reach = 14 if view.period is Period.DAY else 4
    edge = start - first
    typical = np.quantile(totals[max(edge - reach, 0) : edge + reach], 0.75)
    before = np.pad(totals, (reach, 0))[edge : edge + reach // 2]
    if before.mean() >= 0.3 * typical:
        return first
    whole = totals[:edge][::-1] >= 0.7 * max(typical, 1)
    return start - max(int(np.cumprod(whole).sum()), 1)


# The default maximum delay, in periods: its least, its most, and what it is a multiple of.
_DEFAULT_DELAYS = {Period.DAY: (14, 84, 7), Period.MONTH: (2, 24, 1), Period.YEAR: (1, 5, 1)}
_WEEKLY_DELAYS = (3, 26, 1)


def default_max_delay(view: View) -> int:
    """The delay within which 99% of the last year's reports came, rounded up."""
    least, most, multiple = _DEFAULT_DELAYS.get(view.period, _WEEKLY_DELAYS)
    reports = view.period.numbers(view.row_reports)
    since = max(reports.max() - max(int(view.period.per_year), 5), view.first_report_period)
    weights = np.maximum(view.row_counts, 0) * (reports > since)
    by_delay = np.cumsum(np.bincount(np.minimum(view.row_delays, most), weights))
    delay = int(np.searchsorted(by_delay, 0.99 * by_delay[-1]))
    return max(least, -(-delay // multiple) * multiple)
