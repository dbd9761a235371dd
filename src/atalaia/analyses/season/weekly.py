"""The figures that are set against the limits: weeks as they are, and days as 7-day sums."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.counts import EPIDEMIC_MISMATCH, Observations, lengthen
from atalaia.analyses.nowcast import Cases
from atalaia.core.arrays import Flags, Floats, Ints, divide, trailing_sums
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View
from atalaia.core.status import CountStatus

_WORKING_DAYS = 5  # the fewest rates that stand for a week


@dataclass(frozen=True)
class Weekly:
    """Arrays are [series, period], from the history's start. NaN is unknown."""

    cases: Cases
    is_rate: bool
    timeline: Timeline
    single: Floats  # each period's own whole count
    notes: tuple[Message, ...]

    @classmethod
    def of(cls, cases: Cases, history: View | None, is_rate: bool) -> "Weekly":
        view, whole = cases.view, cases.whole
        if history is None:
            return cls(cases, is_rate, view.timeline, whole, cases.notes)
        known = np.isfinite(whole)
        rank = np.where(known & ~cases.estimated, CountStatus.OK.rank, CountStatus.MISSING.rank)
        draws = np.zeros((len(whole), 0, 1)) if cases.draws is None else cases.draws
        counts = np.nan_to_num(whole)
        seen = Observations(counts, counts, rank, draws, np.ones((len(whole), 1)))
        past = lengthen(view, seen, history, EPIDEMIC_MISMATCH)
        single = np.where(past.usable, past.counts, np.nan)
        single[:, -len(view.timeline) :][known] = whole[known]
        return cls(cases, is_rate, past.timeline, single, cases.notes + past.notes)

    @property
    def span(self) -> int:
        """The periods in a week."""
        return 7 if self.timeline.period is Period.DAY else 1

    def summed(self, values: Floats) -> Floats:
        """Over the week that ends with each period. Rates are averaged."""
        if self.span == 1:
            return values
        known = trailing_sums(1.0 * np.isfinite(values), self.span, axis=1)
        sums = trailing_sums(np.nan_to_num(values).astype(np.float64), self.span, axis=1).round(9)
        if self.is_rate:
            return np.where(known >= _WORKING_DAYS, divide(sums, known), np.nan)
        return np.where(known == self.span, sums, np.nan)

    def any_of(self, flags: Flags) -> Flags:
        return flags if self.span == 1 else trailing_sums(1.0 * flags, self.span) > 0

    def lengthened(self, values: Floats) -> Floats:
        """An array of the input's periods, whose first also stands for the history's."""
        return np.pad(values, ((0, 0), (len(self.timeline) - values.shape[1], 0)), "edge")

    @property
    def draws(self) -> Floats | None:
        """[series, period, draw], of the last periods."""
        if (draws := self.cases.draws) is None or self.span == 1:
            return draws
        earlier = self.single[:, : -draws.shape[1]][:, 1 - self.span :, None]
        joined = np.concatenate([earlier.repeat(draws.shape[2], axis=2), draws], axis=1)
        return self.summed(joined)[:, earlier.shape[1] :]

    def weeks(self) -> tuple[Timeline, Ints]:
        """Those that seasons are learnt from, and the position of each one's last period."""
        line = self.timeline
        if self.span == 1:
            return line, np.arange(len(line))
        first, last = Period.WEEK.numbers(line.starts[[0, -1]])
        weeks = replace(line, period=Period.WEEK, first=int(first), last=int(last))
        return weeks, Period.DAY.numbers(weeks.ends) - line.first
