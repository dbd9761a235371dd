"""The endemic channel: the quartiles of the same time of year in earlier years."""

import numpy as np

from atalaia.analyses.detect.methods.checks import quantiles
from atalaia.core.arrays import Floats, Ints
from atalaia.core.periods import Period

_YEARS, _FEWEST_YEARS = 7, 3


def endemic_channel(history: Floats, positions: Ints, period: Period) -> Floats:
    """[quartile, series, position]. Days are set against the same weekday."""
    step = 7 if period is Period.DAY else 1
    lags = step * np.round(np.arange(1, _YEARS + 1) * period.per_year / step).astype(int)
    earlier = positions[:, None] - lags
    values = np.where(earlier >= 0, history[:, np.maximum(earlier, 0)], np.nan)
    has_years = np.isfinite(values).sum(axis=2) >= _FEWEST_YEARS
    return np.where(has_years, quantiles(values, (0.25, 0.5, 0.75)), np.nan)
