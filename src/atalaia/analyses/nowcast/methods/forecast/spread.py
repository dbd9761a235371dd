"""How wrong a forecast may be, judged by its errors on like occasions."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.forecast.regression import ChangeFit
from atalaia.analyses.nowcast.methods.forecast.scale import poisson_variance
from atalaia.core.arrays import Floats, divide, mean_by

# The shares of the variance that come from errors: recent, at this level, in this season, and any.
_SHARES = (0.35, 0.3, 0.2, 0.15)
_RECENT_WEEKS, _RECENT_DAYS = 8, 21  # half-lives; months count as weeks
_SEASON_FOCUS = 4.0  # von Mises's concentration: about a month on either side
_OUTLIER = 3.0  # standard deviations, at which a past error is cut
_STRANGENESS = 0.35  # the spread of the log of a draw's scale, which gives heavy tails
_DOUBT = 0.5  # of the coefficients' variance; the rest is in the errors already


@dataclass(frozen=True)
class SharedNoise:
    """The random numbers that all series share, so that they err together as they have before."""

    normals: Floats  # [origin, draw]

    @classmethod
    def of(cls, origins: int, draws: int, rng: np.random.Generator) -> "SharedNoise":
        half = -(-draws // 2)
        scale = np.exp(_STRANGENESS * rng.standard_normal(half) - _STRANGENESS**2 / 2)
        normals = rng.standard_normal((origins, half)) * scale
        return cls(np.hstack([normals, -normals])[:, :draws])


def draw_errors(fit: ChangeFit, per_year: float, shared_noise: SharedNoise) -> Floats:
    """[series, step, draw], on the log scale and beyond Poisson's noise.

    Each is a random blend of past errors, which keeps their correlation over steps and series.
    """
    weights, noise = _relevance(fit, per_year), poisson_variance(fit.fitted)
    errors = fit.errors
    for _ in range(3):
        limit = _OUTLIER * np.sqrt(mean_by(errors**2, weights) + noise)
        errors = np.clip(fit.errors, -limit, limit)
    whole = mean_by(errors**2, weights)
    variance = np.maximum(whole - mean_by(noise, weights), 0) + _DOUBT * fit.doubt
    loadings = errors * np.sqrt(weights * divide(variance, whole))
    return np.asarray(loadings @ shared_noise.normals[: len(fit.ages)])


def _relevance(fit: ChangeFit, per_year: float) -> Floats:
    """[series, step, origin]: weights that sum to 1."""
    swing = mean_by((fit.fitted - mean_by(fit.fitted, fit.weights)) ** 2, fit.weights) + 1e-9
    kernels = (
        np.exp2(-fit.ages / (_RECENT_DAYS if per_year > 60 else _RECENT_WEEKS)),
        (1 + 4 * (fit.fitted - fit.centre) ** 2 / swing) ** -2,
        np.exp(_SEASON_FOCUS * np.cos(2 * np.pi * fit.ages / per_year)),
        np.ones(1),
    )
    weights = np.zeros(fit.errors.shape)
    for share, kernel in zip(_SHARES, kernels, strict=True):
        part = fit.weights * kernel
        weights += share * divide(part, part.sum(axis=-1, keepdims=True))
    return weights
