"""The EuroMOMO baseline, for weekly counts."""

import numpy as np
from scipy.special import ndtri

from atalaia.analyses.excess.methods import Method
from atalaia.analyses.excess.methods.support.baseline import (
    LEVELS,
    Baseline,
    Training,
    rank_history,
    rank_reach,
    rank_where,
    worst,
)
from atalaia.core.errors import InputError
from atalaia.core.glm import POISSON, fit_glm
from atalaia.core.noise import fit_noise, inflated
from atalaia.core.periods import Period
from atalaia.core.status import CountStatus
from atalaia.core.terms import harmonic

# EuroMOMO's: the weeks looked back on, and those of each year that are fitted.
_WINDOW_WEEKS = 290
_WEEKS_PER_YEAR = 52.18
_SPRING, _AUTUMN = range(16, 26), range(37, 45)
# By judgement.
_SAFE_YEARS = 3.0  # of extrapolation
_LEAST_WEEKS = 12  # more than a spring, so that both seasons are there
_HELD_AT_ZERO = 1e12  # the penalty that drops a term


def fit_momo(training: Training) -> Baseline:
    timeline, period = training.timeline, training.timeline.period
    if not period.is_weekly:
        code = "excess.momo_daily" if period is Period.DAY else "excess.momo_not_weekly"
        raise InputError(code, period=period)
    weeks = np.arange(len(timeline)) - training.last
    recent = training.usable & (weeks > -_WINDOW_WEEKS)
    numbered = map(period.week_of, timeline.starts.tolist())
    trained = recent & [w in _AUTUMN or (w in _SPRING and year != 2020) for year, w in numbered]
    design = np.column_stack(
        [np.ones(len(weeks)), weeks / _WINDOW_WEEKS, harmonic(weeks / _WEEKS_PER_YEAR)]
    )
    seasonal = np.array([False, False, True, True])
    dropped = seasonal & training.children[:, None]
    counts = np.maximum(training.counts, 0)
    # Half a death in all gives a series of zeros a level to converge to.
    empty = (counts * trained).sum(axis=1, keepdims=True) == 0
    counts = counts + empty * 0.5 / np.maximum(trained.sum(axis=1, keepdims=True), 1)
    offset = np.log(training.exposure)
    fit = fit_glm(
        POISSON, design, counts, trained * 1.0, offset=offset, penalty=dropped * _HELD_AT_ZERO
    )

    expected = fit.mean
    freedom = np.maximum(fit.residual_df, 1)
    pearson = np.nan_to_num(fit.dispersion) * freedom / (freedom + dropped.sum(axis=1))
    dispersion = np.maximum(pearson, 1)[:, None]
    link_variance = dispersion * fit.link_variance()
    spread = np.sqrt(4 / 9 * np.cbrt(expected) * (dispersion + expected * link_variance))
    centre = expected ** (2 / 3)

    cycles = seasonal / _WEEKS_PER_YEAR
    noise = fit_noise(period, counts, expected, trained, cycles, 1.0 - dropped)
    # A few deaths can all fall where the curve fits them exactly, and it runs off elsewhere.
    settled = fit.converged & (empty[:, 0] | ((link_variance * recent).max(axis=1) < 25))
    return Baseline(
        expected=expected,
        limits=np.array([(centre + ndtri(level) * spread) ** 1.5 for level in LEVELS]),
        score=lambda observed: (np.maximum(observed, 0) ** (2 / 3) - centre) / spread,
        rank=worst(
            rank_history(timeline, recent),
            rank_where(~settled[:, None], CountStatus.NOT_CONVERGED),
            rank_where(trained.sum(axis=1)[:, None] < _LEAST_WEEKS, CountStatus.TOO_LITTLE_HISTORY),
            rank_reach(timeline, trained, _SAFE_YEARS),
        ),
        trained=trained,
        noise=noise,
        design=design,
        covariance=inflated(fit.covariance, noise.inflation(expected, trained, cycles)),
        slope=expected,
    )


METHODS = {"momo": Method(fit_momo)}
