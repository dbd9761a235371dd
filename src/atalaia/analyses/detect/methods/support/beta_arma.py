"""Beta regression with ARMA errors, by conditional maximum likelihood, for many series at once.

Coefficients are [series, term]: alpha, the AR lags, the MA lags, then the covariates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma, expit, logit, zeta

from atalaia.core.arrays import Flags, Floats, Ints

# Numerical guards, by judgement.
_EDGE = 1e-12  # how near a mean may come to 0 or 1
_WILD = 1e6  # where a recursion that explodes is held
_ITERATIONS = 150
_GAIN = 1e-7  # in log likelihood, below which a step is the last


@dataclass(frozen=True)
class Link:
    """Between a rate and its linear predictor."""

    of: Callable[[Floats], Floats]
    _inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of the rate on the predictor, at a rate

    def rate(self, predictor: Floats) -> Floats:
        bounded = np.minimum(np.maximum(predictor, -40), 40)
        return np.minimum(np.maximum(self._inverse(bounded), _EDGE), 1 - _EDGE)


LINKS = {
    "logit": Link(logit, expit, lambda rate: rate * (1 - rate)),
    "loglog": Link(
        lambda rate: -np.log(-np.log(rate)),
        lambda predictor: np.exp(-np.exp(-predictor)),
        lambda rate: -rate * np.log(rate),
    ),
    "cloglog": Link(
        lambda rate: np.log(-np.log1p(-rate)),
        lambda predictor: -np.expm1(-np.exp(predictor)),
        lambda rate: -(1 - rate) * np.log1p(-rate),
    ),
}


@dataclass(frozen=True)
class BetaArma:
    ar: tuple[int, ...]
    ma: tuple[int, ...]
    link: Link
    on_link_scale: bool  # errors are g(y) - g(mu), and otherwise y - mu

    @property
    def order(self) -> int:
        return max((0, *self.ar, *self.ma))

    def split(self, coefficients: Floats) -> list[Floats]:
        """Alpha, the AR terms, the MA terms, and the covariates'."""
        return np.split(coefficients, np.cumsum([1, len(self.ar), len(self.ma)]), axis=1)

    def run(
        self,
        coefficients: Floats,
        rates: Floats,
        covariates: Floats,
        *,
        gradient: bool = False,
        draw: Callable[[Floats], Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """The predictor, [series, period], and its gradient, [series, period, term].

        An unknown rate is taken to be its prediction; with `draw`, it is drawn into `rates`.
        """
        alpha, phi, theta, beta = self.split(coefficients)
        (count, length), ar, ma = rates.shape, np.array(self.ar, int), np.array(self.ma, int)
        effect = np.einsum("stc,sc->ts", covariates, beta)
        linked, unknown = self.link.of(rates.T), np.isnan(rates.T)
        has_unknown = unknown.sum(axis=1) > 0
        scale: Floats = np.ones((count, 1))
        deviation = linked - effect  # g(y) less the covariates' part
        early = deviation[: self.order]
        first_known = deviation[unknown.argmin(axis=0), np.arange(count)]
        deviation[: self.order] = np.where(np.isnan(early), first_known, early)
        predictor, error = np.full((length, count), np.nan), np.zeros((length, count))
        terms = coefficients.shape[1] * gradient
        slope, d_deviation, d_error = np.zeros((3, length, count, terms))
        first_beta = coefficients.shape[1] - beta.shape[1]
        if gradient:
            d_deviation[..., first_beta:] = -covariates.transpose(1, 0, 2)
        for t in range(self.order, length):
            past, errors = deviation[t - ar].T, error[t - ma].T
            carried = alpha[:, 0] + np.vecdot(phi, past) + np.vecdot(theta, errors)
            predictor[t] = now = np.minimum(np.maximum(carried + effect[t], -_WILD), _WILD)
            gap = unknown[t]
            if has_unknown[t] and draw is not None:
                rates[gap, t] = draw(self.link.rate(now))[gap]
                linked[t], gap = self.link.of(rates[:, t]), gap & False
                deviation[t] = linked[t] - effect[t]
            if self.on_link_scale:
                error[t] = linked[t] - now
            else:
                error[t] = rates[:, t] - (mean := self.link.rate(now))
                scale = self.link.slope(mean)[:, None]
            if gradient:
                own = np.concatenate([np.ones((count, 1)), past, errors, covariates[:, t]], axis=1)
                own += np.einsum("sl,lsk->sk", phi, d_deviation[t - ar])
                own += np.einsum("sl,lsk->sk", theta, d_error[t - ma])
                slope[t] = own = np.minimum(np.maximum(own, -_WILD), _WILD)
                d_error[t] = -scale * own
            if has_unknown[t]:
                deviation[t, gap], error[t, gap] = (now - effect[t])[gap], 0
                d_deviation[t, gap] += slope[t, gap]
                d_error[t, gap] = 0
        return predictor.T, slope.transpose(1, 0, 2)


@dataclass(frozen=True)
class BetaFit:
    coefficients: Floats
    precision: Floats  # [series]
    covariance: Floats  # [series, term + 1, term + 1], the last being the log of the precision
    log_likelihood: Floats
    converged: Flags

    def of(self, rows: Ints) -> "BetaFit":
        return BetaFit(*(values[rows] for values in vars(self).values()))


def log_density(rates: Floats, mean: Floats, precision: Floats) -> Floats:
    a, b = mean * precision, (1 - mean) * precision
    return np.asarray((a - 1) * np.log(rates) + (b - 1) * np.log1p(-rates) - betaln(a, b))


def fit_beta_arma(model: BetaArma, rates: Floats, covariates: Floats, free: Flags) -> BetaFit:
    """Fisher scoring, with steps shortened until they gain. Terms that are not `free` stay 0."""
    free = np.pad(free, ((0, 0), (0, 1)), constant_values=True)
    best = trial = _start(model, rates, covariates, free)
    count, terms = best.shape
    height, step = np.full(count, -np.inf), np.zeros((count, terms))
    covariance, converged = np.full((count, terms, terms), np.nan), np.zeros(count, dtype=bool)
    rows = np.arange(count)
    for _ in range(_ITERATIONS):
        value, score, information = _likelihood(model, trial[rows], rates[rows], covariates[rows])
        gains = value >= height[rows] - 1e-10 * np.abs(value)
        better, score = rows[gains], (score * free[rows])[gains]
        best[better], height[better] = trial[better], value[gains]
        covariance[better], is_regular = _inverse(information[gains], free[better])
        step[better] = np.einsum("sij,sj->si", covariance[better], score)
        converged[better] = is_regular & (np.vecdot(step[better], score) < _GAIN)
        step[rows[~gains]] /= 3
        trial = best + step
        rows = rows[~converged[rows] & (np.abs(step[rows]).max(axis=1) > 1e-10)]
        if not len(rows):
            break
    return BetaFit(best[:, :-1], np.exp(best[:, -1]), covariance, height, converged)


def _inverse(information: Floats, free: Flags) -> tuple[Floats, Flags]:
    """Over the free terms, and whether the data tell them apart."""
    both = free[:, :, None] & free[:, None, :]
    information = np.where(both, information, np.eye(free.shape[1]))
    size = np.sqrt(np.maximum(np.einsum("sii->si", information), 1e-100))
    sizes = size[:, :, None] * size[:, None, :]
    values, vectors = np.linalg.eigh(information / sizes)
    inverse = vectors / np.maximum(values, 1e-10)[:, None, :] @ vectors.transpose(0, 2, 1)
    return inverse / sizes * both, values[:, 0] > 1e-10


def _start(model: BetaArma, rates: Floats, covariates: Floats, free: Flags) -> Floats:
    """Least squares on the link scale: the covariates first, then the AR terms on what is left."""

    def solved(design: Floats, response: Floats) -> Floats:
        used = np.isfinite(design.sum(axis=2) + response)
        design, response = np.where(used[..., None], design, 0), np.where(used, response, 0)
        return np.asarray(np.einsum("skt,st->sk", np.linalg.pinv(design), response))

    linked, order = model.link.of(rates), model.order
    ones = np.ones((*rates.shape, 1))
    beta = solved(np.concatenate([ones, covariates], axis=2), linked)[:, 1:]
    deviation = linked - np.einsum("stc,sc->st", covariates, beta)
    lags = [deviation[:, order - lag : -lag, None] for lag in model.ar]
    design = np.concatenate([ones[:, order:], *lags], axis=2)
    phi = solved(np.where(free[:, None, : len(lags) + 1], design, 0), deviation[:, order:])
    coefficients = np.hstack([phi, np.zeros((len(rates), len(model.ma))), beta]) * free[:, :-1]
    mean = model.link.rate(model.run(coefficients, rates, covariates)[0])
    share = np.nanmean(((rates - mean) ** 2 / (mean * (1 - mean)))[:, order:], axis=1)
    return np.column_stack([coefficients, np.log(np.maximum(1 / (share + 1e-15) - 1, 1))])


def _likelihood(
    model: BetaArma, parameters: Floats, rates: Floats, covariates: Floats
) -> tuple[Floats, Floats, Floats]:
    """Its logarithm, the score and the expected information."""
    predictor, gradient = model.run(parameters[:, :-1], rates, covariates, gradient=True)
    later = np.s_[:, model.order :]
    known, gradient = np.isfinite(rates[later]), gradient[later]
    rates, mean = np.where(known, rates[later], 0.5), model.link.rate(predictor[later])
    precision = np.exp(np.clip(parameters[:, -1:], -10, 35))
    a, b = mean * precision, (1 - mean) * precision
    by_a = np.log(rates) - digamma(a) + digamma(precision)
    by_b = np.log1p(-rates) - digamma(b) + digamma(precision)
    curve_a, curve_b, curve = (zeta(2, each) for each in (a, b, precision))
    slope = precision * model.link.slope(mean) * known

    score = np.einsum("st,stk->sk", slope * (by_a - by_b), gradient)
    score = np.column_stack([score, np.vecdot(a * by_a + b * by_b, known)])
    information = np.empty((*score.shape, score.shape[1]))
    weighted = gradient * (slope**2 * (curve_a + curve_b))[..., None]
    information[:, :-1, :-1] = weighted.transpose(0, 2, 1) @ gradient
    cross = np.einsum("st,stk->sk", slope * (a * curve_a - b * curve_b), gradient)
    information[:, -1, :-1] = information[:, :-1, -1] = cross
    by_precision = a**2 * curve_a + b**2 * curve_b - precision**2 * curve
    information[:, -1, -1] = np.vecdot(by_precision, known)
    return np.vecdot(log_density(rates, mean, precision), known), score, information
