"""A first look at [series, period] values, in which NaN is unknown. Tests give p-values."""

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr

from atalaia.analyses.detect.methods import Columns
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.glm import GAUSSIAN, Fit, fit_glm

SIGNIFICANT = 0.05  # the usual level of a test


def explore(values: Floats, cycle: int, has_cycles: Flags) -> Columns:
    """Trend and season are each tested with the other allowed for."""
    at, centre = np.arange(values.shape[1]), mean_of(values)
    scaled, line = divide(values, centre, np.nan), powers(at, len(at))[:, :2]
    angles = 2 * np.pi * at[:, None] * np.arange(1, 5) / cycle
    # A level for each month or weekday; weeks are too many for that.
    waves = (
        np.hstack([np.sin(angles), np.cos(angles)]) if cycle > 12 else np.eye(cycle)[at % cycle, 1:]
    )
    level, sloped = (scaled - least_squares(line[:, :n], scaled).link for n in (1, 2))
    trend_p, season_p = f_test(level, sloped, 1, 2), np.full(len(values), np.nan)
    if has_cycles.any():
        wavy, both = (
            scaled - least_squares(np.hstack([line[:, :n], waves]), scaled).link for n in (1, 2)
        )
        added = waves.shape[1]
        season_p[has_cycles] = f_test(sloped, both, added, added + 2)[has_cycles]
        trend_p[has_cycles] = f_test(wavy, both, 1, added + 2)[has_cycles]
    return {
        "periods": np.isfinite(values).sum(axis=1),
        "mean": centre[:, 0],
        "outliers": box_plot_outliers(values),
        "normality_p": lilliefors(values),
        "autocorrelation_p": ljung_box(values),
        "trend_p": trend_p,
        "season_p": season_p,
    }


def powers(positions: Ints, length: int) -> Floats:
    """1, t and t squared, for a t that runs from -1 to 1 over the values."""
    return np.asarray((2 * positions / length - 1)[:, None] ** np.arange(3), dtype=float)


def least_squares(design: Floats, values: Floats) -> Fit:
    return fit_glm(GAUSSIAN, design, values, 1.0 * np.isfinite(values), iterations=1)


def mean_of(values: Floats) -> Floats:
    """[series, 1]"""
    return divide(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1), np.nan)[:, None]


def quantiles(values: Floats, levels: tuple[float, ...]) -> Floats:
    """[level, ...], over the last axis. NumPy's own loops over the rows that have NaN."""
    ordered, last = np.sort(values), np.maximum(np.isfinite(values).sum(axis=-1) - 1, 0)
    places = last[..., None] * np.array(levels)
    low, high = (
        np.take_along_axis(ordered, rounded(places).astype(int), -1)
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray(np.moveaxis(low + (high - low) * (places % 1), -1, 0))


def box_plot_outliers(values: Floats) -> Floats:
    low, high = quantiles(values, (0.25, 0.75))[..., None]
    whisker = 1.5 * (high - low)
    return np.asarray(((values < low - whisker) | (values > high + whisker)).sum(axis=1), float)


def lilliefors(values: Floats) -> Floats:
    """Of normality, by Dallal and Wilkinson's approximation. Above 0.1, it is given as 0.1."""
    centred, held = values - mean_of(values), np.isfinite(values).sum(axis=1, keepdims=True)
    deviation = np.sqrt(divide(np.nansum(centred**2, axis=1, keepdims=True), held - 1))
    normal = ndtr(np.sort(divide(centred, deviation, np.nan), axis=1))
    steps = divide(np.arange(values.shape[1] + 1), held, np.nan)
    distance = np.fmax.reduce(np.fmax(steps[:, 1:] - normal, normal - steps[:, :-1]), axis=1)
    distance *= np.maximum(held[:, 0] / 100, 1) ** 0.49
    size = np.clip(held[:, 0], 4, 100)
    exponent = -7.01256 * distance**2 * (size + 2.78019) - 0.122119 + 1.67997 / size
    exponent += 2.99587 * distance * np.sqrt(size + 2.78019) + 0.974598 / np.sqrt(size)
    return np.asarray(np.minimum(np.exp(exponent), 0.1))


def autocorrelation(values: Floats, lag: int) -> Floats:
    centred = np.nan_to_num(values - mean_of(values))
    return divide(np.vecdot(centred[:, lag:], centred[:, :-lag]), np.vecdot(centred, centred))


def ljung_box(values: Floats, fitted_lags: Floats | int = 0, lags: int = 10) -> Floats:
    """Of no autocorrelation at the first lags."""
    held, lags = np.isfinite(values).sum(axis=1), max(min(lags, values.shape[1] // 4), 1)
    total = sum(divide(autocorrelation(values, k) ** 2, held - k) for k in range(1, lags + 1))
    return np.asarray(chdtrc(np.maximum(lags - fitted_lags, 1), held * (held + 2) * total))


def f_test(before: Floats, after: Floats, added: int, terms: int) -> Floats:
    """Of terms that turn residuals `before` into `after`, allowing for their autocorrelation."""
    left, correlation = np.nansum(after**2, axis=1), np.clip(autocorrelation(after, 1), 0, 0.9)
    gain, freedom = np.nansum(before**2, axis=1) - left, np.isfinite(after).sum(axis=1) - terms
    ratio = divide(gain * freedom / added, left + 1e-9) * (1 - correlation) / (1 + correlation)
    return np.where(freedom > 0, fdtrc(added, np.maximum(freedom, 1), np.maximum(ratio, 0)), 1)
