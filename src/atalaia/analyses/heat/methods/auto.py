"""Our model: deaths = baseline x (1 + heat), overdispersed, with no negative heat term.

The baseline is profiled out, which leaves each series a small quadratic form in its heat terms.
Priors, pooling and the constraint all work on those forms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from atalaia.analyses.heat.methods.model.sample import Method, Sample, indicators
from atalaia.analyses.heat.methods.model.saved import Kind, Region, Term
from atalaia.core.arrays import Floats
from atalaia.core.errors import InputError
from atalaia.core.periods import weekday

# The kind, summer percentile and lag of each term; tuned on benchmarks/heat.py.
_FORMS: list[tuple[Kind, float, int]] = [
    *(("excess", percentile, lag) for percentile in (80, 90, 97.5) for lag in range(4)),
    *(("stag", percentile, lag) for percentile in (90, 97.5) for lag in range(2)),
]
# The rest are by judgement.
_USUAL_SPELL = 4  # days: a load is about this many times an excess
_NEIGHBOURING_LAGS = 0.6  # the prior correlation of their effects
_SHAPE = np.array(
    [
        [(one[:2] == other[:2]) * _NEIGHBOURING_LAGS ** abs(one[2] - other[2]) for other in _FORMS]
        for one in _FORMS
    ]
)
# Prior standard deviations, among which the evidence chooses.
_SIZES = (0.1, 0.2, 0.3)  # of a term
_OWN_SCALES = (0.1, 0.2, 0.4, 0.8)  # of a series' multiple of the pooled effect
_OWN_SHAPES = (0.01, 0.02, 0.04, 0.08, 0.16)  # of its departure in each term
_MEMORY = 7  # days over which residuals go together
_MOST_ROUNDS, _TOLERANCE = 60, 1e-5


@dataclass(frozen=True)
class _Evidence:
    """The log-likelihood of heat terms b is score'b - b'(information)b / 2."""

    information: Floats
    score: Floats

    def log_marginal(self, mean: Floats, prior: Floats) -> float:
        surprise = self.score - self.information @ mean
        widening = np.eye(len(mean)) + self.information @ prior
        gain = surprise @ prior @ np.linalg.solve(widening, surprise)
        at_mean = (self.score + surprise) @ mean
        return float(at_mean + gain - np.linalg.slogdet(widening)[1]) / 2

    def posterior(self, mean: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """The likeliest terms with none negative, and their covariance."""
        from scipy.optimize import nnls

        precision = np.linalg.inv(prior)
        root = np.linalg.cholesky(self.information + precision)
        estimates = nnls(root.T, np.linalg.solve(root, self.score + precision @ mean))[0]
        return estimates, np.linalg.inv(self.information + precision)


class _Regression:
    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        degrees = sample.degrees[sample.usable]
        self.terms = [
            Term(kind=kind, lag=lag, threshold=round(float(np.percentile(degrees, share)), 2))
            for kind, share, lag in _FORMS
        ]
        # Places share an effect for each step from a warm day to a very hot one, not each degree.
        step = max(float(np.ptp(np.percentile(degrees, [75, 97.5]))), 0.5)
        self.units = step * np.array([_USUAL_SPELL if f[0] == "stag" else 1 for f in _FORMS])
        self.rows = rows = sample.rows(self.terms)
        self.heat = rows.heat / self.units
        time = sample.season.days_into(rows.days).astype(float)
        time = ((time - time.mean()) / max(np.ptp(time) / 2, 1))[:, None]
        summers = indicators(rows.summers)
        varying = [summers, summers * time, time**2, time**3, indicators(weekday(rows.days))]
        self.design = np.column_stack([np.ones(len(time)), *varying])
        self.baseline_terms = np.zeros(self.design.shape[1])
        self.baseline_terms[0] = np.log(rows.deaths.mean() + 0.01)
        self.estimates: Floats = np.zeros(len(_FORMS))
        self.noise = 1.0

    @property
    def baseline(self) -> Floats:
        return np.asarray(np.exp(self.design @ self.baseline_terms))

    def evidence(self, relearn_noise: bool) -> _Evidence:
        """Takes a Newton step in the baseline, and gives what is left to say about heat."""
        baseline, deaths = self.baseline, self.rows.deaths
        mean = baseline * (1 + self.heat @ self.estimates)
        root = np.sqrt(mean)
        residuals = (deaths - mean) / root
        if relearn_noise:
            self.noise = _long_run_variance(residuals, self.design.shape[1])
        design, heat = self.design * root[:, None], self.heat * (baseline / root)[:, None]
        # A weak prior, for a summer or a weekday with no deaths.
        ridge = np.append(0.0, np.ones(design.shape[1] - 1))
        products = design.T @ design + np.diag(ridge)
        pull = design.T @ residuals - ridge * self.baseline_terms
        self._step = np.linalg.solve(products, pull)
        self._trade = np.linalg.solve(products, design.T @ heat)
        information = heat.T @ heat - (design.T @ heat).T @ self._trade
        score = heat.T @ residuals - self._trade.T @ pull + information @ self.estimates
        return _Evidence(information / self.noise, score / self.noise)

    def move_to(self, estimates: Floats) -> float:
        """Returns how far the fit moved."""
        change = estimates - self.estimates
        step = self._step - self._trade @ change
        step /= max(np.abs(self.design @ step).max(), 1.0)
        self.baseline_terms, self.estimates = self.baseline_terms + step, estimates
        return float(max(np.abs(change).max(), np.abs(step).max()))

    def region(self, covariance: Floats) -> Region:
        expected = float(self.baseline[self.rows.recent].mean())
        scale = expected / self.units
        return self.sample.region(
            self.terms, scale * self.estimates, covariance * np.outer(scale, scale), expected
        )


def fit_auto(samples: Sequence[Sample], _: Sequence[str]) -> list[Region]:
    series = [_Regression(sample) for sample in samples]
    size, own = _SIZES[0], (_OWN_SCALES[0], _OWN_SHAPES[0])
    for number in range(_MOST_ROUNDS):
        is_early = number < 5  # later the choices are held, so that a near tie cannot oscillate
        evidence = [one.evidence(is_early) for one in series]
        if is_early:
            size, own = _choose_priors(evidence)
        fits = _posteriors(evidence, size, own)
        moved = max(one.move_to(fit[0]) for one, fit in zip(series, fits, strict=True))
        if moved < _TOLERANCE and not is_early:
            return [one.region(fit[1]) for one, fit in zip(series, fits, strict=True)]
    raise InputError("heat.not_converged")


def _pooled(evidence: list[_Evidence]) -> _Evidence:
    return _Evidence(
        np.sum([each.information for each in evidence], axis=0),
        np.sum([each.score for each in evidence], axis=0),
    )


def _departures(pooled: Floats, own: tuple[float, float]) -> Floats:
    return np.asarray(own[0] ** 2 * np.outer(pooled, pooled) + own[1] ** 2 * _SHAPE)


def _choose_priors(evidence: list[_Evidence]) -> tuple[float, tuple[float, float]]:
    together, zero = _pooled(evidence), np.zeros(len(_FORMS))
    size = max(_SIZES, key=lambda size: together.log_marginal(zero, size**2 * _SHAPE))
    pooled = together.posterior(zero, size**2 * _SHAPE)[0]
    own = max(
        product(_OWN_SCALES, _OWN_SHAPES),
        key=lambda own: sum(one.log_marginal(pooled, _departures(pooled, own)) for one in evidence),
    )
    return size, own


def _posteriors(
    evidence: list[_Evidence], size: float, own: tuple[float, float]
) -> list[tuple[Floats, Floats]]:
    pooled, uncertainty = _pooled(evidence).posterior(np.zeros(len(_FORMS)), size**2 * _SHAPE)
    if len(evidence) == 1:
        return [(pooled, uncertainty)]
    prior = _departures(pooled, own)
    fits: list[tuple[Floats, Floats]] = []
    for each in evidence:
        estimates, covariance = each.posterior(pooled, prior)
        borrowed = covariance @ np.linalg.inv(prior)  # how far the fit follows the pooled one
        fits.append((estimates, covariance + borrowed @ uncertainty @ borrowed.T))
    return fits


def _long_run_variance(residuals: Floats, terms: int) -> float:
    """The dispersion, widened by Newey and West's weights where neighbouring days go together."""
    own = residuals @ residuals
    shared = sum(
        2 * (1 - lag / (_MEMORY + 1)) * (residuals[lag:] @ residuals[:-lag])
        for lag in range(1, _MEMORY + 1)
    )
    return max(float(own + max(shared, 0)) / max(len(residuals) - terms, 1), 1.0)


# It finds a slight effect on a third of all summer days, which are no heat period.
METHODS = {"auto": Method(fit_auto, period_index=0.05)}
