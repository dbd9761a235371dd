"""Finding pandemics: stretches of up to a few years whose level stands above the trend.

A trend would follow such a stretch and leave no residual to find. So each stretch of quarters is
tried as a step up and down again, against a trend that is free to bend smoothly.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.methods.excess.baseline import years_of

COVID_19 = (dt.date(2020, 3, 1), dt.date(2022, 12, 31))
# In standard errors. A stretch named beforehand needs far less than the best of hundreds.
_EVIDENCE = 4.5
_NAMED_EVIDENCE = 2.5
_LEAST_STEP = 0.03
_LONGEST_YEARS = 3.5  # a level that lasts longer is the new normal
_YEARS_LEFT = 1.9  # of other data, without which there is nothing to fall back on
_SLOPE_SIZE = 0.02
_BEND_SIZE = 0.005  # of the yearly slope, in a year
_CARRY_OVER = 0.3  # the correlation of neighbouring quarters
_PRIOR_QUARTERS = 2  # of usual scatter, added to those outside a stretch
_LEAST_MISFIT = 0.3


@dataclass(frozen=True)
class _Quarters:
    """Sums by [series, quarter]. Yearly counts have one "quarter" a year."""

    observed: Floats
    expected: Floats
    years: Floats  # of usable data
    per_year: int

    def evidence(self, stretches: Flags, hidden: Flags | bool = False) -> Floats:
        """[series, stretch]: of a step, if it is large enough and leaves data to fit."""
        seen = (self.years * self.per_year > 0.3) & ~np.asarray(hidden)
        steps, evidence = _try_steps(self.observed, self.expected, seen, stretches, self.per_year)
        left = self.years @ ~stretches.T
        return np.asarray(evidence * (left >= _YEARS_LEFT) * (np.abs(steps) >= _LEAST_STEP))


def find_plateaus(timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> Flags:
    """`shape` is the baseline without its trend."""
    per_year = 1 if timeline.period is Period.YEAR else 4
    numbers = (years_of(timeline) * per_year).astype(int)
    numbers -= numbers[0]
    edges = np.flatnonzero(np.diff(numbers, prepend=-1))
    observed, expected, periods = (
        np.add.reduceat(each * usable, edges, axis=1) for each in (counts, shape, 1.0)
    )
    quarters = _Quarters(observed, expected, periods / timeline.period.per_year, per_year)
    if quarters.years.sum(axis=1).max() <= _YEARS_LEFT:
        return np.zeros(counts.shape, dtype=bool)
    covid = timeline.touching(*COVID_19)
    in_covid = np.bincount(numbers, covid) > 0
    whole_covid = np.bincount(numbers, covid) > np.bincount(numbers) / 2
    stretches = np.vstack([whole_covid, _stretches(len(edges), int(_LONGEST_YEARS * per_year))])
    evidence = quarters.evidence(stretches)

    waves = ~(stretches & ~in_covid).any(axis=1)
    disturbed = np.abs(evidence[:, 0]) > _NAMED_EVIDENCE
    disturbed |= (evidence[:, waves] > _EVIDENCE).any(axis=1)
    disturbed &= quarters.years @ ~whole_covid >= _YEARS_LEFT

    # Shorter stretches are left to the search for surges, and a rise needs a level to rise from.
    before = np.cumsum(quarters.years, axis=1) - quarters.years
    allowed = (stretches.sum(axis=1) > per_year // 2) & (before[:, stretches.argmax(axis=1)] > 0.9)
    allowed &= ~(disturbed[:, None] & (stretches & in_covid).any(axis=1))
    found = _best(stretches, evidence * allowed, _EVIDENCE)
    if found.any():
        # The strongest stretch holds the largest waves. The lesser ones lie around it.
        around = allowed & found.any(axis=1, keepdims=True) & ~(found @ ~stretches.T)
        found |= _best(stretches, quarters.evidence(stretches, found) * around, _NAMED_EVIDENCE)
    return np.asarray(((disturbed[:, None] & covid) | found[:, numbers]) & usable)


def _best(stretches: Flags, evidence: Floats, least: float) -> Flags:
    return np.asarray(stretches[evidence.argmax(axis=1)] & (evidence.max(axis=1) > least)[:, None])


def _stretches(quarters: int, longest: int) -> Flags:
    """[stretch, quarter]"""
    positions = np.arange(quarters)
    first, length = np.nonzero(positions[:, None] + np.arange(longest) < quarters)
    return (positions >= first[:, None]) & (positions <= (first + length)[:, None])


def _try_steps(
    observed: Floats, expected: Floats, seen: Flags, stretches: Flags, per_year: int
) -> tuple[Floats, Floats]:
    """[series, stretch]: each step on the log scale and its t, by generalised least squares."""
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
