"""The default: the last few periods' counts, each sum set against the baseline.

Each window gives a normal score. The statistic is the highest, held back unless the latest
period is high too, and its limit allows for having looked three times.
"""

from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from atalaia.analyses.detect.methods import AlarmStatus, Method, Result, Task, after_unknowns
from atalaia.analyses.detect.methods.support.baseline import Schedule, baselines
from atalaia.core.arrays import Floats, divide, trailing_sums
from atalaia.core.negative_binomial import limit, mid_tail, normal_score
from atalaia.core.notes import Message

# By judgement, and checked on benchmarks/detect.py.
_CARRIED = 1.2  # the most that earlier periods may add to the latest one's score
_TOO_LOW = 0.001  # the chance of a count below the lower limit

# The grid on which the statistic's tail is worked out.
_SCORES, _CORRELATIONS = np.linspace(-2, 6, 33), np.linspace(0, 0.96, 13)


def auto(task: Task, alpha: float) -> Result:
    found, windows = Result(task, "auto"), Schedule.of(task.period).windows
    total, mean, dispersion, correlation = _window_sums(task, found, windows)
    scores = normal_score(mid_tail(total, mean, dispersion))
    best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=0)[None]
    score = np.minimum(np.take_along_axis(scores, best, 0)[0], scores[0] + _CARRIED)

    tails = _tail_scores(windows)
    row = np.abs(correlation[..., None] - _CORRELATIONS).argmin(axis=-1)
    threshold = np.array([np.interp(normal_score(np.array(alpha)), z, _SCORES) for z in tails])[row]
    # The counts above which each window, and then the latest period alone, is high enough.
    limits = limit(ndtr(-threshold), mean, dispersion, mid=True)
    least = limit(ndtr(_CARRIED - threshold), mean[0], dispersion[0], mid=True)
    earlier = total - np.nan_to_num(task.judged)
    found.expected = mean[0]
    found.upper = np.maximum(np.fmin.reduce(limits - earlier), least)
    found.alarm = task.judged > found.upper
    found.lower = limit(1 - _TOO_LOW, mean[0], dispersion[0])
    found.mark(AlarmStatus.UNDER_REPORTING, task.history[:, task.first :] < found.lower)

    for each in np.unique(row):
        here = row == each
        shift = np.interp(score[here], _SCORES, tails[each] - _SCORES)
        found.statistic[here] = score[here] + shift
    found.statistic[np.isnan(task.judged)] = np.nan
    found.p_value = ndtr(-found.statistic)
    found.age = np.array(windows, dtype=float)[best[0]] - 1
    found.ratio = np.take_along_axis(divide(total, mean, np.nan), best, 0)[0]
    if task.draws is not None:
        _weigh_draws(task, task.draws, found, limits, least)
    return found


def _window_sums(task: Task, found: Result, windows: tuple[int, ...]) -> list[Floats]:
    """[window, series, period]: the count, its mean and its dispersion; then the correlation."""
    total, mean, dispersion = np.full((3, len(windows), *task.judged.shape), np.nan)
    correlation, reach = np.zeros(task.judged.shape), windows[-1] - 1
    padded = after_unknowns(task.observed, reach)
    inflations = [_covariances(windows, each)[-1, -1] / windows[-1] for each in _CORRELATIONS]
    for baseline in baselines(task, found):
        stage, cells = baseline.stage, baseline.cells
        counts = padded[cells[0], stage.start : stage.stop + reach]
        due = np.where(np.isnan(counts), 0, baseline.mean)
        parts = np.stack([np.nan_to_num(counts), due, due * baseline.dispersion])
        for index, window in enumerate(windows):
            if window == 1:  # an unknown count still has a limit
                sums = np.stack([parts[0], baseline.mean, baseline.mean * baseline.dispersion])
            else:
                sums = trailing_sums(parts, window)
            count, expected, variance = sums[..., reach:]
            spread = divide(variance, expected, np.nan) * baseline.inflation[:, index, None]
            total[index][cells], mean[index][cells] = count, expected
            dispersion[index][cells] = spread + expected * baseline.link_variance[:, reach:]
        correlation[cells] = np.interp(baseline.inflation[:, -1:], inflations, _CORRELATIONS)
    dispersion[1:, np.isnan(task.judged)] = np.nan
    return [total, mean, dispersion, correlation]


def _covariances(windows: tuple[int, ...], correlation: float) -> Floats:
    """Of the windows' sums, in a first-order autoregression of variance 1."""
    lags = np.arange(windows[-1])
    within = 1.0 * (lags < np.array(windows)[:, None])
    return np.asarray(within @ correlation ** np.abs(lags[:, None] - lags) @ within.T)


@cache
def _tail_scores(windows: tuple[int, ...]) -> Floats:
    """[correlation, score]: the normal score that is as rare as each value of the statistic.

    The chance is integrated over the two earlier sums, given which the latest period is normal.
    """
    nodes, weights = hermegauss(40)
    grid = np.stack(np.meshgrid(nodes, nodes)).reshape(2, -1)
    mass = np.outer(weights, weights).ravel() / weights.sum() ** 2
    grid, mass = grid[:, mass > 1e-13], mass[mass > 1e-13]
    split = np.array([[1.0, 0, 0], [-1, 1, 0], [-1, 0, 1]])  # the latest, and the rest of each sum
    rows = []
    for correlation in _CORRELATIONS:
        sums = _covariances(windows, correlation)
        parts = split @ sums @ split.T
        earlier = np.linalg.cholesky(parts[1:, 1:]) @ grid
        slopes = np.linalg.solve(parts[1:, 1:], parts[1:, 0])
        needed = (_SCORES[:, None, None] * np.sqrt(np.diag(sums))[1:, None] - earlier).min(axis=1)
        needed = np.clip(needed, _SCORES[:, None] - _CARRIED, _SCORES[:, None])
        chance = ndtr((slopes @ earlier - needed) / np.sqrt(1 - slopes @ parts[1:, 0])) @ mass
        rows.append(normal_score(chance))
    return np.array(rows)


def _weigh_draws(task: Task, draws: Floats, found: Result, limits: Floats, least: Floats) -> None:
    """The share of the nowcast's joint draws that would raise each alarm."""
    windows = Schedule.of(task.period).windows
    for back in range(1, min(draws.shape[1], found.alarm.shape[1]) + 1):
        stop = len(task.timeline) - back + 1
        drawn = draws[:, : draws.shape[1] - back + 1]
        passes = np.zeros((len(draws), draws.shape[2]), dtype=bool)
        for window, highest in zip(windows, limits[..., -back], strict=True):
            older = task.observed[:, max(stop - window, 0) : stop - min(window, drawn.shape[1])]
            total = np.nansum(drawn[:, -window:], axis=1) + np.nansum(older, axis=1)[:, None]
            passes |= total > highest[:, None]
        found.p_alarm[:, -back] = (passes & (drawn[:, -1] > least[:, -back, None])).mean(axis=1)


_ABOUT = Message("detect.about_auto")
METHODS = {"auto": Method(auto, _ABOUT, keeps_alpha=True, uses_population=True, evaluated=1)}
