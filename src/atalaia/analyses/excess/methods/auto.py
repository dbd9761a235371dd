"""The default baseline: a count regression that sets past epidemics and heat waves aside."""

from functools import partial

import numpy as np

from atalaia.analyses.excess.methods import Method
from atalaia.analyses.excess.methods.ordinary import fit_ordinary
from atalaia.analyses.excess.methods.support.baseline import Baseline, Training, count_limits
from atalaia.analyses.excess.methods.support.screening import (
    MAX_LINK_VARIANCE,
    ROUNDS,
    Block,
    screened,
    steady_terms,
)
from atalaia.analyses.excess.methods.support.short_events import find_short_events
from atalaia.core.glm import POISSON, effective_df, fit_glm, row_variances
from atalaia.core.negative_binomial import deviance_score
from atalaia.core.noise import Noise, fit_noise, inflated, memories_of


def fit_auto(training: Training) -> Baseline:
    timeline, design = training.timeline, steady_terms(training).design
    found, (expected, covariance, noise_sizes, kept, converged) = screened(training, _estimate)
    noise = Noise(noise_sizes, memories_of(timeline.period))
    link_variance = np.minimum(row_variances(design, covariance), MAX_LINK_VARIANCE)
    dispersion = noise.dispersion(expected) + expected * link_variance
    return Baseline(
        expected=expected,
        limits=count_limits(expected, dispersion),
        score=partial(deviance_score, mean=expected, dispersion=dispersion),
        rank=found.rank(training, kept, converged),
        trained=kept,
        noise=noise,
        design=design,
        covariance=covariance,
        slope=expected,
        notes=found.notes(timeline),
    )


def _estimate(block: Block) -> tuple[np.ndarray, ...]:
    period, terms, counts, usable = block.timeline.period, block.terms, block.counts, block.usable
    regress = partial(fit_glm, POISSON, terms.design, counts, offset=block.offset)
    fit, penalty = block.start, block.start.penalty
    for _ in range(ROUNDS):
        kept = usable & ~find_short_events(period, counts, fit.mean, usable)
        fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, iterations=1)
        mean, spent = fit.mean, effective_df(fit.covariance, penalty)
        noise = fit_noise(period, counts, mean, kept, terms.cycles, spent)
        inflation = noise.inflation(mean, kept, terms.cycles)
        penalty = inflation / terms.learn_variances(fit.coefficients, spent, votes=1)
    fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, tolerance=1e-3)
    return fit.mean, inflated(fit.covariance, inflation), noise.sizes, kept, fit.converged


METHODS = {"auto": Method(fit_auto, fit_ordinary=fit_ordinary)}
