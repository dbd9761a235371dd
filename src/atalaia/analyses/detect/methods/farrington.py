"""Farrington's method, in the form of Noufaily and others (2013).

Given the slope, each level of the season has a closed form. So every series and week is one row
of an array, and the only iteration is Halley's on the slope.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atalaia.analyses.detect.methods import AlarmStatus, Method, Result, Task, after_unknowns
from atalaia.core.arrays import Flags, Floats, Ints, divide, trailing_sums
from atalaia.core.errors import InputError
from atalaia.core.negative_binomial import limit
from atalaia.core.notes import Message
from atalaia.core.periods import Period

# As published: the years looked back on, the season's levels, the residual from which a count
# loses weight, and the recent cases without which there is no alarm.
_YEARS, _LEVELS, _OUTLIER, _FEWEST_CASES = 4, 10, 2.58, 5
_PERIODS = tuple(period for period in Period if period.is_weekly or period is Period.MONTH)
_ROWS_AT_ONCE = 256  # so that the work stays in the processor's cache
_LAST_STEP = 2e-3  # Halley's method then leaves an error of about its cube
_STEEPEST = 60.0  # a year, on the log scale; it keeps the growth finite


@dataclass(frozen=True)
class _Window:
    """The periods before the one judged, oldest first. Level 0 is its own time of year."""

    year: int
    lags: Ints
    levels: Ints
    times: Floats  # in years
    moments: Floats  # [row, power and level]: sums by level, of the powers of time from 0 to 3
    recent: int  # the periods that must hold enough cases


@cache
def _window(period: Period) -> _Window:
    year, reach, skipped, recent = (52, 3, 26, 4) if period.is_weekly else (12, 1, 6, 1)
    lags = np.arange(_YEARS * year + reach, skipped, -1)
    width = (year - 2 * reach - 1) // (_LEVELS - 1)
    levels = np.maximum(((lags + reach) % year - 2 * reach - 1) // width + 1, 0)
    times = (lags.mean() - lags) / year
    members = np.eye(_LEVELS)[levels]
    moments = np.hstack([members * times[:, None] ** power for power in range(4)])
    return _Window(year, lags, levels, times, moments, recent)


def farrington(task: Task, alpha: float) -> Result:
    if task.period not in _PERIODS:
        raise InputError("detect.farrington_period", period=task.period)
    window, found = _window(task.period), Result(task, "farrington")
    anchors = positions = np.arange(task.first, len(task.timeline))
    if task.train_end is not None:
        overhang = np.maximum(positions - window.lags[-1] + 1 - task.train_end, 0)
        anchors = positions + window.year * (-overhang // window.year)
    padded = after_unknowns(task.history, window.lags[0] + window.year)
    starts, length = anchors + window.year, len(window.lags)
    held = trailing_sums(np.isfinite(padded).astype(float), length)[:, starts + length - 1]
    cases = trailing_sums(np.nan_to_num(task.observed), window.recent)[:, task.first :]
    has_history = held >= length - window.year
    found.mark(AlarmStatus.FEW_CASES, cases < _FEWEST_CASES)
    found.mark(AlarmStatus.SHORT_HISTORY, (held < 0.9 * length) & (cases >= _FEWEST_CASES))

    windows = sliding_window_view(padded, length, axis=1)
    ahead = (positions - anchors + window.lags.mean()) / window.year
    dispersion = np.full(found.expected.shape, np.nan)
    wanted = np.nonzero(has_history & (cases >= _FEWEST_CASES))
    for first in range(0, len(wanted[0]), _ROWS_AT_ONCE):
        series, column = cells = tuple(each[first : first + _ROWS_AT_ONCE] for each in wanted)
        counts = windows[series, starts[column]]
        found.expected[cells], dispersion[cells] = _predict(window, counts, ahead[column])

    unfitted = np.isnan(found.expected) & (cases >= _FEWEST_CASES)
    found.mark(AlarmStatus.TOO_LITTLE_HISTORY, ~has_history | unfitted)
    found.upper = limit(alpha, found.expected, dispersion)
    room = np.where(found.upper > found.expected, found.upper - found.expected, 0.5)
    found.statistic = (task.judged - found.expected) / room
    found.alarm = task.judged > found.upper
    return found


def _predict(window: _Window, counts: Floats, ahead: Floats) -> tuple[Floats, Floats]:
    """The mean and dispersion for each row of past counts."""
    unknown = np.isnan(counts)
    counts[unknown] = 0
    known = 1.0 - unknown
    mean, dispersion, settled = _fit_twice(window, counts, known, ahead, trend=True)
    if (flat := ~settled | (mean > counts.max(axis=1))).any():
        refit = _fit_twice(window, counts[flat], known[flat], ahead[flat], trend=False)
        mean[flat], dispersion[flat], _ = refit
    return np.where(known @ window.moments[:, 0] > 0, mean, np.nan), dispersion


def _fit_twice(
    window: _Window, counts: Floats, known: Floats, ahead: Floats, *, trend: bool
) -> tuple[Floats, Floats, Flags]:
    rows = known.sum(axis=1)
    freedom = rows - (known @ window.moments[:, :_LEVELS] > 0).sum(axis=1) - trend
    fit = _Fit(window, counts, known, trend, None)
    squares = fit.squared_residuals() * known
    dispersion = np.maximum(squares.sum(axis=1) / freedom, 1)
    row, column, residual = fit.outliers(squares, dispersion)
    weights = known.copy()
    weights[row, column] = residual**-2.0
    refit = _Fit(window, counts, weights, trend, fit)
    # Scaling the weights to sum to n changes the dispersion, and nothing else.
    total = np.einsum("ij,ij->i", refit.squared_residuals(), weights) * rows / weights.sum(axis=1)
    mean = refit.levels[:, 0] * np.exp(np.minimum(refit.slope * ahead, 300))
    return mean, np.maximum(total / freedom, 1), fit.settled & refit.settled


class _Fit:
    """Weighted Poisson regression on the season's levels and, if asked, on time."""

    def __init__(
        self, window: _Window, counts: Floats, weights: Floats, trend: bool, start: "_Fit | None"
    ) -> None:
        self.window, self.counts = window, counts
        weighted = counts * weights
        self.totals = weighted @ window.moments[:, :_LEVELS]
        self.slope: Floats = np.zeros(len(counts)) if start is None else start.slope.copy()
        self.growth: Floats = np.ones_like(counts) if start is None else start.growth
        self.settled = np.ones(len(counts), dtype=bool)
        self.centres, self.information = np.zeros_like(self.totals), np.zeros(len(counts))
        if trend:
            self._find_slope(weights, weighted @ window.times)
        self.levels = divide(self.totals, (self.growth * weights) @ window.moments[:, :_LEVELS])
        self.mean = self.levels.take(window.levels, axis=1)
        self.mean *= self.growth
        self.mean += 1e-300

    def _find_slope(self, weights: Floats, target: Floats) -> None:
        rows: Ints | slice = slice(None)
        growth = self.growth
        for _ in range(40):
            sums = ((growth * weights[rows]) @ self.window.moments).reshape(-1, 4, _LEVELS)
            centres, squares, cubes = (sums[:, 1:] / (sums[:, :1] + 1e-300)).transpose(1, 0, 2)
            totals, spreads = self.totals[rows], squares - centres * centres
            information = np.maximum(np.vecdot(totals, spreads), 1e-300)
            skew = np.vecdot(totals, cubes - centres * (squares + 2 * spreads)) / information
            step = np.clip((target[rows] - np.vecdot(totals, centres)) / information, -1.5, 1.5)
            step /= np.maximum(1 + step * np.clip(skew, -4, 4) / 2, 0.5)
            self.centres[rows] = centres + spreads * step[:, None]
            self.information[rows] = information * (1 + np.clip(skew, -4, 4) * step)
            self.settled[rows] = np.abs(step) < _LAST_STEP
            self.slope[rows] = np.clip(self.slope[rows] + step, -_STEEPEST, _STEEPEST)
            moving = np.flatnonzero(~self.settled)
            if not len(moving):
                break
            rows = moving if 4 * len(moving) < 3 * len(weights) else slice(None)
            growth = self._growth(self.slope[rows])
        self.growth = self._growth(self.slope)

    def _growth(self, slope: Floats) -> Floats:
        growth = np.einsum("i,j->ij", slope, self.window.times)
        return np.asarray(np.exp(growth, out=growth))

    def squared_residuals(self) -> Floats:
        """Pearson's."""
        squares = self.counts - self.mean
        squares *= squares
        squares /= self.mean
        return squares

    def outliers(self, squares: Floats, dispersion: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and Anscombe residuals of the counts that are too high."""
        # A high count's Anscombe residual is below Pearson's, so most need no second look.
        peak = self.mean.max(axis=1)
        share = (self.levels / np.maximum(self.totals, 1e-300)).max(axis=1)
        most = share * np.maximum(self.growth[:, 0], self.growth[:, -1])
        most += divide(peak * np.ptp(self.window.times) ** 2, self.information)
        floor = _OUTLIER**2 * dispersion * np.maximum(1 - most, 0)
        row, column = np.divmod(np.flatnonzero(squares > floor[:, None]), squares.shape[1])
        high = self.counts[row, column] > self.mean[row, column]
        row, column = row[high], column[high]
        mean, level = self.mean[row, column], self.window.levels[column]
        distance = self.window.times[column] - self.centres[row, level]
        leverage = mean / self.totals[row, level]
        leverage += divide(mean * distance**2, self.information[row])
        residual = 1.5 * np.sqrt(mean) * (np.cbrt(self.counts[row, column] / mean) ** 2 - 1)
        residual /= np.sqrt(dispersion[row] * np.maximum(1 - leverage, 1e-12))
        beyond = residual > _OUTLIER
        return row[beyond], column[beyond], residual[beyond]


METHODS = {
    "farrington": Method(
        farrington,
        Message("detect.about_farrington"),
        periods=_PERIODS,
        strength=lambda statistic: 2.33 * statistic,  # it is 1 at the 99% point, by default
        evaluated=2,
    )
}
