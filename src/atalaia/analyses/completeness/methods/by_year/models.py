"""Curves and lines through many series of coverage at once, and the futures that each allows.

NaN is a year with no value. The first year has one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from atalaia.core.arrays import Flags, Floats

Shape = Callable[[Floats], tuple[Floats, Floats]]  # a curve from 0 to 1, and its derivative

# All by judgement.
_HIGHEST_CEILING = 400.0  # a fit that gets here is running off to an exponential
_EXACT, _ROUGH = (300, 1e-9), (25, 1e-4)  # the most steps, and the gain that is not worth another
_START_POSITIONS = np.linspace(-2, 5, 15)
_START_RATES = np.array([-4, -2, -1, -0.3, 0.1, 0.3, 0.6, 1, 1.5, 2.5, 4, 7, 12])
# Holt's constants are sought on a grid, then on ever closer ones around the best.
_GRID, _CLOSER, _REFINEMENTS = np.linspace(0, 1, 21), np.linspace(-1, 1, 7), 9
_FADING = 0.5 ** (1 / 5)  # the weight of the past halves in five years
_DRAWS = 400
_MOST_MEMORY = 0.9  # the correlation of a residual with the next year's


def logistic(z: Floats) -> tuple[Floats, Floats]:
    value = 1 / (1 + np.exp(-np.clip(z, -50, 50)))
    return value, value * (1 - value)


def gompertz(z: Floats) -> tuple[Floats, Floats]:
    inner = np.exp(-np.clip(z, -5, 50))
    value = np.exp(-inner)
    return value, value * inner


@dataclass(frozen=True)
class Curves:
    """ceiling * shape(position + rate * time), where time runs from -1 to 1 over the data."""

    shape: Shape
    parameters: Floats  # [series, (ceiling, position, rate)]
    converged: Flags
    length: int

    def path(self, length: int) -> Floats:
        ceiling, position, rate = self.parameters.T[..., None]
        return np.asarray(ceiling * self.shape(position + rate * _time(length, self.length))[0])

    @property
    def ceiling(self) -> Floats:
        """The most that the curve gives from the last year on."""
        last = self.path(self.length)[:, -1]
        return np.where(self.parameters[:, 2] > 0, self.parameters[:, 0], last)


def fit_curves(
    shape: Shape, values: Floats, start: Floats | None = None, rough: bool = False
) -> Curves:
    """Least squares by Levenberg and Marquardt, from the best point of a grid."""
    known, time = np.isfinite(values), _time(values.shape[1], values.shape[1])
    values = np.nan_to_num(values)
    parameters = _from_grid(shape, values, known, time) if start is None else start.copy()

    def residuals(of: Floats, rows: np.ndarray) -> tuple[Floats, Floats]:
        height, slope = shape(of[:, 1:2] + of[:, 2:] * time)
        slope = slope * of[:, :1]
        jacobian = np.stack([height, slope, slope * time], axis=1) * known[rows, None]
        return (values[rows] - of[:, :1] * height) * known[rows], jacobian

    damping, rows = np.full(len(values), 1e-3), np.arange(len(values))
    steps, tolerance = _ROUGH if rough else _EXACT
    for _ in range(steps):
        errors, jacobian = residuals(parameters[rows], rows)
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        ridge = damping[rows, None, None] * np.eye(3) * (normal + 1e-6)
        step = np.linalg.solve(normal + ridge, jacobian @ errors[..., None])[..., 0]
        trial = parameters[rows] + step
        before, after = (errors**2).sum(axis=1), (residuals(trial, rows)[0] ** 2).sum(axis=1)
        better = after < before
        parameters[rows[better]] = trial[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.2, 8), 1e-10)
        settled = np.abs(before - after) <= tolerance * (before + 1e-6)
        rows = rows[~settled & (parameters[rows, 0] < _HIGHEST_CEILING)]
        if not len(rows):
            break
    converged = parameters[:, 0] < _HIGHEST_CEILING
    converged[rows] = False
    return Curves(shape, parameters, converged, values.shape[1])


def _time(length: int, fitted: int) -> Floats:
    return np.arange(length) * 2 / (fitted - 1) - 1


def _from_grid(shape: Shape, values: Floats, known: Flags, time: Floats) -> Floats:
    """For a given position and rate, the best ceiling has a closed form."""
    position, rate = (each.ravel() for each in np.meshgrid(_START_POSITIONS, _START_RATES))
    heights = shape(position[:, None] + rate[:, None] * time)[0].T
    product = values @ heights
    ceiling = product / np.maximum(known @ heights**2, 1e-12)
    best = np.where(ceiling < _HIGHEST_CEILING / 2, ceiling * product, -np.inf).argmax(axis=1)
    return np.column_stack([ceiling[np.arange(len(best)), best], position[best], rate[best]])


@dataclass(frozen=True)
class Lines:
    """Straight on from the latest level. Arrays are [series] unless marked."""

    predicted: Floats  # [series, year] from the years before; NaN for the first two values
    level: Floats  # in the last year
    trend: Floats
    alpha: Floats  # the share of an error that the level takes up
    beta: Floats  # the share of that which the trend takes up

    @property
    def ceiling(self) -> Floats:
        """NaN if it rises for ever."""
        return np.where(self.trend > 1e-9, np.nan, self.level)

    def path(self, length: int) -> Floats:
        ahead = np.arange(1, length - self.predicted.shape[1] + 1)
        return np.hstack([self.predicted, self.level[:, None] + self.trend[:, None] * ahead])


def fit_holt(values: Floats) -> Lines:
    """Started from the first two values, with the constants of least one-step squared error."""
    rows = np.arange(len(values))
    alpha, beta = (np.tile(each.ravel(), (len(values), 1)) for each in np.meshgrid(_GRID, _GRID))
    reach = float(_GRID[1])
    for _ in range(_REFINEMENTS):
        errors = values[:, None] - _smooth(values, alpha, beta)[0]
        best = np.nansum(errors**2, axis=2).argmin(axis=1)
        found = alpha[rows, best, None], beta[rows, best, None]
        steps = np.meshgrid(_CLOSER * reach, _CLOSER * reach)
        alpha, beta = (np.clip(f + s.ravel(), 0, 1) for f, s in zip(found, steps, strict=True))
        reach /= 2
    return Lines(*(each[:, 0] for each in (*_smooth(values, *found), *found)))


def _smooth(values: Floats, alpha: Floats, beta: Floats) -> tuple[Floats, Floats, Floats]:
    """For constants of shape [series, candidate]: the predictions, the last level and trend."""
    second = 1 + np.isfinite(values[:, 1:]).argmax(axis=1, keepdims=True)
    start = values[:, :1] + 0 * alpha
    level, trend = start, (np.take_along_axis(values, second, axis=1) - start) / second
    predicted = np.full((*alpha.shape, values.shape[1]), np.nan)
    for year in range(1, values.shape[1]):
        level = level + trend
        predicted[..., year] = np.where(year > second, level, np.nan)
        error = np.nan_to_num(values[:, year, None] - level)
        level, trend = level + alpha * error, trend + alpha * beta * error
    return predicted, level, trend


def fit_drift(values: Floats) -> Lines:
    """The last value, plus the mean yearly change, in which recent years count for more."""
    count = len(values)
    last, since = values[:, 0], np.zeros(count)
    change, span, trend = np.zeros(count), np.zeros(count), np.full(count, np.nan)
    predicted = np.full(values.shape, np.nan)
    for year in range(1, values.shape[1]):
        since = since + 1
        predicted[:, year] = last + since * trend
        known = np.isfinite(values[:, year])
        change = _FADING * change + np.where(known, values[:, year] - last, 0)
        span = _FADING * span + known * since
        trend = change / np.where(span > 0, span, np.nan)
        last, since = np.where(known, values[:, year], last), since * ~known
    return Lines(predicted, last + since * trend, trend, np.ones(count), np.zeros(count))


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
    shocks = rng.standard_normal((years, _DRAWS))
    noise = np.tile(shocks.T, (count, 1, 1))
    for year in range(1, years):
        fresh = np.sqrt(1 - memory**2)[:, None] * shocks[year]
        noise[..., year] = memory[:, None] * noise[..., year - 1] + fresh
    again = (fitted + 0 * values)[:, None] + size[..., None] * noise
    start = np.repeat(fit.parameters, _DRAWS, axis=0)
    paths = fit_curves(fit.shape, again.reshape(-1, years), start, rough=True).path(length)
    return paths[:, years:].reshape(count, _DRAWS, -1)


def _wandering(fit: Lines, values: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Futures in which the trend is uncertain, and each year's surprise moves level and trend."""
    errors = values - fit.predicted
    weights = np.isfinite(errors) * _FADING ** np.arange(values.shape[1])[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    worth = 1 / (weights**2).sum(axis=1)  # the number of equal weights that these are worth
    size = np.sqrt(np.nansum(weights * errors**2, axis=1))[:, None] * _sd_ratios(worth, rng)
    ahead = np.arange(1, length - values.shape[1] + 1)
    shocks = rng.standard_normal((_DRAWS, len(ahead)))
    tilt = rng.standard_normal((_DRAWS, 1)) * ahead
    levels = shocks.cumsum(axis=1)
    trends = levels.cumsum(axis=1) - levels
    alpha, beta, worth = (each[:, None, None] for each in (fit.alpha, fit.beta, worth))
    spread = alpha * (levels + beta * trends) + tilt / np.sqrt(worth)
    return np.asarray(fit.path(length)[:, None, values.shape[1] :] + size[..., None] * spread)


def _sd_ratios(free: np.ndarray, rng: np.random.Generator) -> Floats:
    """[series, draw]: a true standard deviation over one estimated with `free` degrees."""
    # Wilson and Hilferty's chi-square, so that no series' draws depend on its neighbours.
    spread = 2 / (9 * free[:, None])
    root = 1 - spread + np.sqrt(spread) * rng.standard_normal(_DRAWS)
    return np.asarray(np.maximum(root, 0.2) ** -1.5)
