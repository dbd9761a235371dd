"""The rises and falls in deaths that no named cause explains: an autoregression on the log scale.

Its precision is tridiagonal, so years of days are solved exactly in one pass.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from atalaia.core.arrays import Floats, centred_sums

# The least and the most of the drift's size, its memory in days, and the passing noise's size.
_BOUNDS = np.log([[0.001, 1.0, 0.001], [1.0, 200.0, 1.0]])
_STEPS = (1.0, 0.5, 0.25)  # of the search, on the log scale
_TURBULENT_DAYS, _CALM = 21, 2.0  # by judgement


@dataclass(frozen=True)
class Drift:
    period_days: float
    logs: tuple[float, ...] = tuple(np.log([0.04, 15.0, 0.02]))  # in the order of _BOUNDS
    turbulence: Floats | float = 1.0  # [period]: a factor on the variance of each step

    def weights(self, mean: Floats) -> Floats:
        """The precision of the log of a count, given the drift."""
        return np.asarray(mean / (1 + mean * np.exp(2 * self.logs[2])))

    def smoothed(self, weights: Floats, columns: Floats) -> tuple[Floats, float]:
        """The drift that each [period, column] suggests, and the log determinant of their noise."""
        size, memory = np.exp(self.logs[0]), np.exp(-self.period_days / np.exp(self.logs[1]))
        steps = np.ones(len(weights)) / (size**2 * (1 - memory**2) * self.turbulence)
        steps[0] *= 1 - memory**2
        diagonal = steps + weights + np.append(memory**2 * steps[1:], 0)
        pivots, multipliers, _ = dpttrf(diagonal, -memory * steps[1:])
        drift, _ = dpttrs(pivots, multipliers, weights[:, None] * columns)
        return drift, float(np.log(pivots / steps).sum() - np.log(weights[weights > 0]).sum())

    def fitted(self, mean: Floats, residuals: Floats) -> "Drift":
        """By likelihood. `mean` is 0 where there is no count; the columns' squares are added."""

        def deviance(logs: Floats) -> float:
            trial = replace(self, logs=tuple(logs))
            weights = trial.weights(mean)
            drift, determinant = trial.smoothed(weights, residuals)
            return determinant + float(weights @ (residuals * (residuals - drift)).sum(axis=1))

        logs = np.array(self.logs)
        least = deviance(logs)
        for step in _STEPS:
            for move in (*np.eye(3) * step, *np.eye(3) * -step):
                while (found := deviance(trial := np.clip(logs + move, *_BOUNDS))) < least - 0.01:
                    logs, least = trial, found
        return replace(self, logs=tuple(logs))

    def following(self, drift: Floats) -> "Drift":
        """Free to move further where it is far out: a pandemic must not pass for a cold spell."""
        reach = max(int(_TURBULENT_DAYS / self.period_days), 1)
        squares = centred_sums(drift**2, reach) / (2 * reach + 1)
        return replace(self, turbulence=np.maximum(squares / (_CALM * np.exp(2 * self.logs[0])), 1))
