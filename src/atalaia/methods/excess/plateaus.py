"""Finding pandemics: stretches of up to a few years whose level stands above the trend.

A trend would follow such a stretch and leave no residual to find. So each stretch of quarters is
tried as a step up and down again, against a trend that is free to bend smoothly.
"""

import datetime as dt

import numpy as np

from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.methods.excess.baseline import years_of

# A stretch named beforehand needs far less evidence than the best of hundreds.
COVID_19 = (dt.date(2020, 3, 1), dt.date(2022, 12, 31))
_EVIDENCE = 5.5  # Student's t
_COVID_EVIDENCE = 2.5
_COVID_WAVE_EVIDENCE = 4.5
_LEAST_STEP = 0.03
_LONGEST_YEARS = 3.5  # a level that lasts longer is the new normal
_YEARS_LEFT = 1.9  # of other data, without which there is nothing to fall back on
_SLOPE_SIZE = 0.02
_BEND_SIZE = 0.005  # of the yearly slope, in a year
_CARRY_OVER = 0.3  # the correlation of neighbouring quarters


def find_plateaus(timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> Flags:
    """`shape` is the baseline without its trend."""
    per_year = 1 if timeline.period is Period.YEAR else 4
    blocks = (years_of(timeline) * per_year).astype(int)
    blocks -= blocks[0]
    edges = np.flatnonzero(np.diff(blocks, prepend=-1))
    observed, expected, periods = (
        np.add.reduceat(each * usable, edges, axis=1) for each in (counts, shape, 1.0)
    )
    years = periods / timeline.period.per_year
    if years.sum(axis=1).max() <= _YEARS_LEFT:
        return np.zeros(counts.shape, dtype=bool)
    covid = timeline.touching(*COVID_19)
    in_covid = np.bincount(blocks, covid) > 0
    whole_covid = np.bincount(blocks, covid) > np.bincount(blocks) / 2
    stretches = np.vstack([whole_covid, _stretches(len(edges), int(_LONGEST_YEARS * per_year))])
    steps, evidence = _try_steps(observed, expected, years * per_year, stretches, per_year)
    left = years @ ~stretches.T
    evidence *= (left >= _YEARS_LEFT) & (np.abs(steps) >= _LEAST_STEP)

    waves = ~(stretches & ~in_covid).any(axis=1)
    disturbed = np.abs(evidence[:, 0]) > _COVID_EVIDENCE
    disturbed |= (evidence[:, waves] > _COVID_WAVE_EVIDENCE).any(axis=1)
    disturbed &= left[:, 0] >= _YEARS_LEFT
    found = disturbed[:, None] & covid

    # Shorter stretches are left to the search for surges, and a rise needs a level to rise from.
    before = np.cumsum(years, axis=1) - years
    evidence *= (stretches.sum(axis=1) > per_year // 2) & (
        before[:, stretches.argmax(axis=1)] > 0.9
    )
    evidence *= ~(disturbed[:, None] & (stretches & in_covid).any(axis=1))
    best = stretches[evidence.argmax(axis=1)] & (evidence.max(axis=1) > _EVIDENCE)[:, None]
    return np.asarray((found | best[:, blocks]) & usable)


def _stretches(blocks: int, longest: int) -> Flags:
    """[stretch, block]"""
    positions = np.arange(blocks)
    first, length = np.nonzero(positions[:, None] + np.arange(longest) < blocks)
    return (positions >= first[:, None]) & (positions <= (first + length)[:, None])


def _try_steps(
    observed: Floats, expected: Floats, filled: Floats, stretches: Flags, per_year: int
) -> tuple[Floats, Floats]:
    """[series, stretch]: each step on the log scale and its t, by generalised least squares."""
    seen = filled > 0.3
    level = divide(observed.sum(axis=1), expected.sum(axis=1), 1.0)[:, None]
    ratios = np.log((np.maximum(observed, 0) + 0.5) / (level * expected + 0.5)) * seen
    counting = 1 / (level * expected + 0.5)

    # Neighbours differ by noise alone, but for the two edges of a step.
    pairs = seen[:, 1:] & seen[:, :-1]
    gaps = np.sort(np.where(pairs, np.diff(ratios, axis=1) ** 2, np.inf), axis=1)
    typical = np.take_along_axis(gaps, pairs.sum(axis=1, keepdims=True) // 2, axis=1)
    scatter = np.nan_to_num(typical, posinf=1.0) / (2 * 0.455 * (1 - _CARRY_OVER))
    usual = divide((counting * seen).sum(axis=1), seen.sum(axis=1))[:, None]
    scatter = np.maximum(scatter - usual, 0)[..., None]

    positions = np.arange(observed.shape[1])
    years = positions / per_year
    bends = np.maximum(years[:, None] - years, 0) * _BEND_SIZE / np.sqrt(per_year)
    trend = 1 + np.outer(years, years) * _SLOPE_SIZE**2 + bends @ bends.T
    covariance = trend + scatter * _CARRY_OVER ** np.abs(positions[:, None] - positions)
    covariance[:, positions, positions] += np.where(seen, counting + 1e-8, 1e6)
    precision = np.linalg.inv(covariance)

    boxes = stretches.astype(float)
    pulls = (precision @ ratios[..., None])[..., 0]
    score, information = pulls @ boxes.T, ((boxes @ precision) * boxes).sum(axis=2)
    explained = divide(score**2, information)
    freedom = np.maximum(seen.sum(axis=1, keepdims=True) - 3, 1)
    misfit = ((pulls * ratios).sum(axis=1, keepdims=True) - explained) / freedom
    evidence = np.sign(score) * np.sqrt(explained / np.maximum(misfit, 0.7))
    return divide(score, information), evidence * (seen @ stretches.T)
