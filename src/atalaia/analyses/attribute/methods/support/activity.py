"""The deaths that go with a disease's activity in `auto`: a multiple of it, for each season."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from atalaia.analyses.attribute.methods.support.task import (
    LONGEST_LAG,
    TAILS,
    Curve,
    Task,
    days_of,
)
from atalaia.core.arrays import Floats, Ints, centred_sums, divide
from atalaia.core.periods import Period

_LAGS = np.array([0, 7, 14])  # days
# Prior sizes, by judgement: of the rise in deaths at a typical season's peak, of a season's own
# departure from that, of the bend, and of the log of each lag's share.
_COMMON, _OWN, _BEND, _LAG = 0.5, 0.3, 0.7, 1.5
# The quantiles of the activity that are taken for its background: in the estimate, and at most.
_BACKGROUND = (0.25, 0.55)


@dataclass(frozen=True)
class ActivityTerms:
    """The coefficients: the common multiple, each season's departure, a bend, the lags' shares.

    The bend is for a measure that levels off as the disease goes on rising, as positivity does.
    """

    columns: Floats  # [period, season, lag], in deaths at a multiple of 1
    heights: Floats  # [period, lag]: from -0.5 with no activity to 0.5 at a high peak
    backgrounds: Floats  # in the unit of `columns`

    @classmethod
    def of(cls, task: Task, activity: Floats) -> "ActivityTerms":
        known = np.isfinite(activity)
        # A week's mean, since testing follows the weekday and deaths do not follow testing.
        smooth = divide(centred_sums(np.where(known, activity, 0), 3), centred_sums(known * 1.0, 3))
        smooth = np.interp(np.arange(len(known)), np.flatnonzero(known), smooth[known])
        months = Period.MONTH.numbers(days_of(task.timeline))
        usual = divide(np.bincount(months % 12, smooth * known), np.bincount(months % 12, known))
        seasons = (months - (np.roll(usual, 1) + usual).argmin()) // 12
        by_season = smooth[:, None] * (seasons[:, None] == np.unique(seasons))
        peaks = (by_season * known[:, None]).max(axis=0)
        peaks = peaks[peaks > 0.05 * peaks.max()]
        unit = np.median(peaks) / task.deaths[task.is_fitted].mean()
        shapes = 1.0 * (np.arange(LONGEST_LAG + 1)[:, None] == _LAGS)
        columns = task.lagged(by_season / unit, shapes)
        heights = np.minimum(columns.sum(axis=1) * unit / np.quantile(peaks, 0.75), 1) - 0.5
        return cls(columns, heights, np.quantile(smooth[known], _BACKGROUND) / unit)

    @cached_property
    def _seasons(self) -> int:
        return int(self.columns.shape[1])

    @property
    def groups(self) -> Ints:
        """[term]: the departures share a variance that is learned. The others' are fixed."""
        return np.repeat([-1, 0, -1], [1, self._seasons, 1 + len(_LAGS)])

    @property
    def sizes(self) -> Floats:
        return np.repeat([_COMMON, _OWN, _BEND, _LAG], [1, self._seasons, 1, len(_LAGS)])

    def _split(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """The multiple in each season, the bend, and each lag's share."""
        multiples = coefficients[0] + coefficients[1 : 1 + self._seasons]
        shares = softmax(coefficients[-len(_LAGS) :], axis=0)
        return multiples, coefficients[1 + self._seasons], shares

    def effect(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """[period] deaths, and their [period, term] slopes."""
        multiples, bend, shares = self._split(coefficients)
        bent = self.columns * np.exp(bend * self.heights)[:, None]
        by_season, by_lag = bent @ shares, multiples @ bent
        deaths = by_season @ multiples
        slopes = by_season.sum(axis=1), by_season, (by_lag * self.heights) @ shares
        return deaths, np.column_stack([*slopes, (by_lag - deaths[:, None]) * shares])

    def deaths(self, coefficients: Floats, errors: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """[estimate, lower or upper; row], and the draws of all rows together.

        No data can tell whether a year-round background kills: it may be other illness. So the
        estimate leaves it out, and the interval runs from a high background to none.

        No season's effect is negative. But the draws keep their sign until they are summed, or ten
        seasons of noise would add up to an effect.
        """
        usual, high = (replace(self, columns=(self.columns - b).clip(0)) for b in self.backgrounds)
        by_season = usual.effect(coefficients)[1][:, 1 : 1 + self._seasons]
        estimate = rows @ (by_season @ np.maximum(self._split(coefficients)[0], 0))
        effects = (each.effect(coefficients) for each in (high, self))
        least, most = (
            (rows @ deaths)[:, None] + (rows @ slopes) @ errors for deaths, slopes in effects
        )
        lower, upper = np.quantile(least, TAILS[0], axis=1), np.quantile(most, TAILS[1], axis=1)
        ends = [estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)]
        return np.maximum(ends, 0), most.sum(axis=0)

    def by_lag(self, coefficients: Floats, errors: Floats) -> Curve:
        """The risk in each week after one of a typical season's peak."""
        drawn = np.column_stack([coefficients, coefficients[:, None] + errors])
        multiples, bend, shares = self._split(drawn)
        weights = self.columns.sum(axis=(0, 2))
        risks = 1 + np.maximum(weights @ multiples / weights.sum(), 0) * np.exp(bend / 4) * shares
        return Curve(_LAGS * 1.0, np.vstack([risks[:, 0], np.quantile(risks, TAILS, axis=1)]))
