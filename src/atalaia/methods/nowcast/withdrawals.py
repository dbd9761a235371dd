"""Corrections downwards, as a rate of their own."""

import numpy as np

from atalaia.core.arrays import Floats, divide
from atalaia.core.triangle import Triangle

_HALF_LIFE = 40.0
VARIANCE = 0.6  # relative: corrections come in bursts


def withdrawal_curve(triangle: Triangle, trust: Floats) -> Floats:
    """[series, delay]: the share of the count that later corrections will take away."""
    counts = triangle.counts
    if counts.min(initial=0) >= 0:
        return np.zeros(counts.shape[::2])
    weights = trust * np.exp2((triangle.report_periods - triangle.rows) / _HALF_LIFE)
    held = np.maximum(np.cumsum(counts, axis=2), 0)
    taken = np.maximum(-counts, 0)
    rate = divide((weights * taken).sum(axis=1), (weights * (held + taken)).sum(axis=1))
    kept_after = np.ones_like(rate)
    kept_after[:, -2::-1] = np.cumprod(1 - rate[:, :0:-1], axis=1)
    return np.asarray(np.minimum(1 - kept_after, 0.95))
