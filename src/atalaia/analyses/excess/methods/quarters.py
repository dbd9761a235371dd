"""Tests for a step in a series' level, on its sums by quarter.

A trend would follow a long step and leave no residual to find. So each stretch of quarters is
tried as a step, against a trend that is free to bend smoothly.
"""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.excess.methods.baseline import years_of
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

_SLOPE_SIZE = 0.02
_BEND_SIZE = 0.005  # of the yearly slope, in a year
_CARRY_OVER = 0.3  # the correlation of neighbouring quarters
_PRIOR_QUARTERS = 2  # of usual scatter, added to those outside a stretch
_LEAST_MISFIT = 0.3


@dataclass(frozen=True)
class Quarters:
    """Sums by [series, quarter]. Yearly counts have one "quarter" a year."""

    observed: Floats
    expected: Floats
    years: Floats  # of usable data
    numbers: Ints  # [period]: the quarter of each
    per_year: int

    @classmethod
    def of(cls, timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> "Quarters":
        """`shape` is the baseline without its trend."""
        per_year = 1 if timeline.period is Period.YEAR else 4
        numbers = (years_of(timeline) * per_year).astype(int)
        numbers -= numbers[0]
        edges = np.flatnonzero(np.diff(numbers, prepend=-1))
        observed, expected, periods = (
            np.add.reduceat(each * usable, edges, axis=1) for each in (counts, shape, 1.0)
        )
        return cls(observed, expected, periods / timeline.period.per_year, numbers, per_year)

    def __len__(self) -> int:
        return int(self.numbers[-1]) + 1

    @property
    def years_before(self) -> Floats:
        return np.cumsum(self.years, axis=1) - self.years

    def stretches(self, longest_years: float) -> Flags:
        """[stretch, quarter]: every run of quarters up to that length."""
        positions, lengths = np.arange(len(self)), np.arange(int(longest_years * self.per_year))
        first, length = np.nonzero(positions[:, None] + lengths < len(self))
        return (positions >= first[:, None]) & (positions <= (first + length)[:, None])

    def steps(self, stretches: Flags, hidden: Flags | bool = False) -> tuple[Floats, Floats]:
        """[series, stretch]: each step on the log scale, and that in standard errors."""
        seen = (self.years * self.per_year > 0.3) & ~np.asarray(hidden)
        return _try_steps(self.observed, self.expected, seen, stretches, self.per_year)


def _try_steps(
    observed: Floats, expected: Floats, seen: Flags, stretches: Flags, per_year: int
) -> tuple[Floats, Floats]:
    """Generalised least squares."""
    level = divide(observed.sum(axis=1), expected.sum(axis=1), 1.0)[:, None]
    ratios = np.log((np.maximum(observed, 0) + 0.5) / (level * expected + 0.5)) * seen
    precision = np.linalg.inv(_covariance(ratios, 1 / (level * expected + 0.5), seen, per_year))
    boxes = stretches.astype(float)
    pulls, pushes = (precision @ ratios[..., None])[..., 0], boxes @ precision
    information = (pushes * boxes).sum(axis=2)
    steps = divide(pulls @ boxes.T, information)

    # A pandemic comes in waves, so the scatter that a step must beat is that outside it.
    residuals = pulls[:, None] - steps[..., None] * pushes
    outside = seen[:, None] & ~stretches
    squares = (residuals**2 / precision.diagonal(0, 1, 2)[:, None] * outside).sum(axis=2)
    misfit = (squares + _PRIOR_QUARTERS) / (outside.sum(axis=2) + _PRIOR_QUARTERS)
    evidence = steps * np.sqrt(np.maximum(information, 0) / np.maximum(misfit, _LEAST_MISFIT))
    return steps, evidence * (seen @ stretches.T)


def _covariance(ratios: Floats, counting: Floats, seen: Flags, per_year: int) -> Floats:
    """[series, quarter, quarter]: of a bending trend, lasting scatter and counting error."""
    # Neighbours differ by noise alone, but for the two edges of a step.
    pairs = seen[:, 1:] & seen[:, :-1]
    gaps = np.sort(np.where(pairs, np.diff(ratios, axis=1) ** 2, np.inf), axis=1)
    gaps = np.pad(gaps, ((0, 0), (0, 1)), constant_values=np.inf)
    typical = np.take_along_axis(gaps, pairs.sum(axis=1, keepdims=True) // 2, axis=1)
    median_square = 0.455  # of a standard normal
    scatter = np.nan_to_num(typical, posinf=1.0) / (2 * median_square * (1 - _CARRY_OVER))
    usual = divide((counting * seen).sum(axis=1), seen.sum(axis=1))[:, None]
    scatter = np.maximum(scatter - usual, 0)[..., None]

    positions = np.arange(ratios.shape[1])
    years = positions / per_year
    bends = np.maximum(years[:, None] - years, 0) * _BEND_SIZE / np.sqrt(per_year)
    trend = 1 + np.outer(years, years) * _SLOPE_SIZE**2 + bends @ bends.T
    covariance = trend + scatter * _CARRY_OVER ** np.abs(positions[:, None] - positions)
    covariance[:, positions, positions] += np.where(seen, counting + 1e-8, 1e6)
    return np.asarray(covariance)
