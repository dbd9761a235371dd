"""Lasting jumps in a yearly series, such as a change in the way of measuring makes."""

import numpy as np

from atalaia.core.arrays import Floats

# All by judgement.
_SMALLEST, _SIGMAS = 2.0, 3.0  # a shift, in percentage points and in robust standard deviations
_SIDE = 3  # values on either side that must keep apart
_REACH = 4  # changes on either side that show the local trend
_FEWEST_VALUES = 6


def find_shifts(values: Floats) -> Floats:
    """[year]: the size of each jump beyond the local trend, in the first year of the new level."""
    shifts, years = np.zeros(len(values)), np.flatnonzero(np.isfinite(values))
    if len(years) < _FEWEST_VALUES:
        return shifts
    known, spans = values[years], np.diff(years)
    changes = np.diff(known) / spans
    padded = np.pad(changes, _REACH, constant_values=np.nan)
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _REACH + 1)
    usual = np.nanmedian(np.delete(near, _REACH, axis=1), axis=1)
    jumps = (changes - usual) * spans
    least = max(_SIGMAS * 1.4826 * float(np.median(np.abs(jumps))), _SMALLEST)
    for step in np.flatnonzero(np.abs(jumps) > least):
        flat = np.sign(jumps[step]) * (known - usual[step] * years)
        before, after = flat[: step + 1][-_SIDE:], flat[step + 1 :][:_SIDE]
        # One odd year also jumps, but it comes back.
        if len(before) == _SIDE and after.min() - before.max() > max(least, abs(jumps[step]) / 2):
            shifts[years[step + 1]] = jumps[step]
    return shifts


def still_to_come(shifts: Floats) -> Floats:
    """[series, year]: what to add to each value to bring it to the latest level."""
    return np.asarray(shifts.sum(axis=1, keepdims=True) - shifts.cumsum(axis=1))
