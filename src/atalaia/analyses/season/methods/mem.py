"""The Moving Epidemic Method (Vega and others, 2013 and 2015), with the defaults of R's mem."""

import numpy as np
from scipy.special import ndtri

from atalaia.analyses.season.methods.support.history import INTENSITIES, History
from atalaia.core.arrays import Floats, Ints, divide

_LEAST_GAIN = 2.8  # percentage points of the season's total, that one more week must add
_POOLED = 30  # weeks, from all the seasons
_MOST_KEPT = 10  # of one season, since there are at least three


def limits_mem(history: History) -> Floats:
    """[limit, series, season]"""
    weeks = history.weeks.reshape(-1, history.weeks.shape[2])
    lengths = np.isfinite(weeks).sum(axis=1) * history.usable.ravel()
    highest = np.full((3, len(weeks), _MOST_KEPT), np.nan)
    for length in np.unique(lengths[lengths > 0]):
        own = weeks[lengths == length]
        highest[:, lengths == length] = _highest(own[np.isfinite(own)].reshape(-1, length))

    seasons = np.isfinite(history.before(history.peaks)).sum(axis=2)[..., None, None]
    is_kept = np.arange(_MOST_KEPT) < np.maximum(np.round(divide(_POOLED, seasons)), 1)
    before, within, after = (
        np.where(is_kept, history.before(each), np.nan).reshape(*history.usable.shape, -1)
        for each in highest.reshape(3, *history.usable.shape, -1)
    )
    shift = 1.0 * (within == 0).any(axis=2)
    mean, deviation = _moments(np.log(within + shift[..., None]))
    intensities = np.exp(mean + INTENSITIES[:, None, None] * deviation) - shift
    start, end = (mean + ndtri(0.95) * spread for mean, spread in map(_moments, (before, after)))
    return np.stack([start, *intensities, end, np.ones(end.shape)])


def _highest(weeks: Floats) -> Floats:
    """[before, within or after the epidemic, season, rank] from [season, week]."""
    first, end = _epidemics(weeks)
    part = (np.arange(weeks.shape[1]) >= np.stack([first, end])[..., None]).sum(axis=0)
    parts = np.where(part == np.arange(3)[:, None, None], weeks, np.nan)
    padded = np.pad(parts, ((0, 0), (0, 0), (0, _MOST_KEPT)), constant_values=np.nan)
    return -np.sort(-padded, axis=2)[..., :_MOST_KEPT]


def _epidemics(weeks: Floats) -> tuple[Ints, Ints]:
    length = weeks.shape[1]
    sums = np.pad(np.cumsum(weeks, axis=1), ((0, 0), (1, 0)))
    largest, firsts = np.zeros(sums.shape), np.zeros(sums.shape, dtype=int)
    for span in range(1, length + 1):
        totals = sums[:, span:] - sums[:, :-span]
        largest[:, span], firsts[:, span] = totals.max(axis=1), totals.argmax(axis=1)
    curve = np.maximum(100 * divide(largest, sums[:, -1:]) @ _smoother(length + 1).T, 0)
    spans = np.maximum((np.diff(curve, append=curve[:, -1:]) < _LEAST_GAIN).argmax(axis=1), 1)
    first = firsts[np.arange(len(weeks)), spans]
    return first, first + spans


def _smoother(points: int) -> Floats:
    """Local linear regression, with a standard normal kernel."""
    apart = np.arange(points) - np.arange(points)[:, None]
    kernel = np.exp(-0.5 * apart**2)
    first, second = ((kernel * apart**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - apart * first)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _moments(pool: Floats) -> tuple[Floats, Floats]:
    number = np.isfinite(pool).sum(axis=2)
    mean = divide(np.nansum(pool, axis=2), number, np.nan)
    return mean, np.sqrt(
        divide(np.nansum((pool - mean[..., None]) ** 2, axis=2), number - 1, np.nan)
    )


METHODS = {"mem": limits_mem}
