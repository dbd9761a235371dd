"""Sharing a total's draws among its strata, so that they add up to it."""

import numpy as np

from atalaia.analyses.nowcast.methods.model import delay
from atalaia.analyses.nowcast.methods.model.level import (
    PartialCounts,
    choose_smoothness,
    smooth_level,
)
from atalaia.analyses.nowcast.methods.model.remainder import still_to_come
from atalaia.analyses.nowcast.methods.model.spread import lognormal
from atalaia.analyses.nowcast.methods.model.today import Today
from atalaia.analyses.nowcast.methods.model.withdrawals import withdrawal_curve
from atalaia.core.arrays import Floats, divide
from atalaia.core.triangle import Triangle

_GROWTH_PRIOR = 6.0  # reports' worth of belief that a stratum's delays are the total's
_HALF_LIFE = 25.0  # of the reports that show a stratum's own delays
_SHARED = 0.5  # of a stratum's own error, the part that its periods have in common


def share_out(change: Floats, strata: Triangle, total: Today, rng: np.random.Generator) -> Floats:
    """From the [period, draw] change in the total's count, that of each stratum."""
    periods, draws = change.shape
    mean, variance = (values[:, -periods:] for values in _remainders(strata, total))
    reported = np.maximum(strata.reported[:, -periods:], 0)
    curve = withdrawal_curve(strata, total.feed.trust[-strata.rows :])
    withdrawn = curve[:, strata.horizons[-periods:]] * reported
    shared = np.sqrt(_SHARED) * rng.standard_normal((len(mean), draws), np.float32)
    changes = np.zeros((len(mean), periods, draws), np.float32)
    for period in range(periods):
        # A record that moves between strata leaves one and joins the pool.
        leaving = np.zeros((len(mean), draws))
        if withdrawn[:, period].any():
            leaving += rng.poisson(withdrawn[:, period, None], leaving.shape)
            leaving = np.minimum(leaving, np.floor(reported[:, period, None]))
        pool = (change[period] + leaving.sum(axis=0)).round().astype(np.int64)
        own = np.sqrt(1 - _SHARED) * rng.standard_normal(shared.shape, np.float32)
        weights = mean[:, period, None] * lognormal(shared + own, variance[:, period, None])
        changes[:, period] = _split(np.maximum(pool, 0), weights, rng) - leaving
        if pool.min() < 0:
            held = reported[:, period, None] - leaving
            changes[:, period] -= np.minimum(_split(np.maximum(-pool, 0), held, rng), held)
    return changes


def _split(counts: np.ndarray, weights: Floats, rng: np.random.Generator) -> Floats:
    """[series, draw]: each draw's count, dealt out by that draw's weights."""
    weights = weights.T.astype(np.float64) + 1e-12
    return np.asarray(rng.multinomial(counts, weights / weights.sum(axis=1, keepdims=True)).T)


def _remainders(strata: Triangle, total: Today) -> tuple[Floats, Floats]:
    """The mean of each stratum's remainder, and its variance given the total's."""
    reports, likeliest = delay.Reports.of(strata.counts), total.chances.argmax()
    total_share, total_level = total.remainders.share[likeliest], total.remainders.level[likeliest]
    feed, rows = total.feed, strata.rows
    recency = np.exp2(np.minimum(strata.report_periods - rows, 0) / _HALF_LIFE)
    evidence = delay.growth_evidence(reports, feed.growth[-rows:], feed.trust[-rows:] * recency)
    nearness = delay.delay_kernel(strata.max_delay)
    seen, expected = (cells.sum(axis=1) @ nearness + _GROWTH_PRIOR for cells in evidence)

    length = min(rows, len(total_share))
    growth, horizons = feed.growth[-length:] * feed.drift[-1], strata.horizons[-length:]
    at_horizon = np.s_[..., np.arange(length), horizons]
    own = delay.shares_from(growth * (seen / expected)[:, None, :])[at_horizon]
    # The total's share also allows for late files, which the curve alone does not.
    share = own * divide(total_share[-length:], delay.shares_from(growth)[at_horizon])
    share = np.minimum(share, 1)
    noise = np.broadcast_to(feed.timing_noise[horizons], share.shape)
    counts, total_level = np.maximum(strata.reported, 0)[:, -length:], total_level[-length:] + 1e-6
    partial = PartialCounts(counts, share * total_level, noise * (1 - share) ** 2)
    smoothness = choose_smoothness(partial)
    fit = smooth_level(partial, smoothness)
    # A stratum with no events at all is given next to none.
    level = fit.level * total_level * np.where(reports.new.any(axis=(1, 2)), 1, 0.05)[:, None]
    mean, variance = still_to_come(counts, share, level, fit.variance, smoothness.scatter, noise)
    return mean, variance + share**2 / expected[:, np.minimum(horizons + 1, strata.max_delay)]
