"""The negative binomial, by its mean and its dispersion (variance over mean, 1 for Poisson)."""

import numpy as np
from scipy.special import betainc, gammainc, ndtri

from atalaia.core.arrays import Floats

_POISSON_BELOW = 1 + 1e-7
_LEAST_MEAN = 1e-9
_SUMMED_UP_TO = 25  # above this count, the gamma's quantile is within about one of the true one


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
    return np.asarray(-ndtri(np.clip(tail, 1e-300, 1 - 1e-16)))


def deviance_score(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """About the normal deviate that is as rare as each count: the signed root of its deviance."""
    count, (mean, dispersion) = np.maximum(count, 0), _proper(mean, dispersion)
    size = mean / (dispersion - 1)
    own = count * np.log(np.maximum(count, _LEAST_MEAN) / mean)
    deviance = 2 * (own - (count + size) * np.log1p((count - mean) / (mean + size)))
    return np.asarray(np.sign(count - mean) * np.sqrt(np.maximum(deviance, 0)))


def limit(tail: Floats | float, mean: Floats, dispersion: Floats, *, mid: bool = False) -> Floats:
    """The highest count that is not rare: the 1 - `tail` quantile.

    With `mid`, the counts above it are those whose `mid_tail` is at most `tail`.
    """
    shape = mean.shape
    tail, mean, dispersion = (each.ravel() for each in np.broadcast_arrays(tail, mean, dispersion))
    beyond = mid_tail if mid else at_least
    trial = _gamma_quantile(-ndtri(tail), *_proper(mean, dispersion))
    # The answer is above `low` and at most `high`. Steps double until both are known.
    low, high = np.full(len(mean), -1.0), np.where(trial < 1e15, np.inf, np.nan)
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


def quick_quantiles(levels: tuple[float, ...], mean: Floats, dispersion: Floats) -> Floats:
    """[level, ...], at rising levels. Much faster than `limit`, but exact only for small counts."""
    mean, dispersion = _proper(mean, dispersion)
    quantiles = np.array([_gamma_quantile(ndtri(level), mean, dispersion) for level in levels])
    small = quantiles[-1] <= _SUMMED_UP_TO
    quantiles[:, small] = _summed_quantiles(levels, mean[small], dispersion[small])
    return quantiles


def _proper(mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    return np.maximum(mean, _LEAST_MEAN), np.maximum(dispersion, _POISSON_BELOW)


def _gamma_quantile(score: Floats | float, mean: Floats, dispersion: Floats) -> Floats:
    """Wilson and Hilferty's cube, for a gamma with the same first three moments."""
    spread = np.sqrt(mean * dispersion)
    skew = (2 * dispersion - 1) / spread
    root = 1 + skew * (score / 6 - skew / 36)
    point = mean + spread * 2 / skew * (root * root * root - 1)
    return np.asarray(np.maximum(np.ceil(point - 0.5), 0))


def _summed_quantiles(levels: tuple[float, ...], mean: Floats, dispersion: Floats) -> Floats:
    """[level, cell], by adding up probabilities from zero."""
    odds, first = 1 - 1 / dispersion, mean / dispersion
    chance = np.exp(first / odds * np.log1p(-odds))
    total, cells = chance.copy(), np.arange(len(mean))
    found = np.zeros((len(levels), len(mean)))
    passed = np.zeros(found.shape, dtype=np.int32)
    for count in range(40 * _SUMMED_UP_TO):
        passed += total < np.array(levels)[:, None]
        going = total < levels[-1]
        if 2 * going.sum() <= len(going):  # dropping finished cells costs more than a step
            found[:, cells] = passed
            odds, first, chance, total = (each[going] for each in (odds, first, chance, total))
            cells, passed = cells[going], passed[:, going]
            if not len(cells):
                break
        chance *= (first + odds * count) / (count + 1)
        total += chance
    found[:, cells] = passed
    return found
