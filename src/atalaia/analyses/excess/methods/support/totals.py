"""Sums of observed and expected counts over stretches of periods, with their uncertainty."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.excess.methods.support.baseline import Baseline
from atalaia.core.arrays import Flags, Floats, Ints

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
        noise = np.zeros(expected.shape)
        for size, memory in zip(baseline.noise.sizes.T, baseline.noise.memories, strict=True):
            noise += size[series, None] * expected * (2 * _fading(expected, memory) - expected)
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
