"""The negative binomial, by its mean and its dispersion (variance over mean, 1 for Poisson)."""

import numpy as np
from scipy.special import betainc, gammainc, ndtri

from atalaia.core.arrays import Floats

_POISSON_BELOW = 1 + 1e-7
_TINY = 1e-300


def at_least(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """P(Y >= count), for arrays of one shape."""
    chance = np.where(np.isnan(count + mean + dispersion), np.nan, 1.0)
    mean = np.maximum(mean, 1e-100)
    plain = (count > 0) & (dispersion < _POISSON_BELOW)
    chance[plain] = gammainc(count[plain], mean[plain])
    wide = (count > 0) & (dispersion >= _POISSON_BELOW)
    extra = dispersion[wide] - 1
    chance[wide] = betainc(count[wide], mean[wide] / extra, extra / (1 + extra))
    return chance


def mid_tail(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """P(Y > count) + P(Y = count) / 2, which is uniform on average even for small counts."""
    return (at_least(count, mean, dispersion) + at_least(count + 1, mean, dispersion)) / 2


def normal_score(tail: Floats) -> Floats:
    return np.asarray(-ndtri(np.clip(tail, _TINY, 1 - 1e-16)))


def limit(tail: Floats | float, mean: Floats, dispersion: Floats, *, mid: bool = False) -> Floats:
    """The highest count that is not rare: the 1 - `tail` quantile.

    With `mid`, the counts above it are those whose `mid_tail` is at most `tail`.
    """
    shape = mean.shape
    tail, mean, dispersion = (each.ravel() for each in np.broadcast_arrays(tail, mean, dispersion))
    beyond = mid_tail if mid else at_least
    score = -ndtri(tail)
    guess = mean + score * np.sqrt(mean * dispersion) + (score**2 - 1) * (2 * dispersion - 1) / 6
    trial = np.maximum(np.round(guess), 0)
    # The answer is above `low` and at most `high`. Steps double until both are known.
    low, high = np.full(len(mean), -1.0), np.where(guess < 1e15, np.inf, np.nan)
    rows, step = np.flatnonzero(np.isinf(high)), 1.0
    while len(rows):
        tried = trial[rows]
        holds = beyond(tried + 1, mean[rows], dispersion[rows]) <= tail[rows]
        high[rows[holds]], low[rows[~holds]] = tried[holds], tried[~holds]
        rows = rows[(high[rows] - low[rows] > 1) & (low[rows] < 1e15)]
        halfway = np.floor((low[rows] + high[rows]) / 2)
        downward = np.where(low[rows] < 0, np.maximum(high[rows] - step, halfway), halfway)
        trial[rows] = np.where(np.isinf(halfway), low[rows] + step, downward)
        step *= 2
    return high.reshape(shape)
