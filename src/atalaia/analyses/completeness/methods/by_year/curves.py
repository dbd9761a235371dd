"""Logistic and Gompertz curves, fitted to many series at once. NaN is a year with no value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats

Shape = Callable[[Floats], tuple[Floats, Floats]]  # a curve from 0 to 1, and its derivative

# All by judgement.
_HIGHEST_CEILING = 400.0  # a fit that gets here is running off to an exponential
_EXACT, _ROUGH = (300, 1e-9), (25, 1e-4)  # the most steps, and the gain that is not worth another
_START_POSITIONS = np.linspace(-2, 5, 15)
_START_RATES = np.array([-4, -2, -1, -0.3, 0.1, 0.3, 0.6, 1, 1.5, 2.5, 4, 7, 12])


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
