"""Cori and others (2013): Rt as the cases of a window over the infectiousness that led to them."""

import numpy as np
from scipy.special import gammaincc, gammaincinv

from atalaia.analyses.growth.methods.support.task import Growth, GrowthStatus, Task
from atalaia.core.arrays import Floats, Ints, trailing_sums

_PRIOR_SHAPE, _PRIOR_RATE = 1.0, 0.2
_FEWEST_CASES = 12  # since the start, as the paper advises
_LEAST_INFECTIOUSNESS = 3.0  # by judgement; below it, the prior's mean of 5 shows through
_KNOWN_SHARE = 0.95  # of the generation time, that must fall on known counts


def growth_cori(task: Task) -> Growth:
    assert task.generation is not None
    generation = task.generation if task.is_daily else task.generation.in_periods(7)
    weights, window = generation.weights, task.window or (7 if task.is_daily else 1)
    counts = np.nan_to_num(task.counts)
    cases, pressure = _sums(counts, weights, window)
    shape, rate = _PRIOR_SHAPE + cases, _PRIOR_RATE + pressure
    mean, variance = shape / rate, shape / rate**2
    if (recent := task.draws.shape[1]) > 0:
        # The mixture of the draws' posteriors, as the gamma with its mean and variance.
        changes = np.moveaxis(task.draws, 2, 0) - counts[:, -recent:]
        more_cases, more_pressure = _sums(np.nan_to_num(changes), weights, window)
        rates = rate[:, -recent:] + more_pressure
        means = (shape[:, -recent:] + more_cases) / rates
        mean[:, -recent:] = means.mean(axis=0)
        variance[:, -recent:] = (means / rates).mean(axis=0) + means.var(axis=0)

    judged = np.s_[:, task.first :]
    mean, shape, scale = mean[judged], (mean**2 / variance)[judged], (variance / mean)[judged]
    rt = np.stack([mean, *(gammaincinv(shape, level) * scale for level in (0.025, 0.975))])
    is_few = (pressure < _LEAST_INFECTIOUSNESS) | (counts.cumsum(axis=1) < _FEWEST_CASES)
    rank = _history_ranks(task.counts, weights, window, generation.mean)
    rank = np.maximum(rank, is_few * GrowthStatus.FEW_CASES.rank)
    return Growth(generation.growth_at(rt), rt, gammaincc(shape, 1 / scale), rank[judged])


def _sums(counts: Floats, weights: Floats, window: int) -> tuple[Floats, Floats]:
    """The cases of each window, and their infectiousness."""
    pressure = np.zeros(counts.shape)
    for lag in range(1, min(len(weights), counts.shape[-1])):
        pressure[..., lag:] += weights[lag] * counts[..., :-lag]
    return trailing_sums(counts, window), trailing_sums(pressure, window)


def _history_ranks(counts: Floats, weights: Floats, window: int, mean: float) -> Ints:
    """An unknown count would pass for a zero, and raise Rt. At the start, it may well be one."""
    known = np.isfinite(counts)
    age = np.logical_or.accumulate(known, axis=1).cumsum(axis=1) - 1
    gaps, unknown = _sums((~known & (age >= 0)).astype(float), weights, window)
    reach = _sums(known.astype(float), weights, window)[1]
    rules = {
        GrowthStatus.TOO_LITTLE_HISTORY: (age < window) | (age + 1 <= mean),
        GrowthStatus.MISSING: (gaps > 0) | (unknown > (1 - _KNOWN_SHARE) * window),
        GrowthStatus.SHORT_HISTORY: reach < _KNOWN_SHARE * window,
    }
    return np.select(list(rules.values()), [status.rank for status in rules], GrowthStatus.OK.rank)


METHODS = {"cori": growth_cori}
