"""A smooth level through partly reported counts.

The log level moves by steps that remember a share `momentum` of the step before. Its precision
matrix is banded, so all series are laid end to end and solved in one call.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from atalaia.core.arrays import Floats, divide

# The candidates for how the level moves: its momentum, and the deviation of a step.
_MOVES = [(0.0, sd) for sd in (0.004, 0.012, 0.03, 0.07, 0.18, 0.45)]
_MOVES += [(0.6, sd) for sd in (0.015, 0.04, 0.1, 0.2, 0.4)]
_MOVES += [(0.92, sd) for sd in (0.003, 0.007, 0.015, 0.035, 0.08, 0.16)]
_SCATTERS = (0.01, 0.04, 0.08, 0.16, 0.35)  # and for the spread of single periods about it
_USUAL_SCATTER = 0.12  # preferred while the counts are too small to tell
_CANDIDATES = np.array([(*move, scatter) for move, scatter in product(_MOVES, _SCATTERS)])
_STEPS, _CLIMBS = np.arange(1, 11), np.array([4, 7])  # how long ago a break began
# Kinds of break. The usual size is so much on the log scale, and so many of the level's own
# steps. Then the chance of a rise and of a fall of that kind, in each shape.
_BREAKS = np.array(
    [
        [0.25, 0, 0.01, 0.0015],
        [2.0, 0, 1e-4, 1e-3],
        [0, 4, 0.01, 0.01],
    ]
)
_WARINESS, _MOST_WARY = 3.0, 0.3  # the multiple of the noise that is added to it, and the most
_REACH = 2.0  # standard deviations of a count
_PULL = 4.0  # events' worth of belief, for a first guess, that a period is like its neighbours


@dataclass(frozen=True)
class Smoothness:
    """[series, 1], or by period. `scatter` is the spread of single periods about the level."""

    momentum: Floats
    step: Floats
    scatter: Floats

    def loosened(self, step: Floats) -> "Smoothness":
        """Where the [series, period] `step` is above nil, the level moves by it as it likes."""
        return Smoothness(self.momentum * (step == 0), np.hypot(self.step, step), self.scatter)


@dataclass(frozen=True)
class PartialCounts:
    """[series, period]: `counts` have mean `exposure` times the level, and `noise` as the
    relative variance that the timing of reports adds to Poisson's."""

    counts: Floats
    exposure: Floats
    noise: Floats

    def first_guess(self) -> Floats:
        """Each period's own log rate, drawn towards its neighbours' where its count is small."""
        periods = np.arange(self.counts.shape[1])
        nearness = np.exp(-np.abs(periods[:, None] - periods) / 2.5)
        nearby = (self.counts @ nearness + 0.2) / (self.exposure @ nearness + 1e-9)
        overall = divide(self.counts.sum(axis=1) + 1, self.exposure.sum(axis=1), 1.0)
        nearby = np.minimum(nearby, 1000 * overall[:, None])  # where nothing is due nearby
        return np.asarray(np.log((self.counts + _PULL) / (self.exposure + _PULL / nearby)))

    def linearised(self, log_rate: Floats) -> tuple[Floats, Floats]:
        """Near a guess, each count is a normal observation of its log rate, with a precision."""
        exposure = self.exposure + 1e-9
        # Far from its own count, a Poisson likelihood is nothing like the normal one there.
        reach = np.exp(_REACH / np.sqrt(np.maximum(self.counts, 1)))
        lowest, highest = self.counts / reach + 1e-12, (self.counts + 1) * reach
        mean = np.clip(exposure * np.exp(log_rate), lowest, highest)
        return np.log(mean / exposure) + self.counts / mean - 1, mean


@dataclass(frozen=True)
class Level:
    level: Floats
    variance: Floats  # of its log
    evidence: Floats  # [series]: the log likelihood, but for terms in the counts alone


