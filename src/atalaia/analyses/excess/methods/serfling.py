"""The cyclic regression of Serfling, as Nogueira (2011) uses it."""

import numpy as np
from scipy.special import stdtrit

from atalaia.analyses.excess.methods import Method
from atalaia.analyses.excess.methods.support.baseline import (
    LEVELS,
    Baseline,
    Training,
    rank_history,
    rank_reach,
    worst,
    years_of,
)
from atalaia.core.arrays import divide
from atalaia.core.glm import GAUSSIAN, fit_glm
from atalaia.core.noise import fit_noise, inflated
from atalaia.core.periods import Period
from atalaia.core.terms import harmonic

_SAFE_SHARE = 0.1  # of the years fitted, by judgement: a cubic runs wild beyond its data


def fit_serfling(training: Training) -> Baseline:
    """Least squares on a cubic trend and one yearly harmonic, with prediction limits."""
    timeline, usable, exposure = training.timeline, training.usable, training.exposure
    period, years = timeline.period, years_of(timeline)
    fitted_years = max(years[max(training.last, 0)] - years[0], 1.0)
    design = np.polynomial.legendre.legvander(2 * (years - years[0]) / fitted_years - 1, 3)
    cycles = np.zeros(4)
    if period is not Period.YEAR:
        design = np.hstack([design, harmonic(years)])
        cycles = np.append(cycles, [1 / period.per_year] * 2)
    fit = fit_glm(GAUSSIAN, design, training.counts / exposure, usable * 1.0, iterations=2)

    # Rounding error must not lift a constant series over its limits.
    dispersion = np.maximum(np.nan_to_num(fit.dispersion), 1e-6)[:, None]
    spread = exposure * np.sqrt(dispersion * (1 + fit.link_variance()))
    expected = np.maximum(fit.mean * exposure, 0)
    freedom = np.maximum(fit.residual_df, 1)[:, None]

    # The limits are the published ones. Totals also need the noise's memory, which they ignore.
    number = np.maximum(usable.sum(axis=1, keepdims=True), 1)
    level = (expected * usable).sum(axis=1, keepdims=True) / number
    mean = np.maximum(expected, 0.1 * level)
    noise = fit_noise(period, training.counts, mean, usable, cycles, np.ones_like(fit.coefficients))
    rank = rank_history(timeline, usable & (fit.residual_df > 0)[:, None])
    safe_years = np.maximum(_SAFE_SHARE * number / period.per_year, 1 / period.per_year)
    return Baseline(
        expected=expected,
        limits=np.array([expected + stdtrit(freedom, each) * spread for each in LEVELS]),
        score=lambda counts: divide(counts - expected, spread, np.nan),
        rank=worst(rank, rank_reach(timeline, usable, safe_years)),
        trained=usable,
        noise=noise,
        design=design,
        covariance=inflated(fit.covariance, level * noise.inflation(mean, usable, cycles)),
        slope=exposure,
    )


METHODS = {"serfling": Method(fit_serfling)}
