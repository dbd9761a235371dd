"""The EuroMOMO baseline, for weekly counts."""

import datetime as dt

import numpy as np
from scipy.special import ndtri

from atalaia.analyses.excess.methods.baseline import (
    Baseline,
    Training,
    harmonic,
    rank_convergence,
    rank_history,
    rank_reach,
)
from atalaia.analyses.excess.methods.limits import LEVELS
from atalaia.analyses.excess.methods.noise import fit_noise
from atalaia.core.arrays import Flags, Floats
from atalaia.core.glm import POISSON, fit_glm
from atalaia.core.status import CountStatus

_WINDOW_WEEKS = 290
_WEEKS_PER_YEAR = 52.18
_SPRING, _AUTUMN = range(16, 26), range(37, 45)
_SAFE_YEARS = 3.0
_LEAST_WEEKS = 12  # more than a spring, so that both seasons are there
_HELD_AT_ZERO = 1e12


def fit_momo(training: Training) -> Baseline:
    timeline = training.timeline
    weeks = np.arange(len(timeline)) - training.last
    recent = training.usable & (weeks > -_WINDOW_WEEKS)
    trained = recent & _quiet_weeks(training)
    design = np.column_stack(
        [np.ones(len(weeks)), weeks / _WINDOW_WEEKS, harmonic(weeks / _WEEKS_PER_YEAR)]
    )
    seasonal = np.array([False, False, True, True])
    children = training.children
    dropped = seasonal & (np.zeros(len(trained), bool) if children is None else children)[:, None]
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
    upper95, upper99 = ((centre + ndtri(level) * spread) ** 1.5 for level in LEVELS)

    def score(observed: Floats) -> Floats:
        return np.asarray((np.maximum(observed, 0) ** (2 / 3) - centre) / spread)

    cycles = seasonal / _WEEKS_PER_YEAR
    noise = fit_noise(timeline.period, counts, expected, trained, cycles, 1.0 - dropped)
    scale = np.sqrt(noise.inflation(expected, trained, cycles))
    # A few deaths can all fall where the curve fits them exactly, and it runs off elsewhere.
    settled = fit.converged & (empty[:, 0] | ((link_variance * recent).max(axis=1) < 25))
    rank = np.maximum(rank_history(timeline, recent), rank_convergence(settled))
    rank[trained.sum(axis=1) < _LEAST_WEEKS] = CountStatus.TOO_LITTLE_HISTORY.rank
    return Baseline(
        expected=expected,
        upper95=upper95,
        upper99=upper99,
        score=score,
        rank=np.maximum(rank, rank_reach(timeline, trained, _SAFE_YEARS)),
        trained=trained,
        noise=noise,
        design=design,
        covariance=fit.covariance * scale[:, :, None] * scale[:, None, :],
        slope=expected,
    )


def _quiet_weeks(training: Training) -> Flags:
    timeline = training.timeline
    days: list[dt.date] = timeline.starts.tolist()
    numbered = map(timeline.period.week_of, days)
    return np.array([w in _AUTUMN or (w in _SPRING and year != 2020) for year, w in numbered])
