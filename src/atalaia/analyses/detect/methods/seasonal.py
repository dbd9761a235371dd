"""The chart for a series with a season: its centre is the best of four forecasts."""

from dataclasses import replace
from itertools import product

import numpy as np

from atalaia.analyses.detect.methods.support.exploration import least_squares, mean_of, powers
from atalaia.analyses.detect.methods.support.shewhart import Chart, Limits, Sample, chart_method
from atalaia.core.arrays import Flags, Floats, divide, trailing_sums

_FORMS = "additive", "multiplicative"
_MODELS = np.array([f"{a} {b}" for b in ("decomposition", "Holt-Winters") for a in _FORMS], object)
# The smoothing constants tried, by judgement: of the level, the slope and the season.
_CONSTANTS = np.array(list(product((0.05, 0.2, 0.5), (0.01, 0.1), (0.1, 0.3)))).T[..., None]


def accuracy(observed: Floats, forecast: Floats) -> dict[str, Floats]:
    """The mean absolute, squared and percentage errors. The last leaves out zeros."""
    errors = np.abs(observed - forecast)
    each = {"mad": errors, "msd": errors**2, "mape": 100 * divide(errors, observed, np.nan)}
    return {name: mean_of(values)[:, 0] for name, values in each.items()}


def seasonal(sample: Sample, sigmas: float) -> Limits:
    """The values span two cycles or more. The slope is kept only where there is a trend."""
    values, cycle, length = sample.values, sample.cycle, sample.values.shape[1]
    kept = length - int(np.clip(length - 2 * cycle, 3, max(cycle, length // 8)))
    trials = _forecasts(replace(sample, values=values[:, :kept], ahead=np.arange(kept, length)))[1]
    scores = [accuracy(values[:, kept:], trial) for trial in trials]
    errors = np.nan_to_num([score["msd"] for score in scores], nan=np.inf)
    # Factors need counts above zero.
    errors[1::2, (values <= 0).any(axis=1)] = np.inf
    best = errors.argmin(axis=0), np.arange(len(values))
    deviation, centre = _forecasts(sample)
    facts = {name: np.array([score[name] for score in scores])[best] for name in scores[0]}
    facts = {"model": _MODELS[best[0]]} | facts
    return Limits.around(centre[best], deviation[best][:, None], sigmas, facts)


def _forecasts(sample: Sample) -> tuple[Floats, Floats]:
    """By model: each series' residual deviation, and its forecasts."""
    models = product((_decomposition, _holt_winters), (False, True))
    results = [model(sample, by_factor) for model, by_factor in models]
    squares, forecasts = map(np.array, zip(*results, strict=True))
    return np.sqrt(squares), forecasts


def _without(values: Floats, part: Floats, by_factor: bool) -> Floats:
    return divide(values, part, np.nan) if by_factor else values - part


def _with(values: Floats, part: Floats, by_factor: bool) -> Floats:
    return values * part if by_factor else values + part


def _indices(values: Floats, cycle: int, by_factor: bool) -> Floats:
    """[series, cycle]: the mean departure from a centred moving average of one cycle."""
    length, known = values.shape[1], np.isfinite(values)
    sums, held = (trailing_sums(each, cycle) for each in (np.nan_to_num(values), 1.0 * known))
    moving = divide(sums, held, np.nan)[:, cycle - 1 :]
    if cycle % 2 == 0:
        moving = (moving[:, 1:] + moving[:, :-1]) / 2
    middle = np.s_[:, cycle // 2 : cycle // 2 + moving.shape[1]]
    departures = np.full((len(values), length + -length % cycle), np.nan)
    departures[middle] = _without(values[middle], moving, by_factor)
    by_place = departures.reshape(len(values), -1, cycle)
    indices = np.nan_to_num(mean_of(by_place)[:, 0], nan=by_factor * 1.0)
    return _without(indices, indices.mean(axis=1, keepdims=True), by_factor)


def _line(values: Floats, trend: Flags) -> tuple[Floats, Floats]:
    """Its value at position 0, and its slope. Both are [series, 1]."""
    length = values.shape[1]
    design = powers(np.arange(length), length)[:, :2]
    middle, half_rise = least_squares(design, values).coefficients.T
    start = np.where(trend, middle - half_rise, mean_of(values)[:, 0])
    return start[:, None], (2 * half_rise / length * trend)[:, None]


def _decomposition(sample: Sample, by_factor: bool) -> tuple[Floats, Floats]:
    values, cycle = sample.values, sample.cycle
    past, indices = np.arange(values.shape[1]), _indices(values, cycle, by_factor)
    start, slope = _line(_without(values, indices[:, past % cycle], by_factor), sample.has_trend)
    fitted, forecast = (
        _with(start + slope * at, indices[:, at % cycle], by_factor) for at in (past, sample.ahead)
    )
    squares = np.nansum((values - fitted) ** 2, axis=1)
    return divide(squares, np.isfinite(values).sum(axis=1) - 1), forecast


def _holt_winters(sample: Sample, by_factor: bool) -> tuple[Floats, Floats]:
    """Started from the first two cycles, with the constants that forecast one period on best."""
    values, ahead, cycle, trend = sample.values, sample.ahead, sample.cycle, sample.has_trend
    length, early, (level_rate, slope_rate, season_rate) = values.shape[1], 2 * cycle, _CONSTANTS
    indices = _indices(values[:, :early], cycle, by_factor)
    adjusted = _without(values, indices[:, np.arange(length) % cycle], by_factor)
    first = mean_of(adjusted[:, :cycle])
    level = np.where(np.isnan(first), mean_of(adjusted), first).T + 0 * level_rate
    slope = _line(adjusted, trend)[1].T + 0 * level_rate
    level -= slope * (cycle + 1) / 2
    season = indices.T[:, None] + 0 * level_rate
    known, squares = np.isfinite(values), np.zeros_like(level)
    # The first cycles gave the starting season, so their errors would flatter it.
    scored = known & (np.arange(length) >= (early if length >= early + 6 else 0))
    for t, value in enumerate(np.nan_to_num(values).T):
        level, own = level + slope, season[t % cycle]
        error = (value - _with(level, own, by_factor)) * known[:, t]
        squares += error**2 * scored[:, t]
        change = level_rate * (error / np.maximum(own, 0.05) if by_factor else error)
        level, slope = level + change, slope + slope_rate * change * trend
        own += season_rate * (1 - level_rate) * (divide(error, level) if by_factor else error)
    best = np.nan_to_num(squares, nan=np.inf).argmin(axis=0), np.arange(len(values))
    line = level[best][:, None] + slope[best][:, None] * (ahead - length + 1)
    forecast = _with(line, season[:, *best].T[:, ahead % cycle], by_factor)
    return divide(squares[best], scored.sum(axis=1) - 1, np.nan), forecast


SEASONAL = Chart("seasonal", seasonal, 2.0, needs_cycles=True)
METHODS = chart_method("seasonal", [SEASONAL])
