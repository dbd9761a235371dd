"""The scale on which counts are forecast: log(1 + count), and what Poisson's noise does to it."""

import numpy as np
from scipy.special import gammaln

from atalaia.core.arrays import Floats

# Beyond the last of these means, the log of the mean is as good as the mean of the log.
_MEANS, _COUNTS = np.geomspace(1e-4, 100, 80)[:, None], np.arange(200)
_CHANCES = np.exp(_COUNTS * np.log(_MEANS) - _MEANS - gammaln(_COUNTS + 1))
_LOGS = _CHANCES @ np.log1p(_COUNTS)
_VARIANCES = _CHANCES @ np.log1p(_COUNTS) ** 2 - _LOGS**2
_OFFSETS = np.exp(_LOGS) - _MEANS[:, 0]


def to_log(counts: Floats) -> Floats:
    return np.log1p(np.maximum(counts, 0))


def poisson_mean(logs: Floats) -> Floats:
    """The mean of the Poisson counts whose `to_log` is this on average."""
    return np.asarray(np.maximum(np.exp(logs) - np.interp(logs, _LOGS, _OFFSETS), 0))


def poisson_variance(logs: Floats) -> Floats:
    """The variance of `to_log` of those counts."""
    beyond = np.exp(np.minimum(_LOGS[-1] - logs, 0))
    return np.asarray(np.interp(logs, _LOGS, _VARIANCES) * beyond)


def damped(rise: Floats, halved_at: float) -> Floats:
    """A log rise that slows as it goes, so that counts grow as a power and cannot explode."""
    return np.asarray(np.minimum(rise, 0) + halved_at * np.log1p(np.maximum(rise, 0) / halved_at))
