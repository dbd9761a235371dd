"""A smooth level through partly reported counts.

The log level moves by steps that remember a share `momentum` of the step before. Its precision
matrix is banded, so all series are laid end to end and solved in one call.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from atalaia.core.arrays import Floats

_MOVES = [(0.0, sd) for sd in (0.004, 0.012, 0.03, 0.07, 0.18, 0.45)]
_MOVES += [(0.6, sd) for sd in (0.015, 0.04, 0.1)]
_MOVES += [(0.92, sd) for sd in (0.003, 0.007, 0.015, 0.035)]
_SCATTERS = (0.01, 0.04, 0.08, 0.16, 0.35)
_CANDIDATES = np.array([(*move, scatter) for move, scatter in product(_MOVES, _SCATTERS)])
# Breaks: how many periods ago each shape began, their usual size, and each one's prior chance.
_STEPS, _CLIMBS = np.array([1, 2, 3, 4, 5, 7]), np.array([4, 7])
_BREAK_SIZE, _RISE_CHANCE, _FALL_CHANCE = 0.25, 0.01, 0.0015
_WARINESS = 5.0


@dataclass(frozen=True)
class Smoothness:
    """By series, as columns. `scatter` is the relative spread of single periods about the level."""

    momentum: Floats
    step: Floats
    scatter: Floats


@dataclass(frozen=True)
class PartialCounts:
    """[series, period]: `counts` have mean `exposure` times the level, and `noise` as the
    relative variance that the timing of reports adds to Poisson's."""

    counts: Floats
    exposure: Floats
    noise: Floats

    def pilot(self) -> Floats:
        """A rough log level."""
        periods = np.arange(self.counts.shape[1])
        nearness = np.exp(-np.abs(periods[:, None] - periods) / 2.5) + 1e-4
        exposure = self.exposure @ nearness + 1e-9
        return np.asarray(np.log((self.counts @ nearness + 0.2) / exposure))

    def linearised(self, log_level: Floats, scatter: Floats) -> tuple[Floats, Floats]:
        """Observations of the log level near a guess, and their precisions."""
        mean = self.exposure * np.exp(log_level) + 1e-9
        observed = log_level + np.minimum(self.counts / mean - 1, 3 + 5 / mean)
        return observed, 1 / (1 / mean + scatter**2 + self.noise)


def choose_smoothness(partial: PartialCounts) -> Smoothness:
    """The likeliest candidate for each series."""
    pilot = partial.pilot()
    series, periods = pilot.shape
    block = max(1, 2000 // series)
    scores = []
    for candidates in np.split(_CANDIDATES, range(block, len(_CANDIDATES), block)):
        smoothness = Smoothness(*np.repeat(candidates, series, axis=0).T[:, :, None])
        observed, precision = (
            np.broadcast_to(part, (len(candidates), series, periods)).reshape(-1, periods)
            for part in partial.linearised(pilot, candidates[:, 2, None, None])
        )
        fitted, factor = _solve(observed, precision, smoothness)
        misfit = (precision * (observed - pilot.mean()) * (observed - fitted)).sum(axis=1)
        momentum, step = smoothness.momentum[:, 0], smoothness.step[:, 0]
        prior_volume = 2 * (periods - 1) * np.log(step) - np.log(1 - momentum**2)
        volume = 2 * np.log(factor[0]).sum(axis=1) - np.log(precision).sum(axis=1) + prior_volume
        scores.append((misfit + volume).reshape(-1, series))
    score = np.concatenate(scores)
    return Smoothness(*_CANDIDATES[score.argmin(axis=0)].T[:, :, None])


def smooth_level(partial: PartialCounts, smoothness: Smoothness) -> tuple[Floats, Floats]:
    """The level, and the variance of its log."""
    log_level = partial.pilot()
    for _ in range(2):
        observed, precision = partial.linearised(log_level, smoothness.scatter)
        log_level, factor = _solve(observed, precision, smoothness)
    # Timing errors have heavy tails, and one odd delivery must not pass for a break.
    wary = 1 / (1 / precision + _WARINESS * partial.noise)
    smooth, wary_factor = _solve(observed, wary, smoothness)
    shift, doubt = _recent_break(observed - smooth, wary, wary_factor)
    return np.exp(log_level + shift), _variances(factor) + doubt


def _recent_break(residuals: Floats, precision: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of what a sudden step or climb in the last periods adds to the level.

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
    information = np.einsum("spk,spk->sk", weighted, effects) + _BREAK_SIZE**-2
    size = (precision * residuals) @ shapes / information
    log_odds = 0.5 * (size**2 * information - np.log(information * _BREAK_SIZE**2))
    log_odds += np.log(np.where(size > 0, _RISE_CHANCE, _FALL_CHANCE))
    chance = np.exp(log_odds - np.logaddexp(0, np.logaddexp.reduce(log_odds, axis=1))[:, None])
    # The counts were linearised, so the size found is a relative rise and not yet its log.
    size = np.log1p(np.clip(size, -0.7, 3))
    shift = np.einsum("spk,sk->sp", effects, chance * size)
    squares = np.einsum("spk,sk->sp", effects**2, chance * (size**2 + 1 / information))
    return shift, squares - shift**2


def _solve(observed: Floats, precision: Floats, smoothness: Smoothness) -> tuple[Floats, Floats]:
    """The posterior mean, and the bands [3, series, period] of its precision's Cholesky factor."""
    momentum, stiffness = smoothness.momentum, smoothness.step**-2.0
    bands = np.zeros((3, *observed.shape))
    # Each innovation is x[t] - (1 + momentum) x[t-1] + momentum x[t-2].
    taps = (momentum, -(1 + momentum), np.ones_like(momentum))
    innovations = observed.shape[1] - 2
    for first in range(3):
        for band in range(3 - first):
            bands[band, :, first : first + innovations] += (
                stiffness * taps[first] * taps[first + band]
            )
    first_step = stiffness * (1 - momentum**2)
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
