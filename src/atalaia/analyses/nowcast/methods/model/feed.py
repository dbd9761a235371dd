"""How one series is reported: its delay curve, and which deliveries that was learnt from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atalaia.analyses.nowcast.methods.model import delay
from atalaia.analyses.nowcast.methods.model.delay_factors import drift, load_effect, trend_effect
from atalaia.analyses.nowcast.methods.model.delivery import Deliveries, check_deliveries
from atalaia.core.arrays import Flags, Floats, divide, trailing_run
from atalaia.core.calendars import Calendar
from atalaia.core.triangle import Triangle

_FEW_DELIVERIES = 7  # up to which today's has its full say in the curve
_NEARLY_ALL = 0.9  # the share reported from which an outage did not cut a period short
_WORTH_A_REFIT = 0.003  # misplaced; one missing file in a history gives more
_NOISE_HALF_LIFE = 40.0  # of the periods that show the noise of timing
_NOISE_GAIN = 2.0  # noise is measured on the rows that the curve was fitted to, so it looks small
_NOISE_PRIOR, _NOISE_PRIOR_WEIGHT = 0.1, 20.0  # that noise before any evidence, and its weight


@dataclass(frozen=True)
class Feed:
    """Arrays are [period, delay], but for `drift`, which is by report period."""

    triangle: Triangle
    reports: delay.Reports
    growth: Floats
    drift: Floats
    trust: Floats
    deliveries: Deliveries

    @classmethod
    def learn(cls, triangle: Triangle, calendar: Calendar) -> "Feed":
        reports = delay.Reports.of(triangle.counts[0])
        model = delay.GrowthModel(triangle, calendar)
        trust = triangle.timed.astype(float)
        # Today's delivery is to be judged by the curve, so it shapes only one with few others.
        is_today = triangle.report_periods == triangle.rows - 1
        voice = np.where(is_today, min(_FEW_DELIVERIES / triangle.deliveries, 1), 1)
        for _ in range(2):
            growth = model.fit(reports, trust * voice)
            deliveries = check_deliveries(triangle, delay.shares_from(growth))
            trust = deliveries.trust(triangle)
            if deliveries.misplaced < _WORTH_A_REFIT:
                break
        for effect in (load_effect, trend_effect):
            growth = growth * effect(triangle, reports, growth, trust)
        lately = drift(triangle, reports, growth, trust)
        return cls(triangle, reports, growth, lately, trust, deliveries)

    @cached_property
    def standing(self) -> Floats:
        """The count by each delay, net of corrections."""
        return np.asarray(np.maximum(np.cumsum(self.triangle.counts[0], axis=1), 0))

    @cached_property
    def foreseen(self) -> Floats:
        """Each cell's growth, as it was expected on the eve of its delivery, or is today."""
        triangle = self.triangle
        eve = np.clip(triangle.report_periods - 1, 0, triangle.rows - 1)
        return np.asarray(self.growth * self.drift[eve, np.arange(triangle.max_delay + 1)])

    @cached_property
    def foreseen_shares(self) -> Floats:
        return delay.shares_from(self.foreseen)

    @cached_property
    def foreseen_steps(self) -> Floats:
        """Each cell's part of the count that stands after it."""
        return self.foreseen / (1 + self.foreseen)

    @cached_property
    def quiet(self) -> int:
        """How many of the last deliveries had nothing."""
        return int(trailing_run(self.deliveries.received == 0))

    @cached_property
    def empty(self) -> int:
        """How many of the last periods have no event so far."""
        return int(trailing_run(self.reports.new.sum(axis=1) == 0))

    @cached_property
    def last_up_to_date(self) -> int:
        """The last report period that left nothing overdue, and nothing counted twice."""
        return int(np.flatnonzero(np.append(True, self.deliveries.up_to_date[1:] > 0.5))[-1])

    @cached_property
    def cut_off(self) -> Flags:
        """[period]: those whose last delay fell in a past outage, and so lack reports for good."""
        periods, last = np.arange(self.triangle.rows), self.triangle.report_periods[:, -1]
        delivered = np.maximum.accumulate(periods * (self.deliveries.short <= 0.5))
        reached = delivered[np.minimum(last, self.last_up_to_date)] - periods
        share = self.foreseen_shares[periods, np.maximum(reached, 0)] * (reached >= 0)
        return np.asarray((share < _NEARLY_ALL) & (last < self.last_up_to_date))

    @cached_property
    def curve_error(self) -> Floats:
        """[period]: the variance of the log of today's share, as few reports taught it."""
        triangle, nearness = self.triangle, delay.delay_kernel(self.triangle.max_delay)
        taught = (self.reports.new * self.trust)[:, 1:].sum(axis=0) @ nearness[1:] + 1
        steps = self.foreseen_steps * (triangle.report_periods >= triangle.rows)
        return np.asarray((steps * (steps @ nearness) / taught).sum(axis=1))

    @cached_property
    def timing_noise(self) -> Floats:
        """[horizon]: the variance of the logit of the share reported, beyond the binomial's."""
        triangle = self.triangle
        is_known = triangle.report_periods <= self.last_up_to_date
        counts = np.cumsum(self.reports.new * is_known, axis=1)
        final, share_today = counts[:, -1:], (self.foreseen_shares * is_known).max(axis=1)
        part = np.minimum(divide(self.foreseen_shares, share_today[:, None], 1.0), 1)
        binomial = final * part * (1 - part)
        beyond = (counts - final * part) ** 2 - binomial
        scale = binomial * np.maximum(final - 1, 0) * part * (1 - part)

        last = np.s_[max(self.last_up_to_date - 3, 0) :]
        lately = divide(final[last].sum(), share_today[last].sum(), final.mean())
        recency = np.exp2(np.arange(1 - triangle.rows, 1) / _NOISE_HALF_LIFE) * (share_today > 0.7)
        weights = self.trust * (self.trust > 0.5) * recency[:, None]
        weights *= delay.size_kernel(final, lately)
        nearness = delay.delay_kernel(triangle.max_delay)
        noise = np.full(triangle.max_delay + 1, _NOISE_PRIOR)
        # The smaller the noise proves, the more the periods with many events can tell of it.
        for _ in range(3):
            worth = weights / (1 + noise * binomial) ** 2
            found, possible = ((worth * cells).sum(axis=0) @ nearness for cells in (beyond, scale))
            found += _NOISE_PRIOR * _NOISE_PRIOR_WEIGHT
            noise = np.clip(found / (possible + _NOISE_PRIOR_WEIGHT), 0.002, 2)
        return np.asarray(_NOISE_GAIN * noise)
