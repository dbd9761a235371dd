"""Which of a period's many signals to look at first. Arrays are [series, period]."""

import numpy as np

from atalaia.core.arrays import Flags, Floats


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's, among the series that have a p-value in each period."""
    order = np.argsort(p_values, axis=0)
    places = np.arange(1, len(p_values) + 1)[:, None]
    scaled = np.take_along_axis(p_values, order, 0) * np.isfinite(p_values).sum(axis=0) / places
    result = np.empty_like(p_values)
    np.put_along_axis(result, order, np.fmin.accumulate(scaled[::-1], axis=0)[::-1], 0)
    return result


def signal_ranks(alarm: Flags, statistic: Floats, surplus: Floats) -> Floats:
    """1 for the alarm with the highest statistic, then by cases beyond those expected."""
    order = np.lexsort((-np.nan_to_num(surplus), -np.nan_to_num(statistic, nan=1e300), ~alarm), 0)
    return np.where(alarm, order.argsort(axis=0) + 1.0, np.nan)
