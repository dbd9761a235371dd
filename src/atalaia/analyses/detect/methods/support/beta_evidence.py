"""The log likelihood ratio of a lasting rise in a beta-ARMA model's predictor."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from atalaia.analyses.detect.methods.support.beta_arma import BetaArma, BetaFit, log_density
from atalaia.core.arrays import Flags, Floats

# By judgement.
_AGES = 12  # the periods back in which a change is looked for
_RISES = np.append(0, 0.5 * 1.8 ** np.arange(10))  # in standard deviations of the predictor


@dataclass(frozen=True)
class Evidence:
    """Arrays are [series, monitored period]. `fit` may have one row for all series."""

    model: BetaArma
    fit: BetaFit
    rates: Floats
    predictor: Floats  # with no rise
    typical: Floats  # [series, 1], a rate

    @property
    def _deviation(self) -> Floats:
        variance = self.typical * (1 - self.typical) / (1 + self.fit.precision[:, None])
        return np.asarray(np.sqrt(variance) / self.model.link.slope(self.typical))

    def at_best_rise(self) -> tuple[Floats, Floats]:
        """[series, period, age of the change]: the ratio, and the rise that gives it."""
        evidence, best = np.zeros((2, *self.rates.shape, _AGES))
        for age, sums, _ in self._by_age():
            evidence[:, age:, age], best[:, age:, age] = _peak(sums)
        evidence[np.isnan(self.rates)] = 0
        return evidence, best * self._deviation[..., None]

    def highest_quiet_rates(self, limits: Floats, alarm: Flags) -> Floats:
        """The rate above which each period would alarm, given those before it."""
        positions, highest = np.arange(alarm.shape[1]), np.full(alarm.shape, np.inf)
        restarts = np.maximum.accumulate(np.roll(alarm, 1, axis=1) * positions, axis=1)
        for age, sums, slopes in self._by_age():
            # The ratio is linear in the logit of the latest rate.
            low, high = (np.full(sums.shape[:2], end) for end in (-20.0, 20.0))
            for _ in range(32):
                middle = (low + high) / 2
                passes = _peak(sums + slopes * middle[..., None])[0] > limits[:, None]
                low, high = np.where(passes, low, middle), np.where(passes, middle, high)
            counts = (positions - restarts >= age)[:, age:] & (slopes[..., 1] > 0)
            highest[:, age:] = np.minimum(highest[:, age:], np.where(counts, low, np.inf))
        return np.asarray(expit(logit(self.rates) + highest))

    def _by_age(self) -> Iterator[tuple[int, Floats, Floats]]:
        """[series, period from `age` on, rise]: the ratios, and their slopes on logit(rate)."""
        link, precision, reach = self.model.link, self.fit.precision[:, None, None], self._reach()
        sums = ratios = slopes = np.zeros(0)
        for age in range(min(_AGES, self.rates.shape[1])):
            if age == 0 or (reach[:, age] != reach[:, age - 1]).any():
                rises = reach[:, age, None] * self._deviation * _RISES
                mean = link.rate(self.predictor[..., None] + rises[:, None])
                densities = log_density(self.rates[..., None], mean, precision)
                ratios = np.nan_to_num(densities - densities[..., :1])
                slopes = precision * (mean - mean[..., :1])
            sums = ratios[:, age:] + (sums[:, :-1] if age else 0)
            yield age, sums, slopes[:, age:]

    def _reach(self) -> Floats:
        """[series, age]: the share of a rise left once the MA terms stop taking it for an error."""
        theta = self.model.split(self.fit.coefficients)[2]
        if not self.model.on_link_scale:
            theta = theta * self.model.link.slope(self.typical)
        reach = np.ones((len(theta), _AGES))
        for age in range(_AGES):
            for column, lag in enumerate(self.model.ma):
                reach[:, age] -= theta[:, column] * reach[:, age - lag] if lag <= age else 0
        return reach


def _peak(values: Floats) -> tuple[Floats, Floats]:
    """The top of the parabola through the best of `_RISES` and its neighbours, and its place."""
    middle = np.clip(values.argmax(axis=-1), 1, len(_RISES) - 2)
    x0, x1, x2 = (_RISES[middle + step] for step in (-1, 0, 1))
    y0, y1, y2 = (
        np.take_along_axis(values, middle[..., None] + step, -1)[..., 0] for step in (-1, 0, 1)
    )
    slope = (y1 - y0) / (x1 - x0)
    bend = np.minimum(((y2 - y1) / (x2 - x1) - slope) / (x2 - x0), -1e-12)
    top = np.clip((x0 + x1) / 2 - slope / (2 * bend), x0, x2)
    return y0 + (top - x0) * (slope + bend * (top - x1)), top
