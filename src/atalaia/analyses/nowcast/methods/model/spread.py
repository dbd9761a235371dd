"""How wrong the nowcast may be, judged by how wrong it has been."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import horizon_pool, size_kernel
from atalaia.analyses.nowcast.methods.model.past import PastNowcasts
from atalaia.core.arrays import Floats, divide
from atalaia.core.scores import negative_binomial_log_density

DRAWS = 1000  # enough for the 95% range to move little from seed to seed
_LEAST_DUE = 0.7  # of a past remainder, for its error to be known by now
_HALF_LIFE = 25.0  # of a past error's weight
_INFLATION = 1.1  # replays use today's curve, so their errors are a little too small
_LEAST_VARIANCE = 0.003  # relative, of a remainder
_MOST_VARIANCE = 8.0  # beyond it, a few draws would hold the whole mean
_FREAK = -4.0  # the log of the chance of an error that says nothing of the usual ones
_STRANGENESS = 0.6  # the spread of the log of a draw's variance
_FACTORS = np.geomspace(1 / 8, 32, 9)  # on the model's variance, of which the likeliest is taken
_CORRELATION_REACH = 10.0  # periods, over which errors cease to be alike


@dataclass(frozen=True)
class Spread:
    factor: Floats  # [period], on the model's variance
    correlation: float  # between the errors of neighbouring periods


def calibrate(record: PastNowcasts) -> Spread:
    """Scales the model's variance at each horizon to what makes its past errors likeliest."""
    predicted, variance = record.mean * record.due, record.variance + _LEAST_VARIANCE
    # An error in the corrections counts too.
    came = np.maximum(record.change + record.due_withdrawn, 0)
    origins, width = predicted.shape
    size = record.level.mean(axis=1)
    worth = record.recency(_HALF_LIFE) * size_kernel(size, size[-1])
    weights = worth[:, None] * ((record.due > _LEAST_DUE) & (predicted > 0.02))
    used = weights > 0
    sizes = 1 / (variance[used] * _FACTORS[:, None])
    fits = negative_binomial_log_density(came[used], predicted[used], sizes)
    likelihood = np.zeros((len(_FACTORS), origins, width))
    likelihood[:, used] = weights[used] * np.logaddexp(fits, fits.max(axis=0) + _FREAK)
    # Errors of neighbouring days and horizons are much the same error, so they count for less.
    score = 0.3 * likelihood.sum(axis=1) @ horizon_pool(width)
    score -= 0.5 * np.log(_FACTORS / 1.5)[:, None] ** 2
    posterior = np.exp(score - score.max(axis=0))
    factor = _INFLATION * np.exp(np.log(_FACTORS) @ posterior / posterior.sum(axis=0))

    beyond = variance * factor * predicted**2
    errors = np.clip(divide(came - predicted, np.sqrt(predicted + beyond)), -3, 3) * np.sqrt(
        weights
    )
    loading = np.sqrt(divide(beyond, predicted + beyond) * weights)
    together = apart = 0.0
    for lag in range(1, min(7, width)):
        both = loading[:, lag:] * loading[:, :-lag]
        together += float((errors[:, lag:] * errors[:, :-lag]).sum())
        apart += float(both.sum()) * np.exp(-lag / _CORRELATION_REACH)
    correlation = float(np.clip((together + 0.6 * 20) / (apart + 20), 0.1, 0.95))
    return Spread(factor, correlation)


def draw_factors(
    spread: Spread, variance: Floats, unlearnt: Floats, rng: np.random.Generator
) -> Floats:
    """[period, draw], like the model's `variance`: factors on the remainder that move together.

    `unlearnt` is the variance, by period, from the curve's own error, which no replay shows.
    """
    periods = np.arange(len(spread.factor))
    lags = np.abs(periods[:, None] - periods)
    correlation = np.where(lags == 0, 1, spread.correlation * np.exp(-lags / _CORRELATION_REACH))
    normals = rng.standard_normal((len(periods), DRAWS // 2))
    normals = np.linalg.cholesky(correlation) @ np.hstack([normals, -normals])
    # Some days are stranger than others, which gives the heavy tails that real errors have.
    strangeness = np.exp(
        _STRANGENESS * np.tile(rng.standard_normal(DRAWS // 2), 2) - _STRANGENESS**2 / 2
    )
    variance = spread.factor[:, None] * (variance + _LEAST_VARIANCE) * strangeness
    variance += unlearnt[:, None]
    return lognormal(normals.astype(np.float32), variance.astype(np.float32))


def lognormal(normals: Floats, variance: Floats) -> Floats:
    """Factors with a mean of 1."""
    log_variance = np.log1p(np.clip(variance, 0, _MOST_VARIANCE))
    return np.asarray(np.exp(normals * np.sqrt(log_variance) - log_variance / 2))
