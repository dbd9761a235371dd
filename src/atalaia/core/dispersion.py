"""How far counts vary around their means, alone and in sums of a few, and which are too high.

Detection refits every few periods, often to short or sparse series, where these moments are
quicker than the spectral fit of `noise.py` and raise fewer false alarms. They say nothing of
sums over months and years, which is why excess has that model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, softmax

from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.negative_binomial import at_least

_USUAL = 2.6  # the normal score of a typical limit, by judgement
_POWERS = np.array([0.0, 0.5, 1.0])  # from quasi-Poisson to negative binomial


@dataclass(frozen=True)
class Dispersion:
    """The dispersion is 1 + extra * (mean / typical) ** power. Arrays are [series, 1]."""

    typical: Floats
    extra: Floats
    power: Floats
    rows: Floats  # the periods measured
    freedom: Floats
    windows: tuple[int, ...]  # one period, two short sums, and the span of serial correlation
    inflation: Floats  # [series, window], of a sum's variance by serial correlation
    fitted: Floats  # [series, period], the dispersion of the periods measured

    @classmethod
    def of(
        cls,
        counts: Floats,
        mean: Floats,
        kept: Flags,
        parameters: Floats,
        windows: tuple[int, ...],
        power: Floats | None,
    ) -> "Dispersion":
        """With no `power`, it is estimated too."""
        weights = kept.astype(float)
        rows = np.maximum(weights.sum(axis=1, keepdims=True), 1)
        freedom = np.maximum(rows - parameters[:, None], 1)
        typical = np.maximum(np.vecdot(mean, weights)[:, None] / rows, 1e-9)
        errors = (counts - mean) * weights / np.sqrt(mean)
        squares, relative = errors**2 * (rows / freedom), mean / typical
        if power is None:
            power = _likeliest_power(squares, relative, weights)
        shape = np.exp(power * np.log(relative))
        extra = _extra(squares, shape, weights)
        fitted = 1 + extra * shape
        inflation = _inflation(errors / np.sqrt(fitted), rows[:, 0], windows)
        return cls(typical, extra, power, rows, freedom, windows, inflation, fitted)

    def predicted(self, mean: Floats) -> Floats:
        """The dispersion of new counts, widened so that the usual limits hold."""
        lost = np.minimum((self.rows - self.freedom) * self.inflation[:, -1:], self.rows / 2)
        overfitting = np.maximum(self.freedom / (self.rows - lost), 1)
        # Correlated errors are a level that moves by factors, and so has a lognormal's skew.
        correlation = np.minimum(2 * (self.inflation[:, 1:2] - 1) / self.windows[1], 1)
        skew = np.sqrt(np.minimum(correlation * self.extra / self.typical, 1))
        widening = 1 + self._student(_USUAL) + skew * (_USUAL**2 - 1) / (6 * _USUAL)
        dispersion = 1 + self.extra * (mean / self.typical) ** self.power
        return np.asarray(dispersion * overfitting * widening**2)

    def _student(self, score: float) -> Floats:
        """By how much Student's quantile exceeds this normal one, as a share of it."""
        return (score**2 + 1) / 4 * self.inflation[:, 2:3] / self.freedom

    def too_high(self, counts: Floats, mean: Floats, dispersion: Floats, chance: float) -> Flags:
        """The periods rarer than `chance`, alone or with neighbours. Unknown ones are all 0."""
        found, score = np.zeros(counts.shape, dtype=bool), float(-ndtri(chance))
        parts = counts, mean, mean * dispersion * (1 + self._student(score)) ** 2
        for column in (0, 2):
            window = self.windows[column]
            total, due, variance = (_short_sums(each, window) for each in parts)
            variance *= self.inflation[:, column, None]
            high = total > due + 0.9 * score * np.sqrt(variance)
            high[high] = at_least(total[high], due[high], variance[high] / due[high]) < chance
            found |= _short_sums(high[:, ::-1], window)[:, ::-1]
        return found & (counts > mean)


def _extra(squares: Floats, shape: Floats, weights: Floats) -> Floats:
    def solved(weights: Floats) -> Floats:
        surplus = np.vecdot(weights, squares) - weights.sum(axis=1)
        return np.maximum(divide(surplus, np.vecdot(weights, shape)), 0)[:, None]

    return solved(weights * shape / (1 + solved(weights) * shape) ** 2)


def _likeliest_power(squares: Floats, relative: Floats, weights: Floats) -> Floats:
    fits = []
    for power in _POWERS:
        shape = relative**power
        dispersion = 1 + _extra(squares, shape, weights) * shape
        fits.append(-np.vecdot(np.log(dispersion) + squares / dispersion, weights) / 2)
    # Halved, because the squares of skewed counts say less than those of normal ones.
    return np.asarray(_POWERS @ softmax(np.array(fits) / 2, axis=0))[:, None]


def _inflation(residuals: Floats, rows: Floats, windows: tuple[int, ...]) -> Floats:
    own, running = np.vecdot(residuals, residuals), np.cumsum(residuals, axis=1)
    inflations = [np.ones(len(own))]
    for window in windows[1:]:
        sums = running.copy()
        sums[:, window:] -= running[:, :-window]
        surplus = np.maximum(divide(np.vecdot(sums, sums), window * own) - 1, 0)
        chance = 4 * (window - 1) / (3 * rows)  # its variance among independent counts
        inflations.append(1 + np.maximum(surplus - divide(chance, surplus) / 2, 0))
    return np.maximum.accumulate(np.stack(inflations, axis=1), axis=1)


def _short_sums(values: np.ndarray, window: int) -> np.ndarray:
    """Trailing sums. For a short window, this is faster than a cumulative sum, and exact."""
    sums = values.copy()
    for lag in range(1, window):
        sums[:, lag:] += values[:, :-lag]
    return sums
