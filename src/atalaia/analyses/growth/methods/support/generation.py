"""The time from one case to those that it causes, which links growth to Rt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammaincinv, logsumexp

from atalaia.core.arrays import Floats

_COVERED = 1 - 1e-6  # of the distribution
_STEEPEST = 5.0  # growth per period, either way


@dataclass(frozen=True)
class Generation:
    """One period plus a gamma variable, as in Cori and others (2013). The mean is above 1."""

    mean: float
    deviation: float

    @cached_property
    def weights(self) -> Floats:
        """[lag], from 0: the density, shared linearly between the whole lags on either side."""
        shape = ((self.mean - 1) / self.deviation) ** 2
        scale = self.deviation**2 / (self.mean - 1)
        edges = np.arange(-2.0, gammaincinv(shape, _COVERED) * scale + 3).clip(0)
        # The integral of the distribution function, whose second differences are the weights.
        areas = edges * gammainc(shape, edges / scale)
        areas -= shape * scale * gammainc(shape + 1, edges / scale)
        weights = np.maximum(np.diff(areas, 2), 0)
        return np.asarray(weights / weights.sum())

    def in_periods(self, days: float) -> "Generation":
        return Generation(self.mean / days, self.deviation / days)

    def growth_at(self, rt: Floats) -> Floats:
        """The steady growth per period that has this Rt, by the Euler-Lotka equation."""
        rates, lags = np.linspace(-_STEEPEST, _STEEPEST, 4001), np.flatnonzero(self.weights)
        log_rts = -logsumexp(np.log(self.weights[lags]) - rates[:, None] * lags, axis=1)
        return np.asarray(np.interp(np.log(rt), log_rts, rates))