def choose_smoothness(partial: PartialCounts) -> Smoothness:
    """The likeliest candidate for each series."""
    observed, mean = partial.linearised(partial.first_guess())
    series, periods = observed.shape
    block = max(1, 2000 // series)
    scores = []
    for candidates in np.split(_CANDIDATES, range(block, len(_CANDIDATES), block)):
        smoothness = Smoothness(*np.repeat(candidates, series, axis=0).T[:, :, None])
        precision = 1 / (1 / mean + partial.noise + candidates[:, 2, None, None] ** 2)
        repeated, precision = (
            np.tile(observed, (len(candidates), 1)),
            precision.reshape(-1, periods),
        )
        fitted, factor = _solve(repeated, precision, smoothness)
        score = _misfit(repeated, precision, smoothness, fitted, factor)
        score += np.log(smoothness.scatter[:, 0] / _USUAL_SCATTER) ** 2
        scores.append(score.reshape(-1, series))
    return Smoothness(*_CANDIDATES[np.concatenate(scores).argmin(axis=0)].T[:, :, None])


def smooth_level(partial: PartialCounts, smoothness: Smoothness) -> Level:
    """By Laplace's method: each period's log rate is the level, plus its scatter and noise."""
    own = smoothness.scatter**2 + partial.noise
    log_rate = partial.first_guess()
    for _ in range(2):
        observed, mean = partial.linearised(log_rate)
        precision = 1 / (1 / mean + own)
        log_level, factor = _solve(observed, precision, smoothness)
        log_rate = log_level + own * precision * (observed - log_level)
    # Timing errors have heavy tails, and one odd delivery must not pass for a break.
    wary = 1 / (1 / precision + np.minimum(_WARINESS * partial.noise, _MOST_WARY))
    smooth, wary_factor = _solve(observed, wary, smoothness)
    shift, doubt, of_breaks = _recent_break(observed - smooth, wary, wary_factor, smoothness)
    evidence = (
        _peaks(partial.counts, mean)
        - _misfit(observed, wary, smoothness, smooth, wary_factor) / 2
        + of_breaks
    )
    level = np.exp(np.minimum(log_level + shift, 25) + smoothness.scatter**2 / 2)
    return Level(level, _variances(factor) + doubt, evidence)


def rough_evidence(partial: PartialCounts, smoothness: Smoothness) -> Floats:
    """A quick stand-in for `Level.evidence`, with a generous scatter in place of breaks."""
    observed, mean = partial.linearised(partial.first_guess())
    precision = 1 / (1 / mean + smoothness.scatter**2 + 0.03 + (1 + _WARINESS) * partial.noise)
    misfit = _misfit(observed, precision, smoothness, *_solve(observed, precision, smoothness))
    return _peaks(partial.counts, mean) - misfit / 2


def _peaks(counts: Floats, mean: Floats) -> Floats:
    """[series]: the log of the areas of the counts' likelihoods, taken as normal near `mean`."""
    areas = (counts - 0.5) * np.log(mean) - mean + (counts - mean) ** 2 / (2 * mean)
    return np.asarray(areas.sum(axis=1))


def _misfit(
    observed: Floats, precision: Floats, smoothness: Smoothness, fitted: Floats, factor: Floats
) -> Floats:
    """[series]: twice the negative log likelihood."""
    squares = precision * (observed - fitted) * (observed - fitted.mean(axis=1, keepdims=True))
    volumes = np.log((factor[0] * smoothness.step) ** 2 / precision)
    # The first period takes no step, and the second takes one of any usual size.
    start = np.log(smoothness.step[:, 0] ** 2 * (1 - smoothness.momentum[:, 0] ** 2))
    return np.asarray((squares + volumes).sum(axis=1) - start)


def _recent_break(
    residuals: Floats, precision: Floats, factor: Floats, smoothness: Smoothness
) -> tuple[Floats, Floats, Floats]:
    """What a sudden step or climb in the last periods adds to the level, its variance and fit.

    A calm past makes the level stiff, and it would lag the heat wave that it is there to show.
    Each shape of break is weighed by how much better it explains the counts than none.
    """
    series, periods = residuals.shape
    back = np.arange(periods)[::-1, None]
    steps, climbs = back < _STEPS, np.maximum(_CLIMBS - back, 0) / 3
    shapes = np.hstack([steps, climbs])
    weighted = precision[..., None] * shapes
    absorbed = cho_solve_banded(
        (factor.reshape(3, -1), True), weighted.reshape(series * periods, -1), check_finite=False
    )
    effects = shapes - absorbed.reshape(weighted.shape)
    # [kind, series, shape] from here on.
    fixed, in_steps, rise, fall = _BREAKS.T[..., None, None]
    sizes = fixed + in_steps * smoothness.step[:, :1]
    information = np.einsum("spk,spk->sk", weighted, effects) + sizes**-2
    size = (precision * residuals) @ shapes / information
    log_odds = 0.5 * (size**2 * information - np.log(information * sizes**2))
    log_odds += np.log(np.where(size > 0, rise, fall))
    evidence = np.logaddexp(0, np.logaddexp.reduce(log_odds, axis=(0, 2)))
    chance = np.exp(log_odds - evidence[:, None])
    shift = np.einsum("spk,sk->sp", effects, (chance * size).sum(axis=0))
    squares = np.einsum(
        "spk,sk->sp", effects**2, (chance * (size**2 + 1 / information)).sum(axis=0)
    )
    return shift, squares - shift**2, evidence


def _solve(observed: Floats, precision: Floats, smoothness: Smoothness) -> tuple[Floats, Floats]:
    """The posterior mean, and the bands [3, series, period] of its precision's Cholesky factor."""
    first_step = (1 - smoothness.momentum[:, :1] ** 2) / smoothness.step[:, :1] ** 2
    later = np.s_[:, -(observed.shape[1] - 2) :]
    momentum, stiffness = smoothness.momentum[later], smoothness.step[later] ** -2.0
    bands = np.zeros((3, *observed.shape))
    # Each innovation is x[t] - (1 + momentum) x[t-1] + momentum x[t-2].
    taps = (momentum, -(1 + momentum), np.ones_like(momentum))
    innovations = observed.shape[1] - 2
    for first in range(3):
        for band in range(3 - first):
            bands[band, :, first : first + innovations] += (
                stiffness * taps[first] * taps[first + band]
            )
    bands[0, :, :2] += first_step
    bands[1, :, :1] -= first_step
    bands[0] += precision + 1e-7
    factor = cholesky_banded(bands.reshape(3, -1), lower=True, check_finite=False)
    mean = cho_solve_banded((factor, True), (precision * observed).ravel(), check_finite=False)
    return mean.reshape(observed.shape), factor.reshape(bands.shape)


def _variances(factor: Floats) -> Floats:
    """The diagonal of the inverse, by Takahashi's recursion from the last period back."""
    own, near, far = factor[0].T ** -2.0, (factor[1] / factor[0]).T, (factor[2] / factor[0]).T
    variances = np.empty_like(own)
    next_one = next_two = between = np.zeros(own.shape[1])
    for t in reversed(range(len(own))):
        with_one = -near[t] * next_one - far[t] * between
        with_two = -near[t] * between - far[t] * next_two
        variances[t] = own[t] - near[t] * with_one - far[t] * with_two
        next_one, next_two, between = variances[t], next_one, with_one
    return np.asarray(variances.T)
