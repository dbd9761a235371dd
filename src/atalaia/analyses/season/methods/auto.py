"""Our limits, from two things in each earlier season: its highest week, and its quieter half.

Neither needs the epidemic to be found, or to be a single wave. docs/season.md has the method.
"""

import numpy as np
from scipy.special import ndtri

from atalaia.analyses.season.methods.support.history import (
    FEWEST_CASES,
    INTENSITIES,
    REMEMBERED,
    History,
)
from atalaia.analyses.season.methods.support.testing import past_shares
from atalaia.core.arrays import Floats, divide, mean_by

# Chosen on the design part of benchmarks/season.py.
_CHANCE = 2.8  # deviations above its median, that a quiet week may reach
_RISES = (0.1, 0.25)  # from the median week to a usual peak: the least threshold, and medium
_LOWEST_FITTED = 0.35  # the share of seasons whose peaks count only as low ones
_ROOT = 0.3  # the power of the peaks that is taken as normal
_USUAL_SPREAD, _VOTES = 0.5, 0.7  # of the log peaks, and its weight
_UNSURE = 2.0  # seasons: the variance of a new peak is wider by this over their number
_LEAST_GAP = 1.1  # the ratio of a limit to the one below


def limits_auto(history: History) -> Floats:
    """[limit, series, season]"""
    peaks, median, quiet, ceiling = map(history.before, (history.peaks, *_quiet_half(history)))
    floor = np.fmax(0.5 * (not history.is_rate), 1e-4 * np.fmax.reduce(peaks, axis=2) + 1e-300)
    log_peaks, log_quiet = (np.log(each + floor[..., None]) for each in (peaks, quiet))
    # A season with no epidemic says nothing of testing, even if its quiet weeks were lower too.
    height = log_peaks - log_quiet
    has_epidemic = height >= _median(height)[..., None] / 2
    of_peaks, of_quiet = past_shares(*np.where(has_epidemic, [log_peaks, log_quiet], np.nan))

    usual_peak, intensities = _peak_quantiles(peaks / of_peaks)
    usual_week = _median(median / of_quiet)
    onset, least_medium = (usual_week + share * (usual_peak - usual_week) for share in _RISES)
    threshold = np.maximum(_median(ceiling / of_quiet), onset)
    intensities[0] = np.maximum(intensities[0], least_medium)
    limits = [threshold if history.is_rate else np.maximum(threshold, FEWEST_CASES - 0.5)]
    for intensity in intensities:
        # For counts, two of Poisson's deviations further, so that chance does not skip a level.
        beyond = (np.sqrt(limits[-1]) + (not history.is_rate)) ** 2
        limits.append(np.maximum.reduce([intensity, beyond, _LEAST_GAP * limits[-1]]))
    scale = np.exp(-mean_by(np.log(of_peaks), 1.0 * np.isfinite(peaks)))[..., 0]
    return np.stack([*limits, limits[0], scale])


def _quiet_half(history: History) -> tuple[Floats, Floats, Floats]:
    """[series, season]: the median week, the mean of those up to it, and what chance adds to it."""
    weeks, roots = history.weeks, np.sqrt(history.weeks)
    median = _median(weeks)[..., None]
    quiet = mean_by(np.nan_to_num(weeks), 1.0 * (weeks <= median))
    is_quiet = weeks[..., 1:] + weeks[..., :-1] <= 2 * median + (not history.is_rate)
    noise = np.sqrt(mean_by(np.nan_to_num(np.diff(roots)) ** 2, 1.0 * is_quiet) / 2)
    ceiling = (np.sqrt(median) + _CHANCE * np.maximum(noise, 0.5 * (not history.is_rate))) ** 2
    return median[..., 0], quiet[..., 0], ceiling[..., 0]


def _peak_quantiles(peaks: Floats) -> tuple[Floats, Floats]:
    """The mean of the higher peaks, and each intensity by a line through their normal plot.
    The limits all lie there. How low the lowest seasons were should not move them.
    """
    number = np.isfinite(peaks).sum(axis=2, keepdims=True)
    places = (np.arange(REMEMBERED) + 0.625) / (number + 0.25)
    fitted = 1.0 * ((places > _LOWEST_FITTED) & (np.arange(REMEMBERED) < number))
    scores, roots = ndtri(places.clip(0, 0.999)), np.nan_to_num(np.sort(peaks, axis=2)) ** _ROOT
    middle, height = mean_by(scores, fitted), mean_by(roots, fitted)
    offsets = fitted * (scores - middle)
    rise = np.vecdot(offsets, roots)[..., None] + _VOTES * _ROOT * _USUAL_SPREAD * height
    slope = rise / (np.vecdot(offsets, offsets)[..., None] + _VOTES)
    wanted = INTENSITIES * np.sqrt(1 + divide(_UNSURE, number))
    quantiles = np.maximum(height + slope * (wanted - middle), 0) ** (1 / _ROOT)
    return mean_by(roots ** (1 / _ROOT), fitted)[..., 0], np.moveaxis(quantiles, 2, 0)


def _median(values: Floats) -> Floats:
    """Of those known along the last axis, or NaN."""
    number = np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(number - 1, 0) // 2, number // 2], axis=-1)
    return np.asarray(np.take_along_axis(np.sort(values), middle, -1).mean(axis=-1))


METHODS = {"auto": limits_auto}
