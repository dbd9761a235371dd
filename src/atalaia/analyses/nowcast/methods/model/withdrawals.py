"""Corrections downwards, as a rate of their own."""

import numpy as np

from atalaia.core.arrays import Floats, divide
from atalaia.core.triangle import Triangle

_HALF_LIFE = 40.0  # of a past correction's weight
_SHARED_VARIANCE = 0.4  # relative: a clean-up touches many periods at once


def withdrawal_curve(triangle: Triangle, trust: Floats) -> Floats:
    """[series, delay]: the share of the count that later corrections will take away."""
    if triangle.counts.min(initial=0) >= 0:
        return np.zeros(triangle.counts.shape[::2])
    rate = _rate(*_corrections(triangle, trust))
    kept_after = np.ones_like(rate)
    kept_after[:, -2::-1] = np.cumprod(1 - rate[:, :0:-1], axis=1)
    return np.asarray(np.minimum(1 - kept_after, 0.95))


def draw_withdrawals(
    means: Floats, counts: Floats, triangle: Triangle, trust: Floats, rng: np.random.Generator
) -> Floats:
    """[period, draw], like `means`. They are as lumpy as past ones were, on such `counts`."""
    taken, held, weights = _corrections(triangle, trust)
    beyond_chance = divide((taken - _rate(taken, held, weights)[:, None] * held) ** 2 - taken, held)
    lump = divide((weights * beyond_chance).sum(), (weights * taken).sum())
    lumps = np.maximum(lump * counts[:, None], 0.01)
    shared = rng.gamma(1 / _SHARED_VARIANCE, _SHARED_VARIANCE, means.shape[1])
    return rng.poisson(rng.gamma(means * shared / lumps, lumps)).astype(np.float32)


def _rate(taken: Floats, held: Floats, weights: Floats) -> Floats:
    """[series, delay]"""
    return divide((weights * taken).sum(axis=1), (weights * held).sum(axis=1))


def _corrections(triangle: Triangle, trust: Floats) -> tuple[Floats, Floats, Floats]:
    """By cell: what was taken, from how much, and the cell's weight."""
    taken = np.maximum(-triangle.counts, 0)
    held = np.maximum(np.cumsum(triangle.counts, axis=2), 0) + taken
    return taken, held, trust * np.exp2((triangle.report_periods - triangle.rows) / _HALF_LIFE)
