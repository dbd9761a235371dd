"""The baseline of an ordinary year, with its usual epidemics and summers: `--baseline ordinary`."""

from dataclasses import replace
from functools import partial

import numpy as np

from atalaia.analyses.excess.methods.support.baseline import (
    Baseline,
    Training,
    count_limits,
    years_of,
)
from atalaia.analyses.excess.methods.support.long_events import COVID_19, YEARS_LEFT
from atalaia.analyses.excess.methods.support.screening import (
    MAX_LINK_VARIANCE,
    PRIORS,
    ROUNDS,
    Block,
    among,
    last_fitted,
    screened,
)
from atalaia.analyses.excess.methods.support.short_events import find_short_events
from atalaia.core.arrays import Flags, Floats, centred_sums, divide, mean_by
from atalaia.core.glm import POISSON, effective_df, fit_glm, row_variances
from atalaia.core.negative_binomial import deviance_score
from atalaia.core.noise import Noise, fit_noise, inflated, memories_of
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.terms import Terms, harmonic

# Chosen on half of the countries of benchmarks/ordinary.py.
_PRIORS = replace(PRIORS, bend=0.008, harmonics=(0.15, 0.05, 0.02, 0.01))
_VOTES = 4  # of the priors, in the size of each group of terms
_SPREAD_YEARS = 2.0  # of even noise, with which a series' own seasons are pooled
# By judgement.
_MOST_KNOTS = 30
_DISASTER_RATIO, _DISASTER_Z = 2.0, 4.0
_HOLE_SHARE = 0.6


def fit_ordinary(training: Training) -> Baseline:
    timeline = training.timeline
    # Those years were not ordinary even where the counts are too few to show it.
    covid = training.usable & timeline.touching(*COVID_19)
    left = (training.usable & ~covid).sum(axis=1, keepdims=True) / timeline.period.per_year
    dropped = covid & (left >= YEARS_LEFT)
    training = replace(training, usable=training.usable & ~dropped)
    terms = _terms(training)
    found, estimates = screened(training, partial(_estimate, terms))
    expected, covariance, noise_sizes, spread, kept, converged = estimates
    noise = Noise(noise_sizes, memories_of(timeline.period))
    link_variance = np.minimum(row_variances(terms.design, covariance), MAX_LINK_VARIANCE)
    dispersion = noise.dispersion(expected * spread**2) + expected * link_variance
    span = dict(zip(("first", "last"), COVID_19, strict=True))
    notes = [
        Message(code, among=among(flags), **span)
        for code, flags in (("excess.covid_left_out", dropped), ("excess.covid_kept", covid & kept))
        if flags.any()
    ]
    return Baseline(
        expected=expected,
        limits=count_limits(expected, dispersion),
        score=partial(deviance_score, mean=expected, dispersion=dispersion),
        rank=found.rank(training, kept, converged),
        trained=kept,
        noise=noise,
        design=terms.design,
        covariance=covariance,
        slope=expected,
        spread=spread,
        notes=(*found.notes(timeline), *notes),
    )


def _terms(training: Training) -> Terms:
    """The trend may bend each year, also where there are no data: that widens the interval."""
    timeline = training.timeline
    years = years_of(timeline) - years_of(timeline)[max(last_fitted(training), 0)]
    step = max(1.0, (years[-1] - years[0]) / _MOST_KNOTS)
    earlier, later = -np.arange(step / 2, -years[0], step), np.arange(step / 2, years[-1], step)
    bends = np.maximum(np.hstack([earlier - years[:, None], years[:, None] - later]), 0)
    bends *= np.sqrt(step)
    return Terms.of(_PRIORS, timeline.period, timeline.starts, years, bends, training.holidays)


def _estimate(terms: Terms, block: Block) -> tuple[np.ndarray, ...]:
    period, counts, low = block.timeline.period, block.counts, block.start.mean
    holes = find_short_events(period, counts, low, block.usable) & (counts < _HOLE_SHARE * low)
    kept = block.usable & ~holes
    regress = partial(fit_glm, POISSON, terms.design, counts, offset=block.offset)
    penalty = (1 + 0.02 * mean_by(counts, kept * 1.0) * (terms.cycles < 0.1)) / terms.variances
    fit = regress(kept * 1.0, penalty=penalty, iterations=2)
    for _ in range(ROUNDS):
        mean, spent = fit.mean, effective_df(fit.covariance, penalty)
        noise = fit_noise(period, counts, mean, kept, terms.cycles, spent)
        spread = _seasonal_spread(block.timeline, counts, mean, kept)
        scatter = np.sqrt(mean * noise.dispersion(mean * spread**2))
        is_disaster = (counts > _DISASTER_RATIO * mean) & (counts > mean + _DISASTER_Z * scatter)
        is_disaster &= counts > mean + _DISASTER_Z**2  # as small counts are far from normal
        kept = kept & ~is_disaster
        inflation = noise.inflation(mean, kept, terms.cycles)
        penalty = inflation / terms.learn_variances(fit.coefficients, spent, _VOTES)
        fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, tolerance=1e-3)
    covariance = inflated(fit.covariance, inflation)
    return fit.mean, covariance, noise.sizes, spread, kept, fit.converged


def _seasonal_spread(timeline: Timeline, counts: Floats, mean: Floats, kept: Flags) -> Floats:
    """[series, period]: the size of the lasting noise at each time of year, around 1."""
    period = timeline.period
    if period is Period.YEAR:
        return np.ones(counts.shape)
    reach = int(14 / period.days)
    observed, expected = (centred_sums(each * kept, reach) for each in (counts, mean))
    lasting = divide((observed - expected) ** 2 - expected, expected**2)
    phases = years_of(timeline) % 1
    months = (np.arange(24) + 0.5) / 24
    nearness = np.exp(8 * (harmonic(phases) @ harmonic(months).T - 1))  # [period, half month]
    usual = np.maximum(mean_by(lasting, kept * 1.0), 0)
    # Where counting error hides the lasting noise, the seasons cannot be told apart.
    counting = mean_by(divide(1, expected), kept * 1.0)
    prior = _SPREAD_YEARS * nearness.sum(axis=0).mean() * period.per_year / len(timeline)
    prior = prior * (1 + divide(counting, usual, 1e6)) ** 2
    own = divide((lasting * kept) @ nearness, usual)
    ratios = np.maximum(own + prior, prior / 2) / (kept @ nearness + prior)
    blend = nearness**4
    variance = ratios @ (blend / blend.sum(axis=1, keepdims=True)).T
    return np.asarray(np.sqrt(variance / variance.mean(axis=1, keepdims=True)))
