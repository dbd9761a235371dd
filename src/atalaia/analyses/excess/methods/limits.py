"""Limits and z-scores of a negative binomial count with a given mean and variance."""

import numpy as np
from scipy.special import ndtri

from atalaia.core.arrays import Floats

LEVELS = (0.975, 0.995)  # the upper ends of the two-sided 95% and 99% limits
_SUMMED_UP_TO = 25  # above this count the gamma approximation is as good as the sum
_TINY = 1e-9


def count_quantiles(
    mean: Floats, variance: Floats, levels: tuple[float, ...] = LEVELS
) -> list[Floats]:
    """For each level, the smallest count whose cumulative probability reaches it."""
    mean, variance, skew = _moments(mean, variance)
    spread = np.sqrt(variance)
    quantiles = []
    for level in levels:
        # Wilson and Hilferty's cube, for a gamma with the same first three moments.
        root = 1 + skew * (ndtri(level) / 6 - skew / 36)
        point = mean + spread * 2 / skew * (root * root * root - 1)
        quantiles.append(np.maximum(np.ceil(point - 0.5), 0))
    small = quantiles[-1] <= _SUMMED_UP_TO
    summed = _summed_quantiles(mean[small], variance[small], levels)
    for approximate, exact in zip(quantiles, summed, strict=True):
        approximate[small] = exact
    return quantiles


def count_limits(mean: Floats, variance: Floats) -> list[Floats]:
    """The 95% and 99% limits. However rare deaths are, a single one is not an excess."""
    return [np.maximum(quantile, 1) for quantile in count_quantiles(mean, variance)]


def count_scores(counts: Floats, mean: Floats, variance: Floats) -> Floats:
    """The normal deviate that is as rare as each count: the signed root of its deviance."""
    mean, variance, _ = _moments(mean, variance)
    counts = np.maximum(counts, 0)
    size = mean * mean / (variance - mean)
    own = counts * np.log(np.maximum(counts, _TINY) / mean)
    deviance = 2 * (own - (counts + size) * np.log1p((counts - mean) / (mean + size)))
    return np.asarray(np.sign(counts - mean) * np.sqrt(np.maximum(deviance, 0)))


def _moments(mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    mean = np.maximum(mean, _TINY)
    variance = np.maximum(variance, mean * (1 + 1e-7))
    return mean, variance, (2 * variance / mean - 1) / np.sqrt(variance)


def _summed_quantiles(mean: Floats, variance: Floats, levels: tuple[float, ...]) -> Floats:
    """[level, cell], by adding up probabilities from zero."""
    odds = 1 - mean / variance
    first = mean * mean / variance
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
