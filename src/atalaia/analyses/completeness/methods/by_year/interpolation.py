"""Coverage in the years between those in which it is known. NaN is a year with no value."""

import numpy as np

from atalaia.analyses.completeness.methods.by_year.shifts import find_shifts
from atalaia.core.arrays import Floats, Ints


def published(years: Ints, coverage: Floats, registered: Floats) -> Floats:
    """Each year lacks the mean of the deaths that the censuses on either side of it lack."""
    known = np.isfinite(coverage)
    missing = (registered * 100 / coverage - registered)[known]
    means = np.r_[np.nan, (missing[:-1] + missing[1:]) / 2, np.nan]
    whole = registered + means[np.searchsorted(years[known], years)]
    return np.where(known, coverage, 100 * registered / np.where(whole > 0, whole, np.nan))


def linear(years: Ints, coverage: Floats, registered: Floats) -> Floats:
    """A straight line from each census's coverage to the next."""
    known = np.isfinite(coverage)
    return np.asarray(np.interp(years, years[known], coverage[known], np.nan, np.nan))


def within_years(years: Ints, coverage: Floats, moments: Floats) -> Floats:
    """Coverage at some moments, such as 2020.5, from that of consecutive whole years.

    Steps at every New Year would read as bursts of deaths, so it moves in straight lines from
    midyear to midyear. Only a shift of level is a step. Beyond the years given, it stays as it was.
    """
    known = np.isfinite(coverage)
    steps = _steps(coverage) * np.roll(known, 1)
    middles, smooth = years[known] + 0.5, (coverage - steps.cumsum())[known]
    if len(middles) > 1:
        # The first and last half-years go on as they were heading, so each year keeps its mean.
        slopes = (np.diff(smooth) / np.diff(middles))[[0, -1]]
        middles = np.r_[middles[0] - 0.5, middles, middles[-1] + 0.5]
        smooth = np.r_[smooth[0] - slopes[0] / 2, smooth, smooth[-1] + slopes[1] / 2]
    risen = np.r_[0, steps.cumsum()][np.searchsorted(years, moments, side="right")]
    lowest, highest = np.nanmin(coverage) / 2, max(float(np.nanmax(coverage)), 100)
    return np.asarray(np.clip(np.interp(moments, middles, smooth) + risen, lowest, highest))


def _steps(coverage: Floats) -> Floats:
    shifts = find_shifts(coverage)
    changes = np.nan_to_num(np.diff(coverage, prepend=coverage[0]))
    sizes = np.sort(np.abs(np.r_[0, changes]))
    # Too early or in too short a table for find_shifts, one change that dwarfs the rest is one.
    is_lone = sizes[-1] >= 5 and sizes[-1] > 4 * sizes[-2] and len(coverage) > 2
    return changes * (np.abs(changes) == sizes[-1]) if is_lone and not shifts.any() else shifts
