"""Generalised linear models, fitted to many series at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, xlogy

from atalaia.core.arrays import Flags, Floats, divide

# Numerical guards, by judgement.
_MAX_STEP = 4.0  # on the link scale; a longer Newton step can overshoot for good
_MAX_LINK = 30.0  # exp() of it is above any count, and far from overflow
_JITTER = 1e-9  # keeps a term that never occurs from making the whole batch singular


@dataclass(frozen=True)
class Family:
    """A distribution with its canonical link, so that the variance is the slope of the mean."""

    mean: Callable[[Floats], Floats]
    variance: Callable[[Floats], Floats]
    deviance: Callable[[Floats, Floats], Floats]
    start: Callable[[Floats], Floats]
    linear: bool = False


GAUSSIAN = Family(
    mean=lambda link: link,
    variance=np.ones_like,
    deviance=lambda y, mean: (y - mean) ** 2,
    start=lambda y: y,
    linear=True,
)
POISSON = Family(
    mean=lambda link: np.exp(np.clip(link, -_MAX_LINK, _MAX_LINK)),
    variance=lambda mean: mean,
    deviance=lambda y, mean: 2 * (xlogy(y, y / mean) - y + mean),
    start=lambda y: np.log((y + y.mean(axis=-1, keepdims=True)) / 2 + 0.01),
)
# The response is a share, and the weights are the numbers of trials.
BINOMIAL = Family(
    mean=lambda link: expit(np.clip(link, -_MAX_LINK, _MAX_LINK)),
    variance=lambda mean: mean * (1 - mean),
    deviance=lambda y, mean: 2 * (xlogy(y, y / mean) + xlogy(1 - y, (1 - y) / (1 - mean))),
    start=lambda y: logit(0.01 + 0.98 * y),
)


@dataclass(frozen=True)
class Fit:
    """Each array has the series first."""

    family: Family
    design: Floats
    response: Floats
    weights: Floats
    penalty: Floats | float
    coefficients: Floats
    link: Floats
    information: Floats
    converged: Flags

    @property
    def mean(self) -> Floats:
        return self.family.mean(self.link)

    @property
    def covariance(self) -> Floats:
        """Of the coefficients, at a dispersion of 1."""
        return np.linalg.inv(self.information)

    @property
    def residual_df(self) -> Floats:
        used = self.weights > 0
        terms = (used @ np.abs(self.design) > 0).sum(axis=1)
        return np.asarray(used.sum(axis=1) - terms, dtype=float)

    @property
    def deviances(self) -> Floats:
        return np.maximum(self.weights * self.family.deviance(self.response, self.mean), 0)

    @property
    def dispersion(self) -> Floats:
        """Pearson's estimate."""
        mean = self.mean
        squares = self.weights * (self.response - mean) ** 2 / self.family.variance(mean)
        return divide(squares.sum(axis=1), self.residual_df, np.nan)

    def link_variance(self) -> Floats:
        """[series, row], at a dispersion of 1."""
        return row_variances(self.design, self.covariance)


def fit_glm(
    family: Family,
    design: Floats,
    response: Floats,
    weights: Floats,
    *,
    offset: Floats | float = 0.0,
    penalty: Floats | float = 0.0,
    start: Floats | None = None,
    tolerance: float = 1e-8,
    iterations: int = 60,
) -> Fit:
    """Newton's method for one [row, term] design and [series, row] responses and weights.

    A row of weight 0 is predicted but not fitted. `penalty` is the precision of a normal prior
    around 0, by term or by [series, term].
    """
    response = np.where(weights > 0, response, 0.0)
    precision = np.broadcast_to(penalty + _JITTER, (len(response), design.shape[1]))
    diagonal = np.arange(design.shape[1])

    def solve(working_weights: Floats, score: Floats) -> tuple[Floats, Floats]:
        information = cross_products(design, working_weights)
        information[:, diagonal, diagonal] += precision + 1e-13 * information[:, diagonal, diagonal]
        return information, np.linalg.solve(information, score[..., None])[..., 0]

    if start is None:
        link = family.start(response)
        working = weights * family.variance(family.mean(link))
        _, start = solve(working, (working * (link - offset)) @ design)
    coefficients = start.copy()
    for _ in range(iterations):
        mean = family.mean(coefficients @ design.T + offset)
        score = (weights * (response - mean)) @ design - precision * coefficients
        information, step = solve(weights * family.variance(mean), score)
        # The fall in deviance that the step promises, which also ends a fit with separated terms.
        converged = (step * score).sum(axis=1) < tolerance
        if not family.linear:
            longest = np.abs((step @ design.T) * (weights > 0)).max(axis=1, keepdims=True)
            step *= _MAX_STEP / np.maximum(longest, _MAX_STEP)
        coefficients += step
        if converged.all():
            break
    link = coefficients @ design.T + offset
    return Fit(
        family, design, response, weights, penalty, coefficients, link, information, converged
    )


def effective_df(covariance: Floats, penalty: Floats | float) -> Floats:
    """[series, term]: near 1 where the data set a coefficient, and 0 where the penalty does."""
    return np.maximum(1 - penalty * np.diagonal(covariance, axis1=1, axis2=2), 1e-9)


def cross_products(design: Floats, weights: Floats) -> Floats:
    """X'WX for each series."""
    rows, terms = design.shape
    if len(weights) == 1 and weights.min() >= 0:
        scaled = design * np.sqrt(weights[0, :, None])
        # NumPy sees the symmetry, and does half the work.
        return np.asarray(scaled.T @ scaled)[None]
    if len(weights) <= terms:
        return np.asarray((design.T * weights[:, None, :]) @ design)
    # It is symmetric, so each pair of terms is taken once.
    one, other = np.triu_indices(terms)
    columns = np.ascontiguousarray(design.T)
    pairs = np.empty((len(one), rows))
    for term in range(terms):
        first = np.searchsorted(one, term)
        np.multiply(columns[term], columns[term:], out=pairs[first : first + terms - term])
    products = np.empty((len(weights), terms, terms))
    products[:, one, other] = products[:, other, one] = weights @ pairs.T
    return products


def row_variances(design: Floats, covariance: Floats) -> Floats:
    """x'Cx for each series and row."""
    pairs = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    return np.maximum(covariance.reshape(len(covariance), -1) @ pairs.T, 0)
