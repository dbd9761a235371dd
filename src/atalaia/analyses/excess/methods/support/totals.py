"""Sums of observed and expected counts over stretches, and 95% intervals for their excess."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammainc, ndtr, ndtri

from atalaia.analyses.excess.methods.support.baseline import Baseline
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.negative_binomial import quick_quantiles

_Z = float(ndtri(0.975))
_BLOCK_CELLS = 4_000_000  # keeps the working arrays small


@dataclass(frozen=True)
class Totals:
    observed: Floats
    expected: Floats
    noise_variance: Floats  # of the count that there would have been, beyond Poisson
    baseline_variance: Floats  # of `expected`
    nowcast_variance: Floats  # of `observed`


@dataclass(frozen=True)
class Comparison:
    """The counts to set against a baseline."""

    baseline: Baseline
    observed: Floats  # [series, period]
    counted: Flags  # [series, period]: the others add nothing to any sum
    draws: Floats  # [series, period, draw], of the last periods

    def over(self, counted: Flags) -> "Comparison":
        return replace(self, counted=counted)

    def totals(self, series: Ints, first: Ints, last: Ints) -> Totals:
        """One total for each stretch, given by its series and its first and last positions."""
        lengths = last - first + 1
        sums = np.zeros((5, len(series)))
        # Stretches of like length share an array, so that a long one does not pad all the rest.
        classes = np.ceil(np.log2(lengths))
        for size in np.unique(classes):
            alike = np.flatnonzero(classes == size)
            for block in self._blocks(alike, int(lengths[alike].max())):
                sums[:, block] = self._running(series[block], first[block], last[block])[..., -1]
        return Totals(*sums)

    def running(self, first: int) -> Totals:
        """[series, period]: totals from one position up to each later one."""
        series, periods = self.observed.shape
        sums = [
            self._running(block, np.full(len(block), first), np.full(len(block), periods - 1))
            for block in self._blocks(np.arange(series), periods - first)
        ]
        return Totals(*np.concatenate(sums, axis=1))

    def _blocks(self, items: Ints, length: int) -> list[Ints]:
        cells = length * (self.baseline.design.shape[1] + 1) + self.draws[0].size
        size = max(_BLOCK_CELLS // cells, 1)
        return [items[start : start + size] for start in range(0, len(items), size)]

    def _running(self, series: Ints, first: Ints, last: Ints) -> Floats:
        """[field of Totals, stretch, period of the stretch]"""
        baseline = self.baseline
        periods = first[:, None] + np.arange((last - first).max() + 1)
        inside = periods <= last[:, None]
        periods = np.minimum(periods, last[:, None])
        cells = series[:, None], periods
        counted = inside & self.counted[cells]

        def values(array: Floats) -> Floats:
            return np.where(counted, array[cells], 0.0)

        expected = values(baseline.expected)
        swing = expected if baseline.spread is None else expected * values(baseline.spread)
        noise = np.zeros(expected.shape)
        for size, memory in zip(baseline.noise.sizes.T, baseline.noise.memories, strict=True):
            noise += size[series, None] * swing * (2 * _fading(swing, memory) - swing)
        pull = np.cumsum(values(baseline.slope)[..., None] * baseline.design[periods], axis=1)
        error = np.maximum(((pull @ baseline.covariance[series]) * pull).sum(axis=2), 0)
        if baseline.mean_variance is not None:
            error += np.cumsum(values(baseline.mean_variance), axis=1)
        sums = np.cumsum([values(self.observed), expected, noise], axis=2)
        return np.stack([*sums, error, self._nowcast_variance(series, first, last, periods)])

    def _nowcast_variance(self, series: Ints, first: Ints, last: Ints, periods: Ints) -> Floats:
        """Draws are summed before they are squared, because their errors go together."""
        start = self.observed.shape[1] - self.draws.shape[1]
        recent = np.arange(start, self.observed.shape[1])
        counted = (recent >= first[:, None]) & (recent <= last[:, None])
        counted &= self.counted[series, start:]
        reached = counted.any(axis=1)
        rows = series[reached]
        errors = self.draws[rows] - self.observed[rows, start:, None]
        errors = np.cumsum(np.where(counted[reached, :, None], errors, 0), axis=1)
        variance = np.zeros((len(series), len(recent) + 1))
        variance[reached, 1:] = (errors**2).mean(axis=2)
        return np.take_along_axis(variance, np.maximum(periods - start + 1, 0), axis=1)


def _fading(values: Floats, memory: float) -> Floats:
    """Each value plus the earlier ones, faded by `memory` for each period between."""
    sums, step = values.copy(), 1
    while step < values.shape[1] and memory**step > 1e-6:
        sums[:, step:] += memory**step * sums[:, :-step]
        step *= 2
    return sums


@dataclass(frozen=True)
class Interval:
    excess_lower: Floats
    excess_upper: Floats
    ratio_lower: Floats
    ratio_upper: Floats
    p_value: Floats  # one-sided: of a total this high, if there were no excess


def full_interval(totals: Totals) -> Interval:
    """Counting error, lasting noise, the baseline's own error and the nowcast's."""
    observed, expected = np.maximum(totals.observed, 0), totals.expected
    count = np.maximum(observed, expected)
    others = totals.noise_variance + totals.baseline_variance + totals.nowcast_variance
    excess, reach = totals.observed - expected, _Z * np.sqrt(count + others)
    # Silcocks' interval, for the Poisson counts that would be as precise as these two totals.
    lasting = divide(totals.noise_variance, expected**2)
    observed_unit = 1 + lasting * count + divide(totals.nowcast_variance, count)
    expected_unit = np.maximum(divide(totals.baseline_variance, expected), 1e-6)
    ratios = silcocks(observed / observed_unit, expected / expected_unit)
    lower, upper = (ratio * observed_unit / expected_unit for ratio in ratios)
    p_value = ndtr(-divide(excess, np.sqrt(count + others)))
    return Interval(excess - reach, excess + reach, lower, upper, p_value)


def silcocks_interval(totals: Totals) -> Interval:
    """Takes both totals for Poisson counts."""
    observed, expected = np.maximum(totals.observed, 0), totals.expected
    excess, reach = totals.observed - expected, _Z * np.sqrt(observed + expected)
    p_value = np.where(observed > 0, gammainc(np.maximum(observed, 1e-9), expected), 1.0)
    return Interval(excess - reach, excess + reach, *silcocks(observed, expected), p_value)


def poisson_excess_interval(totals: Totals) -> Interval:
    """Takes the excess itself for a Poisson count, as published. It is far too narrow."""
    excess = totals.observed - totals.expected
    ends = quick_quantiles((0.025, 0.975), excess, np.ones_like(excess))
    lower, upper = (np.where(excess > 0, end, np.nan) for end in ends)
    return replace(silcocks_interval(totals), excess_lower=lower, excess_upper=upper)


def silcocks(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The interval of the ratio of two Poisson counts. An end that has no bound is NaN."""
    lower = np.where(observed > 0, betaincinv(observed, expected + 1, 0.025), 0.0)
    upper = betaincinv(observed + 1, expected, 0.975)
    known = np.where(expected > 0, 1.0, np.nan)
    return known * divide(lower, 1 - lower, np.nan), known * divide(upper, 1 - upper, np.nan)


INTERVALS: dict[str, Callable[[Totals], Interval]] = {
    "full": full_interval,
    "silcocks": silcocks_interval,
    "poisson-excess": poisson_excess_interval,
}
