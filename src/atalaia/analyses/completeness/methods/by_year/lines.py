"""Straight-line forecasts from the latest level. NaN is a year with no value; the first has one."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats

# Holt's constants are sought on a grid, then on ever closer ones around the best.
_GRID, _CLOSER, _REFINEMENTS = np.linspace(0, 1, 21), np.linspace(-1, 1, 7), 9
FADING = 0.5 ** (1 / 5)  # the weight of the past halves in five years; by judgement


@dataclass(frozen=True)
class Lines:
    """Arrays are [series] unless marked."""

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
        change = FADING * change + np.where(known, values[:, year] - last, 0)
        span = FADING * span + known * since
        trend = change / np.where(span > 0, span, np.nan)
        last, since = np.where(known, values[:, year], last), since * ~known
    return Lines(predicted, last + since * trend, trend, np.ones(count), np.zeros(count))
