"""How the log count changes over each number of steps, learnt from the series' own past.

Less its season, the series is averaged over spans from the last period to the last year. The
forecast starts from the shortest average and moves by a part of the gap between each and the next:
away from a longer one to follow a trend, towards it to see through noise or return to the usual.
"""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.forecast.scale import damped, poisson_variance
from atalaia.analyses.nowcast.methods.forecast.season import YearlyShape, usual_season
from atalaia.core.arrays import Floats, Ints, mean_by

MOST_ORIGINS = 640  # a longer past is thinned, since neighbouring days tell much the same
# What each term's coefficient is believed to be before any data: a mean and a standard deviation.
_GAP_PRIORS = [(0.1, 0.8), (0.1, 0.6), (0.25, 0.3), (0.25, 0.2)]
_SEASON_PRIORS = [(0.0, 0.4), (0.0, 0.1), (0.0, 0.4), (0.3, 0.4)]
_PRIOR_MEAN, _PRIOR_SD = np.array(_GAP_PRIORS + _SEASON_PRIORS).T
_HALF_LIFE = 8.0  # years
_TAIL = 4.0  # Student's degrees of freedom, by which outliers lose their weight
_BEYOND_RECORD = 0.3  # the log rise above the highest count yet at which growth is halved
_MOST_LEVERAGE = 0.5  # so an error is at most doubled for having been fitted


@dataclass(frozen=True)
class ChangeFit:
    """Forecasts of the log count, from past origins and from today, which is the last."""

    ages: Ints  # [origin]
    fitted: Floats  # [series, step, origin]
    errors: Floats  # the same, as if that origin had not been fitted
    weights: Floats  # the same; zero where there is no outcome
    doubt: Floats  # [series, step, 1]: the variance that the coefficients add today
    response: Floats  # [series, step, period]: of today's forecast to each of the last logs

    @property
    def centre(self) -> Floats:
        return self.fitted[..., -1:]


def fit_changes(
    logs: Floats, weights: Floats, per_year: float, steps: int, recent: int
) -> ChangeFit:
    """One robust ridge regression for each series and step. `response` has `recent` periods."""
    periods = logs.shape[1]
    stride = -(-periods // MOST_ORIGINS)
    origins = np.arange(periods - 1, -1, -stride)[::-1]
    targets = origins + np.arange(1, steps + 1)[:, None]
    season = usual_season(logs, weights, per_year, steps)
    averages = _Averages.of(weights, per_year)
    start, terms = _terms(logs, season, averages, origins, targets)

    outcome, known = (
        np.pad(each, ((0, 0), (0, steps)))[:, targets] for each in (logs, weights * season.fairness)
    )
    ages = periods - 1 - origins
    known = known * weights[:, None, origins] * np.exp2(-ages / per_year / _HALF_LIFE)
    # The errors of neighbouring origins are largely the same error.
    overlap = np.maximum(np.arange(1, steps + 1) / stride, 1)[:, None]
    fitted, trust = start + terms @ _PRIOR_MEAN, known
    for _ in range(3):
        squares, noise = (outcome - fitted) ** 2, poisson_variance(fitted)
        whole = mean_by(squares, trust)
        variance = np.maximum(whole - mean_by(noise, trust), whole / 3) + noise + 1e-6
        trust = known * (_TAIL + 1) / (_TAIL + squares / variance)
        weighted = np.swapaxes(terms * (trust / variance / overlap)[..., None], -1, -2)
        covariance = np.linalg.inv(weighted @ terms + np.diag(_PRIOR_SD**-2))
        pull = weighted @ (outcome - start)[..., None] + (_PRIOR_MEAN / _PRIOR_SD**2)[:, None]
        slopes = covariance @ pull
        fitted = start + (terms @ slopes)[..., 0]

    record = np.maximum.accumulate(logs * (weights > 0.1), axis=1)[:, None, origins]
    fitted = record + damped(fitted - record, _BEYOND_RECORD)
    doubt = np.einsum("...t,...t", terms @ covariance, terms)
    errors = (outcome - fitted) / (1 - np.minimum(doubt * trust / variance, _MOST_LEVERAGE))
    on_averages = -np.diff(slopes[:, :, : len(_GAP_PRIORS), 0], axis=-1, prepend=1, append=0)
    response = on_averages @ averages.latest_shares(recent)
    return ChangeFit(ages, fitted, errors, known, doubt[..., -1:], response)


@dataclass(frozen=True)
class _Averages:
    """Exponentially weighted means, from the shortest span to the longest."""

    decays: Floats  # [span, 1]
    weights: Floats  # [series, period]
    mass: Floats  # [series, span, period]

    @classmethod
    def of(cls, weights: Floats, per_year: float) -> "_Averages":
        # A single day is too noisy to start from, and may be one on which nothing happens.
        shortest = 2 if per_year > 60 else 1.01
        decays = 1 - 1 / np.geomspace(shortest, max(per_year, 12), len(_GAP_PRIORS) + 1)[:, None]
        return cls(decays, weights, _decaying_sums(weights, decays) + 1e-12)

    def __call__(self, values: Floats) -> Floats:
        """[series, period, span]"""
        return np.swapaxes(_decaying_sums(values * self.weights, self.decays) / self.mass, 1, 2)

    def latest_shares(self, recent: int) -> Floats:
        """[series, span, period]: the share of each of the last periods in today's means."""
        faded = self.decays ** np.arange(recent)[::-1] * self.weights[:, None, -recent:]
        return np.asarray(faded / self.mass[..., -1:])


def _decaying_sums(values: Floats, decays: Floats) -> Floats:
    """The recursion sum = value + decay * sum, in passes that each double its reach."""
    sums = np.repeat(values[:, None], len(decays), axis=1)
    for lag in 2 ** np.arange(values.shape[1].bit_length()):
        sums[..., lag:] += sums[..., :-lag] * decays**lag
    return sums


def _terms(
    logs: Floats, season: YearlyShape, averages: _Averages, origins: Ints, targets: Ints
) -> tuple[Floats, Floats]:
    """[series, step, origin]: the present level in the target's season; and the terms, last."""
    past = season.smooth[:, : logs.shape[1]]
    levels, usual = (averages(each)[:, None, origins] for each in (logs - past, past))
    coming = season.smooth[:, targets]
    terms = [
        *np.moveaxis(np.diff(levels, axis=-1), -1, 0),
        usual[..., 1] - usual[..., 0],  # the season's own recent change
        usual[..., -1] - usual[..., 0],  # its distance from its mean
        coming - usual[..., 0],  # its change to come
        season.detail[:, targets]
        - averages(season.detail[:, : past.shape[1]])[:, None, origins, 0],
    ]
    return levels[..., 0] + coming, np.stack(np.broadcast_arrays(*terms), axis=-1)
