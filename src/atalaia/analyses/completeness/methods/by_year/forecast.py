"""The models of coverage, and the other futures that the data allow each."""

from collections.abc import Callable
from functools import partial

import numpy as np

from atalaia.analyses.completeness.methods.by_year.curves import (
    Curves,
    fit_curves,
    gompertz,
    logistic,
)
from atalaia.analyses.completeness.methods.by_year.lines import FADING, Lines, fit_drift, fit_holt
from atalaia.core.arrays import Floats

# Both by judgement.
DRAWS = 400
_MOST_MEMORY = 0.9  # the correlation of a residual with the next year's


MODELS: dict[str, Callable[[Floats], Curves | Lines]] = {
    "logistic": partial(fit_curves, logistic),
    "gompertz": partial(fit_curves, gompertz),
    "holt": fit_holt,
    "drift": fit_drift,
}
CURVES = ("logistic", "gompertz")
PUBLISHED = (*CURVES, "holt")


def futures(fit: Curves | Lines, values: Floats, length: int, rng: np.random.Generator) -> Floats:
    """[series, draw, year after the data]"""
    if isinstance(fit, Curves):
        return _refitted(fit, values, length, rng)
    return _wandering(fit, values, length, rng)


def _refitted(fit: Curves, values: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Curves through simulated series, whose errors come in runs as the residuals do."""
    count, years = values.shape
    fitted, known = fit.path(years), np.isfinite(values).sum(axis=1)
    errors = np.nan_to_num(values - fitted)
    squares = (errors**2).sum(axis=1)
    memory = (errors[:, 1:] * errors[:, :-1]).sum(axis=1) / np.maximum(squares, 1e-12)
    # A fitted curve takes up part of each run, so residuals understate both figures.
    memory = np.clip(memory + 3 * (1 + memory) / known, 0, _MOST_MEMORY)
    free = np.maximum(known - 3 * (1 + memory) / (1 - memory), known / 3)
    size = np.sqrt(squares / free)[:, None] * _sd_ratios(free, rng)
    shocks = rng.standard_normal((years, DRAWS))
    noise = np.tile(shocks.T, (count, 1, 1))
    for year in range(1, years):
        fresh = np.sqrt(1 - memory**2)[:, None] * shocks[year]
        noise[..., year] = memory[:, None] * noise[..., year - 1] + fresh
    again = (fitted + 0 * values)[:, None] + size[..., None] * noise
    start = np.repeat(fit.parameters, DRAWS, axis=0)
    paths = fit_curves(fit.shape, again.reshape(-1, years), start, rough=True).path(length)
    return paths[:, years:].reshape(count, DRAWS, -1)


def _wandering(fit: Lines, values: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Futures in which the trend is uncertain, and each year's surprise moves level and trend."""
    errors = values - fit.predicted
    weights = np.isfinite(errors) * FADING ** np.arange(values.shape[1])[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    worth = 1 / (weights**2).sum(axis=1)  # the number of equal weights that these are worth
    size = np.sqrt(np.nansum(weights * errors**2, axis=1))[:, None] * _sd_ratios(worth, rng)
    ahead = np.arange(1, length - values.shape[1] + 1)
    shocks = rng.standard_normal((DRAWS, len(ahead)))
    tilt = rng.standard_normal((DRAWS, 1)) * ahead
    levels = shocks.cumsum(axis=1)
    trends = levels.cumsum(axis=1) - levels
    alpha, beta, worth = (each[:, None, None] for each in (fit.alpha, fit.beta, worth))
    spread = alpha * (levels + beta * trends) + tilt / np.sqrt(worth)
    return np.asarray(fit.path(length)[:, None, values.shape[1] :] + size[..., None] * spread)


def _sd_ratios(free: np.ndarray, rng: np.random.Generator) -> Floats:
    """[series, draw]: a true standard deviation over one estimated with `free` degrees."""
    # Wilson and Hilferty's chi-square, so that no series' draws depend on its neighbours.
    spread = 2 / (9 * free[:, None])
    root = 1 - spread + np.sqrt(spread) * rng.standard_normal(DRAWS)
    return np.asarray(np.maximum(root, 0.2) ** -1.5)
