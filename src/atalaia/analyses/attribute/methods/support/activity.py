"""The deaths that go with a disease's activity in `auto`: a multiple of it, for each season."""

from dataclasses import dataclass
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
# departure from that, and of the log of each lag's share.
_COMMON, _OWN, _LAG = 0.5, 0.3, 1.5


@dataclass(frozen=True)
class ActivityTerms:
    """Its coefficients are the common multiple, each season's departure, and the lags' shares."""

    columns: Floats  # [period, season, lag], in deaths at a multiple of 1

    @classmethod
    def of(cls, task: Task, activity: Floats) -> "ActivityTerms":
        known = np.isfinite(activity)
        # A week's mean, since testing follows the weekday and deaths do not follow testing.
        smooth = divide(centred_sums(np.where(known, activity, 0), 3), centred_sums(known * 1.0, 3))
        positions = np.flatnonzero(known)
        smooth = np.interp(np.arange(len(known)), positions, smooth[known])
        months = Period.MONTH.numbers(days_of(task.timeline))
        usual = divide(np.bincount(months % 12, smooth * known), np.bincount(months % 12, known))
        quietest = (np.roll(usual, 1) + usual).argmin()
        seasons = (months - quietest) // 12
        by_season = smooth[:, None] * (seasons[:, None] == np.unique(seasons))
        peaks = (by_season * known[:, None]).max(axis=0)
        unit = np.median(peaks[peaks > 0.05 * peaks.max()]) / task.deaths[task.is_fitted].mean()
        shapes = 1.0 * (np.arange(LONGEST_LAG + 1)[:, None] == _LAGS)
        return cls(task.lagged(by_season / unit, shapes))

    @cached_property
    def _seasons(self) -> int:
        return int(self.columns.shape[1])

    @property
    def groups(self) -> Ints:
        """[term]: the departures share a variance that is learned. The others' are fixed."""
        return np.repeat([-1, 0, -1], [1, self._seasons, len(_LAGS)])

    @property
    def sizes(self) -> Floats:
        return np.repeat([_COMMON, _OWN, _LAG], [1, self._seasons, len(_LAGS)])

    def _split(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The multiple in each season, and each lag's share."""
        multiples = coefficients[0] + coefficients[1 : 1 + self._seasons]
        return multiples, softmax(coefficients[-len(_LAGS) :], axis=0)

    def effect(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """[period] deaths, and their [period, term] slopes."""
        multiples, shares = self._split(coefficients)
        by_season, by_lag = self.columns @ shares, multiples @ self.columns
        deaths = by_season @ multiples
        slopes = by_season.sum(axis=1), by_season, (by_lag - deaths[:, None]) * shares
        return deaths, np.column_stack(slopes)

    def deaths(self, coefficients: Floats, errors: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """[estimate, lower or upper; row], and the draws of all rows together.

        No season's effect is negative. But the draws keep their sign until they are summed, or ten
        seasons of noise would add up to an effect.
        """
        multiples, shares = self._split(coefficients)
        estimate = rows @ (self.columns @ shares @ np.maximum(multiples, 0))
        deaths, slopes = self.effect(coefficients)
        drawn = (rows @ deaths)[:, None] + (rows @ slopes) @ errors
        lower, upper = np.quantile(drawn, TAILS, axis=1)
        ends = [estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)]
        return np.maximum(ends, 0), drawn.sum(axis=0)

    def by_lag(self, coefficients: Floats, errors: Floats) -> Curve:
        """The risk in each week after one of a typical season's peak."""
        multiples, shares = self._split(
            np.column_stack([coefficients, coefficients[:, None] + errors])
        )
        weights = self.columns.sum(axis=(0, 2))
        risks = 1 + np.maximum(weights @ multiples / weights.sum(), 0) * shares
        return Curve(_LAGS * 1.0, np.vstack([risks[:, 0], np.quantile(risks, TAILS, axis=1)]))
