"""Sharing a total's draws among its strata, so that they add up to it."""

import numpy as np

from atalaia.core.arrays import Floats, divide
from atalaia.core.triangle import Triangle
from atalaia.methods.nowcast import delay
from atalaia.methods.nowcast.level import PartialCounts, choose_smoothness, smooth_level
from atalaia.methods.nowcast.remainder import Feed, Remainders, still_to_come
from atalaia.methods.nowcast.spread import gamma_like
from atalaia.methods.nowcast.withdrawals import share_to_withdraw

_GROWTH_PRIOR = 6.0  # reports' worth of belief that a stratum's delays are the total's
_HALF_LIFE = 25.0
_SHARED = 0.5  # of a stratum's own error, the part that its periods have in common


def share_out(
    change: Floats, strata: Triangle, feed: Feed, total: Remainders, rng: np.random.Generator
) -> Floats:
    """From the [period, draw] change in the total's count, that of each stratum."""
    periods, draws = change.shape
    mean, variance = (values[:, -periods:] for values in _remainders(strata, feed, total))
    reported = np.maximum(strata.reported[:, -periods:], 0)
    withdrawn = share_to_withdraw(strata)[:, -periods:] * reported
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
        weights = mean[:, period, None] * gamma_like(shared + own, variance[:, period, None])
        changes[:, period] = _split(np.maximum(pool, 0), weights, rng) - leaving
        if pool.min() < 0:
            held = reported[:, period, None] - leaving
            changes[:, period] -= np.minimum(_split(np.maximum(-pool, 0), held, rng), held)
    return changes


def _split(counts: np.ndarray, weights: Floats, rng: np.random.Generator) -> Floats:
    """[series, draw]: each draw's count, dealt out by that draw's weights."""
    weights = weights.T.astype(np.float64) + 1e-12
    return np.asarray(rng.multinomial(counts, weights / weights.sum(axis=1, keepdims=True)).T)


def _remainders(strata: Triangle, feed: Feed, total: Remainders) -> tuple[Floats, Floats]:
    """The mean of each stratum's remainder, and its variance given the total's."""
    arrivals = np.maximum(strata.counts, 0)
    rows = strata.rows
    recency = np.exp2(np.minimum(strata.report_periods - rows, 0) / _HALF_LIFE)
    evidence = delay.growth_evidence(arrivals, feed.growth[-rows:], feed.trust[-rows:] * recency)
    nearness = delay.delay_kernel(strata.max_delay)
    seen, expected = (cells.sum(axis=1) @ nearness + _GROWTH_PRIOR for cells in evidence)

    length = min(rows, total.share.shape[1])
    growth, horizons = total.growth[-length:], strata.horizons[-length:]
    at_horizon = np.s_[..., np.arange(length), horizons]
    own = delay.shares_from(growth * (seen / expected)[:, None, :])[at_horizon]
    # The total's share also allows for late files, which the curve alone does not.
    share = own * divide(total.share[-1, -length:], delay.shares_from(growth)[at_horizon])
    share = np.minimum(share, 1)
    noise = np.broadcast_to(total.noise[-length:], share.shape)
    counts, total_level = arrivals.sum(axis=2)[:, -length:], total.level[-1, -length:]
    partial = PartialCounts(counts, share * total_level, noise * (1 - share) ** 2)
    smoothness = choose_smoothness(partial)
    level, level_variance = smooth_level(partial, smoothness)
    # A stratum with no events at all is given next to none.
    level *= total_level * np.where(arrivals.any(axis=(1, 2)), 1, 0.05)[:, None]
    mean, variance = still_to_come(counts, share, level, level_variance, smoothness.scatter, noise)
    return mean, variance + share**2 / expected[:, np.minimum(horizons + 1, strata.max_delay)]
