"""Lasting growth in how many cases are found, as when more are tested.

More testing lifts the peaks and the quiet weeks alike, and a run of bad seasons only the peaks. So
each of the two is evidence on the other, though either may also have moved alone.

A fall is not followed: after two mild years, it would make an ordinary season very high.
"""

import numpy as np
from scipy.special import softmax

from atalaia.analyses.season.methods.support.history import REMEMBERED
from atalaia.core.arrays import Floats, divide

# On the log scale. Chosen on the design part of benchmarks/season.py.
_YEARLY = np.array([0.05, 0.1, 0.16, 0.23, 0.32, 0.45])
_STEPS = np.array([0.5, 1.0, 1.6, 2.3])
_LASTING = 2  # the fewest seasons since a step
_STEADY, _GRADUAL, _SUDDEN = 0.7, 0.2, 0.1  # the chance of each, before any data
_ALONE = 0.1  # the chance that a change in one says nothing of the other
_QUIET_REACH = 3.0  # quiet weeks move as far as the peaks, or so many times as far
_USUAL_PEAK, _USUAL_QUIET, _VOTES = 0.45, 0.25, 3  # deviations between seasons, and their weight


def _courses() -> tuple[Floats, Floats]:
    """[course, earlier season], each 0 in the season judged; and the log of its prior chance."""
    ages = np.arange(REMEMBERED, 0, -1)
    gradual = np.outer(_YEARLY, -ages)
    is_before = ages > np.arange(_LASTING, REMEMBERED)[:, None]
    sudden = np.multiply.outer(-_STEPS, is_before).reshape(-1, REMEMBERED)
    kinds = np.zeros((1, REMEMBERED)), gradual, sudden
    sizes = np.array([len(each) for each in kinds])
    return np.vstack(kinds), np.log(np.array([_STEADY, _GRADUAL, _SUDDEN]) / sizes).repeat(sizes)


def past_shares(peaks: Floats, quiet: Floats) -> tuple[Floats, Floats]:
    """For peaks and for quiet weeks, what share of today's cases each earlier season would find.

    All are [..., earlier season]. Those given are logs, and NaN is unknown.
    """
    courses, prior = _courses()
    evidence = (peaks, _USUAL_PEAK), (quiet, _USUAL_QUIET)

    def shares(own: tuple[Floats, float], other: tuple[Floats, float], reach: float) -> Floats:
        fits = np.logaddexp(_fit(courses, *other), _fit(reach * courses, *other))
        before = (1 - _ALONE) * softmax(fits + prior, axis=-1) + _ALONE * np.exp(prior)
        return np.asarray(np.exp(softmax(np.log(before) + _fit(courses, *own), axis=-1) @ courses))

    return shares(*evidence, _QUIET_REACH), shares(*evidence[::-1], 1 / _QUIET_REACH)


def _fit(courses: Floats, logs: Floats, usual: float) -> Floats:
    """[..., course]: the log likelihood, with the mean and the variance integrated out."""
    known = np.isfinite(logs) * 1.0
    number = known.sum(axis=-1, keepdims=True)
    centred = np.nan_to_num(logs - divide(np.nansum(logs, axis=-1, keepdims=True), number))
    squares = (centred**2).sum(axis=-1, keepdims=True) - 2 * centred @ courses.T
    squares += known @ courses.T**2 - divide((known @ courses.T) ** 2, number)
    return np.asarray(-(_VOTES + number - 1) / 2 * np.log(_VOTES * usual**2 + squares))
