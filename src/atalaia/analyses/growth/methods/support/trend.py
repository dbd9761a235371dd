"""A log level whose slope wanders, seen through negative binomial counts. Time is the first axis.

Each count updates a gamma distribution of its mean, and that update is carried to the level and
the slope linearly, as in a dynamic generalised linear model. So one pass serves for any counts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from atalaia.core.arrays import Floats

STRAY = 0.05  # cases added to each count, so that a run of zeros cannot sink the level for good
_WIDEST = 4.0  # variance of the log level, beyond which a gamma is nothing like a lognormal


class State(NamedTuple):
    level: Floats
    slope: Floats
    level_variance: Floats
    covariance: Floats
    slope_variance: Floats

    @classmethod
    def vague(cls, level: Floats, slope_variance: float) -> "State":
        zero = np.zeros(level.shape)
        return cls(level, zero, zero + _WIDEST, zero, zero + slope_variance)

    def advanced(self, wander: Floats) -> "State":
        """`wander` is the variance that a period adds to the slope."""
        covariance = self.covariance + self.slope_variance
        return State(
            self.level + self.slope,
            self.slope,
            self.level_variance + self.covariance + covariance + wander / 3,
            covariance + wander / 2,
            self.slope_variance + wander,
        )

    def updated(self, count: Floats, exposure: Floats, scatter: Floats) -> "State":
        """`scatter` is a period's relative variance beyond Poisson's. No exposure is no news."""
        variance, due = self._prediction(exposure, scatter)
        gain = variance * count
        surprise = np.log((1 + gain) / (1 + variance * due)) / variance
        learnt = count / (1 + gain)
        return State(
            self.level + self.level_variance * surprise,
            self.slope + self.covariance * surprise,
            self.level_variance * (1 - self.level_variance * learnt),
            self.covariance * (1 - self.level_variance * learnt),
            self.slope_variance - self.covariance**2 * learnt,
        )

    def log_likelihood(self, count: Floats, exposure: Floats, scatter: Floats) -> Floats:
        """Up to a term in the count alone."""
        variance, due = self._prediction(exposure, scatter)
        size, odds = 1 / variance, variance * due + 1e-300
        chance = count * np.log(odds) - (size + count) * np.log1p(odds)
        return np.asarray(gammaln(size + count) - gammaln(size) + chance)

    def _prediction(self, exposure: Floats, scatter: Floats) -> tuple[Floats, Floats]:
        return self.level_variance + scatter, exposure * np.exp(np.clip(self.level, -30, 30))


@dataclass(frozen=True)
class Slopes:
    """Given all the counts. Looking back, each state is `gains` times the next, plus `noises`."""

    mean: Floats  # [period, ...]
    gains: Floats  # [period, ..., 2, 2]
    noises: Floats  # likewise, a covariance
    covariances: Floats  # of each state

    def variance_of(self, weights: Floats, periods: np.ndarray) -> Floats:
        """That of a weighted sum of the slopes at each period and before it.

        `weights` is [period, series, lag]. Before the first period, its slope stands.
        """
        variance, carried = np.zeros(weights.shape[:2]), np.zeros((*weights.shape[:2], 2))
        for lag in reversed(range(weights.shape[2])):
            carried[..., 1] += weights[..., lag]
            rows = periods >= lag
            at, own = periods[rows] - lag, carried[rows]
            spread = self.noises[at] if lag else self.covariances[at]
            variance[rows] += np.einsum("psi,psij,psj->ps", own, spread, own)
            carried[rows] = np.einsum("psi,psij->psj", own, self.gains[at])
        return np.maximum(variance, 1e-12)


def filtered(
    state: State, counts: Floats, exposure: Floats, wander: Floats, scatter: Floats
) -> tuple[list[State], list[State]]:
    """The state before each count, and after it."""
    before, after = [], []
    for period in range(len(counts)):
        before.append(state.advanced(wander[period]))
        after.append(state := before[-1].updated(counts[period], exposure[period], scatter[period]))
    return before, after


def smoothed(before: list[State], after: list[State]) -> Slopes:
    """Rauch, Tung and Striebel's pass back from the last period."""
    (predicted, wider), (means, covariances) = _matrices(before), _matrices(after)
    step = np.array([[1.0, 1.0], [0.0, 1.0]])
    gains, noises = np.zeros(covariances.shape), covariances.copy()
    gains[:-1] = np.linalg.solve(wider[1:], step @ covariances[:-1]).swapaxes(-1, -2)
    noises[:-1] -= gains[:-1] @ step @ covariances[:-1]
    for period in reversed(range(len(means) - 1)):
        gain = gains[period]
        means[period] += (gain @ (means[period + 1] - predicted[period + 1])[..., None])[..., 0]
        covariances[period] = noises[period] + gain @ covariances[period + 1] @ gain.swapaxes(
            -1, -2
        )
    return Slopes(means[..., 1], gains, noises, covariances)


def _matrices(states: list[State]) -> tuple[Floats, Floats]:
    parts = np.moveaxis(np.array(states), 1, -1)
    return parts[..., :2].copy(), parts[..., [2, 3, 3, 4]].reshape(*parts.shape[:-1], 2, 2)
