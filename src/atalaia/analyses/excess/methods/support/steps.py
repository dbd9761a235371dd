"""Tests for a step in a series' level, on its sums by quarter.

A trend would follow a long step and leave no residual to find. So each stretch of quarters is
tried as a step, against a trend that is free to bend smoothly.
"""

import numpy as np

from atalaia.analyses.excess.methods.support.baseline import years_of
from atalaia.core.arrays import Flags, Floats, Ints, divide, mean_by, order_statistics
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

# All by judgement.
_SLOPE_SIZE, _BEND_SIZE = 0.02, 0.005  # prior deviations: the yearly slope, and its yearly change
_CARRY_OVER = 0.3  # the correlation of neighbouring quarters
_PRIOR_QUARTERS = 2  # of usual scatter, added to those outside a stretch
_LEAST_MISFIT = 0.3  # so that a series which is smooth by chance does not make every step clear


class QuarterlySums:
    """Arrays are [series, quarter]. Yearly counts have one "quarter" a year."""

    def __init__(self, timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> None:
        """`shape` is the baseline without its trend."""
        self.per_year = 1 if timeline.period is Period.YEAR else 4
        numbers = (years_of(timeline) * self.per_year).astype(int)
        self.numbers: Ints = numbers - numbers[0]  # [period]: the quarter of each
        edges = np.flatnonzero(np.diff(self.numbers, prepend=-1))
        self.positions = np.arange(len(edges))
        observed, expected, periods = (
            np.add.reduceat(each * usable, edges, axis=1) for each in (counts, shape, 1.0)
        )
        self.years = periods / timeline.period.per_year  # of usable data
        self.years_before = np.cumsum(self.years, axis=1) - self.years
        level = divide(observed.sum(axis=1), expected.sum(axis=1), 1.0)[:, None]
        self._expected = level * expected + 0.5
        self._ratios = np.log((np.maximum(observed, 0) + 0.5) / self._expected)

    def stretches(self, longest_years: float) -> Flags:
        """[stretch, quarter]: every run of quarters up to that length."""
        positions, lengths = self.positions, np.arange(int(longest_years * self.per_year))
        first, length = np.nonzero(positions[:, None] + lengths < len(positions))
        return (positions >= first[:, None]) & (positions <= (first + length)[:, None])

    def steps(self, stretches: Flags, hidden: Flags | bool = False) -> tuple[Floats, Floats]:
        """[series, stretch]: each step on the log scale, and that in standard errors, by GLS."""
        seen = (self.years * self.per_year > 0.3) & ~np.asarray(hidden)
        ratios, boxes = self._ratios * seen, stretches.astype(float)
        precision = np.linalg.inv(_covariance(ratios, 1 / self._expected, seen, self.per_year))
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
    pairs = np.pad(seen[:, 1:] & seen[:, :-1], ((0, 0), (0, 1)))
    (typical,) = order_statistics(np.diff(ratios, append=0) ** 2, pairs, 0.5)
    median_square = 0.455  # of a standard normal
    scatter = np.nan_to_num(typical, posinf=1.0) / (2 * median_square * (1 - _CARRY_OVER))
    scatter = np.maximum(scatter - mean_by(counting, seen * 1.0), 0)[..., None]

    positions = np.arange(ratios.shape[1])
    years = positions / per_year
    bends = np.maximum(years[:, None] - years, 0) * _BEND_SIZE / np.sqrt(per_year)
    trend = 1 + np.outer(years, years) * _SLOPE_SIZE**2 + bends @ bends.T
    covariance = trend + scatter * _CARRY_OVER ** np.abs(positions[:, None] - positions)
    covariance[:, positions, positions] += np.where(seen, counting + 1e-8, 1e6)
    return np.asarray(covariance)
