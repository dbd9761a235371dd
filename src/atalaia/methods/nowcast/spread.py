"""How wrong the nowcast may be, judged by how wrong it has been."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from atalaia.core.arrays import Floats, divide
from atalaia.methods.nowcast.delay import delay_kernel
from atalaia.methods.nowcast.remainder import Remainders

DRAWS = 1000
_LEAST_DUE = 0.7  # of a past remainder, for its error to be known by now
_HALF_LIFE = 40.0
_INFLATION = 1.1  # replays use today's curve, so their errors are a little too small
_LEAST_VARIANCE = 0.003
_STRANGENESS = 0.6
_FACTORS = np.geomspace(1 / 8, 32, 9)
_CORRELATION_REACH = 10.0


@dataclass(frozen=True)
class Spread:
    variance: Floats  # [period], relative and beyond Poisson's
    correlation: float  # between the errors of neighbouring periods


def calibrate(remainders: Remainders, width: int) -> Spread:
    """Scales the model's variance at each horizon to what makes its past errors likeliest."""
    mean, variance, due, came = (
        values[:, -width:]
        for values in (
            remainders.mean,
            remainders.variance + _LEAST_VARIANCE,
            remainders.due,
            remainders.came,
        )
    )
    predicted = mean * due
    age = np.arange(len(mean))[::-1, None]
    weights = np.exp2(-age / _HALF_LIFE) * ((due > _LEAST_DUE) & (predicted > 0.02))
    used = weights > 0
    size = 1 / (variance[used] * _FACTORS[:, None])
    likelihood = np.zeros((len(_FACTORS), *mean.shape))
    likelihood[:, used] = weights[used] * negative_binomial_log_density(
        came[used], predicted[used], size
    )
    nearness = delay_kernel(width - 1)[::-1, ::-1]
    # Errors of neighbouring days and horizons are much the same error, so they count for less.
    score = 0.3 * likelihood.sum(axis=1) @ (nearness / nearness.sum(axis=0))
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
    return Spread(variance[-1] * factor, correlation)


def negative_binomial_log_density(count: Floats, mean: Floats, size: Floats | float) -> Floats:
    """Up to a term that depends on the count alone."""
    return np.asarray(
        gammaln(count + size)
        - gammaln(size)
        - size * np.log1p(mean / size)
        - count * np.log1p(size / mean)
    )


def draw_factors(spread: Spread, rng: np.random.Generator) -> Floats:
    """[period, draw]: multipliers of the remainder, with mean 1, that move together."""
    periods = np.arange(len(spread.variance))
    lags = np.abs(periods[:, None] - periods)
    correlation = np.where(lags == 0, 1, spread.correlation * np.exp(-lags / _CORRELATION_REACH))
    normals = rng.standard_normal((len(periods), DRAWS // 2))
    normals = np.linalg.cholesky(correlation) @ np.hstack([normals, -normals])
    # Some days are stranger than others, which gives the heavy tails that real errors have.
    strangeness = np.exp(
        _STRANGENESS * np.tile(rng.standard_normal(DRAWS // 2), 2) - _STRANGENESS**2 / 2
    )
    return gamma_like(normals, spread.variance[:, None] * strangeness)


def gamma_like(normals: Floats, variance: Floats) -> Floats:
    """Wilson and Hilferty's cube, scaled to a mean of 1 over the last axis."""
    ninth = np.minimum(variance, 4) / 9
    root = np.maximum(1 - ninth + normals * np.sqrt(ninth), 0)
    cubes = root * root * root
    return np.asarray(cubes / cubes.mean(axis=-1, keepdims=True))
